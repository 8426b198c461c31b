"""Over the dates and back: one after another on a CPU, and all at once on a GPU."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.filters.banded.dates import Dates, Errors, Score, Smoothed, StepSums
from mcstudy.filters.banded.elimination import Gaussian, beyond, by_halving, eliminate, given
from mcstudy.filters.banded.layout import Blocks
from mcstudy.filters.banded.tables import Memory, Tied
from mcstudy.numerics.loops import Recent, added_at, at, compiled_whole, inner, kept, with_row
from mcstudy.numerics.trees import Tree, map_arrays


class Sums(NamedTuple):
    """The `Score` over all dates. `curves` is by maturity, and `memory`, `steps` and `after` by the kind of date.

    `after` is the factors' covariance on the date itself. `strain` sums precision times variance: by about so much
    does a date magnify rounding errors.
    """

    squares: Array
    strain: Array
    curves: Errors
    covariance: Array | None
    memory: Memory
    steps: StepSums
    after: Array


class Passed(NamedTuple):
    """`on_levels` (date, row) is half the gradient in the errors' levels, if it was asked for."""

    log_det: Array
    sums: Sums
    on_levels: Array | None


class _Ahead(NamedTuple):
    """Weighting correlated errors costs too much to do twice, so those of all dates are kept."""

    errors: Recent[Errors]
    weighted: Recent[Errors] | None
    left_over: Array
    log_det: Array
    history: tuple[Array, Array]  # each date's swept row, and that row's diagonal before


class _Behind(NamedTuple):
    errors: Recent[Errors]
    curves: Recent[Errors]
    block: Gaussian
    sums: Sums
    levels: Array | None


def in_turn(blocks: Blocks, dates: Dates, on_levels: bool) -> Passed:
    (most, rows, lanes), size, count = dates.roles.shape, dates.curves.slopes.shape[1], dates.length

    def advance(date: Array, past: _Ahead) -> _Ahead:
        errors = past.errors.put(date + 1, dates.errors(blocks, date + 1))
        weighted = past.weighted and past.weighted.put(date + 1, dates.weighted(errors.at(date + 1)))
        row = kept(
            dates.row(blocks, date, errors.at(date), *map((weighted or errors).at, (date - 1, date, date + 1)))
        )
        swept, log_det, left_over = eliminate(row, past.left_over)
        history = with_row(past.history, date, (swept, _diagonal(row)))
        return _Ahead(errors, weighted, left_over, past.log_det + log_det, history)

    def retreat(done: Array, later: _Behind) -> _Behind:
        date = count - 1 - done
        swept, sizes = (at(part, date) for part in front.history)
        errors = later.errors.put(date, dates.errors(blocks, date))
        (now, then), (block, cross) = (
            map((front.weighted or errors).at, (date, date + 1)),
            given(swept, later.block),
        )
        smoothed = Smoothed(*block, cross, later.block.mean)
        score = dates.score(blocks, date, errors.at(date), now, then, smoothed)
        begun = later.curves.put(date, score.curves)
        curves = dates.next_curves(blocks, date, now, score.pulls, smoothed, begun.at(date + 1))
        sums = _added(blocks, dates, later.sums, date, score._replace(curves=curves), sizes, smoothed)
        return _Behind(
            errors, begun, block, sums, with_row(later.levels, date, curves.levels if on_levels else None)
        )

    def none(count: int, columns: int = size) -> Recent[Errors]:
        return Recent(Errors(jnp.zeros((count, rows, columns, lanes)), jnp.zeros((count, rows, lanes))))

    def forwards() -> _Ahead:
        weighted, shape = None if dates.weights is None else none(most), (size, 2 * size + 1, lanes)
        history = lax.empty((most, *shape), float), lax.empty((most, size, lanes), float)
        first = _Ahead(none(4), weighted, jnp.zeros(shape), jnp.zeros(lanes), history)
        return cast(_Ahead, lax.fori_loop(np.uint32(0), count, advance, first))

    def backwards() -> _Behind:
        levels = jnp.zeros((most - 1, rows, lanes)) if on_levels else None
        last = _Behind(none(2), none(2, blocks.factors), beyond(size, lanes), _nothing(blocks, dates), levels)
        return cast(_Behind, lax.fori_loop(np.uint32(0), count, retreat, last))

    front = compiled_whole(most, forwards)
    back = compiled_whole(most, backwards)
    return Passed(front.log_det, back.sums, back.levels)


def at_once(blocks: Blocks, dates: Dates, on_levels: bool) -> Passed:
    def shifted(by_date: Errors, shift: int) -> Errors:
        return map_arrays(lambda part: jnp.roll(part, -shift, 0)[: len(every)], by_date)

    errors = jax.vmap(partial(dates.errors, blocks))(jnp.arange(len(dates.kinds), dtype="uint32"))
    every, weighted = jnp.arange(len(dates.kinds) - 1, dtype="uint32"), jax.vmap(dates.weighted)(errors)
    errors, (before, now, later) = shifted(errors, 0), (shifted(weighted, shift) for shift in (-1, 0, 1))
    rows = jax.vmap(partial(dates.row, blocks))(every, errors, before, now, later)
    log_det, smoothed = by_halving(rows)
    score = jax.vmap(partial(dates.score, blocks))(every, errors, now, later, smoothed)
    curves = jax.vmap(partial(dates.next_curves, blocks))(
        every, now, score.pulls, smoothed, shifted(score.curves, 1)
    )
    sizes, nothing = jax.vmap(_diagonal)(rows), _nothing(blocks, dates)
    sums = _added(blocks, dates, nothing, every, score._replace(curves=curves), sizes, smoothed)
    return Passed(log_det, sums, curves.levels if on_levels else None)


def _diagonal(rows: Array) -> Array:
    return lax.slice_in_dim(rows.reshape(-1, rows.shape[-1]), 0, None, rows.shape[1] + 1)


def _nothing(blocks: Blocks, dates: Dates) -> Sums:
    square, curves = dates.ahead[:, :, :-1], dates.curves._replace(slopes=dates.curves.slopes[:, : blocks.factors])
    steps, lane = StepSums(square, square, square, dates.ahead), curves.levels[0]
    return map_arrays(jnp.zeros_like, Sums(lane, lane, curves, dates.weights, dates.memory, steps, square))


def _added(
    blocks: Blocks, dates: Dates, sums: Sums, date: Array, score: Score, sizes: Array, block: Smoothed
) -> Sums:
    """With one `date` added, or an array of them. The score's `curves` are the next date's."""

    def each(function: Callable[..., Tree], *arguments: object) -> Tree:
        return (jax.vmap(function) if date.ndim else function)(*arguments)

    def plus(total: Tree, part: Tree) -> Tree:
        return map_arrays(lambda total, part: total + (part.sum(0) if date.ndim else part), total, part)

    def strain(sizes: Array, covariance: Array) -> Array:
        # A multiplier's precision is a difference of terms near 1.
        sizes = jnp.abs(sizes) + (jnp.arange(len(sizes)) < blocks.multipliers)[:, None]
        return inner(sizes, jnp.abs(_diagonal(covariance)), paired=True, keep=False)

    def on_ties(date: Array, own: Array, cross: Array) -> Tied:
        now, later = dates.tied(date), dates.tied(date + 1)
        return Tied(jnp.where(now, own, 0), jnp.where(later, -2 * cross, 0), jnp.where(later, own, 0))

    kind, later, tied = (
        each(partial(at, dates.kinds), date),
        each(partial(at, dates.kinds), date + 1),
        sums.memory.tied,
    )
    if tied is not None:
        tied = Tied(*map(added_at, tied, (kind, later, later), each(on_ties, date, score.own, score.cross)))
    fresh = each(lambda date, own: jnp.where(dates.fresh(date), own, 0), date, score.own)
    return Sums(
        squares=plus(sums.squares, score.squares),
        strain=plus(sums.strain, each(strain, sizes, block.covariance)),
        curves=plus(sums.curves, score.curves)
        if dates.cells is None
        else added_at(sums.curves, each(partial(at, dates.cells), date + 1), score.curves),
        covariance=plus(sums.covariance, score.covariance),
        memory=Memory(plus(sums.memory.fresh, fresh), tied),
        steps=added_at(sums.steps, later, score.steps),
        after=added_at(sums.after, kind, score.steps.before),
    )
