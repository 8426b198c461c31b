"""A learner's figures. Those that take `runs` compare methods, by name, on one panel."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mcstudy.report import style
from mcstudy.report.blocks import Figure
from mcstudy.report.fit.figures import band, some_of

Runs = Mapping[str, xr.Dataset]


def parameters_figure(runs: Runs, name: str = "parameters", title: str = "The parameters through time") -> Figure:
    names = next(iter(runs.values())).parameter.values
    drawing, axes = style.panels(len(names), columns=3, height=1.8, sharex=True)
    for panel, parameter in zip(axes, names, strict=True):
        paths = {method: learnt.interval.sel(parameter=parameter) for method, learnt in runs.items()}
        for index, (method, path) in enumerate(paths.items()):
            band(panel, path.date, path, index, method)
        settled = np.array([path[len(path) // 20 :] for path in paths.values()])
        margin = 0.1 * np.ptp(settled) + 1e-12
        if np.isfinite(margin):
            panel.set_ylim(settled.min() - margin, settled.max() + margin)
        panel.set_title(parameter)
    style.legend(drawing)
    return Figure(name, title, drawing, "Medians and 95% intervals. The scale leaves out the vague first dates.")


def states_figure(learnt: xr.Dataset) -> Figure:
    drawing, axes = style.panels(2, sharex=True)
    for panel, name in zip(axes, ("spot", "volatility"), strict=True):
        for index, given in enumerate(learnt.given.values):
            band(panel, learnt.date, learnt[name].sel(given=given), index, given.capitalize())
    if "actual_spot" in learnt:
        axes[0].plot(learnt.date, learnt.actual_spot, color=style.INK, linewidth=0.5, label="Actual")
    axes[0].set_ylabel("Spot price")
    axes[1].set_ylabel("Volatility a year")
    style.legend(drawing)
    return Figure("states", "Spot price and volatility", drawing, "With 95% bands.")


def spot_figure(runs: Runs, name: str, title: str) -> Figure:
    drawing, (level, miss) = style.panels(2, height=1.8, sharex=True)
    for index, (method, learnt) in enumerate(runs.items()):
        found, look = learnt.spot.sel(given="filtered", band="central"), {"color": style.colour(index)}
        level.plot(learnt.date, found, linewidth=0.8, label=method, **look)
        miss.plot(learnt.date, np.log(found / learnt.actual_spot), linewidth=0.5, **look)
    level.plot(learnt.date, learnt.actual_spot, color=style.INK, linewidth=0.5, label="Actual")
    level.set_ylabel("Spot price")
    miss.set_ylabel("Error in its logarithm")
    style.legend(drawing)
    return Figure(name, title, drawing)


def contracts_figure(runs: Runs, name: str = "contracts", title: str = "Spot price and contracts") -> Figure:
    drawing, (axes,) = style.panels(height=2.6)
    quotes = next(iter(runs.values())).observed
    for index, contract in enumerate(some_of(quotes.contract.values, 5)):
        prices = np.exp(quotes.sel(contract=contract))
        axes.plot(quotes.date, prices, color=style.colour(index), linewidth=0.6, label=contract)
    for dashes, (method, learnt) in zip(("-", "--", ":"), runs.items(), strict=False):
        spot = learnt.spot.sel(given="filtered", band="central")
        axes.plot(learnt.date, spot, dashes, color=style.INK, linewidth=0.7, label=f"Spot by {method}")
    axes.set_ylabel("Price")
    style.legend(drawing)
    return Figure(name, title, drawing)


def health_figure(learnt: xr.Dataset) -> Figure:
    drawing, (axes,) = style.panels(height=1.8)
    for index, (name, label) in enumerate({"ess": "Effective sample size", "families": "Ancestors"}.items()):
        axes.plot(learnt.date, learnt[name].min("run"), color=style.colour(index), linewidth=0.6, label=label)
    axes.set(yscale="log", ylabel="Particles")
    style.legend(drawing)
    return Figure("particles", "The health of the particles", drawing, "The worst run on each date.")
