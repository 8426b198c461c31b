import datetime
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pytest

from mcstudy import InputError, read_panel

_SCHEMAS = "http://schemas.openxmlformats.org"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'


@pytest.fixture
def write(tmp_path):
    """Writes text, in which " / " parts the lines, or bytes."""

    def write(content, name="quotes.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode())
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, **arguments: read_panel(write(content), **arguments)


@pytest.fixture
def refusal(read):
    def refusal(content, **arguments):
        with pytest.raises(InputError) as refused:
            read(content, **arguments)
        return str(refused.value)

    return refusal


@pytest.fixture(scope="session")
def assert_same():
    def assert_same(panel, other):
        assert list(panel.quotes.index) == list(other.quotes.index)
        np.testing.assert_array_equal(panel.quotes, other.quotes)
        np.testing.assert_array_equal(panel.maturities, other.maturities)
        assert (panel.step, panel.units, panel.zeros is None) == (other.step, other.units, other.zeros is None)

    return assert_same


@pytest.fixture
def workbook(tmp_path):
    """Writes the least that makes an xlsx file, from each sheet's rows."""

    def cell(reference, value):
        if isinstance(value, str):
            return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if isinstance(value, datetime.date):
            return f'<c r="{reference}" s="1"><v>{(value - datetime.date(1899, 12, 30)).days}</v></c>'
        return "" if value is None else f'<c r="{reference}"><v>{value}</v></c>'

    def relations(kind, targets):
        items = [
            f'<Relationship Id="r{n}" Type="{_RELATIONS}/{kind}" Target="{t}"/>' for n, t in enumerate(targets)
        ]
        return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(items)}</Relationships>'

    def workbook(sheets, extra=""):
        path, parts = tmp_path / "book.xlsx", [f"worksheets/sheet{n}.xml" for n in range(len(sheets))]
        titles = "".join(
            f'<sheet name="{title}" sheetId="{n + 1}" r:id="r{n}"/>' for n, title in enumerate(sheets)
        )
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
            book.writestr("_rels/.rels", relations("officeDocument", ["xl/workbook.xml"]))
            book.writestr("xl/_rels/workbook.xml.rels", relations("worksheet", parts))
            book.writestr(
                "xl/workbook.xml", f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><sheets>{titles}</sheets></workbook>'
            )
            formats = '<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>'
            book.writestr("xl/styles.xml", f"<styleSheet {_MAIN}>{formats}</styleSheet>")
            for part, rows in zip(parts, sheets.values(), strict=True):
                body = "".join(
                    f'<row r="{n}">{"".join(cell(f"{chr(65 + at)}{n}", v) for at, v in enumerate(row))}</row>'
                    for n, row in enumerate(rows, 1)
                )
                book.writestr(f"xl/{part}", f"<worksheet {_MAIN}><sheetData>{body}{extra}</sheetData></worksheet>")
        return path

    return workbook
