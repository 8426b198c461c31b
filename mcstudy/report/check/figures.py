"""A check's figures."""

import numpy as np
import xarray as xr

from mcstudy.report import style
from mcstudy.report.blocks import Figure
from mcstudy.report.check.findings import of_own_model


def ladder_figure(check: xr.Dataset) -> Figure:
    check = check.isel(rung=of_own_model(check))
    names = check.quantity.values[check.rung_estimate.notnull().all("rung")][:16]
    height = max(1.9, 0.7 + 0.15 * check.sizes["rung"])
    drawing, axes = style.panels(max(len(names), 1), columns=4, height=height, sharey=True)
    rows, chosen = np.arange(check.sizes["rung"]), check.rung.values == check.attrs["chosen"]
    for panel, name in zip(axes, names, strict=False):
        estimate, se = (check[part].sel(quantity=name).values for part in ("rung_estimate", "rung_se"))
        for index, (which, label) in enumerate(((~chosen, "Other errors"), (chosen, "Chosen by BIC"))):
            look = style.series(index) | {"linestyle": "none", "label": label}
            panel.errorbar(estimate[which], rows[which], xerr=1.96 * se[which], **look)
        panel.set_title(name)
        panel.locator_params("x", nbins=3)
    axes[0].set_yticks(rows, check.rung.values)
    axes[0].invert_yaxis()
    style.legend(drawing)
    return Figure("ladder", "Estimates along the ladder", drawing, "With their usual 95% intervals.")


def coverage_figure(check: xr.Dataset) -> Figure:
    drawing, (axes,) = style.panels(height=2.4)
    places = np.arange(check.sizes["quantity"])
    axes.axhline(0.95, color=style.GREY, linewidth=0.7, label="Promised")
    for index, estimator in enumerate(check.estimator.values):
        one, look = check.sel(estimator=estimator), style.series(1 - index) | {"linestyle": "none"}
        axes.errorbar(places + 0.15 * index, one.coverage, 1.96 * one.coverage_mcse, label=estimator, **look)
    axes.set_xticks(places, check.quantity.values, rotation=30, ha="right")
    axes.set(ylabel="Coverage", ylim=(0, 1.02))
    style.legend(drawing)
    return Figure("coverage", "How often the usual 95% interval holds the truth", drawing)
