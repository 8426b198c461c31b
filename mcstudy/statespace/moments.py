"""The conditional moments of affine factors over a horizon, from which transitions and prices follow."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.arrays import Numeric
from mcstudy.numerics.lanes import apply, eye, product, sandwich, transpose
from mcstudy.numerics.loops import compiled_whole
from mcstudy.statespace.dynamics import LaneDrift

# Exact to rounding while speed × horizon is below about 100, and stable up to 10,000.
_DOUBLINGS = 12
_TERMS = 7


class Moments(NamedTuple):
    """After a time h, the factors Y have mean `Y(t) + change·Y(t) + shift` and covariance `covariance`."""

    change: Array
    shift: Array
    covariance: Array


class _AffineMoments(NamedTuple):
    """`change` is that of the mean of (1, Y), and `stack` has the coefficients of (1, Y) in the covariance."""

    change: Array
    stack: Array


def euler_moments(drift: LaneDrift, covariance: Array, horizon: Numeric) -> Moments:
    return Moments(drift.matrix * horizon, drift.constant * horizon, covariance * horizon)


def exact_moments(drift: LaneDrift, covariance: Array, horizon: Numeric) -> Moments:
    """A Taylor series over a tiny part of the horizon, then repeated doubling.

    For a drift b + K·Y and a diffusion covariance H, the change is exp(Kh) − I, the shift ∫exp(Ks)·b ds and the
    covariance ∫exp(Ks)·H·exp(Ks)' ds, over 0 ≤ s ≤ h.

    Unlike the closed forms, this never divides by a speed or by a difference of speeds, so it stays
    accurate as a speed goes to 0 or two speeds meet.
    """
    first = euler_moments(drift, covariance, horizon / 2**_DOUBLINGS)

    def horner(rest: Moments, order: Array) -> tuple[Moments, None]:
        scaled = first.change / order
        spread = product(scaled, rest.covariance)
        return Moments(
            first.change + product(scaled, rest.change),
            first.shift + apply(scaled, rest.shift),
            first.covariance + spread + transpose(spread),
        ), None

    def loops() -> Moments:
        tiny, _ = lax.scan(jax.checkpoint(horner), first, jnp.arange(_TERMS, 1, -1, dtype=float))
        return lax.scan(jax.checkpoint(lambda half, _: (composed(half, half), None)), tiny, length=_DOUBLINGS)[0]

    return compiled_whole(_DOUBLINGS, loops)


def composed(first: Moments, then: Moments) -> Moments:
    """Over one horizon and then another."""
    transition = eye(len(then.change)) + then.change
    return Moments(
        then.change + product(transition, first.change),
        then.shift + apply(transition, first.shift),
        then.covariance + sandwich(transition, first.covariance),
    )


def exact_covariances(drift: LaneDrift, diffusions: Array, horizon: Numeric) -> Array:
    """The covariance of Y(t + h) where the diffusion's is affine in Y, by the same series and doubling.

    Both are stacks of matrices: the constant, then the coefficient of each factor at time t. That the result
    is affine in Y(t) is de Jong's (2000).
    """
    size, tiny = len(drift.matrix), horizon / 2**_DOUBLINGS
    # The generator of the mean of (1, Y).
    generator = jnp.pad(jnp.concatenate([drift.constant[:, None], drift.matrix], 1), ((1, 0), (0, 0), (0, 0)))

    def carried(stack: Array, mean_map: Array) -> Array:
        return (stack[:, None] * mean_map[:, :, None, None]).sum(0)

    def horner(rest: _AffineMoments, order: Array) -> tuple[_AffineMoments, None]:
        scaled = generator * tiny / order
        spread = jax.vmap(product, (None, 0))(scaled[1:, 1:], rest.stack)
        stack = first.stack + spread + spread.swapaxes(1, 2) + carried(rest.stack, scaled)
        return _AffineMoments(first.change + product(scaled, rest.change), stack), None

    def double(half: _AffineMoments, _: None) -> tuple[_AffineMoments, None]:
        mean_map = eye(size + 1) + half.change
        stack = jax.vmap(sandwich, (None, 0))(mean_map[1:, 1:], half.stack) + carried(half.stack, mean_map)
        return _AffineMoments(half.change + product(mean_map, half.change), stack), None

    first = _AffineMoments(generator * tiny, diffusions * tiny)
    start, _ = lax.scan(horner, first, jnp.arange(_TERMS, 1, -1, dtype=float))
    whole, _ = lax.scan(double, start, length=_DOUBLINGS)
    return whole.stack
