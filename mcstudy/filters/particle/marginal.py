"""The Schwartz model with its path integrated out: one scalar Kalman filter for each particle."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.filters.particle.cloud import Rows, select
from mcstudy.filters.particle.conjugate import added
from mcstudy.filters.particle.quotes import Noise, Normal, Quotes, observe
from mcstudy.filters.particle.schwartz import Schwartz
from mcstudy.numerics import random

# Paths are drawn for this many particles at a time, so memory does not grow with dates × particles.
_BLOCK = 1024


def logliks(model: Schwartz, values: Rows, quotes: Quotes, today: Array) -> tuple[Array, Array]:
    """The log-likelihood of the dates before `today`, and that of today given them."""
    update, zero = _kalman_step(model, values, quotes), jnp.zeros_like(values["kappa"])

    def step(date: Array, carried: tuple) -> tuple:
        past, latest, spot = carried
        return past + latest, *update(date, spot)

    return lax.fori_loop(0, today + 1, step, (zero, zero, Normal(zero, zero)))[:2]


def paths(
    model: Schwartz, values: Rows, empty: Rows, quotes: Quotes, today: Array, key: Array
) -> tuple[Rows, Rows]:
    """Today's state and the statistics of a path drawn for each particle. `empty` has the statistics' shapes."""
    count = len(values["kappa"])
    blocks = -(-count // _BLOCK)
    members = jnp.minimum(jnp.arange(blocks * -(-count // blocks)), count - 1).reshape(blocks, -1)

    def block(chosen: tuple[Array, Array]) -> tuple[Rows, Rows]:
        own, statistics = select((values, empty), chosen[0])
        return _backward_sample(model, own, statistics, quotes, today, chosen[1])

    drawn = lax.map(block, (members, jax.random.split(key, blocks)))
    return jax.tree.map(lambda rows: rows.ravel()[:count] if rows.ndim == 2 else rows[0], drawn)


def _loadings_by_date(model: Schwartz, values: Rows, quotes: Quotes) -> Callable[[Array], list[Array]]:
    if quotes.rolling:
        return lambda date: model.loadings(values, quotes.maturities[date])
    fixed = model.loadings(values, quotes.maturities)
    return lambda date: fixed


def _kalman_step(model: Schwartz, values: Rows, quotes: Quotes) -> Callable[[Array, Normal], tuple[Array, Normal]]:
    decay, noise = model.decay(values, quotes.step), Noise.of(values["sigma_e"])
    loadings = _loadings_by_date(model, values, quotes)

    def update(date: Array, spot: Normal) -> tuple[Array, Normal]:
        day = quotes.on(date)
        return observe(model.ahead(values, decay, spot, day), model.curve(values, loadings(date)), noise, day)

    return update


def _backward_sample(
    model: Schwartz, values: Rows, empty: Rows, quotes: Quotes, today: Array, key: Array
) -> tuple[Rows, Rows]:
    update, loadings = _kalman_step(model, values, quotes), _loadings_by_date(model, values, quotes)
    decay, zero = model.decay(values, quotes.step), jnp.zeros_like(values["kappa"])

    def forward(date: Array, carried: tuple[Normal, Normal]) -> tuple[Normal, Normal]:
        spot, before = carried
        return update(date, spot)[1], jax.tree.map(lambda rows, row: rows.at[date].set(row), before, spot)

    table = jnp.zeros((len(quotes.prices), len(zero)))
    spot, before = lax.fori_loop(0, today + 1, forward, (Normal(zero, zero), Normal(table, table)))

    def noise(date: Array) -> Array:
        return random.normal(jax.random.fold_in(key, date), zero.shape)

    def backward(back: Array, carried: tuple[Array, Rows]) -> tuple[Array, Rows]:
        (new, statistics), date = carried, today - back
        day, known = quotes.on(date), Normal(before.mean[date], before.variance[date])
        expected = model.ahead(values, decay, known, day)
        gain = known.variance * (1 - decay[0]) / expected.variance
        given = Normal(known.mean + gain * (new - expected.mean), known.variance * (1 - gain * (1 - decay[0])))
        old = given.draw(noise(date))
        return old, added(statistics, model.evidence_with(decay, loadings(date), old, new, day))

    last = spot.draw(noise(today + 1))
    return {"log_spot": last}, lax.fori_loop(0, today + 1, backward, (last, empty))[1]
