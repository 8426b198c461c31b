"""The conditional moments of affine factors over a horizon, from which transitions and prices follow."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from mcstudy.models.affine import Drift
from mcstudy.numerics.lanes import apply, eye, product, sandwich, transpose

# Exact to rounding while speed × horizon is below about 100, and stable up to 10,000.
_DOUBLINGS = 12
_TERMS = 7


class Moments(NamedTuple):
    """Y(t + h) has mean `Y(t) + change·Y(t) + shift` and covariance `covariance`."""

    change: Array
    shift: Array
    covariance: Array


def euler_moments(drift: Drift, covariance: Array, horizon: Array) -> Moments:
    return Moments(drift.matrix * horizon, drift.constant * horizon, covariance * horizon)


def exact_moments(drift: Drift, covariance: Array, horizon: Array) -> Moments:
    """A Taylor series over a tiny part of the horizon, then repeated doubling.

    Unlike the closed forms, this never divides by a speed or by a difference of speeds, so it stays
    accurate as a speed goes to 0 or two speeds meet.
    """
    first = euler_moments(drift, covariance, horizon / 2**_DOUBLINGS)
    identity = eye(len(covariance))

    def horner(rest: Moments, order: Array) -> tuple[Moments, None]:
        scaled = first.change / order
        spread = product(scaled, rest.covariance)
        return Moments(
            first.change + product(scaled, rest.change),
            first.shift + apply(scaled, rest.shift),
            first.covariance + spread + transpose(spread),
        ), None

    def double(half: Moments, _: None) -> tuple[Moments, None]:
        transition = identity + half.change
        return Moments(
            half.change + product(transition, half.change),
            half.shift + apply(transition, half.shift),
            half.covariance + sandwich(transition, half.covariance),
        ), None

    tiny, _ = lax.scan(horner, first, jnp.arange(_TERMS, 1, -1, dtype=float))
    return lax.scan(double, tiny, length=_DOUBLINGS)[0]
