"""Numbers as they are saved and typed. One decimal mark holds for a whole table."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.data.formats.text import quoted
from mcstudy.problems import InputError

GAPS = {"", ".", "..", "...", "-", "--", "---", "–", "—", "nd", "n.d.", "na", "n/a", "n.a.", "n.a", "nan", "<na>"}
GAPS |= {"#n/a", "#na", "#n/a n/a", "#nv", "null", "none", "missing", "nat", ":", "\\n"}

_ERROR = re.compile(r"#n/a\b.*|#[^\s#]+[!?]|err:\d+")  # A spreadsheet's, in any language, such as #DIV/0!.
_DRESSING = re.compile(r"^(?:[\"'=]|USD|EUR|GBP)+|(?:\"|%|USD|EUR|GBP)+$|[$€£¥\u200b]")
_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_LOOKALIKES = {ord("−"): "-", ord("–"): "-"} | {code + 0xFEE0: chr(code) for code in range(33, 127)}  # Full width.
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_EITHER = re.compile("|".join(pattern.pattern for pattern in _NUMBER.values()))


def is_number(text: str) -> bool:
    return bool(_EITHER.fullmatch(text) or _EITHER.fullmatch(_bare(text)))


def is_gap(text: str) -> bool:
    return text.lower() in GAPS or bool(_ERROR.fullmatch(text.lower()))


def decimal_mark(cells: Iterable[str], separator: str, given: str | None) -> str | None:
    """The mark that the cells prove or that such a file always has, or None where it could be either."""
    if given:
        return "." if given == "point" else ","
    votes, open_marks, small_whole = {".": 0, ",": 0}, set(), False
    for cell in map(_bare, cells):
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
        if len(fits) == 1:
            votes[fits[0]] += 1
            if votes[fits[0]] == 50:
                break
        elif fits:
            open_marks |= set(cell) & {".", ","}
            small_whole |= cell.isdigit() and len(cell) == 3
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    grouped = separator == ";" or (small_whole and separator == "\t")
    return None if "," in open_marks or (open_marks and grouped) else "."


def read_numbers(
    cells: Sequence[str], place: Callable[[int], str], mark: str | None, missing: Sequence[str] = ()
) -> Floats:
    """Floats, with NaN for gaps and for the marks in `missing`."""
    marks = GAPS | {word.lower() for word in missing}
    values = np.full(len(cells), np.nan)
    rows = [row for row, cell in enumerate(cells) if cell.lower() not in marks]
    filled = [cells[row] for row in rows]
    try:
        if mark != "." or _NOT_PLAIN.search("\n".join(filled)):
            raise ValueError
        values[rows] = np.array(filled, float)
    except ValueError:
        values[rows] = [_number(cells[row], row, place, mark) for row in rows]
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise InputError(f"{place(row)}: {quoted(cells[row])} is too large to be a quote. Correct it.")
    values[np.isin(values, [float(word) for word in missing if re.fullmatch(r"-?\d+\.?\d*", word)])] = np.nan
    return values


def _number(cell: str, row: int, place: Callable[[int], str], mark: str | None) -> float:
    bare = _bare(cell)
    if _NUMBER[mark or "."].fullmatch(bare) and (mark or bare.lstrip("+-").isdigit()):
        return float(bare.replace(",", "") if mark != "," else bare.replace(".", "").replace(",", "."))
    if is_gap(bare):
        return np.nan
    if not is_number(cell):
        remedy = f"is not a number. Correct it or, if it marks a gap, add --missing {quoted(cell)}."
    elif mark:
        name = "point" if mark == "." else "comma"
        remedy = f"does not have the decimal {name} of this file. Correct it, or name the mark with --decimal."
    else:
        remedy = (
            "has either a decimal mark or a thousands separator, and no other cell settles which. "
            "Add --decimal point or --decimal comma."
        )
    raise InputError(f"{place(row)}: {quoted(cell)} {remedy}")


def _bare(cell: str) -> str:
    cell = _GROUPING.sub("", _DRESSING.sub("", cell.translate(_LOOKALIKES)).strip())
    if cell.startswith("(") and cell.endswith(")"):
        return f"-{cell[1:-1].removesuffix('%')}"
    return f"-{cell[:-1]}" if cell.endswith("-") and cell[:1].isdigit() else cell
