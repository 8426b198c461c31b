"""Targets at estimates, with standard errors by the delta method."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mcstudy.analysis.targets.declaration import Target
from mcstudy.analysis.targets.pricing import Curve, priced
from mcstudy.arrays import Floats, Mask
from mcstudy.models.specification import Specification
from mcstudy.numerics.settings import own_settings

_PROBE = 1e-4  # in standard errors


class TargetEstimates(NamedTuple):
    """One entry a fit."""

    estimate: Floats
    se: Floats


def target_values(
    target: Target, specification: Specification, values: Mapping[str, Floats], today: Curve
) -> Floats:
    """`values` maps every parameter to an array, with one entry a set."""
    if target.function:
        sets = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
        with own_settings():
            found = [target.function(one) if np.isfinite([*one.values()]).all() else np.nan for one in sets]
            return np.array(found)
    with np.errstate(all="ignore"):  # a failed fit has NaN estimates
        if target.kind == "half-life":
            return math.log(2) / target.speeds(specification, values)
        return priced(target, specification.affine, values, today)


def estimate_target(
    target: Target,
    specification: Specification,
    held: Mapping[str, float],
    estimates: Mapping[str, Floats],
    covariance: Floats,
    today: Curve,
    at_limit: Mask | None = None,
) -> TargetEstimates:
    """The target and its standard error for each fit. `covariance` is (fit, estimated, estimated).

    The error is √(g'Vg), for that covariance V and the target's gradient g by central differences.
    There is no error where the target depends on a parameter that has none. One that is marked as `at_limit` is
    taken as fixed instead, as it is for the other parameters' errors, unless the target depends on nothing else.
    """
    fits, size = len(covariance), len(estimates)  # the size is 0 if every parameter is fixed
    centre = np.reshape(list(estimates.values()), (size, fits)).T.copy()  # the layout sets the order of sums
    errors = np.sqrt(np.einsum("fii->fi", covariance))
    steps = _PROBE * np.where(errors > 0, errors, np.abs(centre) + 1e-8)
    moves = np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])[:, None] * steps
    columns = dict(zip(estimates, (centre + moves).reshape(len(moves) * fits, size).T, strict=True))
    values = {name: np.full(fits * len(moves), value) for name, value in held.items()} | columns
    found = target_values(target, specification, values, today).astype(float).reshape(len(moves), fits)

    change = (found[1 : 1 + size] - found[1 + size :]).T
    slope, matters = change / (2 * steps), ~(np.abs(change) <= 1e-14 * np.abs(found[0, :, None]))
    pinned = np.zeros_like(matters) if at_limit is None else matters & at_limit
    matters &= ~pinned | ~(matters & ~pinned).any(1, keepdims=True)
    terms = slope[:, :, None] * covariance * slope[:, None]
    variance = np.where(matters[:, :, None] & matters[:, None], terms, 0).sum((1, 2))
    return TargetEstimates(found[0], np.sqrt(variance))
