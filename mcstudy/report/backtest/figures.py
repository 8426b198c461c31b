"""A backtest's figures."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Drawing

from mcstudy.analysis.accuracy import RANDOM_WALK
from mcstudy.data.formats.text import counted
from mcstudy.report import style
from mcstudy.report.backtest.contents import unit_of
from mcstudy.report.blocks import Figure

_MOST_HORIZONS = 6
_MOST_PARAMETERS = 12


def backtest_figures(backtest: xr.Dataset) -> list[Figure]:
    chosen = np.unique(np.linspace(0, backtest.sizes["horizon"] - 1, _MOST_HORIZONS).round().astype(int))
    shown, (scale, unit) = backtest.isel(horizon=chosen), unit_of(backtest)
    errors = _by_maturity(scale * shown["rmse"], f"RMSE, {unit}")
    coverage = _by_maturity(100 * shown["coverage"], "Coverage, %", 100 * backtest.attrs["level"])
    return [
        Figure("errors", "Errors by maturity", errors, "A rolling contract stands at its mean maturity."),
        Figure("coverage", "How often the bands held the quote", coverage, "The dotted line is the bands' level."),
        _gains_figure(shown),
        *_estimates_figures(backtest),
    ]


def _panels(horizons: xr.DataArray, label: str, sharey: bool = False) -> tuple[Drawing, list[Axes]]:
    columns = 2 if len(horizons) == 4 else 3
    drawing, axes = style.panels(len(horizons), columns=columns, height=2.0, sharey=sharey)
    for panel, steps in zip(axes, horizons.values, strict=True):
        panel.set_title(f"{counted(int(steps), 'step')} ahead")
    for panel in axes[::columns]:
        panel.set_ylabel(label)
    return drawing, axes


def _by_maturity(measure: xr.DataArray, label: str, goal: float | None = None) -> Drawing:
    drawing, axes = _panels(measure["horizon"], label, sharey=goal is not None)
    for at, panel in enumerate(axes):
        for index, own in enumerate(measure.isel(horizon=at).sortby("maturity")):
            name = str(own["forecaster"].item())
            look = style.series(index) | ({"color": style.GREY} if name == RANDOM_WALK else {})
            panel.plot(own["maturity"], own, label=name, **look)
        if goal is not None:
            panel.axhline(goal, color=style.INK, linewidth=0.6, linestyle=":")
        panel.set_xlabel("Maturity, years")
    style.legend(drawing)
    return drawing


def _gains_figure(backtest: xr.Dataset) -> Figure:
    (scale, _), error = unit_of(backtest), backtest["error"]
    losses = ((scale * error) ** 2).where(error.notnull().all("forecaster"))
    gains = (losses.sel(forecaster=RANDOM_WALK, drop=True) - losses).drop_sel(forecaster=RANDOM_WALK)
    totals = (gains.sum("contract") / gains.count("contract").clip(1)).cumsum("origin")
    drawing, axes = _panels(backtest["horizon"], "Squared error saved")
    for at, panel in enumerate(axes):
        for index, own in enumerate(totals.isel(horizon=at).transpose("forecaster", ...)):
            name = str(own["forecaster"].item())
            panel.plot(backtest["origin"], own, color=style.colour(index), linewidth=0.8, label=name)
        panel.axhline(0, color=style.GREY, linewidth=0.6)
        panel.tick_params("x", labelrotation=45)
    style.legend(drawing)
    note = (
        "The random walk's squared errors less the model's, summed over the origins. It rises while a model wins."
    )
    return Figure("gains", "When the models gained on the random walk", drawing, note)


def _estimates_figures(backtest: xr.Dataset) -> list[Figure]:
    estimates = backtest["estimate"]
    moving = ((estimates.max("window") - estimates.min("window")) > 0).any("model").values
    if not len(names := estimates["parameter"].values[moving][:_MOST_PARAMETERS]):
        return []
    drawing, axes = style.panels(len(names), columns=4, height=1.5, sharex=True)
    for panel, name in zip(axes, names, strict=True):
        for index, own in enumerate(estimates.sel(parameter=name)):
            panel.plot(
                own["window"], own, color=style.colour(index), linewidth=0.8, label=str(own["model"].item())
            )
        panel.set_title(str(name))
        panel.tick_params("x", labelrotation=45)
    style.legend(drawing)
    note = f"The first {len(names)} of {moving.sum()}." if moving.sum() > len(names) else ""
    return [Figure("estimates", "Estimates, by each window's last date", drawing, note)]
