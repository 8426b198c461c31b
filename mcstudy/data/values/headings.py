"""What a column's heading says: its maturity or contract, and its kind. An unknown code says nothing."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, get_args

from mcstudy.data.values.dates import is_date
from mcstudy.data.values.durations import UNIT, maturity_in_years
from mcstudy.data.values.publishers import MARKETS, PUBLISHERS, ROOTS, Code, Kind, Publisher

MONTH_CODES = "fghjkmnquvxz"
# The names of a column of quotes, best first.
PRICE_NAMES = ["settle", "settlement", "settlement price", "settle price", "px settle", "adj close", "close"]
PRICE_NAMES += ["closing price", "close last", "px last", "last", "last price", "price", "obs value", "value"]
PRICE_NAMES += ["zero yield", "zero rate", "zero", "par yield", "par", "yield", "rate", "quote", "mid"]
PRICE_NAMES += ["yld ytm mid"]
FIELDS = ["settle", "adj close", "close", "last", "px bid", "px ask"]  # Those of one contract.
NOT_A_QUOTE = re.compile(
    r"(?<![a-z])(?:vol|volume|volatility|open|oi|high|low|change|chg|spread|return|ttm|dte|expiry|expiration"
    r"|step|flags)(?![a-z])"
)

NOMINAL: tuple[Kind, ...] = ("zero", "annual-zero", "par", "annual-par", "discount")
CURVES = ("prices", *NOMINAL[:-1], None, "discount")  # Best first. None is a kind that the file does not state.
KINDS = (*CURVES, *get_args(Kind))
KIND_NAMES = {kind: f"{kind} yields".replace("-", " ") for kind in KINDS}
KIND_NAMES |= {None: "plain quotes", "prices": "prices", "other": "other data"}
KIND_NAMES |= {"discount": "discount rates", "forward": "forward rates", "premium": "premia"}

_KIND_WORDS: dict[Kind, str] = {
    "other": r"\b(?:(?<!download )logs?|ln|discount factors?|zero coupon (?:bond )?prices?)\b",
    "premium": r"premi(?:um|a)\b|\b(?:tp|rn|bei)(?![a-z])|risk neutral|break ?even"
    r"|inflation(?! (?:indexed|linked|protected))",
    "forward": r"(?<!carried )(?<!filled )forward(?! fill)|\bfwd|instantaneous|^f\d+y",
    "real": r"\b(?:real(?! time| data)|realzins\w*|indexed(?! by)|tips|linked(?! to (?!infl|cpi|rpi))|linkers?"
    r"|inflation protected)(?![a-z])",
    "discount": r"discount$|discount (?:rate|basis)",
    "annual-zero": r"annual zero",
    "annual-par": r"annual par\b",
    "zero": r"\bzero|\bspot (?:curve|rate|yield)",
    "par": r"\bpar\b|constant maturity|\bcmt",
}
_DATE_NAME = re.compile(
    r"(?:(?:trade|trading|observation|obs|quote|as of|value|price|business|exchange) ?)?"
    r"(?:dates?|datetime|time ?stamp|time period|time|period|day|week|month|datum|fecha|data|dato)"
    r"(?: (?:step|prices|percent|decimals|utc|gmt|dd|mm|yyyy)\b.*)?"
)
_NOT_A_CONTRACT = re.compile(
    r"yield|rate|zero|bond|swap|table \d|^(?:[vxt]|col|column|series|var|id|unnamed|data|sheet|page|note|beta|tau"
    r"|maturity)[\W_\d]"
)
_ROOTS = re.findall(r"\w+", ROOTS)
_FAMILIES = {name: names for names in f"{ROOTS} {MARKETS}".upper().split() for name in names.split("=")}
_NUMBERED = re.compile(
    r"(.*?)[ _.#-]*(?<!\d)(?<!\d\.)(^\d+|\d\d?)(?:!| ?\(.*\)|[ _.](?:comdty|index|px|settle|close|last|price))*"
)
_BEFORE_RANK = re.compile(
    rf"(?:.*[ _./:#-])?(?:(?:{'|'.join(_ROOTS)})[cf]?|[cf]|fut(?:ures?)?|nearby|front|month|price|settle|close)"
)
_CONTRACT = re.compile(
    rf"(?:.*[ :/_])??([a-z]{{0,3}}) ?([{MONTH_CODES}])(\d{{4}}|\d\d?)(?:[ .](?:\(.*\)|[a-z]+))?"
)
_UNITS = rf"{UNIT}|j|jahre?|ans?|años?|monate?|mois|mes(?:es)?"
_LENGTH = re.compile(rf"(?<![\d.,])(\d+(?:[.,]\d+)?(?:e-\d+)?|\.\d+)[ _.-]?({_UNITS})(?![a-z])")
_USUAL = "x|y|r|z|f|t|tb|yield|yld|rate|zero|spot|par|fwd|fut|price|tenor|mat"
_WORDS = "|".join([*map(str.lower, _FAMILIES), _USUAL])
_BEFORE_LENGTH = re.compile(rf"(?:.*[^a-z\d])?(?:{_WORDS})?(?<!\d_)")
NO_MARKET = re.compile(
    rf"{_USUAL}|(?:t ?)?(?:bill|note|bond)s?|treasury|ust|cmt|govt|maturity"
    r"|c|futures?|contract|nearby|month|settle|close|last|short|long|front"
)
BARE = re.compile(r"(?i)(?:[xy][ _]?)?(\d*[.,]?\d+)")  # A y may stand for "yield", and R writes X before a number.
_IN_A_YEAR = {"years": 1, "months": 12, "weeks": 52, "hundredths": 100, "nth": 12}


class Term(NamedTuple):
    """A fixed maturity in `years`, or a contract: its `date` of expiry or delivery as written, or its `code`.

    A code is the month, and the year's last digits. `nominal` marks a maturity that only stands for "the nth
    nearest contract". What is never a curve, such as a spread, may have a `kind` alone. An unknown code has only a
    `guess`: what it would mean if its number were what it seems.
    """

    years: float | None = None
    date: str | None = None
    code: tuple[int, str] | None = None
    kind: Kind | None = None
    nominal: bool = False
    publisher: Publisher | None = None
    guess: "Term | None" = None

    def __bool__(self) -> bool:
        return self.has_maturity or self.kind not in CURVES or self.publisher is not None

    @property
    def has_maturity(self) -> bool:
        return self.years is not None or self.is_contract

    @property
    def is_contract(self) -> bool:
        return bool(self.date or self.code)


def plain(name: str) -> str:
    """A name without the differences of case, spacing and punctuation."""
    return " ".join(re.findall(r"[^\W_]+(?:\.\d+)?", unicodedata.normalize("NFKC", name).casefold()))


def is_date_name(name: str) -> bool:
    return len(name) < 60 and bool(_DATE_NAME.fullmatch(plain(name)))


def kind_in(text: str) -> Kind | None:
    """The kind of yield that a heading or a title speaks of."""
    text = plain(re.sub(r"(?i)\b(?:not|excluding|without) [^,;|()]*|\w+ excluded", "", text))
    return next((kind for kind, words in _KIND_WORDS.items() if re.search(words, text)), None)


def read_terms(
    names: Sequence[str], titles: str = "", unit: str | None = None, labels: Sequence[Sequence[str]] = ()
) -> list[Term]:
    """Each name's meaning, which may be empty. Names are read together, since F1 beside G1 is not F1 beside F2.

    `unit` is that of bare numbers, and `labels` has what else is written over each column.
    """
    names = [" ".join(unicodedata.normalize("NFKC", name[:300]).split()) for name in names]
    titles = unicodedata.normalize("NFKC", titles)
    numbered = unit  # Unlike the guess below, it goes for y12 too.
    unit = unit or ("years" if any(re.fullmatch(r"\d*[.,]\d+", name) for name in names) else None)
    titled = [(one, code) for one in PUBLISHERS for code in one.titles if re.search(code.pattern, titles)]
    contracts, known = _contracts([name.lower() for name in names]), titled[0][0] if titled else None
    terms = []
    for name, others in zip(names, labels or [()] * len(names), strict=True):
        text = match[1] if numbered and (match := BARE.fullmatch(name)) else name.lower()
        term = _published((name, *others), known) or contracts.get(text, _term(text, unit))
        terms.append(Term() if NOT_A_QUOTE.search(name.lower()) else term)
    header = "".join(f"{name}," for name, term in zip(names, terms, strict=True) if term)
    titled += [(one, code) for one in PUBLISHERS for code in one.headers if re.fullmatch(code.pattern, header)]
    for publisher, code in titled[:1]:
        terms = [t._replace(kind=code.kind, publisher=publisher) if t and not t.kind else t for t in terms]
    return terms


def market_of(name: str, term: Term) -> str | None:
    """The word before the maturity, such as CL, US or Libor, which may be empty. None fits in any curve."""
    if term.date or (term.years == 0 and not term.nominal) or not term.has_maturity:
        return None
    if term.publisher and term.kind != "prices":
        return term.publisher.market
    if re.fullmatch(r"(?i)(?:m|y|months?|years?)[ _.+-]?\d+", name):  # Beside 3m and 1y, M2 is money.
        return "Y or M"
    month = f"[{MONTH_CODES}]" if term.code else "(?-i:(?<=[A-Z])c)?"  # LCOH9 and LCOc1 are one market.
    match = re.match(rf"(?i)\D*?([a-z]*?)[ _.:#(-]*{month}\.?\d", name[:300])
    return match and ("" if NO_MARKET.fullmatch(match[1].lower()) else match[1].upper())


def family(market: str) -> str:
    """The same for all the names of one market. Plain headings may stand beside those of the US."""
    return _FAMILIES.get(market or "US", market)


@functools.cache
def _patterns() -> list[tuple[Publisher, Code, re.Pattern[str]]]:
    """A code may follow a description or a source, as in `Close CL1 Comdty` or `H15/H15/RIFLGFCY10_N.B`."""
    before = {False: r"(?:\D*[ :]|[^ ]*\.|.*[(/]|.*\([^ ]*\.)??", True: ""}
    pairs = [(one, code) for one in PUBLISHERS for code in one.codes]
    return [(p, c, re.compile(rf"{before[bool(p.titles)]}(?:{c.pattern})\)?", re.I)) for p, c in pairs]


@functools.lru_cache(4096)
def _published(texts: tuple[str, ...], titled: Publisher | None) -> Term:
    for publisher, code, pattern in _patterns() if re.search("[a-zA-Z]", "".join(texts)) else []:
        match = next(filter(None, map(pattern.fullmatch, texts)), None)
        if not match or (publisher.titles and publisher != titled):
            continue
        parts = {group: text.lower() for group, text in match.groupdict().items() if text}
        term = Term(code.years, parts.get("date"), None, code.kind, "nth" in parts, publisher)
        if "letter" in parts:
            year = (parts.get("decade", "") + parts["year"])[-2:]
            return term._replace(code=(MONTH_CODES.index(parts["letter"]) + 1, year))
        if units := [unit for unit in _IN_A_YEAR if unit in parts]:
            return term._replace(years=sum(float(parts[one].replace("_", ".")) / _IN_A_YEAR[one] for one in units))
        described = (_length(text.lower()).years for text in texts if text != match[0] and not parts)
        return term if code.years is not None else term._replace(years=next(filter(None, described), None))
    return Term()


def _contracts(texts: list[str]) -> dict[str, Term]:
    """The names that are a root, a month's letter and a year, like CLZ20. NG1, F12 and XYZ10 only look so."""
    by_root: dict[str, list[re.Match[str]]] = {}
    for match in filter(None, map(_CONTRACT.fullmatch, texts)):
        by_root.setdefault(match[1], []).append(match)
    codes: dict[str, Term] = {}
    for root, matches in by_root.items():
        several_months, years = len({match[2] for match in matches}) > 1, {match[3] for match in matches}
        digits, known = min(map(len, years)), root in [*_ROOTS, "zc"]
        terms = {m[0]: Term(code=(MONTH_CODES.index(m[2]) + 1, m[3]), kind="prices") for m in matches}
        ranks = len(years) > 1 and years & {"1", "01"}  # CLF1 and CLF2 could be ranks or years.
        if digits == 4 or (several_months and (root or digits == 2)) or (known and not ranks):
            codes |= terms
        elif known or len(root) == 2:
            codes |= {text: Term(guess=term) for text, term in terms.items()}
    return codes


def _term(text: str, unit: str | None) -> Term:
    if unit and re.fullmatch(r"\d*[.,]?\d+", text):
        return Term(maturity_in_years(text.replace(",", ".") + unit))
    if is_date(text):
        return Term() if re.search(r"[ t](?!0?0:00)\d\d?:\d\d", text) else Term(date=text, kind="prices")
    if match := re.search(r"\bcontract[ _#-]*(\d{1,2})\b|\b(\d{1,2})(?:st|nd|rd|th) |^front.month$", text):
        return Term(int(match[1] or match[2] or 1) / 12, kind="prices", nominal=True)
    if _LENGTH.search(text):
        return _length(text)
    if match := re.fullmatch(r"(m|y|months?|years?)[ _.+-]?(\d{1,3})", text):
        return Term(maturity_in_years(match[2] + match[1]))
    if re.search(r"(?<![a-z])(?:spot|cash)(?![a-z]|\W*\d\d?$)", text):
        return Term(0.0)
    if (match := _NUMBERED.fullmatch(text)) and not _NOT_A_CONTRACT.search(text):
        nearest = Term(int(match[2]) / 12, kind="prices", nominal=True)
        return nearest if _BEFORE_RANK.fullmatch(match[1]) else Term(guess=nearest)
    return Term()


def _length(text: str) -> Term:
    """A number with its unit, which is only a guess unless it is a word of its own or joined to a known one."""
    if not (found := list(_LENGTH.finditer(text))):
        return Term()
    lengths = [match[1].replace(",", ".") + ("y" if match[2][0] in "ja" else match[2][0]) for match in found]
    if len(lengths) > 1 and [length[-1] for length in lengths] != ["y", "m"]:
        return Term(kind="other")  # A forward rate or a spread, such as 5y5y.
    stated = re.search(r"(?<![a-z])(?:zero|par|cmt)(?![a-z])", text)  # Only yields are ever called so.
    term = Term(sum(map(maturity_in_years, lengths)), kind=kind_in(text) if stated else None)
    return term if _BEFORE_LENGTH.fullmatch(text[: found[0].start()]) else Term(guess=term)
