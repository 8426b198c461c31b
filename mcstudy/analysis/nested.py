"""The likelihood-ratio test of two fits, one nested in the other."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc

from mcstudy.analysis.hypothesis import Bound, Hypothesis, same
from mcstudy.data.values.durations import written
from mcstudy.fields import keywords_checked
from mcstudy.problems import InputError

_NUDGE = 1e-3
_NEEDED = ("observed", "maturities", "estimate", "role", "loglik", "ahead")


@keywords_checked
def likelihood_ratio(first: xr.Dataset, second: xr.Dataset) -> pd.Series:
    """Test the smaller of two nested fits against the larger: the `statistic`, its `degrees` and its `p_value`.

    The statistic is 2(L₁ − L₀), for the larger fit's log-likelihood L₁ and the smaller's L₀. By Wilks's theorem it
    is χ² if the smaller is true, with a degree of freedom for each further parameter. Fits that are not nested
    are refused with the reason, and a warning says where they are nested but the theorem does not hold.

    first: what `fit` returned, or `load` read.
    second: another fit of the same panel. Either may be the larger.
    """
    for fit in (first, second):
        if (
            not isinstance(fit, xr.Dataset)
            or fit.attrs.get("kind") != "fit"
            or not set(_NEEDED) <= {*fit.variables}
        ):
            raise InputError("a likelihood ratio compares two fits. Give all that `fit` returned or saved.")
        if "estimated_until" in fit.attrs:
            raise InputError(
                "an updated fit's likelihood is not that of all its dates. Give the fits as they were made."
            )
    if not all(np.array_equal(first[name], second[name], equal_nan=True) for name in ("observed", "maturities")):
        raise InputError("the two fits are of different data. Fit both to the same dates and columns.")
    one, other = Hypothesis.of(first), Hypothesis.of(second)
    smaller, larger = sorted((one.beside(other), other.beside(one)), key=lambda fit: len(fit.free))
    if reason := why_not_nested(smaller, larger):
        raise InputError(
            f"the fits are not nested: {reason}. Refit so that one is a special case of the other, "
            "or compare their AIC or BIC instead."
        )
    for fit in (first, second):
        if fit.attrs["status"] in ("failed", "out_of_steps"):
            raise InputError(f"one fit is not at a maximum, so there is no test: {fit.attrs['message']}")
    statistic, degrees = 2 * float(larger.fit.loglik - smaller.fit.loglik), len(larger.free) - len(smaller.free)
    if statistic < -0.01:
        raise InputError("the larger fit has the lower likelihood, so it missed its maximum. Give it more starts.")
    for doubt in doubts(smaller, larger):
        warnings.warn(doubt, stacklevel=3)
    return pd.Series({"statistic": statistic, "degrees": degrees, "p_value": chdtrc(degrees, max(statistic, 0))})


def why_not_nested(smaller: Hypothesis, larger: Hypothesis) -> str | None:
    try:
        _check_settings(smaller, larger)
        _check_values(smaller, larger)
        _check_bounds(smaller, larger)
    except InputError as reason:
        return str(reason)
    return None


def _check_settings(smaller: Hypothesis, larger: Hypothesis) -> None:
    """What no value of a parameter can make up for."""
    few, many, name = smaller.assumed, larger.assumed, smaller.fit.attrs["model"]
    if name != larger.fit.attrs["model"]:
        raise InputError(f"their models are {name} and {larger.fit.attrs['model']}")
    if few.factors != many.factors:
        raise InputError(f"they have {few.factors} and {many.factors} factors")
    declared = [(fit.fit.attrs["observes"], set(fit.of_model) - set(fit.seasons)) for fit in (smaller, larger)]
    if declared[0] != declared[1] or len({few.code, many.code} - {None}) > 1:
        raise InputError(f"both models are named {name}, but their code differs")
    if not same(few.step, many.step):
        raise InputError(f"their steps are {written(few.step, 252)} and {written(many.step, 252)}")
    if few.scheme != many.scheme:
        raise InputError(f"their schemes are {few.scheme} and {many.scheme}")
    if few.prior != many.prior:
        raise InputError("their priors for the first state differ")
    seasonal = any(season in smaller.free or smaller.estimates[season] for season in smaller.seasons)
    if seasonal and not np.allclose(np.sin(np.pi * (smaller.times - larger.times)), 0):
        raise InputError("their dates fall at different times of the year, so their seasons differ")
    if len(smaller.free) == len(larger.free):
        raise InputError(f"each estimates {len(smaller.free)} parameters")


def _check_values(smaller: Hypothesis, larger: Hypothesis) -> None:
    """The larger must reach all that the smaller can. Names do not show that: `rho_e_1` has two meanings."""
    needed, varying = larger.nesting(smaller, smaller.estimates), _varying(smaller, larger)
    for name, role in larger.roles.items():
        held = larger.estimates[name]
        if role == "fixed" and (name in varying or not same(needed[name], held)):
            other = "lets it vary" if name in varying else f"needs {round(needed[name], 12) + 0:.12g}"
            raise InputError(f"the larger fit fixes {name} at {held:.12g}, where the smaller {other}")


def _check_bounds(smaller: Hypothesis, larger: Hypothesis) -> None:
    """A bound that only one fit has does no harm, so long as both maxima are where they would be without it."""
    needed, varying = larger.nesting(smaller, smaller.estimates), _varying(smaller, larger)
    for bound in larger.bounds:
        if not bound.allows(needed[bound.name]):
            value = round(needed[bound.name], 12) + 0
            raise InputError(f"the larger fit has the bound {bound}, where the smaller needs {value:g}")
    translated = {bound: _translated(bound, smaller, larger) for bound in smaller.bounds}
    for bound in smaller.binding:
        if not any(_implies(theirs, own) for own in translated[bound] for theirs in larger.bounds):
            raise InputError(f"the bound {bound} binds the smaller fit alone")
    for bound in larger.binding:
        shared = any(_implies(theirs, bound) for bounds in translated.values() for theirs in bounds)
        if bound.name in varying and not shared:
            raise InputError(f"the bound {bound} binds the larger fit alone")


def _varying(smaller: Hypothesis, larger: Hypothesis) -> set[str]:
    """The larger fit's parameters that move as the smaller's do. Each is nudged by another amount."""
    nudges = _NUDGE * np.random.default_rng(0).uniform(0.5, 1, len(smaller.free))
    nudged = {name: smaller.estimates[name] + nudge for name, nudge in zip(smaller.free, nudges, strict=True)}
    before, after = (larger.nesting(smaller, smaller.estimates | moved) for moved in ({}, nudged))
    return {name for name in before if abs(after[name] - before[name]) > 1e-6 * _NUDGE}


def _translated(bound: Bound, smaller: Hypothesis, larger: Hypothesis) -> list[Bound]:
    """A bound of the smaller fit as bounds on the larger's parameters."""
    ends = bound.end, bound.end - bound.side * _NUDGE
    at, inside = (larger.nesting(smaller, smaller.estimates | {bound.name: end}) for end in ends)
    outwards = {name: end - inside[name] for name, end in at.items()}
    return [Bound(n, int(np.sign(move)), at[n]) for n, move in outwards.items() if abs(move) > 1e-6 * _NUDGE]


def _implies(tighter: Bound, other: Bound) -> bool:
    return (tighter.name, tighter.side) == (other.name, other.side) and other.allows(tighter.end)


def doubts(smaller: Hypothesis, larger: Hypothesis) -> Iterator[str]:
    """Why the p-value of nested fits may mislead."""
    if None in (smaller.assumed.code, larger.assumed.code):
        yield (
            f"a fit from an earlier release does not record the code of {smaller.fit.attrs['model']}. The test "
            "holds only if that has not changed; refit to be sure."
        )
    needed, varying = larger.nesting(smaller, smaller.estimates), _varying(smaller, larger)
    on_a_bound = {bound.name for bound in larger.bounds if same(bound.end, needed[bound.name])}
    tested = [name for name in larger.free if name not in varying]
    if at_limit := [name for name in tested if name in on_a_bound or larger.is_limit(name, needed[name])]:
        yield (
            f"the smaller fit puts {', '.join(at_limit)} at a limit of the larger, so the statistic is not χ². "
            "The p-value is usually too large."
        )
    cancelling = [name for part in larger.errors.structures.values() for name in part.cancelling(needed)]
    if cancelling and set(cancelling) <= set(larger.free):
        yield (
            f"{' and '.join(cancelling)} are not identified if the smaller fit is true, so the statistic is not "
            "χ². Add one at a time."
        )
    if len(smaller.on_ridge) != len(larger.on_ridge):
        names = sorted({*smaller.on_ridge, *larger.on_ridge})
        yield (
            f"{', '.join(names)} are not identified in one fit, so the degrees of freedom may be "
            "miscounted. Fix enough of them to identify the rest."
        )
