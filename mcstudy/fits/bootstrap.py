"""The bootstrap: a fit as the truth of a study, and what the study says about the fit."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from mcstudy.analysis.assumed import limits_of
from mcstudy.analysis.intervals import Range, studentised_interval
from mcstudy.analysis.measures import summarise
from mcstudy.analysis.measures.summary import usable
from mcstudy.arrays import Floats
from mcstudy.data.values.durations import written
from mcstudy.fits.ladder import Ladder, Rung, estimated_in, quantities
from mcstudy.models.affine import AffineModel
from mcstudy.models.model import SIZED

Kind = Literal["rough", "gaussian"]
KINDS: tuple[Kind, Kind] = ("rough", "gaussian")

_PARTS = {"": "value", "_mcse": "mcse", "_n": "n"}
_POSITIVE = ("half-life", "futures-price", "futures-volatility", "call", "put")


def study_of(truth: Rung, model: str | AffineModel, kind: Kind, fitted: Mapping[str, Rung]) -> dict[str, object]:
    """Each estimator assumes a rung's errors, and starts from that rung's estimates."""
    both = {"standard_errors": "both"} if kind == "rough" else {}
    estimators = {name: _estimator(rung, rung.start) | both for name, rung in fitted.items()}
    return {"estimators": estimators, "truth": _market(truth, model, kind)}


def null_study_of(ladder: Ladder, model: str | AffineModel, kind: Kind) -> dict[str, object]:
    """Panels with iid errors, each fitted with the structures that could win on it.

    Those are one step from iid. Two steps would have to gain more than the penalty twice over, by chance.
    """
    iid = ladder.rungs[0]
    rungs = {rung.name: rung for rung in (iid, *ladder.first_steps, ladder.rival)}
    estimators = {name: _estimator(rung, rung.nesting(iid)) for name, rung in rungs.items()}
    return {"estimators": estimators, "truth": _market(iid, model, kind)}


def _market(truth: Rung, model: str | AffineModel, kind: Kind) -> dict[str, object]:
    """With the panel's own dates, maturities and gaps."""
    request, specification = truth.request, truth.specification
    dates = 1 + np.flatnonzero(np.isfinite(request.observed).any(1))[-1]  # targets stand at the last quotes
    panel, observed, declared = request.panel, request.observed[:dates], specification.model
    market: dict[str, object] = {"model": model, "errors": specification.errors.written}
    market |= {"scheme": specification.scheme, "step": written(panel.step, 252), "observations": len(observed)}
    if declared.name in SIZED:
        market["factors"] = len(declared.factors)
    regular = panel.maturities.ndim == 1 and np.isfinite(observed).all()
    by_date = np.where(np.isnan(observed), np.nan, panel.maturities_by_date[:dates])
    market["maturities"] = [*map(written, panel.maturities)] if regular else by_date.tolist()
    if declared.harmonics:
        market |= {"harmonics": declared.harmonics, "times": request.times[:dates].tolist()}
    if request.targets:
        market["curve"] = (np.exp(observed[-1]) if declared.observes == "futures" else observed[-1]).tolist()
    if kind == "rough":
        market["innovations"] = [row[np.isfinite(row)].tolist() for row in truth.innovations()]
    return market | {"parameters": truth.values}


def _estimator(rung: Rung, start: Mapping[str, float]) -> dict[str, object]:
    table: dict[str, object] = {"errors": rung.errors.written}
    table |= rung.request.estimator.model_dump(include={"fixed", "free", "max_steps"}, exclude_defaults=True)
    if bounds := rung.specification.bounds:
        table["bounds"] = {name: [lower, upper] for name, lower, upper in bounds}
    return table | {"start": dict(start)}


def assessed(rungs: Mapping[str, Rung], estimates: xr.Dataset) -> xr.Dataset:
    """By (estimator, quantity). `rungs` has each estimator's market fit; that named `chosen` is the truth."""
    names, both = estimated_in(rungs["chosen"]), ("estimator", "quantity")
    estimates = estimates.sel(estimator=list(rungs)).reindex(parameter=names)
    estimate, se, sandwich = _at_market(rungs, names)
    lower, upper = intervals(rungs, estimates)
    own = {"market_estimate": estimate, "market_se": se, "market_se_sandwich": sandwich}
    columns = {name: xr.Variable(both, cells) for name, cells in (own | {"lower": lower, "upper": upper}).items()}

    summary = summarise(estimates).isel(scenario=0, drop=True).rename(parameter="quantity")
    for measure in ("bias", "coverage"):
        one = summary.sel(measure=measure, drop=True)
        columns |= {f"{measure}{suffix}": one[part].variable for suffix, part in _PARTS.items()}
    ranges = _ranges(rungs["chosen"], names, usable(estimates).estimate[0, 0])
    ends = np.reshape([(one.lower, one.upper) for one in ranges], (-1, 2)).T
    columns["corrected"] = xr.Variable(both, np.clip(estimate - columns["bias"].values, *ends))
    found = xr.Dataset(columns, {"estimator": list(rungs), "quantity": np.array(names, str)})
    return found.where(found.market_estimate.notnull()).assign(fits=summary.fits.rename(status="outcome"))


def intervals(rungs: Mapping[str, Rung], estimates: xr.Dataset) -> Floats:
    """The lower and the upper ends, by (estimator, quantity). Any sandwich errors studentise."""
    chosen, robust = rungs["chosen"], "se_sandwich" in estimates
    names = estimated_in(chosen)
    estimates = estimates.sel(estimator=list(rungs)).reindex(parameter=names)
    (found,), (errors,) = usable(estimates.assign(se=estimates.se_sandwich) if robust else estimates)
    estimate, usual, sandwich = _at_market(rungs, names)
    truth, ranges = estimates.truth.values[0], _ranges(chosen, names, found[0])
    ends = np.full((2, *estimate.shape), np.nan)
    for row, rung in enumerate(rungs.values()):
        if not (rung.at_maximum and chosen.at_maximum):
            continue
        # On a kink nothing has a standard error, and the misses are taken as they are.
        kink = np.isnan(usual[row]).all() and "kink" in rung.fit.attrs["message"]
        held = {*rung.fit.parameter.values[rung.fit.role.values != "estimated"]}
        for at, name in enumerate(names):
            se = (sandwich if robust else usual)[row, at]
            if name not in held and (se > 0 or kink):
                simulated = found[row, at], errors[row, at]
                ends[:, row, at] = studentised_interval(estimate[row, at], se, truth[at], *simulated, ranges[at])
    return ends


def _at_market(rungs: Mapping[str, Rung], names: Sequence[str]) -> Floats:
    """The estimates and both errors, by (estimator, quantity)."""
    chosen, found = rungs["chosen"], np.stack([quantities(rung.fit, names) for rung in rungs.values()], 1)
    # Under other errors, a scale of the same name is another quantity.
    of_model = np.isin(names, [*chosen.specification.model.names, *chosen.request.targets])
    return np.where([of_model | (rung is chosen) for rung in rungs.values()], found, np.nan)


def _ranges(rung: Rung, names: Sequence[str], simulated: Floats) -> list[Range]:
    """A user's function is taken to be positive if it is so at the fit and at every simulated one."""
    limits, targets, ranges = limits_of(rung.specification.parameters), rung.request.targets, []
    for name, estimate, values in zip(names, quantities(rung.fit, names)[0], simulated, strict=True):
        if name not in targets:
            ranges.append(Range(*limits[name]))
        elif targets[name].kind in _POSITIVE or (
            targets[name].function and estimate > 0 and not (values < 0).any()
        ):
            ranges.append(Range(0.0, np.inf, logarithmic=True))
        else:
            ranges.append(Range())
    return ranges


def ratio_test(ladder: Ladder, null: xr.Dataset) -> dict[str, float]:
    """The rival of iid errors was chosen from the data, so each simulated panel chooses its own in the same way.

    The p-value is (1 + b)/(1 + m), where b of the m panels have a statistic as large as the market's (Davison and
    Hinkley 1997). A panel with no maximum under iid errors, or none under any others, counts against
    rejecting.
    """
    rungs = [rung for rung in ladder.rungs if rung.name in null.estimator]
    statistic = 2 * (ladder.rival.fit.loglik - rungs[0].fit.loglik).item()
    null = null.isel(scenario=0).sel(estimator=[rung.name for rung in rungs])
    logliks = null.loglik.where(~null.status.isin(["failed", "out_of_steps"]), -np.inf).values
    penalties = np.array([[ladder.penalty(rung)] for rung in rungs])
    iid, rivals = logliks[0], np.take_along_axis(logliks[1:], (penalties - 2 * logliks)[1:].argmin(0)[None], 0)[0]
    larger = int((np.isinf(rivals) | (rivals >= iid + statistic / 2)).sum())
    counts = {"lr_larger": larger, "lr_panels": len(iid)}
    return {"lr_statistic": statistic, **counts, "lr_p_value": (1 + larger) / (1 + len(iid))}
