"""Our files in a folder that has no ledger, as those of format 1 have not. They are known by their contents."""

import base64
import csv
import hashlib
import html
import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from mcstudy.storage import netcdf
from mcstudy.storage.formats import SAVED_FILES

_PAGE = b"""content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
_LATEX = b"\\begin{table}\n\\centering\\small\n\\caption{"
_HEADINGS = {"summary.csv": b"measure,value,mcse,n", "comparison.csv": b"published,value,mcse,agrees"}
_EDITED_AFTER = 120  # seconds after the page, with which its tables and figures were written


def recognised(folder: Path) -> list[str]:
    """Only a folder that holds a result of ours is searched."""
    saved = [name for name in SAVED_FILES.values() if is_saved(folder / name)]
    experiment = ["experiment.json"] * (json_in(folder / "experiment.json").keys() == {"name", "data"})
    if not (saved or experiment or is_manifest(json_in(folder / "study.json"))):
        return []
    datasets = [name for name in ("estimates.nc", "summary.nc") if "grid" in _attributes(folder / name)]
    tables = [name for name, end in _HEADINGS.items() if _is_whole_table(folder / name, end)]
    return [*saved, *experiment, *datasets, *tables, *_report(folder)]


def speaks_for_itself(path: Path) -> bool:
    """A fit saved before builds were recorded, or a check's study file whose last line is a digest of the rest."""
    if path.name == "study.toml":
        body, _, digest = path.read_text("utf-8", "replace").rpartition("# ")
        return hashlib.sha256(body.encode()).hexdigest()[:16] == digest.strip()
    return is_saved(path) and "build" not in _attributes(path)


def is_manifest(stored: dict[str, object]) -> bool:
    return stored.keys() >= {"format", "seed", "scenarios", "estimators"}


def json_in(path: Path) -> dict[str, object]:
    """Empty unless the file holds a JSON object."""
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}


def _report(folder: Path) -> Iterator[str]:
    """The page, and the tables and figures that it shows. One of which there is a copy may be the user's."""
    page = folder / "report.html"
    if _PAGE not in _start(page):
        return
    yield page.name
    shown, latest = page.read_bytes(), page.stat().st_mtime + _EDITED_AFTER
    captions = set(map(html.unescape, re.findall("<figcaption>(.*)</figcaption>", shown.decode(errors="replace"))))
    titles = {
        path: _title(path)
        for path in folder.glob("tables/*.md")
        if _start(path.with_suffix(".tex")).startswith(_LATEX)
    }
    images = {path: base64.b64encode(path.read_bytes()) for path in folder.glob("figures/*.png") if path.is_file()}
    copies = Counter([*titles.values(), *images.values()])
    tables = [path for path, title in titles.items() if title in captions and copies[title] == 1]
    figures = [path for path, image in images.items() if image and image in shown and copies[image] == 1]
    files = [path.with_suffix(suffix) for path in tables for suffix in (".md", ".tex", ".csv")]
    for file in [*files, *figures, *(path.with_suffix(".pdf") for path in figures)]:
        if file.is_file() and file.stat().st_mtime <= latest:
            yield file.relative_to(folder).as_posix()


def _is_whole_table(path: Path, heading_end: bytes) -> bool:
    """With our heading, no row added by hand, and no later than the measures that it was made from."""
    if not _start(path).partition(b"\n")[0].endswith(heading_end):
        return False
    measures = path.with_name("summary.nc")
    if measures.is_file() and path.stat().st_mtime > measures.stat().st_mtime + _EDITED_AFTER:
        return False
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return len({len(row) for row in csv.reader(file)}) == 1


def _title(markdown: Path) -> str:
    return re.sub(r"\\(.)", r"\1", _start(markdown).decode(errors="replace").partition("\n")[0].strip("*"))


def is_saved(path: Path) -> bool:
    return _attributes(path).keys() >= {"kind", "format", "mcstudy"}


def _attributes(path: Path) -> dict[str, object]:
    return netcdf.attributes_of(path) if _start(path).startswith(b"\x89HDF") else {}


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(2000)
    except OSError:
        return b""
