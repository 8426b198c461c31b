"""The folder that `fit`, `learn`, `check` or `backtest` writes."""

import importlib
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from mcstudy.fields import FilePath
from mcstudy.models.affine import AffineModel
from mcstudy.problems import InputError
from mcstudy.report.blocks import Block, Heading, Text
from mcstudy.report.export import csv_of, report_files
from mcstudy.storage.folders import PAGE, OutputFolder
from mcstudy.storage.formats import SAVED_FILES
from mcstudy.storage.saved import kind_of, save


def write_report(result: xr.Dataset, out: FilePath, model: str | AffineModel | None = None) -> Path:
    """Save a result in a folder, with its page, tables and figures, and return the page's path.

    result: what `fit`, `learn`, `check` or `backtest` returned.
    out: the folder. An earlier result of the same kind is replaced, and nothing that mcstudy did not write.
    model: your own model, if this is a fit of one. Without it, the page has no risk premia.
    """
    kind, folder = kind_of(result), claimed(kind_of(result), out)
    title, blocks = importlib.import_module(f"mcstudy.report.{kind}.contents").page(result)
    files = report_files(title, [*blocks, *_premia_blocks(result, model)] if kind == "fit" else blocks)
    save(result, folder.path / SAVED_FILES[kind])
    folder.write_report(files)
    return folder.path / PAGE


def write_premia(premia: xr.Dataset, out: FilePath) -> Path:
    """A page with the plot, and `tables/history.csv` with every date."""
    from mcstudy.report.fit.premia import history, page

    folder = claimed("premia", out)
    folder.write_report(report_files(*page(premia)) | {"tables/history.csv": csv_of(history(premia))})
    return folder.path / PAGE


def _premia_blocks(fit: xr.Dataset, model: str | AffineModel | None) -> list[Block]:
    """At the middle and the longest maturity. A page is worth having without them, so it says why it has none."""
    from mcstudy.fits.using.curve import chosen_maturities
    from mcstudy.fits.using.fitted import Fitted
    from mcstudy.fits.using.premia import premia_of
    from mcstudy.report.fit.premia import premia_blocks

    try:
        with warnings.catch_warnings(action="ignore"):  # the page has the fit's warnings already
            fitted = Fitted.of(fit, model)
        years = chosen_maturities(fitted, None)
        blocks = premia_blocks(premia_of(fitted, np.unique(years[[len(years) // 2, -1]])))
    except InputError as reason:
        blocks = [Text(f"None are shown: {reason}")]
    return [Heading("Risk premia"), *blocks]


def claimed(kind: str, out: FilePath) -> OutputFolder:
    """Commands ask before the work, so that none is lost."""
    folder = OutputFolder(Path(out))
    folder.claim(kind, [SAVED_FILES[kind]] if kind in SAVED_FILES else [])
    return folder
