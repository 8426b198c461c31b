"""The fast path's differenced system, and the covariance P at which its filter settles. Lanes are last."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from mcstudy.numerics.lanes import (
    diagonal,
    eye,
    invert,
    largest,
    product,
    sandwich,
    solve_lyapunov,
    symmetric,
    transpose,
    whiten,
)
from mcstudy.numerics.loops import compiled_whole
from mcstudy.statespace.system import System

_MOST_ROUNDS = 40


class Differenced(NamedTuple):
    """A differenced quote loads on yesterday's factors. `cross` is the shocks' covariance with its noise."""

    transition: Array
    shocks: Array
    loading: Array
    noise: Array
    cross: Array


class Update(NamedTuple):
    """One date of the filter, in terms of the whitened innovation."""

    whitener: Array
    log_det: Array
    loading: Array
    gain: Array
    closed_loop: Array
    next_covariance: Array


class _Doubling(NamedTuple):
    rounds: Array
    memory: Array
    information: Array
    covariance: Array


def differenced(system: System) -> Differenced:
    loading = product(system.loadings, system.transition)
    if system.persistence is not None:
        loading -= system.persistence[:, None] * system.loadings
    cross = product(system.shocks, transpose(system.loadings))
    noise = product(system.loadings, cross) + system.noise
    return Differenced(system.transition, system.shocks, loading, noise, cross)


def update_at(model: Differenced, covariance: Array) -> Update:
    whitener, log_det = whiten(sandwich(model.loading, covariance) + model.noise)
    loading = product(whitener, model.loading)
    moved = product(model.transition, covariance)
    gain = product(moved, transpose(loading)) + product(model.cross, transpose(whitener))
    predicted = product(moved, transpose(model.transition)) + model.shocks
    closed_loop = model.transition - product(gain, loading)
    return Update(whitener, log_det, loading, gain, closed_loop, predicted - product(gain, transpose(gain)))


def steady_covariance(model: Differenced) -> tuple[Array, Array]:
    """The fixed point of the covariance recursion, and whether it was found.

    That is P = T·P·T' + Q − G·(D·P·D' + R)⁻¹·G' with G = T·P·D' + C, where T, Q, D, R and C are the model's
    transition, shocks, loading, noise and cross.
    """
    root = _solve_riccati(lax.stop_gradient(model))
    # One Newton step polishes the root and carries its derivative, by the implicit function theorem.
    update = update_at(model, root)
    change = lax.stop_gradient(update.closed_loop) - eye(len(root))
    polish = solve_lyapunov(change, update.next_covariance - root)
    settled = (jnp.abs(diagonal(polish)) <= 1e-7 * diagonal(root + model.shocks)).all(0)
    return symmetric(root + polish), settled


def _solve_riccati(model: Differenced) -> Array:
    """Doubling: after k rounds `covariance` is the filter's after 2ᵏ dates from a known state."""
    known = update_at(model, jnp.zeros_like(model.shocks))

    def unsettled(now: _Doubling) -> Array:
        return (now.rounds < _MOST_ROUNDS) & (largest(now.memory) > 1e-9).any()

    def double(now: _Doubling) -> _Doubling:
        shrink, _ = invert(eye(len(now.memory)) + product(now.covariance, now.information))
        return _Doubling(
            now.rounds + 1,
            product(now.memory, shrink, now.memory),
            now.information + sandwich(transpose(now.memory), product(now.information, shrink)),
            now.covariance + sandwich(now.memory, product(shrink, now.covariance)),
        )

    start = _Doubling(
        jnp.zeros((), int),
        known.closed_loop,
        product(transpose(known.loading), known.loading),
        known.next_covariance,
    )
    return symmetric(
        compiled_whole(_MOST_ROUNDS, lambda first: lax.while_loop(unsettled, double, first), start).covariance
    )
