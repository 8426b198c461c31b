"""Renewal: the cure for particles that share their past, where the path can be integrated out.

Statistics summed along a path keep the imprint of the parameters under which its early part was drawn, and
resampling leaves ever fewer early parts. A renewal drops the paths, moves the parameters by Metropolis steps
on the exact likelihood, and draws a new path for each. It lets in the date's quotes by stages, so neither a
vague prior nor an outlier collapses the weights. Every part leaves the posterior as it is.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.estimators.learners.steps import location_and_scale
from mcstudy.filters.particle.cloud import Cloud, Rows, even_weights, reweighted, select, systematic
from mcstudy.filters.particle.marginal import logliks, paths
from mcstudy.filters.particle.priors import Prior
from mcstudy.filters.particle.quotes import Quotes
from mcstudy.filters.particle.schwartz import Schwartz
from mcstudy.numerics import random
from mcstudy.numerics.lanes import invert

_MOST_STAGES = 100
_MOST_MOVES = 30
_KEPT_BY_A_STAGE = 0.4  # of the effective sample size
_TRAVEL = 1.2  # a stage's moves add up to this many independent draws
_WIDER = 1.1  # the proposal, than the particles


class _Sample(NamedTuple):
    values: Rows
    past: Array
    latest: Array


def renew(
    model: Schwartz, cloud: Cloud, prior: Prior, quotes: Quotes, today: Array, key: Array
) -> tuple[Cloud, Array, Array]:
    """From yesterday's cloud: today's, the log density of today's quotes, and the least ESS of any stage."""
    count, keys = len(cloud.weights), jax.random.split(key)

    def evaluate(values: Rows) -> _Sample:
        return _Sample(values, *logliks(model, values, quotes, today))

    def stage(carried: tuple) -> tuple:
        number, left, sample, weights, loglik, least = carried
        own = jax.random.split(jax.random.fold_in(keys[0], number))
        power = jnp.where(number + 1 < _MOST_STAGES, _bearable(weights, sample.latest, left), left)
        uneven, gained = reweighted(weights, power * sample.latest)
        sample = select(sample, systematic(uneven.shares, jax.random.uniform(own[0])))
        sample = _moved(sample, evaluate, prior, 1 - left + power, quotes.level, own[1])
        least = jnp.minimum(least, uneven.effective_size)
        return number + 1, left - power, sample, even_weights(count), loglik + gained, least

    first: tuple = 0, 1.0, evaluate(cloud.values), cloud.weights, 0.0, float(count)
    _, _, sample, _, loglik, least = lax.while_loop(lambda carried: carried[1] > 0, stage, first)
    empty = jax.tree.map(jnp.zeros_like, cloud.statistics)
    state, statistics = paths(model, sample.values, empty, quotes, today, keys[1])
    return Cloud.even(sample.values, state, statistics), loglik, least


def _bearable(weights: Array, log_density: Array, most: Array) -> Array:
    """The largest power of the density, in steps of a factor √2 down from `most`, that the particles can bear."""

    def too_much(power: Array) -> Array:
        kept = 2 * reweighted(weights, power * log_density)[1] - reweighted(weights, 2 * power * log_density)[1]
        return (kept < jnp.log(_KEPT_BY_A_STAGE)) & (power > 1e-12)

    return lax.while_loop(too_much, lambda power: power / 2**0.5, most)


def _moved(sample: _Sample, evaluate: Callable, prior: Prior, power: Array, level: Array, key: Array) -> _Sample:
    """Crank–Nicolson moves about a normal fitted to the particles. A stride of 1 is an independent draw."""
    centre, root = location_and_scale(_points(sample.values, level), even_weights(len(sample.past)))
    root = _WIDER * root + 1e-10 * jnp.eye(len(root))
    whiten = invert(root[..., None])[0][..., 0]

    def excess(one: _Sample, scores: Array) -> Array:
        return one.past + power * one.latest + prior.log_density(one.values) + (scores**2).sum(0) / 2

    def move(carried: tuple) -> tuple:
        number, travelled, stride, sample = carried
        keys = jax.random.split(jax.random.fold_in(key, number))
        old = whiten @ (_points(sample.values, level) - centre)
        new = jnp.sqrt(1 - stride**2) * old + stride * random.normal(keys[0], old.shape)
        proposed = evaluate(_values(centre + root @ new, level))
        accept = jnp.log(random.uniform(keys[1], old.shape[1:])) < excess(proposed, new) - excess(sample, old)
        sample = jax.tree.map(lambda a, b: jnp.where(accept, a, b), proposed, sample)
        rate = accept.astype(float).mean()
        return number + 1, travelled + rate * stride**2, jnp.minimum(stride * jnp.exp(2 * rate - 0.5), 1), sample

    def unfinished(carried: tuple) -> Array:
        return (carried[0] < _MOST_MOVES) & (carried[1] < _TRAVEL)

    return lax.while_loop(unfinished, move, (0, 0.0, 1.0, sample))[-1]


def _points(values: Rows, level: Array) -> Array:
    """The quotes pin down the curve's slope, so it replaces lambda, whose ridge is curved. The Jacobian is 1."""
    kappa, sigma, alpha = values["kappa"], values["sigma"], values["alpha"]
    slope = kappa * (alpha - level) + sigma**2 / 2 - values["lambda"]
    return jnp.stack([jnp.log(kappa), jnp.log(sigma), alpha, slope, jnp.log(values["sigma_e"])])


def _values(points: Array, level: Array) -> Rows:
    kappa, sigma, alpha = jnp.exp(points[0]), jnp.exp(points[1]), points[2]
    premium = kappa * (alpha - level) + sigma**2 / 2 - points[3]
    return {"kappa": kappa, "sigma": sigma, "alpha": alpha, "lambda": premium, "sigma_e": jnp.exp(points[4])}
