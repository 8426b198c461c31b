"""The loop over dates that drives every learner, for a batch of independent runs."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.estimators.learners.renewal import renew
from mcstudy.estimators.learners.steps import STEPS
from mcstudy.filters.particle.cloud import Cloud, Rows, effective_families, moments
from mcstudy.filters.particle.known import Model, key_of
from mcstudy.filters.particle.priors import Prior
from mcstudy.filters.particle.quotes import Quotes
from mcstudy.filters.particle.schwartz import Schwartz
from mcstudy.numerics.kernels import LongKernel

RENEW_BELOW = 0.2  # effective families, as a share of the particles
FIRST_DATES = 20  # sisr is renewed only on these, without which a vague prior leaves it a single particle


class Design(NamedTuple):
    model: Model
    method: str
    particles: int


class Record(NamedTuple):
    """One date. `ess` is what its quotes left at one go, and `survivors` is the same or, if renewed, by stages."""

    loglik: Any
    ess: Any
    survivors: Any
    families: Any
    mean: Rows
    variance: Rows


@LongKernel
def first_clouds(design: Design, prior: Prior, quotes: Quotes, words: Array) -> Cloud:
    """Particles from the prior. Here and below, the prior, prices and words have a leading axis of runs."""
    model, _, count = design

    def one(prior: Prior, prices: Array, words: Array) -> Cloud:
        own, keys = quotes._replace(prices=prices), jax.random.split(jax.random.fold_in(key_of(words), 0))
        values, state = prior.draw(keys[0], count), model.start(own, prior, keys[1], count)
        statistics = model.evidence(values, state, state, own.on(jnp.asarray(0)))
        return Cloud.even(values, state, jax.tree.map(jnp.zeros_like, statistics))

    return _each(one, prior, quotes.prices, words)


@LongKernel
def advance(
    design: Design, clouds: Cloud, prior: Prior, quotes: Quotes, words: Array, span: Array
) -> tuple[Cloud, Record]:
    """Take in the dates from `span[0]` up to `span[1]`. The records of other dates are zeros."""

    def one(cloud: Cloud, prior: Prior, prices: Array, words: Array) -> tuple[Cloud, Record]:
        given = design, prior, quotes._replace(prices=prices), key_of(words)
        learn = jax.jit(functools.partial(_learn_date, *given))  # traced once, for the shapes and for the loop
        dates = jnp.arange(len(prices))
        blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(learn, cloud, dates[0])[1])

        def step(cloud: Cloud, date: Array) -> tuple[Cloud, Record]:
            return lax.cond(
                (span[0] <= date) & (date < span[1]), learn, lambda same, _: (same, blank), cloud, date
            )

        return lax.scan(step, cloud, dates)

    return _each(one, clouds, prior, quotes.prices, words)


def _each(function: Callable[..., Any], *arguments: Any) -> Any:
    """`vmap`, except for a single run, whose branches can then be skipped and not merely masked."""
    if len(arguments[-1]) > 1:
        return jax.vmap(function)(*arguments)
    return jax.tree.map(lambda part: part[None], function(*jax.tree.map(lambda part: part[0], arguments)))


def _learn_date(
    design: Design, prior: Prior, quotes: Quotes, key: Array, before: Cloud, date: Array
) -> tuple[Cloud, Record]:
    model, method, count = design
    keys = jax.random.split(jax.random.fold_in(key, date + 1), 4)
    cloud, (loglik, ess) = STEPS[method](model, before, prior, quotes.on(date), keys)
    survivors, families = ess, effective_families(cloud)
    if isinstance(model, Schwartz):
        due = (families < RENEW_BELOW * count) & ((method != "sisr") | (date < FIRST_DATES))
        # A loop of at most one turn: unlike a branch, a batch skips it unless one of its runs is due.
        unrenewed: tuple = due, families, cloud, loglik, survivors
        _, families, cloud, loglik, survivors = lax.while_loop(
            lambda carried: carried[0],
            lambda _: (False, float(count), *renew(model, before, prior, quotes, date, keys[3])),
            unrenewed,
        )
    summary = moments(jnp.exp(cloud.weights), cloud.values | model.reported(cloud.values, cloud.state))
    return cloud, Record(loglik, ess, survivors, families, *summary)
