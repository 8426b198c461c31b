"""A fit in words and tables."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from mcstudy.analysis.degeneracy import MERGED, RUNAWAY, of_the_search
from mcstudy.analysis.residuals import LAGS
from mcstudy.identity.plain import Json
from mcstudy.report.blocks import Block, Table, Text

ROLES = {"estimated": "", "fixed": "fixed", "boundary": "on a boundary", "ridge": "not identified"}
_TESTS = {
    "rmse": "RMSE",
    "durbin_watson": "Durbin-Watson",
    "ar1": "AR(1)",
    "ar1_se": "its error",
    "ljung_box": "Ljung-Box",
    "ljung_box_p": "its p-value",
}
KINDS = {"epsilon": "ε", "u": "u"}
_SHARES = {
    "realised_volatility": "realised volatility",
    "factor_volatility": "the factors'",
    "error_share": "the errors' share",
}
_WIDEST_MATRIX = 20


def errors_in_words(fit: xr.Dataset) -> str:
    return ", ".join(f"{aspect} {fit.attrs[aspect]}" for aspect in ("serial", "correlation", "scale"))


def cautions_of(fit: xr.Dataset) -> dict[str, str]:
    """The first release saved none."""
    return dict(json.loads(fit.attrs.get("cautions", "{}")))


def warnings_of(fit: xr.Dataset) -> list[str]:
    about, found, cautions = fit.attrs, [], cautions_of(fit)
    message = of_the_search(about["message"])
    if about["status"] in ("boundary", "not_identified"):
        found.append(f"The maximum is {message}. Such parameters have no standard error.")
    elif about["status"] != "converged":
        found.append(f"The search did not reach a maximum: {message}")
    on_a_ridge = cautions.keys() & {MERGED, RUNAWAY}  # where searches stop in different places
    if about["agreeing_starts"] == 1 < about["starts"] and not on_a_ridge:
        found.append("Only one start reached this maximum, so there may be a higher one. Try more starts.")
    return [*found, *cautions.values()]


def summary_blocks(fit: xr.Dataset) -> list[Block]:
    about = fit.attrs
    outcome = (
        f"{about['model']} with errors {errors_in_words(fit)}: {about['status'].replace('_', ' ')}. "
        f"Log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.1f}, BIC {fit.bic:.1f}. "
        f"{about['agreeing_starts']} of {about['starts']} starts reached it."
    )
    if about.get("truncations"):
        outcome += f" The filter set a negative square-root factor to 0 {about['truncations']:,} times."
    headings = {"estimate": "estimate", "se": "standard error", "se_sandwich": "sandwich error"}
    estimates = fit[list(headings)].to_dataframe().rename(columns=headings)
    note = "The sandwich error allows for measurement errors other than those assumed."
    if (fit.role != "estimated").any():
        estimates["note"] = [ROLES[role] for role in fit.role.values]
    blocks: list[Block] = [Text(outcome), Table("estimates", "Estimates", estimates, note)]
    if "target" in fit.dims:
        headings = {f"target_{name}": heading for name, heading in headings.items()}
        targets = fit[list(headings)].to_dataframe().rename(columns=headings)
        blocks.append(Table("targets", "Targets", targets, "At the last date's curve."))
    return blocks


def share_blocks(fit: xr.Dataset) -> list[Block]:
    if "error_share" not in fit:
        return []
    frame = fit[list(_SHARES)].to_dataframe().round({"error_share": 3}).rename(columns=_SHARES)
    note = (
        "Volatilities are a year's, from moves of one step. The share is of the variance that the fit gives such "
        "a move. Prices and options follow the factors alone."
    )
    return [Table("shares", "What moves each contract", frame, note)]


def kinds_of(fit: xr.Dataset) -> list[str]:
    return ["epsilon"] if fit.attrs["serial"] == "none" else list(KINDS)


def residual_blocks(fit: xr.Dataset) -> list[Block]:
    kinds, headings = kinds_of(fit), {"kind": "residual"}
    tests = fit[list(_TESTS)].sel(kind=kinds).to_dataframe(["kind", "contract"])
    tests["ljung_box_p"] = tests["ljung_box_p"].round(4)
    note = (
        "ε is a quote less the model's at the filtered factors, and u what is left of ε after its serial part. "
        f"If the error model is right, {KINDS[kinds[-1]]} has no serial correlation. Ljung-Box uses {LAGS} lags."
    )
    tests = tests.rename(KINDS, level=0).rename(columns=_TESTS).rename_axis(index=headings)
    blocks: list[Block] = [Table("residuals", "Residuals", tests, note)]
    if 1 < fit.sizes["contract"] <= _WIDEST_MATRIX:
        matrices = {KINDS[kind]: fit.residual_correlation.sel(kind=kind).to_pandas() for kind in kinds}
        matrix = pd.concat(matrices, names=["residual"]).round(2)
        note = "Filtering makes residuals correlated even where the errors are not."
        blocks.append(Table("residual-correlations", "Correlations of the residuals", matrix, note))
    return blocks


def curve_blocks(fit: xr.Dataset) -> list[Block]:
    futures = fit.attrs["observes"] == "futures"
    latest = {
        **{str(name): fit.factors.sel(factor=name)[0, -1].values for name in fit.factor.values},
        "spot price" if futures else "short rate": fit.spot[0, -1].values,
    }
    bands = ["2.5%", "median", "97.5%"]
    steps = sorted({0, fit.sizes["ahead"] // 4, fit.sizes["ahead"] - 1})
    ahead = fit.forecast.isel(ahead=steps).dropna("contract").assign_coords(band=bands)
    forecasts = pd.concat({f"{a.ahead:.3g} years on": a.to_pandas() for a in ahead}, axis=1)
    volatility = fit.volatility.to_pandas().T.rename(columns={"factors": "factors alone"})
    explained = 100 * fit.explained.to_series()
    components = pd.DataFrame({"share, %": explained, "cumulative, %": explained.cumsum()}).round(2)
    return [
        Table("latest", "The last date", pd.DataFrame(latest, bands).T.rename_axis("state")),
        Table("forecasts", "Forecasts", forecasts, "At the last date's maturities, taking the estimates as true."),
        Table("components", f"Principal components of {'returns' if futures else 'yields'}", components),
        Table("volatility", "Volatility a year, by maturity", volatility.rename(lambda years: round(years, 3))),
    ]


def test_block(test: pd.Series) -> Text:
    return Text(
        f"Likelihood ratio of the two fits: {test.statistic:,.2f} on {test.degrees:.0f} degrees of freedom, "
        f"p = {test.p_value:.3g}."
    )


def as_json(fit: xr.Dataset) -> dict[str, Json]:
    def rows(prefix: str, dimension: str) -> dict[str, dict[str, float]]:
        frame = fit[[prefix + name for name in ("estimate", "se", "se_sandwich")]].to_dataframe([dimension])
        return dict(frame.rename(columns=lambda name: name.removeprefix(prefix)).to_dict("index"))

    about = ("status", "message", "model", "serial", "correlation", "scale", "starts", "agreeing_starts")
    return {
        **{name: fit.attrs[name] for name in about},
        **{name: np.float64(fit[name]) for name in ("loglik", "aic", "bic")},
        "parameters": rows("", "parameter"),
        "cautions": cautions_of(fit),
        **({"contracts": fit[list(_SHARES)].to_dataframe().to_dict("index")} if "error_share" in fit else {}),
        **({"targets": rows("target_", "target")} if "target" in fit.dims else {}),
    }
