"""Weighted particles, and resampling."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

Rows = dict[str, Any]  # one array a name, with one entry a particle

RESAMPLE_BELOW = 0.5


class Cloud(NamedTuple):
    """`weights` are logarithms and sum to one. `family` is the ancestor from when all particles were distinct."""

    values: Rows
    state: Rows
    statistics: Rows
    family: Array
    weights: Array

    @classmethod
    def even(cls, values: Rows, state: Rows, statistics: Rows) -> "Cloud":
        count = len(state["log_spot"])
        return cls(values, state, statistics, jnp.arange(count, dtype=jnp.int32), even_weights(count))


def even_weights(count: int) -> Array:
    return jnp.full(count, -jnp.log(count), float)


def reweighted(weights: Array, log_density: Array) -> tuple[Array, Array]:
    """The new weights, and the log of the mean density. If every density is 0, the weights stay as they are."""
    joint = weights + log_density
    joint = jnp.where(jnp.isfinite(joint), joint, -jnp.inf)
    top = joint.max()
    total = jnp.where(jnp.isfinite(top), top + jnp.log(jnp.exp(joint - top).sum()), -jnp.inf)
    return jnp.where(jnp.isfinite(top), joint - total, weights), total


def effective_size(weights: Array) -> Array:
    return 1 / jnp.exp(2 * weights).sum()


def effective_families(cloud: Cloud) -> Array:
    """The effective sample size when each family counts as one particle, as its shared past makes it."""
    return 1 / (jnp.zeros_like(cloud.weights).at[cloud.family].add(jnp.exp(cloud.weights)) ** 2).sum()


def systematic(weights: Array, offset: Array) -> Array:
    """Each new particle's parent, for a uniform `offset`. Marking where each brood ends needs no search."""
    count = len(weights)
    cumulative = jnp.cumsum(jnp.exp(weights))
    ends = jnp.ceil(count * cumulative / cumulative[-1] - offset).astype(jnp.int32)
    return jnp.cumsum(jnp.zeros(count, jnp.int32).at[ends[:-1]].add(1, mode="drop"))


def select(particles: Any, indices: Array) -> Any:
    return jax.tree.map(lambda row: row.at[indices].get(mode="promise_in_bounds") if row.ndim else row, particles)


def resampled(weights: Array, particles: Any, key: Array) -> tuple[Array, Any]:
    """Weights and particles, resampled if the weights are uneven enough to be worth it."""

    def resample() -> tuple[Array, Any]:
        return even_weights(len(weights)), select(particles, systematic(weights, jax.random.uniform(key)))

    uneven = effective_size(weights) < RESAMPLE_BELOW * len(weights)
    return lax.cond(uneven, resample, lambda: (weights, particles))


def moments(weights: Array, rows: Rows) -> tuple[Rows, Rows]:
    """Each row's mean and variance."""
    shares = jnp.exp(weights)
    means = {name: jnp.vdot(shares, row) for name, row in rows.items()}
    return means, {name: jnp.vdot(shares, (row - means[name]) ** 2) for name, row in rows.items()}
