"""The folder that `fit`, `learn`, `check` or `backtest` writes."""

import importlib
from pathlib import Path

import xarray as xr

from mcstudy.fields import FilePath
from mcstudy.report.export import report_files
from mcstudy.storage.folders import PAGE, OutputFolder
from mcstudy.storage.formats import SAVED_FILES
from mcstudy.storage.saved import kind_of, save


def write_report(result: xr.Dataset, out: FilePath) -> Path:
    """Save a result in a folder, with its page, tables and figures, and return the page's path.

    result: what `fit`, `learn`, `check` or `backtest` returned.
    out: the folder. An earlier result of the same kind is replaced, and nothing that mcstudy did not write.
    """
    kind, folder = kind_of(result), claimed(kind_of(result), out)
    title, blocks = importlib.import_module(f"mcstudy.report.{kind}.contents").page(result)
    files = report_files(title, blocks)
    save(result, folder.path / SAVED_FILES[kind])
    folder.write_report(files)
    return folder.path / PAGE


def claimed(kind: str, out: FilePath) -> OutputFolder:
    """Commands ask before the work, so that none is lost."""
    folder = OutputFolder(Path(out))
    folder.claim(kind, [SAVED_FILES[kind]])
    return folder
