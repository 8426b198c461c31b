"""The figures of the Monte Carlo study."""

import numpy as np
import xarray as xr

from mcstudy.arrays import Floats
from mcstudy.report import style
from mcstudy.report.blocks import Figure

SYMBOLS = {
    "kappa": "κ",
    "sigma_1": "σ₁",
    "sigma_2": "σ₂",
    "lambda_1": "λ₁",
    "lambda_2": "λ₂",
    "rho": "ρ",
    "alpha": "α",
}


def errors_figure(errors: dict[str, Floats]) -> Figure:
    """From each contract's errors, by its maturity."""
    drawing, (axes,) = style.panels(height=2.4)
    for index, (maturity, series) in enumerate(errors.items()):
        axes.plot(series, color=style.colour(index), linewidth=0.8, label=f"{maturity} contract")
    axes.set(xlabel="Week", ylabel="Error in the log price", xlim=(0, len(series)))
    style.legend(drawing)
    note = "Neighbouring contracts err in opposite directions, and an error lasts for months."
    return Figure("figure-4", "Figure 4: simulated measurement errors at ρc = ρs = 0.9", drawing, note)


def estimates_figure(estimates: xr.Dataset, scenarios: dict[tuple[float, float], int]) -> Figure:
    names, forms = ("kappa", "sigma_1", "sigma_2", "rho"), {"basic": "Basic form", "assf": "Augmented form"}
    drawing, axes = style.panels(len(names), columns=len(names), height=2.8, sharey=True)
    for panel, name in zip(axes, names, strict=True):
        panel.axvline(
            estimates.truth.sel(parameter=name)[0].item(), color=style.GREY, linewidth=0.7, label="Truth"
        )
        for index, (form, label) in enumerate(forms.items()):
            found = estimates.estimate.sel(scenario=list(scenarios.values()), estimator=form, parameter=name)
            low, lower, middle, upper, high = np.nanquantile(found, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
            rows, colour = np.arange(len(scenarios)) + 0.3 * index - 0.15, style.colour(index)
            panel.hlines(rows, low, high, colour, linewidth=0.8)
            panel.hlines(rows, lower, upper, colour, linewidth=3.5, label=label)
            panel.plot(middle, rows, "|", color="white", markersize=3.5)
        panel.set_xlabel(SYMBOLS[name])
    axes[0].set_yticks(range(len(scenarios)), [f"ρc = {cross:g}, ρs = {serial:g}" for cross, serial in scenarios])
    axes[0].invert_yaxis()
    style.legend(drawing)
    note = "Both forms on the same 200 panels: the median, the quartiles, and the 5% and 95% quantiles."
    return Figure("basic-against-assf", "The basic against the augmented form", drawing, note)
