"""The banded filter's likelihood. The passes over the dates give its gradient too, and JAX sees only that."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.filters.banded.dates import Dates, StepSums, factor_rows
from mcstudy.filters.banded.layout import FIRST, QUOTED, Blocks, Calendar, Marks
from mcstudy.filters.banded.passes import at_once, in_turn
from mcstudy.filters.banded.tables import Steps, memory_of, noise_of, steps_of
from mcstudy.filters.kalman import LOG_TWO_PI
from mcstudy.models.schedule import Schedule
from mcstudy.numerics.lanes import diagonal, product, sandwich, transpose
from mcstudy.statespace.system import System

# Rounding errors that are magnified more than this would spoil the differenced Hessian.
_MOST_STRAIN = 1e7


def banded_loglik(
    blocks: Blocks,
    wide: bool,
    system: System,
    schedule: Schedule,
    calendar: Calendar,
    signs: Array | None,
    panels: Array,
    marks: Marks,
) -> Array:
    """Of `panels` as they are `laid_out`; NaN where a covariance is too near singular for this form.

    With `signs`, the errors are each contract's own plus a common one, which has the one multiplier's row.
    """
    steps, noise, extra = steps_of(system, blocks), noise_of(system, blocks, signs), blocks.multipliers
    memory = None if system.persistence is None else memory_of(system.persistence, noise.lifts, blocks)
    cells, curves = None, jnp.concatenate([system.loadings, system.intercepts[:, None]], 1)
    if schedule.cells is not None:
        cells = jnp.pad(jnp.asarray(schedule.cells, "uint32")[calendar.dates], ((0, 0), (0, extra)))
    roles, kinds = jnp.asarray(marks.roles), jnp.asarray(calendar.kinds, "uint32")
    quotes, curves, stretch = _adjusted(system, jnp.asarray(calendar.dates), cells, roles, panels, curves)
    curves = jnp.pad(curves, ((0, extra if cells is None else len(curves) == 1), (0, 0), (0, 0)))

    dates = Dates(
        quotes=quotes,
        roles=roles,
        taken=jnp.asarray(marks.taken),
        opening=jnp.asarray(marks.opening),
        kinds=kinds,
        cells=cells,
        curves=jnp.pad(curves, ((0, 0), (extra + blocks.slots, 0), (0, 0))),
        lifts=jnp.pad(noise.lifts, ((0, extra), (0, blocks.slots + blocks.factors + 1), (0, 0)))
        if extra
        else None,
        weights=noise.weights,
        memory=memory,
        ahead=steps.ahead,
        step_rows=jax.vmap(partial(factor_rows, blocks=blocks))(steps),
    )
    log_det, sums, on_quotes = (at_once if wide else in_turn)(
        blocks, lax.stop_gradient(dates), quotes is not panels
    )

    each_kind = (kinds == jnp.arange(len(steps.log_det))[:, None]).sum(1, keepdims=True)
    deviance = log_det + stretch + sums.squares + jax.vmap(_step_squares)(steps, sums.steps, sums.after).sum(0)
    deviance += (each_kind * steps.log_det).sum(0) + (jnp.sum(marks.counts, 0) * noise.log_dets).sum(0)
    deviance += _sloping(curves, sums.curves) + _sloping(noise.covariance, sums.covariance)
    if on_quotes is not None:
        deviance += _sloping(quotes[1:], on_quotes)
    if memory and sums.own is not None and sums.errors:
        deviance += _sloping(memory.own, sums.own.at[FIRST].add(sums.opening))
        deviance += _sloping(memory.cross, sums.errors.cross) + _sloping(memory.last, sums.errors.last)
        deviance -= (marks.counts * jnp.log(memory.own)).sum((0, 1))

    condition = 1 if blocks.independent else diagonal(noise.weights * noise.covariance).max(0)
    trusted = jnp.maximum(sums.strain / len(kinds), condition) < _MOST_STRAIN
    return jnp.where(trusted, -(deviance + marks.quotes * LOG_TWO_PI) / 2, jnp.nan)


def _adjusted(
    system: System, dates: Array, cells: Array | None, roles: Array, quotes: Array, curves: Array
) -> tuple[Array, Array, Array | float]:
    """Quotes without their seasons, and both they and the curves in units of any scales by maturity.

    The last result is what those units add to the deviance.
    """
    if system.seasons is not None:
        weights = system.seasons.weights
        spare = ((0, quotes.shape[1] - len(weights)), (0, 0), (0, 0))
        weights = jnp.pad(weights, spare) if cells is None else weights[cells]
        quotes = jnp.where(roles == QUOTED, quotes, 0) - (
            weights * system.seasons.waves(dates)[:, None, :, None]
        ).sum(2)
    if system.scales is None:
        return quotes, curves, 0.0
    scales = jnp.where(roles == QUOTED, system.scales[cells], 1)
    quotes = jnp.where(roles == QUOTED, quotes, 0) / scales
    return quotes, curves / system.scales[:, None], 2 * jnp.log(scales).sum((0, 1))


def _sloping(array: Array, slope: Array) -> Array:
    """0 in each lane, with that `slope` in the `array`."""
    return (slope * (array - lax.stop_gradient(array))).reshape(-1, array.shape[-1]).sum(0)


def _step_squares(step: Steps, sums: StepSums, after: Array) -> Array:
    """The squares of one kind's steps at the smoothed means, with the gradient of their expectation."""
    precision, transition = lax.stop_gradient(step.precision), lax.stop_gradient(step.ahead[:, :-1])
    moved = product(transition, sums.cross)
    spread = after - moved - transpose(moved) + sandwich(transition, sums.before)
    with_factors = transpose(sums.cross) - product(transition, sums.before)
    on_ahead = -2 * product(precision, sums.products.at[:, :-1].add(with_factors))
    return (
        (step.precision * sums.squares).sum((0, 1))
        + _sloping(step.precision, spread)
        + _sloping(step.ahead, on_ahead)
    )
