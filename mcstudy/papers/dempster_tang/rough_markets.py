"""Dempster and Tang's comparison under heavy tails, moving volatility and rolling contracts."""

import xarray as xr

from mcstudy.papers.context import Context
from mcstudy.papers.dempster_tang.figures import SYMBOLS
from mcstudy.papers.tables import with_errors
from mcstudy.report import style
from mcstudy.report.blocks import Block, Figure, Table
from mcstudy.study.results.outputs import stored_summary

_FORMS = {"basic": "Basic", "basic-sandwich": "Basic, sandwich", "assf": "ASSF", "assf-sandwich": "ASSF, sandwich"}
_ESTIMATES = ["basic", "assf"]  # the sandwich changes only the errors
_SHOWN = ["kappa", "sigma_1", "sigma_2", "rho"]


def reproduce(context: Context) -> list[Block]:
    context.study("rough-markets")
    summary = _by_market(stored_summary(context.out))
    kappa, assf = summary.sel(parameter="kappa"), summary.sel(estimator="assf")
    accuracy = {
        f"{measure}, {_FORMS[form]}": kappa.sel(measure=measure.lower(), estimator=form)
        for measure in ("Bias", "RMSE")
        for form in _ESTIMATES
    }
    accuracy["MSE, ASSF less Basic"] = kappa.sel(measure="mse_difference", estimator="assf")
    quantiles = {
        f"{label}, {_FORMS[form]}": kappa.sel(measure=measure, estimator=form)
        for form in _ESTIMATES
        for measure, label in {"q05": "5%", "median": "Median", "q95": "95%"}.items()
    }
    choices = {
        "LR test at 5%": assf.sel(parameter="lr(basic, assf)", measure="rejection"),
        "AIC": assf.sel(parameter="chosen(aic)", measure="mean"),
        "BIC": assf.sel(parameter="chosen(bic)", measure="mean"),
    }
    coverage = summary.sel(measure="coverage", parameter=list(SYMBOLS))
    fits = summary.fits.sel(estimator=_ESTIMATES).to_series().unstack("status", sort=False)
    return [
        with_errors("kappa", "Estimates of κ, which is 1", accuracy),
        with_errors("kappa-quantiles", "Quantiles of the estimates of κ", quantiles),
        _coverage_figure(coverage.sel(parameter=_SHOWN)),
        with_errors(
            "coverage",
            "How often the 95% interval holds the truth",
            {label: coverage.sel(estimator=form) for form, label in _FORMS.items()},
        ),
        with_errors("choices", "How often ASSF is preferred to the basic form", choices),
        Table("fits", "How the fits ended", fits),
    ]


def _by_market(summary: xr.Dataset) -> xr.Dataset:
    features = {
        "heavy tails": summary.tail_df.astype(float) < float("inf"),
        "moving volatility": summary.volatility_sd > 0,
        "rolling": summary.maturities.str.startswith("ranks"),
    }
    present = [[name for name, has in features.items() if has[at]] for at in range(summary.sizes["scenario"])]
    markets = [
        "all three" if len(names) == len(features) else " and ".join(names) or "Gaussian" for names in present
    ]
    errors = [f"ρc = ρs = {value:g}" if value else "iid" for value in summary.rho_s.values]
    named = summary.reset_coords(drop=True).assign_coords(
        errors=("scenario", errors), market=("scenario", markets)
    )
    return named.set_index(scenario=["errors", "market"])


def _coverage_figure(coverage: xr.Dataset) -> Figure:
    kinds = list(dict.fromkeys(coverage.errors.values))
    cells = [(kind, parameter) for kind in kinds for parameter in _SHOWN]
    drawing, axes = style.panels(len(cells), columns=len(_SHOWN), height=2.1, sharex=True, sharey=True)
    for panel, (kind, parameter) in zip(axes, cells, strict=True):
        cell = coverage.sel(errors=kind, parameter=parameter)
        rows = range(cell.sizes["market"])
        for index, (form, label) in enumerate(_FORMS.items()):
            own, heights = cell.sel(estimator=form), [row + 0.18 * (index - 1.5) for row in rows]
            panel.errorbar(own.value, heights, xerr=2 * own.mcse, label=label, ls="", **style.series(index))
        panel.axvline(0.95, color=style.GREY, linewidth=0.7)
        panel.set_yticks(rows, cell.market.values)
        panel.set(title=f"{SYMBOLS[parameter]}; {kind}", ylim=(len(rows) - 0.5, -0.5))
    style.legend(drawing)
    return Figure("coverage-by-market", "Coverage of 95% intervals", drawing, "Bars span ±2 Monte Carlo errors.")
