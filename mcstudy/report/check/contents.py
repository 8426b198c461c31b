"""The tables and the order of a check's report."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from mcstudy.identity.plain import Json
from mcstudy.report.blocks import Block, Heading, Page, Table, Text
from mcstudy.report.check.findings import findings, warnings_of
from mcstudy.report.fit import tables as fit_tables

_LADDER = {
    "rung_parameters": "parameters",
    "rung_loglik": "log-likelihood",
    "rung_bic": "BIC",
    "rung_criterion": "weighted BIC",
    "rung_error_share": "errors' share",
    "rung_durbin_watson": "Durbin-Watson",
    "rung_ljung_box_p": "Ljung-Box p",
    "rung_status": "status",
    "rung_cautions": "cautions",
}
_BOOTSTRAP = {
    "market_estimate": "estimate",
    "market_se": "usual error",
    "market_se_sandwich": "sandwich error",
    "bias": "bias",
    "bias_mcse": "its mcse",
    "corrected": "corrected",
    "lower": "2.5%",
    "upper": "97.5%",
    "coverage": "usual coverage",
    "coverage_mcse": "its mcse",
}
_BY_KIND = {
    "rough_lower": "rough 2.5%",
    "rough_upper": "rough 97.5%",
    "gaussian_lower": "Gaussian 2.5%",
    "gaussian_upper": "Gaussian 97.5%",
}


def headline_blocks(check: xr.Dataset) -> list[Block]:
    source = "resampled from the innovations of" if check.attrs.get("bootstrap") == "rough" else "simulated from"
    method = (
        f"From {check.attrs['replications']:,} panels {source} the chosen fit. The interval is the "
        "bootstrap-t; the usual coverage is how often the estimate ± 1.96 usual errors held the truth."
    )
    bootstrap = _bootstrap(check).round({"coverage": 3, "coverage_mcse": 3})[_present(_BOOTSTRAP, check)]
    return [
        *map(Text, findings(check)),
        *(Text(text, warning=True) for text in warnings_of(check)),
        _ladder_table(check),
        Table("along-the-ladder", "Estimates along the ladder", check.rung_estimate.to_pandas().T),
        *fit_tables.share_blocks(check),
        Table("bootstrap", "Bias, intervals and coverage", bootstrap.rename(columns=_BOOTSTRAP), method),
    ]


def _ladder_table(check: xr.Dataset) -> Table:
    ladder = check[_present(_LADDER, check)].to_dataframe().round({"rung_ljung_box_p": 4, "rung_error_share": 2})
    ladder = ladder.rename(columns=_LADDER)
    note = "The marked one is chosen. The tests are of u: the mean statistic and the least p over the contracts."
    if "cautions" in ladder:
        ladder["cautions"] = ladder["cautions"].str.replace("_", " ")
        note += (
            f" The weighted BIC has {check.penalty_weight.item():.2f} times the penalty, for the market's "
            "roughness. The errors' share is the largest in any contract's movement."
        )
    marked = pd.DataFrame(False, ladder.index, ladder.columns)
    marked.loc[check.attrs["chosen"], "weighted BIC" if "weighted BIC" in ladder else "BIC"] = True
    return Table("ladder", "The ladder of error structures", ladder.rename_axis("errors"), note, marked)


def _both_kinds(check: xr.Dataset) -> list[Block]:
    if not _present(_BY_KIND, check):
        return []
    frame = check[list(_BY_KIND)].to_dataframe().rename(columns=_BY_KIND)
    return [Table("bootstraps", "Intervals from the market's own shocks, and from normal ones", frame)]


def _present(names: Iterable[str], check: xr.Dataset) -> list[str]:
    """A check that the first release saved has fewer variables."""
    return [name for name in names if name in check]


def page(check: xr.Dataset) -> Page:
    from mcstudy.report.check.figures import coverage_figure, ladder_figure
    from mcstudy.report.fit.figures import residual_figure

    return Page(
        f"Can this fit of {check.attrs['model']} be trusted?",
        [
            *headline_blocks(check),
            *_both_kinds(check),
            ladder_figure(check),
            coverage_figure(check),
            Table("outcomes", "How the simulated fits ended", check.fits.to_pandas()),
            Heading("The chosen fit"),
            Text(check.attrs["data"]),
            *fit_tables.summary_blocks(check),
            *fit_tables.residual_blocks(check),
            residual_figure(check),
        ],
    )


def as_json(check: xr.Dataset) -> dict[str, Json]:
    ladder = check[_present([*_LADDER, "rung_model"], check)].to_dataframe()
    ladder = ladder.rename(columns=lambda name: name.removeprefix("rung_"))
    ladder["estimates"] = check.rung_estimate.to_pandas().to_dict("records")
    rows = _bootstrap(check).rename(columns=lambda name: name.removeprefix("market_"))
    return fit_tables.as_json(check) | {
        "findings": findings(check),
        "warnings": warnings_of(check),
        "chosen": check.attrs["chosen"],
        "replications": check.attrs["replications"],
        "ladder": ladder.to_dict("index"),
        "bootstrap": {name: rows.loc[name].to_dict("index") for name in rows.index.unique("estimator")},
        "shocks": check.attrs.get("bootstrap", "gaussian"),
        "intervals": {name: check[name].to_series().to_dict() for name in _present(_BY_KIND, check)},
        "likelihood_ratio": {
            "against": check.attrs["rival"],
            "statistic": check.lr_statistic.item(),
            "p_value": check.lr_p_value.item(),
        },
    }


def _bootstrap(check: xr.Dataset) -> pd.DataFrame:
    frame = check[[*_present(_BOOTSTRAP, check), "bias_n", "coverage_n"]].to_dataframe(["estimator", "quantity"])
    return frame.dropna(subset="market_estimate")
