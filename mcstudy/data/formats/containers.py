"""The tables in a file of any format, which its first bytes tell. An archive is a workbook of files."""

import bz2
import contextlib
import fnmatch
import functools
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace

from mcstudy.data.formats import variables
from mcstudy.data.formats.frames import tabulate
from mcstudy.data.formats.table import Table, delimited, refuse_if_unpacks_huge
from mcstudy.data.formats.text import decode, printable, quoted, read_bytes, within_limit
from mcstudy.data.values.headings import plain
from mcstudy.problems import InputError, suggest

Sheets = dict[str, Callable[[], Table]]

_PACKED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open}
_PACKED[b"\xfd7zXZ"] = lzma.open
_SAVED = {
    rb"PAR1": ("a Parquet file", variables.from_arrow),
    rb"ARROW1": ("a Feather file", variables.from_arrow),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": ("a Stata file", variables.from_stata),
    rb"MATLAB 5": ("a MATLAB file", variables.from_matlab),
    rb"RD[XA][23]\n|X\n\0\0\0|A\n[23]\n\d{6}": ("an R file", variables.from_r),
}
_NOT_READ = {
    rb"MATLAB 7": "in MATLAB's format 7.3. Save it again with save(..., '-v7')",
    rb"FEA1": "in Feather's first format. Save it again as Feather 2 or Parquet",
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Save it as Parquet or CSV",
    rb"(?s).{257}ustar[ \0]": "a tar archive. Unpack it, and name the files in it",
    rb"\x89HDF|CDF[\x01\x02]": "HDF5 or netCDF. Save it as CSV, or open it with xarray for read_panel",
}


def tables_in(path: str, wanted: str | None) -> tuple[Iterator[Table], list[str]]:
    """The sheets, variables or archived files that are `wanted`, each read when reached, and all their names."""
    name = printable(path)
    sheets = _sheets(read_bytes(path), name)
    titles = list(map(printable, sheets))
    if wanted is not None and titles != [""]:
        sheets = {key: load for key, load in sheets.items() if plain(wanted) in map(plain, [key, *key.split("/")])}
    if not titles:
        raise InputError(f"{name} holds no table or matrix that can be read. Save one as CSV.")
    if not sheets:
        raise InputError(f"--sheet: {name} has no sheet {quoted(wanted or '')}. {suggest(wanted or '', titles)}")

    def table(title: str) -> Table:
        with _opening(name, "a table"):
            place = f"{name}, sheet {quoted(title)}" if titles[1:] else name
            return replace(sheets[title](), name=place, title=title)

    return map(table, sheets), titles


def _sheets(content: bytes, name: str, archived: bool = False) -> Sheets:
    for magic, unpack in _PACKED.items():
        if content.startswith(magic) and not archived:
            with _opening(name, "a packed file"):
                content = within_limit(unpack(io.BytesIO(content)), f"{name}, unpacked,")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with _opening(name, "a workbook or an archive"):
            return _zipped(content, name, archived)
    for magic, (kind, load) in _SAVED.items():
        if re.match(magic, content):
            with _opening(name, kind):
                return {key: functools.partial(tabulate, one, name) for key, one in load(content, name).items()}
    for magic, problem in _NOT_READ.items():
        if re.match(magic, content):
            raise InputError(f"{name} is {problem}.")
    return {"": lambda: delimited(decode(content, name), name)}


def _zipped(content: bytes, name: str, archived: bool) -> Sheets:
    from mcstudy.data.formats.workbooks import sheets

    if not content.startswith(b"PK"):
        return sheets(content, name)
    archive = zipfile.ZipFile(io.BytesIO(content))
    refuse_if_unpacks_huge(name, sum(part.file_size for part in archive.infolist()))
    if archived or {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
        return sheets(content, name, map(archive.read, fnmatch.filter(archive.namelist(), "*worksheets/*.xml")))
    found: Sheets = {}
    for part in archive.namelist():
        if not re.search(r"/$|__MACOSX|(^|/)\.|\.(pdf|docx?|html?|xml|json|zip)$", part, re.IGNORECASE):
            inner = _sheets(within_limit(archive.open(part), f"{name}, unpacked,"), name, archived=True)
            found |= {f"{part}/{title}".rstrip("/"): load for title, load in inner.items()}
    return found


@contextlib.contextmanager
def _opening(name: str, kind: str) -> Iterator[None]:
    """Turns whatever a library raises into one message."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except ImportError:
        extra = "r" if kind == "an R file" else "arrow"
        raise InputError(f"{name} is {kind}, which needs an extra: pip install 'mcstudy[{extra}]'.") from None
    except BaseException as error:  # A panic in Rust is not an Exception.
        why = printable(str(error))[:80]
        raise InputError(f"{name} cannot be opened as {kind} ({why}). Save it again, with no password.") from None
