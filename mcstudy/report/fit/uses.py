"""Tables of what is made from a saved fit: new states, curves, paths and options."""

import pandas as pd
import xarray as xr

from mcstudy.data.panel import day
from mcstudy.data.values.durations import written
from mcstudy.report.blocks import Block, Table, Text
from mcstudy.report.fit.tables import curve_blocks

_BANDS = ["2.5%", "median", "97.5%"]


def update_blocks(fit: xr.Dataset) -> list[Block]:
    latest = [b for b in curve_blocks(fit) if isinstance(b, Table) and b.name in ("latest", "forecasts")]
    return [Text(fit.attrs["data"]), *latest]


def curve_frame(curve: xr.DataArray) -> pd.DataFrame:
    """A row for each date and maturity, and a column for each band."""
    return pd.DataFrame(curve.to_dataset("band").to_dataframe(curve.dims[:2]))


def curve_table(curve: xr.DataArray) -> Table:
    """Of the last date, or the farthest forecast."""
    last = curve[-1]
    when = f"on {day(last['date'].values[()])}" if "date" in curve.dims else f"{_years(last['ahead'].item())} on"
    frame = pd.DataFrame(last.values, pd.Index(map(_maturity, last["maturity"].values), name="maturity"), _BANDS)
    what = "Futures prices" if curve.name == "futures_price" else "Zero yields"
    return Table("curve", f"{what} {when}", frame, "Without measurement errors, taking the estimates as true.")


def paths_frame(paths: xr.Dataset) -> pd.DataFrame:
    """A row for each path and date."""
    columns = [(f"factor {name}", paths["factors"].sel(factor=name)) for name in paths["factor"].values]
    columns += [(name, paths[name]) for name in ("spot", "discount") if name in paths]
    columns += [
        (f"curve {written(years)}", paths["curve"].sel(maturity=years)) for years in paths["maturity"].values
    ]
    rows = pd.MultiIndex.from_product([paths["path"].values, paths["ahead"].values], names=["path", "ahead"])
    return pd.DataFrame({name: column.values.ravel() for name, column in columns}, rows)


def paths_table(paths: xr.Dataset) -> Table:
    today, end = paths_frame(paths.isel(path=[0], ahead=[0])).iloc[0], paths_frame(paths.isel(ahead=[-1]))
    spread = end.quantile([0.025, 0.5, 0.975]).set_axis(_BANDS).T
    frame = pd.concat([pd.DataFrame({"mean": end.mean(), "its error": end.sem()}), spread], axis=1)
    if (paths["factors"][:, 0] == paths["factors"][0, 0]).all():
        frame.insert(0, "today", today)
    about, years = paths.attrs, paths["ahead"].values[-1]
    title = f"{len(end):,} paths under the {about['measure']} measure, {_years(years)} after {about['date']}"
    return Table("paths", title, frame.rename_axis("variable"))


def option_table(option: xr.Dataset) -> Table:
    about = option.attrs
    title = (
        f"A {about['option']} on {about['date']} that expires in {_maturity(about['expiry'])}, on the future that "
        f"matures in {_maturity(about['maturity'])}, whose price is {option['futures_price']:.6g}"
    )
    errors = {"quadrature": "the grid's; the European value is exact", "simulation": "a standard error"}
    note = (
        f"Discounted at {100 * about['rate']:.6g}% a year, continuously. An American option may be exercised "
        f"today and on {about['exercise_dates']:,} dates. "
        f"By {about['method']}, so the error is {errors[about['method']]}."
    )
    numbers = option_frame(option)
    texts = numbers.assign(
        value=numbers["value"].map("{:.7g}".format), error=numbers["error"].map("{:.1e}".format)
    )
    return Table("option", title, texts, note, numbers=numbers)


def option_frame(option: xr.Dataset) -> pd.DataFrame:
    return option[["value", "error"]].to_dataframe(["strike", "exercise"])


def _maturity(years: float) -> str:
    return text if len(text := written(years)) <= 7 else f"{years:.4g}y"


def _years(years: float) -> str:
    return "1 year" if (number := f"{years:.4g}") == "1" else f"{number} years"
