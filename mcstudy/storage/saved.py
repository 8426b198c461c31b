"""Fits, learners, checks and backtests as netCDF files, which need none of a user's code to open."""

from pathlib import Path

import xarray as xr

from mcstudy.fields import FilePath
from mcstudy.problems import InputError
from mcstudy.storage import netcdf
from mcstudy.storage.folders import write_alone
from mcstudy.storage.formats import SAVED_FILES, SAVED_FORMAT, refuse_newer


def save(result: xr.Dataset, path: FilePath) -> None:
    """Write a result to a netCDF file.

    result: what `fit`, `learn`, `check` or `backtest` returned.
    path: the file. One that is there already is replaced only if mcstudy wrote it.
    """
    kind_of(result)
    write_alone(Path(path), netcdf.encoded(result), is_result=True)


def load(path: FilePath) -> xr.Dataset:
    """Read a saved result.

    path: a file that `save` wrote, or a folder that `--out` or `write_report` wrote.
    """
    file = saved_in(Path(path)) or Path(path)
    try:
        result = netcdf.read_dataset(file)
        kind, version = result.attrs["kind"], int(result.attrs["format"])
    except (OSError, ValueError, KeyError):
        fault = "is not a saved fit, or is damaged" if file.exists() else "does not exist"
        remedy = "Give the --out folder of fit, update, learn, check or backtest, or a file from mcstudy.save."
        raise InputError(f"{file} {fault}. {remedy}") from None
    refuse_newer(file, version, SAVED_FORMAT if kind in SAVED_FILES else 0)
    return result


def kind_of(result: object) -> str:
    if not isinstance(result, xr.Dataset) or result.attrs.get("kind") not in SAVED_FILES:
        raise InputError("save takes what fit, learn, check or backtest returned. A study keeps its own folder.")
    return str(result.attrs["kind"])


def saved_in(folder: Path) -> Path | None:
    """The newest saved result in a folder."""
    files = [folder / name for name in SAVED_FILES.values() if (folder / name).is_file()]
    return max(files, key=lambda file: file.stat().st_mtime, default=None)
