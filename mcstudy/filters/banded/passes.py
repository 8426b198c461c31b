"""Over the dates and back: one after another on a CPU, and all at once on a GPU."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.filters.banded.dates import Dates, ErrorSums, Score, Smoothed, StepSums
from mcstudy.filters.banded.elimination import Gaussian, beyond, by_halving, eliminate, given
from mcstudy.filters.banded.layout import QUOTED, Blocks
from mcstudy.numerics.loops import added_at, at, compiled_whole, inner, kept
from mcstudy.numerics.trees import map_arrays, rows_of


class Sums(NamedTuple):
    """The `Score` over all dates. `curves` is by maturity, and all from `own` on by the kind of date.

    `opening` is the part of `own` that opening dates have, and `after` the factors' covariance on the date itself.
    `strain` sums precision times variance: by about so much does a date magnify rounding errors.
    """

    squares: Array
    strain: Array
    curves: Array
    covariance: Array
    opening: Array | None
    own: Array | None
    errors: ErrorSums | None
    steps: StepSums
    after: Array


class Passed(NamedTuple):
    """`on_quotes` (date, row) is the gradient in the quotes, if it was asked for."""

    log_det: Array
    sums: Sums
    on_quotes: Array | None


class _Ahead(NamedTuple):
    errors: Array
    before: Array
    weighted: Array
    left_over: Array
    log_det: Array


class _Behind(NamedTuple):
    block: Gaussian
    weighted: Array
    curves: Array
    sums: Sums


def in_turn(blocks: Blocks, dates: Dates, on_quotes: bool) -> Passed:
    every, (rows, lanes) = jnp.arange(len(dates.kinds) - 1, dtype="uint32"), dates.roles.shape[1:]
    size = dates.curves.shape[1] - 1

    def advance(past: _Ahead, date: Array) -> tuple[_Ahead, tuple[Array, Array, Array | None]]:
        errors = dates.errors(date + 1)
        weighted = dates.weighted(errors)
        row = dates.row(blocks, date, past.errors, past.before, past.weighted, weighted)
        swept, log_det, left_over = eliminate(row, past.left_over)
        history = swept, _diagonal(row), None if blocks.independent else past.weighted
        return _Ahead(errors, past.weighted[:, -1:], weighted, left_over, past.log_det + log_det), history

    def retreat(later: _Behind, today: tuple[Array, Array, Array, Array | None]) -> tuple[_Behind, Array | None]:
        (date, swept, sizes, weighted), errors = today, dates.errors(today[0])
        weighted = dates.weighted(errors) if weighted is None else weighted
        block, cross = given(swept, later.block)
        smoothed = Smoothed(*block, cross, later.block.mean)
        score = dates.score(blocks, date, errors, weighted, later.weighted, smoothed)
        # Only now is the next date's gradient whole.
        curves = kept(_quoted(dates, date + 1, later.curves, score.next_curves))
        sums = _added(blocks, dates, later.sums, date, score._replace(curves=curves), sizes, smoothed)
        return _Behind(block, weighted, score.curves, sums), -curves[:, -1] if on_quotes else None

    none = jnp.zeros((rows, size + 1, lanes))
    first = _Ahead(none, none[:, -1:], none, jnp.zeros((size, 2 * size + 1, lanes)), none[0, 0])
    front, history = compiled_whole(len(every), lambda: lax.scan(advance, first, every))
    last = _Behind(beyond(size, lanes), none, none[:, : blocks.factors + 1], _nothing(blocks, dates))
    back, slopes = compiled_whole(len(every), lambda: lax.scan(retreat, last, (every, *history), reverse=True))
    return Passed(front.log_det, back.sums, slopes)


def at_once(blocks: Blocks, dates: Dates, on_quotes: bool) -> Passed:
    errors = jax.vmap(dates.errors)(jnp.arange(len(dates.kinds), dtype="uint32"))
    every, weighted = jnp.arange(len(errors) - 1, dtype="uint32"), jax.vmap(dates.weighted)(errors)
    errors, before, now, later = errors[:-1], jnp.roll(weighted, 1, 0)[:-1], weighted[:-1], weighted[1:]
    rows = jax.vmap(partial(dates.row, blocks))(every, errors, before, now, later)
    log_det, smoothed = by_halving(rows)
    score = jax.vmap(partial(dates.score, blocks))(every, errors, now, later, smoothed)
    curves = jax.vmap(partial(_quoted, dates))(every + 1, jnp.roll(score.curves, -1, 0), score.next_curves)
    sizes, nothing = jax.vmap(_diagonal)(rows), _nothing(blocks, dates)
    sums = _added(blocks, dates, nothing, every, score._replace(curves=curves), sizes, smoothed)
    return Passed(log_det, sums, -curves[:, :, -1] if on_quotes else None)


def _diagonal(rows: Array) -> Array:
    return lax.slice_in_dim(rows.reshape(-1, rows.shape[-1]), 0, None, rows.shape[1] + 1)


def _quoted(dates: Dates, date: Array, own: Array, from_before: Array | None) -> Array:
    return jnp.where(
        at(dates.roles, date)[:, None] == QUOTED, own if from_before is None else own + from_before, 0
    )


def _nothing(blocks: Blocks, dates: Dates) -> Sums:
    curves, by_row = (
        jnp.zeros_like(dates.curves[:, : blocks.factors + 1]),
        map_arrays(jnp.zeros_like, dates.memory),
    )
    ahead = jnp.zeros_like(dates.ahead)
    square = ahead[:, :, :-1]
    return Sums(
        squares=curves[0, 0],
        strain=curves[0, 0],
        curves=curves,
        covariance=jnp.zeros_like(dates.weights),
        opening=by_row and rows_of(by_row, 0).own,
        own=by_row and by_row.own,
        errors=by_row and ErrorSums(by_row.cross, by_row.last),
        steps=StepSums(square, square, square, ahead),
        after=square,
    )


def _added(
    blocks: Blocks, dates: Dates, sums: Sums, date: Array, score: Score, sizes: Array, block: Smoothed
) -> Sums:
    """With one `date` added, or an array of them. The score's `curves` are the next date's."""

    def each(table: Array, index: Array) -> Array:
        return table[index] if date.ndim else at(table, index)

    def plus(total: Array, part: Array) -> Array:
        return total + (part.sum(0) if date.ndim else part)

    def strain(sizes: Array, covariance: Array) -> Array:
        # A multiplier's precision is a difference of terms near 1.
        sizes = jnp.abs(sizes) + (jnp.arange(len(sizes)) < blocks.multipliers)[:, None]
        return inner(sizes, jnp.abs(_diagonal(covariance)), paired=True, keep=False)

    kind, later = each(dates.kinds, date), each(dates.kinds, date + 1)
    errors, steps = map_arrays(
        lambda table, part: added_at(table, later, part), (sums.errors, sums.steps), (score.errors, score.steps)
    )
    if sums.own is not None and sums.opening is not None and score.own is not None:
        opening = each(dates.opening, date)[..., None, :]
        own = added_at(sums.own, kind, jnp.where(opening, 0, score.own))
        sums = sums._replace(opening=plus(sums.opening, jnp.where(opening, score.own, 0)), own=own)
    return sums._replace(
        squares=plus(sums.squares, score.squares),
        strain=plus(sums.strain, (jax.vmap(strain) if date.ndim else strain)(sizes, block.covariance)),
        curves=plus(sums.curves, score.curves)
        if dates.cells is None
        else added_at(sums.curves, each(dates.cells, date + 1), score.curves),
        covariance=plus(sums.covariance, score.covariance),
        errors=errors,
        steps=steps,
        after=added_at(sums.after, kind, score.steps.before),
    )
