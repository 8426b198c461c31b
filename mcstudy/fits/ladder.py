"""The ladder of error structures, from iid to serial and correlated, and the model with one more factor."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
import xarray as xr

from mcstudy.analysis.carrying import AS_FACTOR
from mcstudy.arrays import Floats
from mcstudy.fits.fit import described, estimated
from mcstudy.fits.request import Request, request_for
from mcstudy.models.affine import AffineModel
from mcstudy.models.catalogue import with_one_more_factor
from mcstudy.models.errors import Errors
from mcstudy.models.errors.catalogue import ladder_for, scales_for
from mcstudy.models.specification import Specification
from mcstudy.numerics.background import background
from mcstudy.problems import InputError
from mcstudy.simulation.rough.innovations import Innovations
from mcstudy.study.execution.progress import working

_NO_MAXIMUM = ("failed", "out_of_steps")
_PRICED = ("futures-price", "futures-volatility", "call", "put", "zero-yield", "term-premium", "futures-premium")


class Rung(NamedTuple):
    name: str
    request: Request
    fit: xr.Dataset

    @property
    def specification(self) -> Specification:
        return self.request.setting.specification

    @property
    def errors(self) -> Errors:
        return self.specification.errors

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.specification.names, self.fit.estimate.values.tolist(), strict=True))

    @property
    def start(self) -> dict[str, float]:
        held = self.request.estimator.held(self.specification)
        return {name: value for name, value in self.values.items() if name not in held}

    @property
    def at_maximum(self) -> bool:
        return self.fit.attrs["status"] not in _NO_MAXIMUM

    @property
    def sound(self) -> bool:
        """Whether its errors leave the market's movement to the factors."""
        return AS_FACTOR not in json.loads(self.fit.attrs["cautions"])

    def innovations(self) -> Floats:
        """Centred, and without the first date, whose quotes set the random walks' starting points."""
        from mcstudy.filters.innovations import innovations_of

        found = innovations_of(
            self.specification, self.request.setting.schedule, self.values, self.request.observed
        )
        found = found[np.isfinite(found).any(1)][1:]
        # Rounded, so that the file is short and a fit's last digits seldom change it.
        return np.asarray(found - np.nansum(found, 0) / np.maximum(np.isfinite(found).sum(0), 1)).round(3)

    def nesting(self, other: "Rung") -> dict[str, float]:
        """The values at which its errors are the `other`'s, or an `InputError`."""
        maturities = np.where(np.isnan(self.request.observed), np.nan, self.request.panel.maturities)
        of_errors = self.errors.nesting(other.errors, other.values, maturities)
        values = other.values | {name: round(value, 12) + 0.0 for name, value in of_errors.items()}
        return {name: values[name] for name in self.start if name in values}


class Ladder(NamedTuple):
    """The `rungs` are of the user's model, with iid errors first; the `larger` ones have one more factor.

    Heavy tails and moving volatility multiply what a needless parameter gains in likelihood by about the
    innovations' kurtosis. So they multiply BIC's penalty too, by this `weight`, as in a quasi-likelihood.
    """

    rungs: list[Rung]
    larger: list[Rung]
    weight: float

    def penalty(self, rung: Rung) -> float:
        return self.weight * (float(rung.fit.bic) + 2 * float(rung.fit.loglik))

    def criterion(self, rung: Rung) -> float:
        return self.penalty(rung) - 2 * float(rung.fit.loglik)

    def best(self, rungs: Iterable[Rung]) -> Rung:
        """Among those at a maximum if any is, and of those the sound ones if any is."""
        return min(rungs, key=lambda rung: (not rung.at_maximum, not rung.sound, self.criterion(rung)))

    @property
    def chosen(self) -> Rung:
        return self.best(self.rungs)

    @property
    def rival(self) -> Rung:
        return self.best(self.rungs[1:])

    @property
    def first_steps(self) -> list[Rung]:
        return [rung for rung in self.rungs if _apart(rung.errors, self.rungs[0].errors) == 1]


def climb(
    first: Request,
    model: str | AffineModel,
    options: Mapping[str, object],
    *,
    scales: bool,
    weighted: bool,
    threads: int = 1,
) -> Ladder:
    """Every serial structure and correlation of the catalogue's ladder, at the scale of the `first` request.

    With `scales`, other scales are tried with uncorrelated errors. Then the search changes one choice of the best
    structure at a time, until none does better. So many `threads` search at once, which changes no result.
    """
    iid = _rung("iid", first)
    weight = max(1.0, Innovations.of(iid.innovations().tolist()).kurtosis) if weighted else 1.0
    contracts, tried = iid.specification.contracts, {iid.errors: iid}
    spellings = dict.fromkeys([iid.errors.scale, *(scale.written for scale in scales_for(contracts) if scales)])
    pairs = ladder_for(contracts)
    every = [Errors(process.written, pattern.written, scale) for scale in spellings for process, pattern in pairs]
    waiting = [errors for errors in every[1:] if errors.scale == iid.errors.scale or not errors.pattern.correlated]
    untried, ladder = set(every[1:]), Ladder([iid], [], weight)
    while waiting:
        untried -= set(waiting)
        requests = {errors: request for errors in waiting if (request := _request(iid, model, options, errors))}
        with _searching(requests, threads) as searches:
            for errors, search in searches.items():
                tried[errors] = _above(_rung(_name(errors, iid.errors), requests[errors], search), tried.values())
        ladder = Ladder([tried[errors] for errors in every if errors in tried], [], weight)
        waiting = [errors for errors in every if errors in untried and _apart(errors, ladder.chosen.errors) == 1]
    return ladder._replace(larger=_larger(ladder, options, threads))


@contextlib.contextmanager
def _searching(requests: Mapping[Errors, Request], threads: int) -> Iterator[dict[Errors, Future[xr.Dataset]]]:
    with background(threads) as pool:
        yield {errors: pool.submit(estimated, request) for errors, request in requests.items()}


def _rung(name: str, request: Request, search: Future[xr.Dataset] | None = None) -> Rung:
    with working(f"Fitting the ladder: {name}"):
        return Rung(name, request, described(request, search.result() if search else estimated(request)))


def _name(errors: Errors, iid: Errors) -> str:
    return " + ".join(part for key, part in errors.written.items() if part != iid.written[key]) or "iid"


def _apart(one: Errors, other: Errors) -> int:
    return sum(one.written[key] != choice for key, choice in other.written.items())


def _request(iid: Rung, model: str | AffineModel, options: Mapping[str, object], errors: Errors) -> Request | None:
    """None if these errors lack a parameter that the user holds or bounds, or have too many for the panel."""
    own = {name for part in errors.structures.values() for name in part.names(iid.specification.contracts)}
    lacking = set(iid.specification.names) - set(iid.specification.model.names) - own
    guesses = {key: _without(options.get(key), lacking) for key in ("start", "grid")}
    try:
        return request_for(iid.request.panel, model, {**options, **guesses, **errors.written})
    except InputError:
        if errors.scale == iid.errors.scale:
            raise
        return None


def _without(option: object, names: Iterable[str]) -> object:
    return (
        {key: item for key, item in option.items() if key not in names} if isinstance(option, Mapping) else option
    )


def _above(rung: Rung, others: Iterable[Rung]) -> Rung:
    """A search that ends below a structure that it nests has missed its maximum, so it starts again from there."""
    for other in sorted(others, key=lambda other: -other.fit.loglik.item()):
        if other.fit.loglik.item() < rung.fit.loglik.item() + 0.01:
            break
        try:
            again = rung.request.estimator.model_copy(update={"start": rung.nesting(other), "grid": False})
        except InputError:
            continue
        found = _rung(rung.name, rung.request._replace(estimator=again))
        return found if found.fit.loglik > rung.fit.loglik else rung
    return rung


def _larger(ladder: Ladder, options: Mapping[str, object], threads: int) -> list[Rung]:
    """With the chosen errors, and without their correlation, for which the further factor may stand in."""
    chosen, found = ladder.chosen, []
    own = chosen.specification.affine
    model = with_one_more_factor(own)
    if model is None or len(model.factors) >= chosen.specification.contracts:  # it would fit any curve exactly
        return []
    # In another model, a parameter of the same name is another quantity.
    foreign = set(own.names) - set(
        model.names if model.name == own.name else own.names[len(own.names) - 2 * own.harmonics :]
    )
    given = {key: options.get(key) for key in ("scheme", "starts", "max_steps", "horizon")}
    given |= {key: _without(options.get(key), foreign) for key in ("fixed", "bounds")}
    given |= {"factors": len(model.factors), "harmonics": own.harmonics}
    targets = {name: target for name, target in chosen.request.targets.items() if target.kind in _PRICED}
    requests = {}
    for errors in dict.fromkeys([Errors(chosen.errors.serial, "none", chosen.errors.scale), chosen.errors]):
        with contextlib.suppress(InputError):  # the panel is too short for it
            requests[errors] = request_for(chosen.request.panel, model.name, given | errors.written)
    with _searching(requests, threads) as searches:
        for errors, search in searches.items():
            name = f"{len(model.factors)} factors, {_name(errors, ladder.rungs[0].errors)}"
            with contextlib.suppress(InputError):  # it has no likelihood there
                found.append(_rung(name, requests[errors]._replace(targets=targets), search))
    return found


def quantities(fit: xr.Dataset, names: Iterable[str]) -> Floats:
    """The estimates, the usual errors and the sandwich errors of `names`; NaN for one that the fit lacks."""
    columns = ("estimate", "se", "se_sandwich")
    found = dict(zip(fit.parameter.values, np.transpose([fit[name].values for name in columns]), strict=True))
    if "target" in fit.dims:
        found |= zip(fit.target.values, np.transpose([fit[f"target_{c}"].values for c in columns]), strict=True)
    return np.reshape([found.get(name, [np.nan] * 3) for name in names], (-1, 3)).T


def estimated_in(rung: Rung) -> list[str]:
    """The parameters that are not fixed, and the targets."""
    return [*rung.fit.parameter.values[rung.fit.role.values != "fixed"].tolist(), *rung.request.targets]


def ladder_table(ladder: Ladder) -> xr.Dataset:
    chosen, rungs = ladder.chosen, [*ladder.rungs, *ladder.larger]
    names = estimated_in(chosen)

    def row(rung: Rung) -> dict[str, object]:
        fit, tests = rung.fit, rung.fit[["durbin_watson", "ljung_box_p"]].sel(kind="u")
        counted = fit.moves.values > 1
        return {
            "loglik": fit.loglik.item(),
            "bic": fit.bic.item(),
            "criterion": ladder.criterion(rung),
            "status": fit.attrs["status"],
            "parameters": np.sum(fit.role.values != "fixed"),
            "durbin_watson": tests.durbin_watson.mean().item(),
            "ljung_box_p": tests.ljung_box_p.min().item(),
            "model": fit.attrs["model"],
            "factors": fit.sizes["factor"],
            "error_share": np.fmax.reduce(fit.error_share.values[counted], initial=np.nan),
            "cautions": ", ".join(json.loads(fit.attrs["cautions"])),
        }

    rows = [row(rung) for rung in rungs]
    found = np.array([quantities(rung.fit, names) for rung in rungs])
    found[len(ladder.rungs) :, :, ~np.isin(names, list(chosen.request.targets))] = np.nan
    table = xr.Dataset(
        {f"rung_{name}": ("rung", [one[name] for one in rows]) for name in rows[0]},
        {"rung": [rung.name for rung in rungs], "quantity": np.array(names, str)},
    )
    both = ("rung", "quantity")
    return table.assign(
        rung_estimate=(both, found[:, 0]), rung_se=(both, found[:, 1]), penalty_weight=ladder.weight
    )
