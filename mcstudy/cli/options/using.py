"""The arguments and the output of the commands that use a saved fit."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def _csv_or_netcdf(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".csv", ".nc"):
        raise BadParameter("give a file whose name ends in .csv or .nc.")
    return path


SavedFit = Annotated[Path, Argument(metavar="FIT", help="A saved fit's folder or file.", show_default=False)]
OwnModel = Annotated[str | None, Option(metavar="MODULE:NAME", help="Your own model, if the fit is of one.")]
Maturities = Annotated[
    str | None, Option(metavar="3m,2y", help="Times to maturity; 0 is spot. The last date's unless given.")
]
Seed = Annotated[int, Option(metavar="N", help="The seed of the paths.")]
OutFile = Annotated[
    Path | None, Option(metavar="FILE", help="Write all of it, as .csv or .nc.", callback=_csv_or_netcdf)
]


def write(out: Path | None, whole: "xr.Dataset", as_frame: Callable[[], "pd.DataFrame"]) -> None:
    from mcstudy.report.export import csv_of
    from mcstudy.storage import netcdf
    from mcstudy.storage.folders import write_alone

    if out:
        write_alone(out, netcdf.encoded(whole) if out.suffix.lower() == ".nc" else csv_of(as_frame()))
        print(f"Wrote {out}", file=sys.stderr)
