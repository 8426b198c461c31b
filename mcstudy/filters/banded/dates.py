"""One date of the banded filter: its row of the blocks' precision, and its part of the score."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.filters.banded.layout import IGNORED, OUTSIDE, QUOTED, Blocks
from mcstudy.filters.banded.tables import Memory, Steps
from mcstudy.numerics.lanes import outer, product, transpose
from mcstudy.numerics.loops import at, inner, kept, side_by_side


class Errors(NamedTuple):
    """Minus a date's errors are `levels + slopes`·(its block). Curves and their gradients have this form too."""

    slopes: Array
    levels: Array

    def given(self, mean: Array) -> Array:
        return kept(self.levels + _times(self.slopes, mean[:-1]))


class Smoothed(NamedTuple):
    """A block's moments, its covariance with the next block, and that one's mean. A mean has a 1 after it."""

    mean: Array
    covariance: Array
    cross: Array
    next_mean: Array


class StepSums(NamedTuple):
    """Of the factors Y on a date and Y⁺ on the next, whose step has the residual r at their means.

    These are Cov(Y), Cov(Y, Y⁺), r·r' and r·(Y, 1)'.
    """

    before: Array
    cross: Array
    squares: Array
    products: Array


class Score(NamedTuple):
    """The errors' squares at the smoothed means, and what the gradient of all expected squares needs of a date.

    `own` and `cross` are the expectations of the date's two terms, without their coefficients. `curves` is half
    the gradient in the date's curves, less what only the date before knows and what its mean adds to the slopes.
    """

    squares: Array
    pulls: Array
    curves: Errors
    covariance: Array | None
    own: Array
    cross: Array | None
    steps: StepSums


def factor_rows(steps: Steps, blocks: Blocks) -> tuple[Array, Array]:
    """What a step adds to the rows (own block, next block, 1) of the date that it leads to, and of that before."""
    extra, size = blocks.multipliers + blocks.slots, blocks.factors
    pulled = product(steps.precision, steps.ahead)
    back = product(transpose(steps.ahead[:, :size]), pulled)

    def row(own: Array, later: Array, constant: Array) -> Array:
        parts = (jnp.pad(part, ((extra, 0), (extra, 0), (0, 0))) for part in (own, later))
        return jnp.concatenate([*parts, jnp.pad(constant, ((extra, 0), (0, 0), (0, 0)))], 1)

    after = row(steps.precision, 0 * steps.precision, -pulled[:, size:])
    return after, row(back[:, :size], -transpose(pulled[:, :size]), back[:, size:])


class Dates(NamedTuple):
    """All that the loops read. `curves` has a row for each maturity, and `lifts` what U adds to the slopes.

    Correlated errors are *weighted* by their precision, `weights`. That of independent ones is in the `memory`.
    """

    quotes: Array
    roles: Array
    taken: Array
    opening: Array
    kinds: Array
    cells: Array | None
    curves: Errors
    lifts: Array | None
    weights: Array | None
    memory: Memory
    ahead: Array
    step_rows: tuple[Array, Array]

    @property
    def length(self) -> Array:
        """How many dates a pass takes: the one before the first, and those inside the calendar."""
        return 1 + (self.kinds != OUTSIDE).sum(dtype="uint32")

    def errors(self, blocks: Blocks, date: Array) -> Errors:
        slopes, levels = self.curves
        if self.cells is not None:
            cells = at(self.cells, date)
            slopes, levels = (
                part.at[cells].get(mode="promise_in_bounds", wrap_negative_indices=False) for part in self.curves
            )
        levels -= at(self.quotes, date)
        if blocks.slots:
            roles, places = at(self.roles, date), np.arange(1, slopes.shape[1] + 1, dtype="i4")[:, None]
            slopes = jnp.where(roles[:, None] == QUOTED, slopes, roles[:, None] == places)
            levels = jnp.where(roles == QUOTED, levels, 0)
        return Errors(slopes if self.lifts is None else slopes + self.lifts, levels)

    def weighted(self, errors: Errors) -> Errors:
        if self.weights is None:
            return errors
        levels = inner(self.weights, errors.levels[:, None], paired=True, keep=False)
        return Errors(inner(self.weights, errors.slopes, keep=False), levels)

    def fresh(self, date: Array) -> Array:
        """The errors that count on this date, and are tied to none before."""
        return at(self.roles, date) != IGNORED if self.memory.tied is None else at(self.opening, date)

    def tied(self, date: Array) -> Array:
        """Whether serial errors on this date are tied to those before."""
        return (at(self.taken, date) != IGNORED) & ~at(self.opening, date)

    def own(self, date: Array) -> Array:
        """The coefficient of ε(t)² in all the squares."""
        own, tied = jnp.where(self.fresh(date), self.memory.fresh, 0), self.memory.tied
        if tied is not None:
            for table, when in ((tied.own, date), (tied.last, date + 1)):
                own += jnp.where(self.tied(when), at(table, at(self.kinds, when)), 0)
        return kept(own)

    def behind(self, date: Array) -> Array:
        """The coefficient of −2·ε(t−1)ε(t)."""
        assert self.memory.tied is not None
        return kept(jnp.where(self.tied(date), at(self.memory.tied.cross, at(self.kinds, date)), 0))

    def row(
        self, blocks: Blocks, date: Array, errors: Errors, before: Errors, now: Errors, later: Errors
    ) -> Array:
        """(A, X, h) in x'Ax + 2x'X·x⁺ + 2x'h, for the block x and the next, from three dates' weighted errors."""
        size, (after, ahead), own = errors.slopes.shape[1], self.step_rows, self.own(date)
        square = inner(errors.slopes, kept(own[:, None] * now.slopes), keep=False)
        ties, levels = jnp.zeros_like(square), own * now.levels
        if self.memory.tied is not None:
            cross = self.behind(date + 1)
            ties = inner(errors.slopes, kept(-cross[:, None] * later.slopes), keep=False)
            levels -= cross * later.levels + self.behind(date) * before.levels
        row = side_by_side(square, ties, inner(errors.slopes, kept(levels)[:, None], keep=False))
        row += at(after, at(self.kinds, date)) + at(ahead, at(self.kinds, date + 1))
        if extra := blocks.multipliers + blocks.slots:
            # What no cell takes is standard normal, and integrates to 1.
            places = np.where(np.arange(size) < extra, np.arange(1, size + 1), IGNORED).astype("i4")[:, None]
            spare = kept((at(self.taken, date) < places).astype(float))
            row += np.eye(size, 2 * size + 1)[..., None] * spare[:, None]
        return row

    def score(
        self, blocks: Blocks, date: Array, errors: Errors, now: Errors, later: Errors, block: Smoothed
    ) -> Score:
        """From the date's errors, and the weighted ones of this date and the next."""
        factors, own = slice(blocks.multipliers + blocks.slots, None), self.own(date)
        means, pulls = errors.given(block.mean), now.given(block.mean)

        def expected(spread: Array, pulls: Array) -> Array:
            return inner(transpose(spread), transpose(errors.slopes), paired=True, keep=False) + pulls * means

        spread = inner(transpose(now.slopes), block.covariance)
        on_own, on_cross = kept(expected(spread, pulls)), None
        half = whole = Errors(own[:, None] * spread, own * pulls)
        if self.memory.tied is not None:
            cross, next_pulls = self.behind(date + 1), later.given(block.next_mean)
            ahead = inner(transpose(later.slopes), transpose(block.cross))
            half, whole = (
                Errors(half.slopes - share * cross[:, None] * ahead, half.levels - share * cross * next_pulls)
                for share in (1, 2)
            )
            on_cross = expected(ahead, next_pulls)
        both, covariance = kept(whole.levels), None
        if self.weights is not None:
            covariance = -outer(both, pulls) - inner(
                transpose(kept(whole.slopes)), transpose(now.slopes), keep=False
            )
        return Score(
            squares=inner(means, both, paired=True),
            pulls=pulls,
            curves=half._replace(slopes=half.slopes[:, factors]),
            covariance=covariance,
            own=on_own,
            cross=on_cross,
            steps=self._step_sums(date, block, factors),
        )

    def next_curves(
        self, blocks: Blocks, date: Array, now: Errors, pulls: Array, block: Smoothed, begun: Errors
    ) -> Errors:
        """Half the gradient in the next date's curves, which that date's `Score` has `begun`."""
        factors, (slopes, levels) = slice(blocks.multipliers + blocks.slots, None), begun
        if self.memory.tied is not None:
            cross = self.behind(date + 1)
            slopes -= cross[:, None] * inner(transpose(now.slopes), block.cross[:, factors], keep=False)
            levels -= cross * pulls
        if blocks.slots:
            quoted = at(self.roles, date + 1) == QUOTED
            slopes, levels = jnp.where(quoted[:, None], slopes, 0), jnp.where(quoted, levels, 0)
        levels = kept(levels)
        return Errors(kept(slopes + outer(levels, block.next_mean[factors][:-1])), levels)

    def _step_sums(self, date: Array, block: Smoothed, factors: slice) -> StepSums:
        mean, ahead = block.mean[factors], at(self.ahead, at(self.kinds, date + 1))
        residual = kept(block.next_mean[factors][:-1] - _times(ahead, mean))
        moments = block.covariance[factors, factors], block.cross[factors, factors]
        return StepSums(*moments, outer(residual, residual), outer(residual, mean))


def _times(matrix: Array, vector: Array) -> Array:
    return inner(transpose(matrix), vector[:, None], paired=True, keep=False)
