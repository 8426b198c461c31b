"""The sheets of an Excel or OpenDocument workbook."""

import datetime
import functools
import io
import re
from collections.abc import Callable, Iterable

from python_calamine import CalamineWorkbook

from mcstudy.data.formats.table import Table, column_number, refuse_if_huge


def sheets(content: bytes, name: str, parts: Iterable[bytes] = ()) -> dict[str, Callable[[], Table]]:
    """Each sheet by its name, to be read when it is needed. `parts` has the sheets' XML, if it is an xlsx file."""
    for xml in parts:  # A sheet is held as a full rectangle, so one far-off cell could take all the memory.
        letters = map(bytes.decode, set(re.findall(rb' r="([A-Z]+)\d+"[^>/]*>', xml)))
        rows = max(map(int, set(re.findall(rb' r="[A-Z]+(\d+)"[^>/]*>', xml))), default=0)
        refuse_if_huge(name, rows, max(map(column_number, letters), default=0))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {title: functools.partial(_sheet, workbook, title, name) for title in workbook.sheet_names}


def _sheet(workbook: CalamineWorkbook, title: str, name: str) -> Table:
    cells = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
    rows = {line: texts for line, row in enumerate(cells, 1) if any(texts := tuple(map(_text, row)))}
    return Table(name, list(rows.values()), list(rows))


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # Never mistaken for thousands.
    return str(cell).strip()
