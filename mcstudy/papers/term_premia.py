"""What serial and correlated errors do to estimated term premia, and what ASSF and the bias correction mend."""

import numpy as np
import xarray as xr

from mcstudy.papers.context import Context
from mcstudy.papers.tables import with_errors
from mcstudy.report import style
from mcstudy.report.blocks import Block, Figure, Table
from mcstudy.study.results.outputs import stored_summary

_FORMS = {
    "basic": "Basic",
    "assf": "ASSF",
    "basic-corrected": "Basic, corrected",
    "assf-corrected": "ASSF, corrected",
}
_PATH, _TODAY = "premium_rmse(10y)", "term-premium(10y)"
_BASIS_POINTS = 1e4


def reproduce(context: Context) -> list[Block]:
    context.study("term-premia")
    summary = _by_errors(stored_summary(context.out))
    premium, half_life = (summary.truth.sel(parameter=name).values.flat[0] for name in (_TODAY, "half-life"))
    today = f"the ten-year premium at a low curve, which is {_BASIS_POINTS * premium:.0f} basis points"

    def columns(parameter: str, measure: str, scale: float = 1.0) -> dict[str, xr.Dataset]:
        chosen = scale * summary[["value", "mcse"]].sel(parameter=parameter, measure=measure)
        return {label: chosen.sel(estimator=form) for form, label in _FORMS.items()}

    # A share of the basic form's mean squared error, from the paired differences.
    gains = columns(_PATH, "mse_difference", 100)
    basic = columns(_PATH, "rmse")["Basic"].value ** 2
    gains = {label: column / basic for label, column in gains.items() if label != "Basic"}
    path, bias = columns(_PATH, "rmse", _BASIS_POINTS), columns(_TODAY, "bias", _BASIS_POINTS)
    return [
        with_errors("rmse", "RMSE of the ten-year premium over all dates, in basis points", path, digits=0),
        with_errors("paired", "Its mean squared error less the basic form's, in % of that", gains, digits=1),
        with_errors("bias", f"Bias of {today}", bias, digits=0),
        with_errors(
            "coverage", "How often its 95% interval holds the truth", columns(_TODAY, "coverage"), digits=2
        ),
        with_errors(
            "half-life",
            f"Median half-life of the slowest mode, which is {half_life:.1f} years",
            columns("half-life", "median"),
            digits=1,
        ),
        _figure({"RMSE over all dates": path, "Bias at a low curve": bias}),
        Table("fits", "How the fits ended", summary.fits.to_series().unstack("status", sort=False)),
    ]


def _by_errors(summary: xr.Dataset) -> xr.Dataset:
    kinds = np.array([["iid", "correlated"], ["serial", "both"]])
    serial, across, shocks = (summary[name].values.astype(float) for name in ("rho_s", "rho_c", "sigma_e"))
    labels = [
        f"{kinds[int(s != 0), int(c != 0)]}, {round(2 * _BASIS_POINTS * size / np.sqrt(1 - s**2)) / 2:g} bp"
        for s, c, size in zip(serial, across, shocks, strict=True)
    ]
    return summary.reset_coords(drop=True).assign_coords(scenario=labels).rename(scenario="errors")


def _figure(measures: dict[str, dict[str, xr.Dataset]]) -> Figure:
    drawing, axes = style.panels(len(measures), columns=2, height=2.6, sharey=True)
    for panel, (title, columns) in zip(axes, measures.items(), strict=True):
        for index, (label, column) in enumerate(columns.items()):
            rows = np.arange(column.sizes["errors"])
            look = style.series(index)
            panel.errorbar(
                column.value, rows + 0.18 * (index - 1.5), xerr=2 * column.mcse, label=label, ls="", **look
            )
        panel.axvline(0, color=style.GREY, linewidth=0.7)
        panel.set_yticks(rows, column.errors.values)
        panel.set(title=title, xlabel="Basis points", ylim=(len(rows) - 0.5, -0.5))
    style.legend(drawing)
    return Figure("errors", "Errors in the ten-year term premium", drawing, "Bars span ±2 Monte Carlo errors.")
