"""A system as the tables that the banded filter reads on each date. Lanes are last."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.filters.banded.layout import FIRST, Blocks
from mcstudy.filters.forms import block_diagonal
from mcstudy.numerics.lanes import (
    apply,
    diagonal,
    eye,
    invert,
    largest,
    outer,
    product,
    sandwich,
    transpose,
    whiten,
)
from mcstudy.numerics.trees import map_arrays
from mcstudy.statespace.moments import Moments, composed
from mcstudy.statespace.system import System

_LEAST_COMMON = 1e-9  # a row needs some variance. This little is lost in rounding
_FEW_MATURITIES = 16


class Steps(NamedTuple):
    """The factors' step to a date of each kind: its mean is `ahead`·(the factors before, 1)."""

    ahead: Array
    precision: Array
    log_det: Array


class Tied(NamedTuple):
    """By kind of date and row, the weights in the squares own·ε(t)² − 2·cross·ε(t)ε(t−1) + last·ε(t−1)²."""

    own: Array
    cross: Array
    last: Array


class Memory(NamedTuple):
    """By row, the weight of a `fresh` error's square. Unless errors are serial, all are fresh."""

    fresh: Array
    tied: Tied | None


class Noise(NamedTuple):
    """The regular `covariance` of the rows' shocks, as a matrix or its diagonal. `lifts` is U."""

    covariance: Array
    weights: Array
    log_dets: Array
    lifts: Array


def centred(system: System, level: Array) -> System:
    """The same system in factors that are 0 where all quotes are near that `level`.

    The gradient's rounding is the factors' size over the errors' variance. It cancels if they have either sign.
    """
    some = slice(None, None, -(-len(system.intercepts) // _FEW_MATURITIES))
    loadings, gaps = lax.stop_gradient((system.loadings[some], level - system.intercepts[some]))
    squares = product(transpose(loadings), loadings)
    ridge = eye(len(squares)) * (1e-6 * diagonal(squares) + 1e-30)
    centre = apply(invert(squares + ridge)[0], apply(transpose(loadings), gaps))
    return system._replace(
        drift=system.drift + apply(system.transition - eye(len(centre)), centre),
        intercepts=system.intercepts + apply(system.loadings, centre),
        first=system.first._replace(mean=system.first.mean - centre),
    )


def steps_of(system: System, blocks: Blocks) -> Steps:
    first, size = system.first.split(), blocks.factors
    one = Moments(system.transition - eye(size), system.drift, system.shocks)

    @functools.cache
    def over(steps: int) -> Moments:
        return one if steps == 1 else composed(over(steps // 2), over(steps - steps // 2))

    identity = jnp.broadcast_to(eye(size), one.change.shape)
    fresh = Moments(-identity, jnp.zeros_like(first.mean), identity), Moments(-identity, *first[:2])
    steps = map_arrays(lambda *parts: jnp.stack(parts), *fresh, *map(over, blocks.lengths))
    precisions, log_dets = jax.vmap(_precision)(steps.covariance)
    if first.diffuse.shape[1]:  # integrated out here, which leaves little or no precision along them
        pulled = product(precisions[FIRST], first.diffuse)
        uncertainty, log_det = invert(product(transpose(first.diffuse), pulled) + first.information)
        precisions, log_dets = (
            precisions.at[FIRST].add(-sandwich(pulled, uncertainty)),
            log_dets.at[FIRST].add(log_det),
        )
    return Steps(jnp.concatenate([identity + steps.change, steps.shift[:, :, None]], 2), precisions, log_dets)


def noise_of(system: System, blocks: Blocks, signs: Array | None) -> Noise:
    if signs is not None:
        return _with_common_error(system.noise, signs[:, None])
    noise = diagonal(system.noise) if blocks.independent and system.noise.ndim == 3 else system.noise
    lifts = _lifts(*lax.stop_gradient((noise, system.shocks)), blocks.multipliers)
    own_rows = jnp.ones(lifts.shape[1:])
    if blocks.independent:
        covariance = jnp.concatenate([noise + (lifts**2).sum(1), -own_rows])
        return Noise(covariance, 1 / covariance, jnp.log(jnp.abs(covariance)), lifts)
    covariance, negative = noise + product(lifts, transpose(lifts)), -eye(len(own_rows)) * own_rows
    weights, log_det = _precision(covariance)
    log_dets = jnp.concatenate([jnp.broadcast_to(log_det / len(noise), noise[0].shape), 0 * own_rows])
    return Noise(block_diagonal(covariance, negative), block_diagonal(weights, negative), log_dets, lifts)


def _with_common_error(noise: Array, signs: Array) -> Noise:
    """One correlation is an error of each contract's own plus a common one, whose variance may be negative.

    Each contract takes the common error with its sign. NaN if the `noise` is not of that form.
    """
    contracts, covariance = len(noise), noise[0, 1] * signs[0] * signs[1]
    own = noise[0, 0] - covariance
    misfit = largest(noise - own * eye(contracts) - covariance * outer(signs, signs))
    unit = lax.stop_gradient(jnp.where(misfit <= 1e-12 * noise[0, 0], own, jnp.nan))
    common = covariance / unit
    common += lax.stop_gradient(jnp.where(jnp.abs(common) < _LEAST_COMMON, _LEAST_COMMON - common, 0))
    variances = jnp.concatenate([jnp.tile(own, (contracts, 1)), common[None]])
    return Noise(variances, 1 / variances, jnp.log(jnp.abs(variances)), (signs * jnp.sqrt(unit))[:, None])


def memory_of(persistence: Array | None, lifts: Array, blocks: Blocks) -> Memory:
    """After g steps an error keeps ρᵍ of itself, and its shock has 1 + ρ² + … times the variance of one."""
    if persistence is None:
        return Memory(jnp.ones((len(lifts) + blocks.multipliers, lifts.shape[-1])), None)
    kept = jnp.concatenate([persistence, ((lifts != 0) * persistence[:, None]).sum(0) / (lifts != 0).sum(0)])
    fresh, none = 1 - kept**2, jnp.zeros_like(kept)
    own = jnp.stack(
        [1 + none, fresh, *(1 + none if g == 1 else fresh / (1 - kept ** (2 * g)) for g in blocks.lengths)]
    )
    carried = jnp.stack([none, none, *(kept**g for g in blocks.lengths)])
    return Memory(fresh, Tied(own, own * carried, own * carried**2))


def _precision(covariance: Array) -> tuple[Array, Array]:
    whitener, log_det = whiten(covariance)
    return product(transpose(whitener), whitener), log_det


def _lifts(noise: Array, shocks: Array, count: int) -> Array:
    """U: each column lifts the variance of the contract whose error the others' leave least uncertain.

    The likelihood is the same for every U, so this choice has no gradient.
    """
    variances = noise if noise.ndim == 2 else diagonal(noise)
    if not count:
        return jnp.zeros((len(noise), 0, noise.shape[-1]))
    lift, columns = variances.mean(0) + 1e-3 * diagonal(shocks).mean(0), []
    if noise.ndim == 3:
        precision, _ = _precision(noise + 1e-10 * lift * eye(len(noise)))
    for _ in range(count):
        certainty = -variances if noise.ndim == 2 else diagonal(precision)
        columns.append(chosen := np.arange(len(noise))[:, None] == certainty.argmax(0))
        if noise.ndim == 2:
            variances += lift * chosen
        else:
            column = (precision * chosen).sum(1)
            precision -= outer(column, column) / (1 / lift + certainty.max(0))
    return jnp.stack(columns, 1) * jnp.sqrt(lift)
