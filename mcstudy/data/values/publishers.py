"""The table of publishers: how each one's files are recognised, and what its codes mean. Data only.

To add one, add an entry here and a file of invented numbers under tests/data/values/publishers/.
"""

from typing import Literal, NamedTuple

Units = Literal["prices", "percent", "decimals"]
Kind = Literal[
    "prices",
    "zero",  # Zero yields, continuously compounded.
    "annual-zero",  # Zero yields, compounded once a year.
    "par",  # Par yields, with two coupons a year.
    "annual-par",  # Par yields, with one.
    "discount",  # Bills' discount rates, on a year of 360 days.
    "real",
    "real-par",
    "forward",
    "premium",  # Term premia, risk-neutral yields, break-even inflation and spreads.
    "other",
]


class Code(NamedTuple):
    """A regular expression, in lower case, and the kind of quote that it marks.

    The maturity is `years`, or is in the groups `years`, `months`, `weeks` or `hundredths` (of a year), or else in
    the column's description. A contract is in `nth` (nearest), in `date`, or in `letter`, `year` and `decade`.
    """

    pattern: str
    kind: Kind | None
    years: float | None = None


class Publisher(NamedTuple):
    """`checked` says what the entry was compared with. The first code that fits, in the table's order, counts.

    codes: headings, or labels in a long table. Where there are `titles`, they count only under one.
    titles: searched for in the file's name, its sheet's name and its title rows. They give plain headings a kind.
    headers: the same, for the whole list of plain headings, each followed by a comma. Letter case matters.
    hints: such lists that others write too, and that earn only a note.
    places: the decimal places that yields are published to. More show that someone has divided them by 100.
    market: a word for its curve, if that is not a government's.
    columns: pairs of a heading and the usual word for it.
    """

    name: str
    checked: str
    units: Units | None = "percent"
    codes: tuple[Code, ...] = ()
    titles: tuple[Code, ...] = ()
    headers: tuple[Code, ...] = ()
    hints: tuple[Code, ...] = ()
    places: int | None = None
    market: str = ""
    columns: tuple[tuple[str, str], ...] = ()


Y, M, W, H = (rf"(?P<{unit}>\d{{1,4}})" for unit in ("years", "months", "weeks", "hundredths"))
NTH = r"(?P<nth>\d{1,2})"
DELIVERY = r"(?P<letter>[fghjkmnquvxz])(?P<year>\d\d?)"
_ECB = rf"(?:{Y}y)?(?:{M}m)?"
_BUNDESBANK = r"\.zi\.eur\.s1311\.b\.a604\.r"

PUBLISHERS = (
    Publisher(
        "Federal Reserve, H.15",
        "a download of the constant maturities; the bills' codes as its users list them",
        places=2,
        codes=(
            Code(rf"riflgfcy{Y}_xii\S*", "real-par"),
            Code(rf"riflgfcy{Y}(?:_n\S*)?", "par"),
            Code(rf"riflgfcm{M}(?:_n\S*)?", "par"),
            Code(rf"rifsgfsy{Y}_n\S*", "discount"),
            Code(rf"rifsgfsm{M}_n\S*", "discount"),
            Code(rf"rifsgfsw{W}_n\S*", "discount"),
        ),
    ),
    Publisher(
        "FRED",
        "a download of DGS series; the other codes as its users list them",
        places=2,
        codes=(
            Code(rf"[dw]?gs{Y}(?:yr)?", "par"),
            Code(rf"[dw]?gs{M}mo?", "par"),
            Code(rf"[dw]?fii{Y}", "real-par"),
            Code(rf"[dw]?tb{Y}yr", "discount"),
            Code(rf"[dw]?tb{W}wk", "discount"),
            Code(r"[dw]?tb(?P<months>[36])(?:ms)?", "discount"),
            Code(r"t\d+y(?:\d+[ym]|ie|ifr|ff)m?|t\d+mffm?|[ab]aa10ym?", "premium"),
        ),
    ),
    Publisher(
        "FRED, swap rates",
        "the codes as its users list them",
        places=2,
        market="swaps",
        codes=(Code(rf"[dwm]swp{Y}", "par"),),
    ),
    Publisher(
        "Federal Reserve, Kim and Wright",
        "FRED's codes as its users list them",
        places=4,
        codes=(
            Code(r"threefy(?P<years>\d\d?)", "zero"),
            Code(r"threef[yf]tp(?P<years>\d\d?)", "premium"),
            Code(r"threeff(?P<years>\d\d?)", "forward"),
        ),
    ),
    Publisher(
        "Federal Reserve, Gürkaynak, Sack and Wright",
        "a download of feds200628.csv, with its legend; the TIPS file's codes as its users list them",
        places=4,
        codes=(
            Code(rf"sveny{Y}", "zero"),
            Code(rf"svenpy{Y}", "par"),
            Code(rf"(?:sven|tips)1?f{Y}|tips5f5", "forward"),
            Code(rf"tipsy{Y}", "real"),
            Code(rf"tipspy{Y}", "real-par"),
            Code(r"bkeven\w+", "premium"),
        ),
    ),
    Publisher(
        "New York Fed, Adrian, Crump and Moench",
        "the sheets and columns of ACMTermPremium.xls, as programs that read it record them",
        codes=(Code(rf"acmy{Y}", "zero"), Code(rf"acm(?:tp|rny){Y}", "premium")),
    ),
    Publisher(
        "US Treasury",
        "a download of the par curve; excerpts of the real curve, the bill rates and the XML feed",
        places=2,
        codes=(
            Code(r"bc_(?P<months>\d+(?:_5)?)month", "par"),
            Code(rf"bc_{Y}year", "par"),
            Code(rf"tc_{Y}year", "real-par"),
            Code(rf"{W} weeks bank discount", "discount"),
            Code(rf"{W} weeks coupon equivalent", "par"),
        ),
        headers=(
            Code(r"5 YR,7 YR,10 YR,(?:20 YR,)?(?:30 YR,)?", "real-par"),
            Code(
                r"(?i)(?=.*yr)(?=.*mo|.*(?-i:Yr)|(?:[^,]*,){6})"  # Anyone might write "2 yr,10 yr".
                r"(?:x?(?:(?:[12346]|1\.5)[ ._]mo(?:nth)?|(?:[12357]|[123]0)[ ._]yr),)+",
                "par",
            ),
        ),
        hints=(Code(r"(?:(?:5|7|10|20|30) YR,){2,}", "real-par"),),
    ),
    Publisher(
        "Liu and Wu",
        "the layout and description of LW_monthly.xlsx, as programs that read it record them",
        titles=(Code(r"continuously.compounded zero.coupon yields in percentage points", "zero"),),
    ),
    Publisher(
        "European Central Bank",
        "excerpts of the Data Portal's CSV for the dataset YC; the par yields' coupons were not found stated",
        codes=(
            Code(rf"(?:sv_c_ym\.)?sr_(?=\d){_ECB}", "zero"),
            Code(rf"(?:sv_c_ym\.)?py_(?=\d){_ECB}", "par"),
            Code(rf"(?:sv_c_ym\.)?if_(?=\d){_ECB}", "forward"),
            Code(r"sv_c_ym\.\w+", "other"),
        ),
        columns=(("instrument_fm", "curve"),),
    ),
    Publisher(
        "Deutsche Bundesbank",
        "excerpts of its CSV in English and German; compounding as quoted from its Discussion Paper 4/97",
        codes=(
            Code(rf"zst{_BUNDESBANK}005x\S*\.a", "annual-zero", 0.5),
            Code(rf"zar{_BUNDESBANK}005x\S*\.a", "annual-par", 0.5),
            Code(rf"zst{_BUNDESBANK}(?:{Y}xx|\w{{4}})\S*\.a", "annual-zero"),
            Code(rf"zar{_BUNDESBANK}(?:{Y}xx|\w{{4}})\S*\.a", "annual-par"),
            Code(r"bbk01\.wz980[1-6]", "other"),
            Code(r"bbk01\.wz98\d\d", "annual-zero"),
        ),
    ),
    Publisher(
        "Bank of England, yield curves",
        "the workbooks' sheets, titles and rows, as programs that read them record them; its stated compounding",
        titles=(
            Code(r"glc inflation|uk .*implied inflation", "premium"),
            Code(r"\d\. (?:\w+ )?(?:fwds?|forward)\b|uk instantaneous", "forward"),
            Code(r"glc real|uk implied real", "real"),
            Code(r"\d\. (?:nominal )?spot(?: curve|,? short end)|uk (?:nominal|ois) spot curve", "zero"),
        ),
    ),
    Publisher(
        "Bank of England, database",
        "excerpts of its CSV; the codes as its users list them",
        codes=(
            Code("iudsnzc", "zero", 5),
            Code("iudmnzc", "zero", 10),
            Code("iudlnzc", "zero", 20),
            Code("iudsnpy", "par", 5),
            Code("iudmnpy", "par", 10),
            Code("iudlnpy", "par", 20),
            Code("iudsrzc", "real", 5),
            Code("iudmrzc", "real", 10),
            Code("iudlrzc", "real", 20),
            Code("iud[sml]izc", "premium"),
        ),
    ),
    Publisher(
        "Bank of Canada, zero-coupon curve",
        "its header, and its statements of units and compounding, as programs that read it quote them",
        "decimals",
        codes=(Code(r"zc(?P<hundredths>\d{1,2}(?:00|25|50|75))yr", "zero"),),
    ),
    Publisher(
        "Bank of Canada, benchmark bonds",
        "excerpts of Valet's CSV. They are yields to maturity, taken as par yields",
        places=2,
        codes=(Code(rf"bd\.cdn\.{Y}yr\.dq\.yld", "par"), Code(r"bd\.cdn\.rrb\.dq\.yld", "real-par")),
    ),
    Publisher(
        "Swiss National Bank",
        "excerpts of the cubes rendoblid, rendoblim and rendeiduebd; its technical note on the Svensson model",
        titles=(Code(r"cubeid rend(?:obli|eidueb)[dm]", "zero"),),
        codes=(Code(r"10j1|(?!chf)[a-z]{1,3}", "other"), Code(rf"{Y}j0?", "zero")),
    ),
    Publisher(
        "Reserve Bank of Australia",
        "excerpts of tables F2 and F17. F2 has yields to maturity, taken as par yields",
        codes=(
            Code("fzcy0d", "other"),
            Code(rf"fzcy{H}d", "zero"),
            Code(rf"fzcf{H}d", "forward"),
            Code(rf"fcmygbag{Y}d?", "par"),
            Code("fcmygbagid?", "real-par", 10),
            Code(r"(?:fcmygb|fzc)\w+", "other"),
        ),
    ),
    Publisher(
        "Japan's Ministry of Finance",
        "a download of jgbcme_all.csv; its stated compounding. They are yields to maturity, taken as par yields",
        titles=(Code(r"(?m)^(?=.*interest rate).*\(unit ?: ?%\)", "par"),),
    ),
    Publisher(
        "US Energy Information Administration",
        "a download of the workbook of NYMEX futures prices",
        "prices",
        codes=(Code(rf"r(?:cl|ng)c{NTH}", "prices"), Code(rf"eer_\w+_pe{NTH}_\w+", "prices")),
    ),
    Publisher(
        "CME Group",
        "the header and rows of its daily settlement files, as programs that read them record them",
        "prices",
        columns=(
            ("bizdt", "date"),
            ("sym", "product"),
            ("lasttrddt", "last trade"),
            ("settleprice", "settle"),
        ),
    ),
    Publisher(
        "CBOE",
        "excerpts of its files of one futures contract, in the archive's form and today's",
        "prices",
        codes=(Code(r"[fghjkmnquvxz] \((?P<date>[a-z]{3} \d{2,4})\)", "prices"),),
    ),
    Publisher(
        "Bloomberg",
        "excerpts of spreadsheets of history. Its generic Treasury yields are taken as par yields",
        None,
        codes=(
            Code(rf"[a-z]{{1,3}} ?{DELIVERY} (?:comdty|index)(?<!vix\d index)", "prices"),
            Code(rf"[a-z]{{1,3}} ?{NTH} comdty", "prices"),
            Code(rf"usgg{Y}yr(?: index)?", "par"),
            Code(rf"usgg{M}m(?: index)?", "par"),
            Code(rf"usggt{Y}yr?(?: index)?", "real-par"),
            Code(rf"gt(?:[a-z]{{3}})?ii{Y}(?:yr?)? govt", "real-par"),
            Code(rf"[a-z]{{2}}ggbe{Y}(?: index)?", "premium"),
        ),
    ),
    Publisher(
        "Refinitiv",
        "its own account of how futures' RICs are made, and how they change on expiry",
        "prices",
        codes=(
            Code(rf"[a-z]{{1,4}}{DELIVERY}\^(?P<decade>\d)", "prices"),
            Code(rf"(?-i:[A-Z]{{1,4}}c){NTH}", "prices"),
        ),
    ),
    Publisher(
        "Barchart",
        "a download of one day's curve; the header and file names of its price histories",
        "prices",
        codes=(
            Code(
                rf"[a-z]{{2}}{DELIVERY}(?: \([a-z]{{3}} '\d\d\)|_(?:daily_historical-data|price-history)\S*)",
                "prices",
            ),
            Code(r"[a-z]{2}y00(?: \(cash\))?", "prices", 0),
        ),
    ),
    Publisher(
        "yfinance",
        "excerpts of its CSV with three header rows; Yahoo's tickers of contracts as its users list them",
        "prices",
        codes=(Code(rf"[a-z]{{2,3}}{DELIVERY}\.(?:nym|nyb|cmx|cbt|cme)", "prices"),),
    ),
)

# Exchanges' and vendors' symbols of futures, and their goods' names: CL2 is the second nearest, and CLZ20 a
# contract. Those that also stand for rates, such as ZC (corn, or zero coupon), are left out. Names of one market
# are joined by "=".
ROOTS = (
    "cl=wti=oil=crude co=lco=brn=bz=brent qs=lgo=gasoil ho xb=rb=gasoline ng=gas=natgas ttf nbp gc=gold si=silver "
    "hg=copper pl=platinum pa=palladium zs=soy=soybean=soybeans zw=wheat zm=sm zl=bo ke=kw sb=sugar kc=coffee "
    "cc=cocoa ct=cotton oj lb=lumber lc=le=cattle lh=he=hogs fc=gf vx=ux es nq btc "
    "aluminium=aluminum zinc nickel corn oats rice power coal"
)
# What a maturity may be joined to, as in US10Y: countries, currencies, and the usual names of their curves.
MARKETS = (
    "us=usd=ust=cmt uk=gb=gbp=gilt de=bubill=schatz=bobl=bund fr=btf=oat it=bot=btp es nl jp=jpy=jgb ca=cad "
    "au=aud ch=chf eu=eur se no nz cn depo=libor=euribor=swap=swaps sofr=ois"
)
