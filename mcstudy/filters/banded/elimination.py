"""Integrating blocks out of a block-tridiagonal quadratic form: one at a time, or every other one at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.filters.banded.dates import Smoothed
from mcstudy.numerics.lanes import outer, transpose
from mcstudy.numerics.loops import inner, kept, side_by_side
from mcstudy.numerics.trees import map_arrays

_WRITTEN_OUT = 10


class Gaussian(NamedTuple):
    """The `mean` has a 1 after it."""

    mean: Array
    covariance: Array


def sweep(rows: Array) -> tuple[Array, Array]:
    """(A, X) becomes (A⁻¹, A⁻¹X), beside log |det A|. Multipliers lead a block, and must be the last pivots."""
    size, width, _ = rows.shape

    def pivot_on(rows: Array, k: Array | int) -> tuple[Array, Array]:
        across, down = (jnp.arange(width) == k)[:, None], (jnp.arange(size) == k)[:, None]
        inverse = kept(1 / rows[k, k])
        row, column = kept(jnp.where(across, 1, rows[k]) * inverse), jnp.where(down, -1, rows[:, k])
        return kept(jnp.where(across | down[:, None], 0, rows) - outer(column, row)), inverse

    if size > _WRITTEN_OUT:
        rows, inverses = lax.scan(pivot_on, rows, jnp.arange(size), reverse=True)
        return rows, -jnp.log(jnp.abs(inverses)).sum(0)
    whole = jnp.ones_like(rows[0, 0])
    for k in reversed(range(size)):
        rows, inverse = pivot_on(rows, k)
        whole *= inverse
    return rows, -jnp.log(jnp.abs(whole))


def eliminate(row: Array, left_over: Array) -> tuple[Array, Array, Array]:
    """A block's swept `row`, its log determinant, and what is left over for the next block's row."""
    swept, log_det = sweep(kept(row + left_over))
    size = len(row)
    own, constant = (-inner(row[:, size:-1], part, keep=False) for part in (swept[:, size:-1], swept[:, -1:]))
    return swept, log_det, side_by_side(own, jnp.zeros_like(own), constant)


def given(swept: Array, others: Gaussian) -> tuple[Gaussian, Array]:
    """A swept block's moments, and its covariance with the `others` that it was swept against."""
    size = len(swept)
    slopes = transpose(swept[:, size:])
    mean = -inner(slopes, others.mean[:, None], paired=True, keep=False)
    cross = kept(-inner(slopes[:-1], others.covariance, keep=False))
    covariance = swept[:, :size] - inner(transpose(cross), slopes[:-1], keep=False)
    return kept(Gaussian(side_by_side(mean, jnp.ones_like(mean[:1]), axis=0), covariance)), cross


def beyond(size: int, lanes: int) -> Gaussian:
    """The block after the last, to which nothing is tied."""
    return Gaussian(jnp.zeros((size + 1, lanes)).at[-1].set(1), jnp.zeros((size, size, lanes)))


def by_halving(rows: Array) -> tuple[Array, Smoothed]:
    """The log determinant and every block's smoothed moments, in log₂(dates) rounds of cyclic reduction."""
    size = rows.shape[1]
    below = jnp.pad(rows[:, :, size:-1].swapaxes(1, 2), ((0, 0), (0, 0), (0, size + 1), (0, 0)))
    log_det, both = _halve(jnp.concatenate([rows, below], 1))
    own, later = slice(size), slice(size, None)
    mean = jnp.concatenate([both.mean[:, own], both.mean[:, -1:]], 1)
    return log_det, Smoothed(
        mean, both.covariance[:, own, own], both.covariance[:, own, later], both.mean[:, later]
    )


def _halve(links: Array) -> tuple[Array, Gaussian]:
    """A link is a quadratic form in (a block, a later one, 1), less its last row. Returns each pair's moments."""
    size, pairs = links.shape[1] // 2, len(links) // 2
    if not pairs:
        (swept, log_det), last = sweep(links[0, :size]), beyond(size, links.shape[-1])
        first, cross = given(swept, last)
        return log_det, map_arrays(lambda part: part[None], _joint(first, last, cross))
    merged, swept, log_dets = jax.vmap(_merged)(links[: 2 * pairs : 2], links[1::2])
    log_det, ends = _halve(jnp.concatenate([merged, links[2 * pairs :]]))
    halves = jax.vmap(_split)(swept, map_arrays(lambda part: part[:pairs], ends))

    def interleaved(early: Array, late: Array, whole: Array) -> Array:
        return jnp.concatenate([jnp.stack([early, late], 1).reshape(-1, *early.shape[1:]), whole[pairs:]])

    return log_det + log_dets.sum(0), map_arrays(interleaved, halves[0], halves[1], ends)


def _merged(early: Array, late: Array) -> tuple[Array, Array, Array]:
    """Two links as one, with the block between them swept out."""
    size = len(early) // 2
    old, new = slice(size), slice(size, -1)
    ties = jnp.concatenate([early[size:, old], late[old, new], early[size:, -1:] + late[old, -1:]], 1)
    swept, log_det = sweep(jnp.concatenate([early[size:, new] + late[old, old], ties], 1))
    none = jnp.zeros_like(early[old, old])
    rows = [[early[old, old], none, early[old, -1:]], [none, late[size:, size:]]]
    ends = jnp.concatenate([jnp.concatenate(row, 1) for row in rows])
    return ends - inner(ties[:, :-1], swept[:, size:]), swept, log_det


def _split(swept: Array, ends: Gaussian) -> tuple[Gaussian, Gaussian]:
    middle, cross = given(swept, ends)
    old, new = slice(len(swept)), slice(len(swept), None)
    first = Gaussian(ends.mean[: len(swept) + 1], ends.covariance[old, old])
    last = Gaussian(ends.mean[new], ends.covariance[new, new])
    return _joint(first, middle, transpose(cross[:, old])), _joint(middle, last, cross[:, new])


def _joint(first: Gaussian, second: Gaussian, cross: Array) -> Gaussian:
    rows = [[first.covariance, cross], [transpose(cross), second.covariance]]
    covariance = jnp.concatenate([jnp.concatenate(row, 1) for row in rows])
    return Gaussian(jnp.concatenate([first.mean[:-1], second.mean]), covariance)
