"""A grid of text cells, which is what every source is first turned into."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from mcstudy.problems import InputError

Row = tuple[str, ...]  # Not a list, which the garbage collector would scan again and again.

MOST_CELLS = 20_000_000
MOST_UNPACKED_BYTES = 256 * 2**20
SAMPLE = 300  # The rows that a layout is judged by.
SPACES = " "


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` has each row's number as the user sees it, and `separator` is empty unless the source is text.

    `title` is what is said of the table outside its rows, and `left` counts the columns cut off before its first.
    `labels` has a description for any heading, as Stata keeps them.
    """

    name: str
    rows: list[Row]
    lines: Sequence[int]
    separator: str = ""
    title: str = ""
    left: int = 0
    labels: Mapping[str, str] = field(default_factory=dict)

    def place(self, row: int) -> str:
        return f"{self.name}, {self.line(row)}"

    def line(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"


def cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def merged_cells(texts: Iterable[str]) -> list[str]:
    """A cell that spans several is saved once, and stands for the empty ones after it."""
    last = ""
    return [last := text or last for text in texts]


def column_number(letters: str) -> int:
    """1 for a spreadsheet's column A."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def refuse_if_huge(name: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows and {columns:,} columns, over the limit of {MOST_CELLS:,} cells. "
            "Save only the part you need."
        )


def refuse_if_unpacks_huge(name: str, size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        most = MOST_UNPACKED_BYTES >> 20
        raise InputError(f"{name} unpacks to over the limit of {most} MB. Save only the part you need.")


def delimited(text: str, name: str) -> Table:
    """The cells of CSV, TSV and their kin. Empty rows are skipped."""
    if kind := re.match(r"\s*(?:(<[!?a-zA-Z])|[{\[]\s*[\"{\[])", text):
        what = "a web page or XML" if kind[1] else "JSON"
        raise InputError(f"{name} is {what}, not a table. Download or save it again as CSV or Excel.")
    declared = re.match(r"\"?sep=(.)\"?\s*\n", text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text)
    if separator == SPACES:
        text = re.sub(r"(?m)(?<! ) +$", "", text)
    refuse_if_huge(name, text.count("\n"), 1 + text.count(separator) // (1 + text.count("\n")))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            if reader.line_num > line and any(re.search(r"\n\"?\d+[-/.,;\t]", cell) for cell in row):
                raise csv.Error
            cells = tuple(map(str.strip, row))
            if any(cells) and not (declared and line == 1):
                rows.append(cells)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a cell runs on, as when a quotation mark is never closed. Close or remove it."
        ) from None
    return Table(name, rows, lines, separator)


def _separator(text: str) -> str:
    """The separator on most lines. A comma gives way to the others, since it also occurs inside numbers.

    csv.Sniffer is no help here: title rows and decimal commas both mislead it.
    """
    sample = [
        re.sub(r'"[^"]*"|(?<=[,;])[ \t]+(?=\S)', "_", line).strip(" ")
        for line in itertools.islice(filter(str.strip, io.StringIO(text[:200_000])), 300)
    ]
    numeric = [line for line in sample if re.search(r"(?:\d.*?){5}|_.+_", line[:200])] or sample
    counts = {mark: sum(mark in line.rstrip() for line in numeric) for mark in ";\t|,"}
    if max(counts.values()) < len(numeric) / 2 <= sum(SPACES in line.strip() for line in numeric):
        return SPACES
    if not any(counts.values()):
        return ","
    return next(mark for mark, count in counts.items() if count > max(counts.values()) / 2)
