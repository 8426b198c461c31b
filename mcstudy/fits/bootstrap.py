"""The parametric bootstrap: a fit as the truth of a study, and what the study says about the fit."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from mcstudy.analysis.assumed import limits_of
from mcstudy.analysis.measures import summarise
from mcstudy.analysis.measures.summary import FEWEST_USABLE, usable
from mcstudy.arrays import Floats
from mcstudy.data.values.durations import written
from mcstudy.fits.ladder import Rung, quantities
from mcstudy.models.affine import AffineModel
from mcstudy.models.model import SIZED


def study_of(
    truth: Rung, model: str | AffineModel, estimators: Mapping[str, tuple[Rung, Rung]]
) -> dict[str, object]:
    """The tables of a study with the panel's own dates, maturities and gaps.

    Each estimator is a pair: the rung whose errors it assumes, and the rung whose estimates it starts from.
    """
    request = truth.request
    panel, observed, specification = request.panel, request.observed, request.setting.specification
    declared, maturities = specification.model, np.where(np.isnan(observed), np.nan, panel.maturities)
    market: dict[str, object] = {"model": model, "errors": specification.errors.written}
    market |= {"scheme": specification.scheme, "step": written(panel.step, 252), "observations": len(observed)}
    regular = panel.maturities.ndim == 1 and np.isfinite(observed).all()
    market["maturities"] = [*map(written, panel.maturities)] if regular else maturities.tolist()
    if declared.name in SIZED:
        market["factors"] = len(declared.factors)
    if declared.harmonics:
        market |= {"harmonics": declared.harmonics, "times": request.times.tolist()}
    if request.targets:
        market["curve"] = (np.exp(observed[-1]) if declared.observes == "futures" else observed[-1]).tolist()
    market["parameters"] = truth.fit.estimate.to_series().to_dict()
    return {"truth": market, "estimators": {name: _estimator(*pair) for name, pair in estimators.items()}}


def _estimator(assumed: Rung, origin: Rung) -> dict[str, object]:
    specification, method = assumed.request.setting.specification, assumed.request.estimator
    table: dict[str, object] = {"errors": specification.errors.written}
    table |= method.model_dump(include={"fixed", "free", "max_steps"}, exclude_defaults=True)
    if specification.bounds:
        table["bounds"] = {name: [lower, upper] for name, lower, upper in specification.bounds}
    return table | {"start": origin.fit.estimate[origin.fit.role != "fixed"].to_series().to_dict()}


def assessed(rungs: Mapping[str, Rung], estimates: xr.Dataset) -> xr.Dataset:
    """By (estimator, quantity). `rungs` has each estimator's market fit; that named `chosen` is the truth.

    The interval is the bootstrap-t (Davison and Hinkley 1997): θ − q·s, for the market's estimate θ and its
    standard error s, where q is the 97.5% and then the 2.5% quantile of a replication's miss over its standard
    error. A replication with no standard error, as on a boundary, takes the market's.
    """
    chosen = rungs["chosen"]
    names = quantities(chosen.fit).quantity.values
    estimates = estimates.sel(estimator=list(rungs)).reindex(parameter=names)
    market = xr.concat([quantities(rung.fit).reindex(quantity=names) for rung in rungs.values()], "estimator")
    market = market.assign_coords(estimator=list(rungs))
    # Under other errors, a scale of the same name is another quantity.
    of_model = np.isin(names, [*chosen.request.setting.specification.model.names, *chosen.request.targets])
    market = market.where(market.estimate.copy(data=[of_model | (rung is chosen) for rung in rungs.values()]))

    (found,), (errors,) = usable(estimates)
    estimate, se = market.estimate.values, market.se.values
    pivots = (found - estimates.truth.values[0, :, None]) / np.where(errors > 0, errors, se[..., None])
    trusted = np.array([rung.fit.status == chosen.fit.status == "converged" for rung in rungs.values()])[:, None]
    trusted = trusted & (np.isfinite(pivots).mean(-1) >= FEWEST_USABLE)
    ends = np.full((2, *estimate.shape), np.nan)
    if trusted.any():
        ends[:, trusted] = np.nanquantile(pivots[trusted], [0.975, 0.025], -1, method="weibull")
    lower, upper = np.clip(estimate - ends * se, *_limits(chosen, names))

    summary = summarise(estimates).isel(scenario=0, drop=True).rename(parameter="quantity")
    columns = {"market_estimate": market.estimate, "market_se": market.se}
    for measure in ("bias", "coverage"):
        one = summary.sel(measure=measure, drop=True)
        columns |= {measure: one.value, f"{measure}_mcse": one.mcse, f"{measure}_n": one.n}
    columns |= {"lower": market.estimate.copy(data=lower), "upper": market.estimate.copy(data=upper)}
    columns["corrected"] = (market.estimate - columns["bias"]).clip(*_limits(chosen, names))
    return xr.Dataset(columns).where(market.estimate.notnull()).assign(fits=summary.fits.rename(status="outcome"))


def _limits(rung: Rung, names: Iterable[str]) -> Floats:
    """The lower ends, then the upper ones. A target has none."""
    known = limits_of(rung.request.setting.specification.parameters)
    return np.array([known.get(name, (-np.inf, np.inf)) for name in names], float).reshape(-1, 2).T


def ratio_test(rungs: list[Rung], rival: Rung, null: xr.Dataset) -> dict[str, float]:
    """The `rival` of iid errors was chosen from the data, so each simulated panel chooses its own in the same way.

    The p-value is (1 + b)/(1 + m), where b of the m panels have a statistic as large as the market's (Davison and
    Hinkley 1997). A panel with no maximum under iid errors, or none under any others, counts against
    rejecting.
    """
    statistic = 2 * (rival.fit.loglik - rungs[0].fit.loglik).item()
    null = null.isel(scenario=0).sel(estimator=[rung.name for rung in rungs])
    logliks = null.loglik.where(~null.status.isin(["failed", "out_of_steps"]), -np.inf).values
    penalties = np.array([[(rung.fit.bic + 2 * rung.fit.loglik).item()] for rung in rungs])
    iid, rivals = logliks[0], np.take_along_axis(logliks[1:], (penalties - 2 * logliks)[1:].argmin(0)[None], 0)[0]
    larger = int((np.isinf(rivals) | (rivals >= iid + statistic / 2)).sum())
    return {"lr_statistic": statistic, "lr_larger": larger, "lr_p_value": (1 + larger) / (1 + len(iid))}
