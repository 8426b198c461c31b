"""The banded filter's likelihood. The passes over the dates give its gradient too, and JAX sees only that."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.filters.banded.dates import Dates, Errors, StepSums, factor_rows
from mcstudy.filters.banded.layout import OUTSIDE, QUOTED, Blocks, Calendar, Marks
from mcstudy.filters.banded.passes import at_once, in_turn
from mcstudy.filters.banded.tables import Steps, centred, memory_of, noise_of, steps_of
from mcstudy.filters.kalman import LOG_TWO_PI
from mcstudy.models.schedule import Schedule
from mcstudy.numerics.lanes import diagonal, eye, product, sandwich, transpose
from mcstudy.numerics.trees import Tree, map_arrays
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
    system = centred(system, jnp.asarray(marks.level))
    steps, noise, extra = steps_of(system, blocks), noise_of(system, blocks, signs), blocks.multipliers
    memory = memory_of(system.persistence, noise.lifts, blocks)
    weighted = map_arrays(lambda part: part * noise.weights, memory) if blocks.independent else memory
    roles, kinds, cells = jnp.asarray(marks.roles), jnp.asarray(calendar.kinds, "uint32"), None
    if schedule.cells is not None:  # the multipliers' rows read a last maturity, at which all is 0
        cells = jnp.asarray(schedule.cells, "uint32")[calendar.dates]
        cells = jnp.pad(cells, ((0, 0), (0, extra)), constant_values=len(system.intercepts))
    spare = extra if cells is None else 1
    quotes, curves, stretch = _adjusted(system, calendar, cells, roles, panels, spare)
    lifts = jnp.concatenate([noise.lifts, jnp.broadcast_to(eye(extra), (extra, *noise.lifts.shape[1:]))])

    dates = Dates(
        quotes=quotes,
        roles=roles,
        taken=jnp.asarray(marks.taken),
        opening=jnp.asarray(marks.opening),
        kinds=kinds,
        cells=cells,
        curves=curves._replace(slopes=jnp.pad(curves.slopes, ((0, 0), (extra + blocks.slots, 0), (0, 0)))),
        lifts=jnp.pad(lifts, ((0, 0), (0, blocks.slots + blocks.factors), (0, 0))) if extra else None,
        weights=None if blocks.independent else noise.weights,
        memory=weighted,
        ahead=steps.ahead,
        step_rows=jax.vmap(partial(factor_rows, blocks=blocks))(steps),
    )
    log_det, sums, on_levels = (at_once if wide else in_turn)(
        blocks, lax.stop_gradient(dates), quotes is not panels
    )

    each_kind = (kinds == jnp.arange(len(steps.log_det))[:, None]).sum(1, keepdims=True)
    deviance = log_det + stretch + sums.squares + jax.vmap(_step_squares)(steps, sums.steps, sums.after).sum(0)
    deviance += (each_kind * steps.log_det).sum(0) + (jnp.sum(marks.counts, 0) * noise.log_dets).sum(0)
    deviance += 2 * _sloping(curves, sums.curves) + _sloping(weighted, sums.memory)
    if sums.covariance is not None:
        deviance += _sloping(noise.covariance, sums.covariance)
    if on_levels is not None:
        deviance -= 2 * _sloping(quotes[1:], on_levels)
    if memory.tied is not None:
        deviance -= (marks.counts * jnp.log(memory.tied.own)).sum((0, 1))

    condition = 1 if blocks.independent else diagonal(noise.weights * noise.covariance).max(0)
    trusted = jnp.maximum(sums.strain / dates.length, condition) < _MOST_STRAIN
    return jnp.where(trusted, -(deviance + marks.quotes * LOG_TWO_PI) / 2, jnp.nan)


def _adjusted(
    system: System, calendar: Calendar, cells: Array | None, roles: Array, quotes: Array, spare: int
) -> tuple[Array, Errors, Array | float]:
    """Quotes without their seasons, and both they and the curves in units of any scales by maturity.

    The curves get `spare` rows. The last result is what those units add to the deviance.
    """

    def padded(table: Array, value: float = 0.0) -> Array:
        return jnp.pad(table, [(0, spare)] + [(0, 0)] * (table.ndim - 1), constant_values=value)

    curves = Errors(padded(system.loadings), padded(system.intercepts))
    if system.seasons is not None:
        weights = padded(system.seasons.weights)[slice(None) if cells is None else cells]
        quotes -= (weights * system.seasons.waves(jnp.asarray(calendar.dates))[:, None, :, None]).sum(2)
    if system.scales is None:
        return quotes, curves, 0.0
    scales, inside = padded(system.scales, 1.0), jnp.asarray(calendar.kinds)[:, None, None] != OUTSIDE
    stretch = 2 * jnp.where(inside & (roles == QUOTED), jnp.log(scales)[cells], 0).sum((0, 1))
    return quotes / scales[cells], Errors(curves.slopes / scales[:, None], curves.levels / scales), stretch


def _sloping(arrays: Tree, slopes: Tree) -> Array:
    """0 in each lane, with those `slopes` in the `arrays`."""
    parts = map_arrays(lambda array, slope: slope * (array - lax.stop_gradient(array)), arrays, slopes)
    first, *rest = (part.reshape(-1, part.shape[-1]).sum(0) for part in jax.tree.leaves(parts))
    total: Array = sum(rest, first)
    return total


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
