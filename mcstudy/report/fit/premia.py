"""Risk premia in a table and a figure."""

import pandas as pd
import xarray as xr

from mcstudy.report.blocks import Block, Figure, Page, Table, Text

_MOST_PANELS = 4
_UNITS = {
    "yields": "A yield is the mean expected short rate until its maturity, plus the premium.",
    "futures": "A futures price is the expected spot price times exp(−premium).",
}


def latest_table(premia: xr.Dataset) -> Table:
    last = premia.isel(date=-1, drop=True)
    columns = {name: last[name].sel(band="central") for name in ("fitted", "expected", "premium")}
    columns |= {"2.5%": last.premium.sel(band="lower"), "97.5%": last.premium.sel(band="upper")}
    columns["mean premium"] = premia.premium.sel(band="central").mean("date")
    frame = pd.DataFrame({name: column.to_pandas() for name, column in columns.items()})
    note = f"{_UNITS[premia.attrs['observes']]} Premia are in decimals, and their mean is over all dates."
    return Table("premia", "Risk premia on the last date", frame.rename(lambda years: round(years, 4)), note)


def history(premia: xr.Dataset) -> pd.DataFrame:
    """One row a date and maturity."""
    wide = premia.to_dataframe(["date", "maturity", "band"]).unstack("band", sort=False)
    names = [part if band == "central" else f"{part}_{band}" for part, band in wide.columns.tolist()]
    return pd.DataFrame(wide).set_axis(names, axis=1)


def premia_figure(premia: xr.Dataset) -> Figure:
    from mcstudy.report import style
    from mcstudy.report.fit.figures import band

    count, futures = premia.sizes["maturity"], premia.attrs["observes"] == "futures"
    rows = sorted({round(at * (count - 1) / (_MOST_PANELS - 1)) for at in range(_MOST_PANELS)})
    drawing, axes = style.panels(2 * len(rows), columns=2, height=1.9, sharex=True)
    scale, expected = (1, "Expected spot price") if futures else (100, "Mean expected short rate")
    for row, curves, premium in zip(rows, axes[::2], axes[1::2], strict=True):
        one = premia.isel(maturity=row)
        title = f"{one.maturity.item():.3g}-year maturity"
        band(curves, one.date, scale * one.expected, 0, expected)
        fitted = scale * one.fitted.sel(band="central")
        curves.plot(
            one.date, fitted, color=style.INK, linewidth=0.8, label="Futures price" if futures else "Yield"
        )
        curves.set(title=title, ylabel="Price" if futures else "%")
        band(premium, one.date, 100 * one.premium, 1, "Premium")
        premium.axhline(0, color=style.GREY, linewidth=0.5)
        premium.set(title=title, ylabel="Premium, %")
    style.legend(drawing)
    note = "With 95% bands, which count the uncertainty of the parameters and of the factors."
    return Figure("premia", "Expectations and risk premia", drawing, note)


def premia_blocks(premia: xr.Dataset) -> list[Block]:
    caveat = premia.attrs["caveat"]
    warnings = [Text(caveat[0].upper() + caveat[1:], warning=True)] if caveat else []
    return [*warnings, latest_table(premia), premia_figure(premia)]


def page(premia: xr.Dataset) -> Page:
    return Page(f"Risk premia of {premia.attrs['model']}", premia_blocks(premia))
