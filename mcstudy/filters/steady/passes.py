"""A linear filter's squares on a CPU, with a hand-written adjoint: one panel after another, in `Chunks`.

Every chunk first runs from the panel's first mean. The filter is linear, so what that start gets wrong is then
mended exactly, by a recursion over the chunks alone. Here the last axis is the chunk, or has length 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.filters.steady.chunks import CHUNKS, Chunks
from mcstudy.filters.steady.linear_filter import LinearFilter, Start, times
from mcstudy.numerics.lanes import eye, outer, transpose
from mcstudy.numerics.loops import at, compiled_whole, inner, kept, side_by_side, with_row
from mcstudy.numerics.trees import map_arrays

_FORGOTTEN = 1e-20  # a share of an earlier state that rounding would hide


class Quotes(NamedTuple):
    """Each lane reads that of `rows` in the `chunks`, or none at −1. `waves` (step, wave, chunk) join all."""

    chunks: Chunks
    rows: Array
    waves: Array | None


class _Step(NamedTuple):
    """`power` is the state's response to its chunk's start."""

    innovation: Array
    state: Array
    power: Array


class _Ahead(NamedTuple):
    """The score and the information are for a chunk's start. `partial` is the latter in the unfinished chunk."""

    state: Array
    power: Array
    score: Array
    information: Array
    partial: Array
    history: _Step


class _Mended(NamedTuple):
    """What each chunk's start lacked, and the score that all later chunks have for its end."""

    offsets: Array
    later_score: Array
    y: Array


class _HalfGradient(NamedTuple):
    matrices: LinearFilter
    state: Array


class _Found(NamedTuple):
    squares: Array
    y: Array
    half: _HalfGradient | None


@jax.custom_vjp
def squares_in_chunks(f: LinearFilter, start: Start, quotes: Quotes) -> Array:
    """Of all dates but the first, by lane. The quotes get no gradient."""
    return _lane_by_lane(f, start, quotes, gradient=False).squares


def _forward(f: LinearFilter, start: Start, quotes: Quotes) -> tuple[Array, tuple[LinearFilter, Start]]:
    """Runs the adjoint at once: it needs nothing from downstream but a factor, and it sums the squares."""
    squares, y, half = _lane_by_lane(f, start, quotes, gradient=True)
    assert half is not None
    return squares, (half.matrices, Start(half.state, outer(half.state + y / 2, y), 0 * start.shrink))


def _backward(half: tuple[LinearFilter, Start], weight: Array) -> tuple[LinearFilter, Start, None]:
    return *map_arrays(lambda part: 2 * weight * part, half), None


squares_in_chunks.defvjp(_forward, _backward)


def _lane_by_lane(f: LinearFilter, start: Start, quotes: Quotes, gradient: bool) -> _Found:
    chunks, room = quotes.chunks, quotes.chunks.most_steps + 1
    table = jnp.reshape(chunks.quotes, (-1, *chunks.quotes.shape[2:]))
    steps, firsts = jnp.astype(chunks.steps, "uint32"), jnp.astype(quotes.rows * (chunks.steps + 1), "uint32")
    lengths = jnp.astype(chunks.dates - 1 - chunks.steps * np.arange(CHUNKS), float)  # may exceed the steps

    def one_lane(lane: Array, done: tuple[_Found, _Step]) -> tuple[_Found, _Step]:
        def quoted(step: Array) -> Array:
            own = at(table, at(firsts, lane) + step)
            return own if quotes.waves is None else side_by_side(own, at(quotes.waves, step), axis=0)

        own_filter, own_start, closed_loop = kept(map_arrays(lambda part: at(part, lane)[..., None], given))
        front = _advance(own_filter, closed_loop, own_start.mean, quoted, steps, lengths, done[1])
        mended = _mend(front, own_start, lengths / steps)
        squares, half = _retreat(own_filter, mended, quoted, steps, lengths, front.history, gradient)
        squares = inner(mended.y, times(own_start.excess, mended.y), paired=True)[0] + _total(squares).sum()
        half = half and _HalfGradient(map_arrays(_total, half.matrices), half.state[:, 0])
        return with_row(done[0], lane, _Found(squares, mended.y[:, 0], half)), front.history

    def all_lanes() -> _Found:
        size, mean = len(start.mean), given[1].mean
        nothing = map_arrays(
            jnp.zeros_like, _Found(mean[:, 0], mean, _HalfGradient(given[0], mean) if gradient else None)
        )
        shapes = (len(f.constant), CHUNKS), (size, CHUNKS), (size, size, 1)
        history = _Step(*(lax.empty((room, *shape), float) for shape in shapes))
        found: _Found = lax.fori_loop(np.uint32(0), count, one_lane, (nothing, history))[0]
        return found

    given = map_arrays(lambda part: jnp.moveaxis(part, -1, 0), (f, start, f.closed_loop))
    count = (quotes.rows >= 0).sum(dtype="uint32")
    found = compiled_whole(room, all_lanes)
    return map_arrays(lambda part: jnp.moveaxis(part, 0, -1), found)


def _advance(
    f: LinearFilter,
    closed_loop: Array,
    mean: Array,
    quoted: Callable[[Array], Array],
    steps: Array,
    lengths: Array,
    history: _Step,
) -> _Ahead:
    unfinished = jnp.where(lengths > 0, lengths, jnp.inf).min()

    def advance(step: Array, past: _Ahead) -> _Ahead:
        innovation = f.signal(quoted(step + 1), quoted(step)) - times(f.loading, past.state)
        history = with_row(
            past.history, step, _Step(jnp.where(step < lengths, innovation, 0), past.state, past.power)
        )
        innovation, response = at(history.innovation, step), inner(transpose(f.loading), past.power)
        information = past.information + inner(response, response, keep=False)
        return _Ahead(
            state=f.drift + times(f.transition, at(history.state, step)) + times(f.gain, innovation),
            power=inner(transpose(closed_loop), at(history.power, step), keep=False),
            score=past.score + times(transpose(response), innovation),
            information=information,
            partial=jnp.where(step < unfinished, information, past.partial),
            history=history,
        )

    state, identity = jnp.broadcast_to(mean, (len(mean), CHUNKS)), eye(len(mean))
    first = _Ahead(state, identity, jnp.zeros_like(state), 0 * identity, 0 * identity, history)
    last: _Ahead = lax.fori_loop(np.uint32(0), steps, advance, first)
    return last


def _mend(front: _Ahead, start: Start, fullness: Array) -> _Mended:
    """One round finds the score for the panel's first mean, and a second starts where that says."""
    information = kept(jnp.where(fullness >= 1, front.information, jnp.where(fullness > 0, front.partial, 0)))
    moves, leading = _shifted(front.state - start.mean, 1), np.arange(CHUNKS) == 0

    def one_round(number: Array, last: _Mended) -> _Mended:
        offsets = _carried(front.power, jnp.where(leading, times(start.excess, last.y), moves), 1)
        score = _carried(transpose(front.power), front.score - times(information, offsets), -1)
        return _Mended(offsets, _shifted(score, -1), jnp.where(number, last.y, times(start.shrink, score[:, :1])))

    mended: _Mended = lax.fori_loop(0, 2, one_round, _Mended(moves, moves, jnp.zeros_like(start.mean)))
    return mended


def _carried(matrix: Array, series: Array, direction: int) -> Array:
    """s(c) = matrix·s(c − direction) + series(c) along the chunks, by doubling."""

    def matters(half: tuple[Array, Array, Array]) -> Array:
        return (half[0] < CHUNKS) & (jnp.abs(half[1]).max() > _FORGOTTEN)

    def double(half: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        lag, power, total = half
        return (
            2 * lag,
            inner(transpose(power), power, keep=False),
            total + times(power, _shifted(total, direction * lag)),
        )

    return lax.while_loop(matters, double, (jnp.array(1), matrix, series))[2]


def _shifted(series: Array, by: Array | int) -> Array:
    none = jnp.zeros_like(series)
    return lax.dynamic_slice_in_dim(side_by_side(none, series, none), CHUNKS - by, CHUNKS, 1)


def _retreat(
    f: LinearFilter,
    mended: _Mended,
    quoted: Callable[[Array], Array],
    steps: Array,
    lengths: Array,
    history: _Step,
    gradient: bool,
) -> tuple[Array, _HalfGradient | None]:
    def retreat(done: Array, later: tuple[Array, _HalfGradient | None]) -> tuple[Array, _HalfGradient | None]:
        (squares, half), step = later, steps - 1 - done
        innovation, state, power = (at(part, step) for part in history)
        moved = kept(times(power, mended.offsets))
        innovation = kept(jnp.where(step < lengths, innovation - times(f.loading, moved), 0))
        if half is None:
            return squares + innovation**2, None
        adjoint, state = half.state, kept(state + moved)
        pull = kept(innovation + times(transpose(f.gain), adjoint))
        change = LinearFilter(
            constant=pull,
            on_today=outer(pull, quoted(step + 1)),
            on_yesterday=None if f.on_yesterday is None else outer(pull, quoted(step)),
            loading=-outer(pull, state),
            drift=adjoint,
            transition=outer(adjoint, state),
            gain=outer(adjoint, innovation),
        )
        adjoint = times(transpose(f.transition), adjoint) - times(transpose(f.loading), pull)
        return squares + innovation**2, _HalfGradient(map_arrays(jnp.add, half.matrices, change), adjoint)

    zeros = map_arrays(lambda part: jnp.zeros((*part.shape[:-1], CHUNKS)), f)
    last = zeros.constant, _HalfGradient(zeros, -mended.later_score) if gradient else None
    first: tuple[Array, _HalfGradient | None] = lax.fori_loop(np.uint32(0), steps, retreat, last)
    return first


def _total(by_chunk: Array) -> Array:
    """A reduction adds one number at a time, so most of the adding is written out."""
    first, *rest = jnp.split(by_chunk, 4, -1)
    return kept(sum(rest, first)).sum(-1)
