"""The files that are made from a folder's shards: estimates, measures and the report."""

import os
from pathlib import Path

import xarray as xr

from mcstudy.files import replacing
from mcstudy.study.assembly import assemble
from mcstudy.study.folder import ResultFolder


def open_study(out: str | os.PathLike) -> xr.Dataset:
    """The estimates in a result folder, as far as the study has come."""
    folder = ResultFolder(Path(out))
    return assemble(folder.manifest(), folder.finished())


def write_outputs(folder: ResultFolder, report: bool) -> xr.Dataset:
    estimates = open_study(folder.path)
    with replacing(folder.path / "estimates.nc") as temporary:
        estimates.to_netcdf(temporary, engine="h5netcdf")
    return estimates


def print_headline(estimates: xr.Dataset, out: Path) -> None:
    print(f"The results are in {out}.")
