"""The bootstrap-t interval (Davison and Hinkley 1997), within the range of what it describes."""

import math
from typing import NamedTuple

import numpy as np

from mcstudy.analysis.measures.summary import FEWEST_USABLE
from mcstudy.arrays import Floats, Mask

_PILED = 0.01


class Range(NamedTuple):
    """What is `logarithmic` is positive by nature, as a price is, and its interval is made for its logarithm."""

    lower: float = -math.inf
    upper: float = math.inf
    logarithmic: bool = False


def studentised_interval(
    estimate: float, se: float, truth: float, estimates: Floats, errors: Floats, within: Range
) -> Floats:
    """θ − q·s, for the market's `estimate` θ and its standard error s, at 95%.

    q is the 97.5% and then the 2.5% quantile of the simulated `estimates`' misses of the `truth`, each over its
    own standard error. One with none, as on a boundary, takes the market's. If the market has none, all are 1.

    A limit stops the misses on its side, which set the interval's other end. So where estimates pile up at one,
    the interval also spans the estimates' own quantiles.
    """
    counted = np.isfinite(estimates)
    if counted.mean() < FEWEST_USABLE or not np.isfinite(estimate + truth):
        return np.full(2, np.nan)
    estimates, errors = estimates[counted], errors[counted]
    stopped = ~(errors > 0) & (se > 0)
    within = _narrowed(within, estimates, stopped)
    logarithmic = within.logarithmic and min(estimate, truth, estimates.min()) > 0
    if logarithmic:
        se, errors = se / estimate, errors / estimates
        estimate, truth, estimates = math.log(estimate), math.log(truth), np.log(estimates)
    se, errors = (se, np.where(errors > 0, errors, se)) if se > 0 else (1.0, np.ones_like(errors))
    ends = estimate - se * np.quantile((estimates - truth) / errors, [0.975, 0.025], method="weibull")
    if stopped.mean() > _PILED:
        low, middle, high = np.quantile(estimates, [0.025, 0.5, 0.975], method="weibull")
        shift = estimate - (middle - truth) - middle
        ends = np.array([min(ends[0], low + shift), max(ends[1], high + shift)])
    with np.errstate(over="ignore"):
        return np.asarray(np.clip(np.exp(ends) if logarithmic else ends, within.lower, within.upper))


def _narrowed(within: Range, estimates: Floats, stopped: Mask) -> Range:
    """A target's range is not known in advance, but shows where its parameters' limits stop several estimates."""
    lower, upper = (
        np.isclose(estimates[stopped], end, 1e-9, 0).sum() > 1 for end in (estimates.min(), estimates.max())
    )
    return within._replace(
        lower=max(within.lower, estimates.min()) if lower else within.lower,
        upper=min(within.upper, estimates.max()) if upper else within.upper,
    )
