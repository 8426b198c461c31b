"""Binkowski et al.'s Figures 2 to 4."""

import numpy as np
import pandas as pd
import xarray as xr

from mcstudy.arrays import Floats
from mcstudy.papers.samples import Sample
from mcstudy.report import style
from mcstudy.report.blocks import Figure
from mcstudy.report.fit.figures import band


def errors_figure(ordered: xr.Dataset, paper: pd.DataFrame) -> Figure:
    drawing, axes = style.panels(ordered.sizes["parameter"], columns=4, height=1.8, sharex=True)
    for panel, name in zip(axes, ordered.parameter.values, strict=True):
        one = ordered.sel(parameter=name)
        errors = (one.estimate - one.truth).quantile([0.05, 0.5, 0.95], "replication").T
        panel.axhline(0, color=style.GREY, linewidth=0.7)
        band(panel, one.n, errors, 0, "Our median, with the 5% and 95% quantiles")
        panel.plot(paper.index, paper[name] - one.truth.values[0], label="The paper", **style.series(1))
        panel.set_title(name)
    drawing.supxlabel("Dates", fontsize=8)
    style.legend(drawing)
    return Figure("figure-2", "Figure 2: estimate less truth, by sample size", drawing)


def paths_figures(states: xr.Dataset, sample: Sample) -> list[Figure]:
    factors = {
        symbol: (states.factors.sel(factor=name), truth)
        for symbol, name, truth in zip("χξ", states.factor.values, sample.factors.T, strict=True)
    }
    spot = {"Spot price": (states.spot, np.exp(sample.factors.sum(1)))}
    return [_paths(3, "the factors", factors), _paths(4, "the spot price", spot)]


def _paths(number: int, what: str, paths: dict[str, tuple[xr.DataArray, Floats]]) -> Figure:
    drawing, axes = style.panels(len(paths), sharex=True)
    for panel, (name, (found, truth)) in zip(axes, paths.items(), strict=True):
        band(panel, found.date, found.sel(given="filtered"), 0, "Filtered, with a 95% band")
        panel.plot(found.date, truth, color=style.colour(1), linewidth=0.4, label="Simulated")
        panel.set(ylabel=name, xlim=(0, len(truth)))
    axes[-1].set_xlabel("Day")
    style.legend(drawing)
    note = "The first panel of 8,000 dates. The band takes the estimates as true."
    return Figure(f"figure-{number}", f"Figure {number}: {what}, estimated and simulated", drawing, note)
