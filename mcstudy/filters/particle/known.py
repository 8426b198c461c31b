"""The fully adapted filter, and backward smoothing, when the parameters are known."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.filters.particle.cloud import Rows, even_weights, moments, resampled, reweighted, select
from mcstudy.filters.particle.heston import Heston
from mcstudy.filters.particle.priors import Prior
from mcstudy.filters.particle.quotes import Quotes
from mcstudy.filters.particle.schwartz import Schwartz
from mcstudy.numerics import random
from mcstudy.numerics.kernels import LongKernel

Model = Schwartz | Heston
_BACKWARD_MOVES = 2


class Track(NamedTuple):
    """The log-likelihood, and the mean and variance of the log spot price and the volatility on each date."""

    loglik: Array
    mean: Rows
    variance: Rows


@LongKernel
def filter_known(design: tuple[Model, int], values: Rows, prior: Prior, quotes: Quotes, words: Array) -> Track:
    """`design` is the model and the number of particles. Only Heston's first variance uses the `prior`."""
    return _forward(design, values, prior, quotes, key_of(words))[0]


@LongKernel
def smooth_known(design: tuple[Model, int], values: Rows, prior: Prior, quotes: Quotes, words: Array) -> Track:
    """Each particle is traced backwards. Metropolis moves from its parent take the place of a draw among all
    particles, which has the same distribution at a linear cost (Bunch and Godsill, 2013).
    """
    (model, count), keys = design, jax.random.split(key_of(words))
    track, (states, weights, parents) = _forward(design, values, prior, quotes, keys[0])

    def step(chosen: Array, date: Array) -> tuple[Array, tuple[Rows, Rows]]:
        new, day = select(_row(states, date), chosen), quotes.on(date)
        uniforms = random.uniform(jax.random.fold_in(keys[1], date), (_BACKWARD_MOVES, 2, count))

        def plausibility(candidates: Array) -> Array:
            old, weight = select(_row((states, weights), date - 1), candidates)
            return weight + model.log_transition(values, old, new, day)

        parent = parents[date, chosen]
        current = plausibility(parent)
        for pick, uniform in uniforms:
            candidate = (pick * count).astype(parent.dtype)
            proposed = plausibility(candidate)
            accept = jnp.log(uniform) < proposed - current
            parent, current = jnp.where(accept, candidate, parent), jnp.where(accept, proposed, current)
        return parent, moments(last_shares, model.reported(values, new))

    everyone, last_shares = jnp.arange(count, dtype=parents.dtype), jnp.exp(weights[-1])
    return Track(track.loglik, *lax.scan(step, everyone, jnp.arange(len(weights)), reverse=True)[1])


def key_of(words: Array) -> Array:
    return jax.random.wrap_key_data(words, impl="threefry2x32")


def _row(tables: Rows | tuple, date: Array) -> Rows:
    return jax.tree.map(lambda table: table[date], tables)


def _forward(
    design: tuple[Model, int], values: Rows, prior: Prior, quotes: Quotes, key: Array
) -> tuple[Track, tuple]:
    """The track, and every date's particles, which are compiled away unless they are used."""
    (model, count), dates = design, len(quotes.prices)
    keys = jax.random.split(key, (dates + 1, 2))

    def step(carried: tuple[Rows, Array], date: Array) -> tuple[tuple, tuple]:
        (state, before), day = carried, quotes.on(date)
        log_density, spot = model.predict(values, state, day)
        weights, loglik = reweighted(before, log_density)
        particles = state, spot, jnp.arange(count, dtype=jnp.int32)
        weights, (state, spot, parents) = resampled(weights, particles, keys[date, 0])
        state = model.propagate(values, state, spot, day, keys[date, 1])
        summary = moments(weights.shares, model.reported(values, state))
        return (state, weights.logs), (loglik, summary, (state, weights.logs, parents))

    first = model.start(quotes, prior, keys[-1, 0], count), even_weights(count)
    logliks, summary, kept = lax.scan(step, first, jnp.arange(dates))[1]
    return Track(logliks.sum(), *summary), kept
