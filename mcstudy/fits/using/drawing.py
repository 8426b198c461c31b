"""Draws of a fitted model's state, in NumPy, with the paths along the last axis."""

import math
from collections.abc import Iterator

import numpy as np

from mcstudy.arrays import Floats, Mask
from mcstudy.fits.using.fitted import Fitted
from mcstudy.fits.using.law import Measure, Transition, is_stepwise, transition_of
from mcstudy.problems import InputError

MOST_NUMBERS = 250_000_000  # 2 GB

# Draws with square-root factors have two exact moments, and short steps make up for the rest.
_LONGEST_PART = 1 / 52


def check_size(numbers: int, remedy: str) -> None:
    if numbers > MOST_NUMBERS:
        raise InputError(
            f"paths: these would take {8e-9 * numbers:,.1f} GB, and the limit is {8e-9 * MOST_NUMBERS:g}. {remedy}"
        )


def walk(
    fitted: Fitted, measure: Measure, start: Floats, years: float, steps: int, generator: np.random.Generator
) -> Iterator[Floats]:
    """The state at the `start`, which has the factors alone, and after each of `steps` steps of `years`."""
    parts = math.ceil(years / _LONGEST_PART - 1e-9) if fitted.model.square_roots else 1
    parts = round(years / fitted.step) if is_stepwise(fitted, measure) else max(parts, 1)
    transition = transition_of(fitted, measure, years / parts)
    state = np.pad(start, ((0, len(transition.shift) - len(start)), (0, 0)))
    yield state
    for _ in range(steps):
        for _ in range(parts):
            state = _advanced(transition, state, generator)
        yield state


def _advanced(step: Transition, state: Floats, generator: np.random.Generator) -> Floats:
    covariance = step.covariance[..., None]
    if step.is_root.any():
        covariance = covariance + np.tensordot(step.slopes, state[step.is_root], (0, 0))
    carried = np.diag(step.matrix)[:, None] * state
    return drawn(step.shift[:, None] + step.matrix @ state, covariance, step.is_root, carried, generator)


def drawn(
    mean: Floats, covariance: Floats, is_root: Mask, carried: Floats, generator: np.random.Generator
) -> Floats:
    """One variable at a time, square roots first, each regressed on those before. The covariance may be singular.

    `carried` is the part of each mean that comes from the variable's own last value.
    """
    state, least = mean.copy(), 1e-13 * np.einsum("iip->ip", covariance)
    for k in np.argsort(~is_root, kind="stable"):
        variance = np.where(covariance[k, k] > least[k], covariance[k, k], 0)
        if is_root[k]:
            value = _never_negative(state[k], variance, carried[k], generator)
        else:
            value = state[k] + np.sqrt(variance) * generator.standard_normal(mean.shape[1])
        slopes = covariance[:, k] / np.where(variance > 0, variance, np.inf)
        state += slopes * (value - state[k])
        state[k] = value
        covariance = covariance - slopes[:, None] * covariance[k]
        covariance[k] = covariance[:, k] = 0
    return state


def _never_negative(mean: Floats, variance: Floats, carried: Floats, generator: np.random.Generator) -> Floats:
    """The scaled noncentral χ² with these moments, which for one factor is Cox, Ingersoll and Ross's own law."""
    mean = np.maximum(mean, 1e-100)
    carried = np.clip(carried, 0, (1 - 1e-12) * mean)
    scale = np.maximum(variance / (2 * (mean + carried)), 1e-16 * mean)
    return np.asarray(scale * generator.noncentral_chisquare((mean - carried) / scale, carried / scale))
