"""One date of the banded filter: its row of the blocks' precision, and its part of the score.

E is minus the date's errors as a function of (its block, 1), and P is E times the errors' precision.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.filters.banded.layout import FIRST, IGNORED, QUOTED, Blocks
from mcstudy.filters.banded.tables import Memory, Steps
from mcstudy.numerics.lanes import outer, product, transpose
from mcstudy.numerics.loops import at, inner, kept, side_by_side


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


class ErrorSums(NamedTuple):
    """The gradient in the `Memory` of the next date's kind."""

    cross: Array
    last: Array


class Score(NamedTuple):
    """The errors' squares at the smoothed means, and what the gradient of all expected squares needs of a date.

    `curves` is in the factors' columns and the last column of E, and `next_curves` in those of the next date's.
    """

    squares: Array
    curves: Array
    next_curves: Array | None
    covariance: Array
    own: Array | None
    errors: ErrorSums | None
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
    """All that the loops read. `curves` has a row of E for each maturity, and `lifts` what U adds to E."""

    quotes: Array
    roles: Array
    taken: Array
    opening: Array
    kinds: Array
    cells: Array | None
    curves: Array
    lifts: Array | None
    weights: Array
    memory: Memory | None
    ahead: Array
    step_rows: tuple[Array, Array]

    def errors(self, date: Array) -> Array:
        """E."""
        roles, columns = at(self.roles, date)[:, None], np.arange(1, self.curves.shape[1] + 1, dtype="i4")[:, None]
        curves = self.curves
        if self.cells is not None:
            curves = curves.at[at(self.cells, date)].get(mode="promise_in_bounds", wrap_negative_indices=False)
        fitted = curves - at(self.quotes, date)[:, None] * (columns == len(columns))
        errors = jnp.where(roles == QUOTED, fitted, roles == columns)
        return kept(errors if self.lifts is None else errors + jnp.where(roles == IGNORED, 0, self.lifts))

    def weighted(self, errors: Array) -> Array:
        """P."""
        return kept(self.weights[:, None] * errors) if self.weights.ndim == 2 else inner(self.weights, errors)

    def continues(self, date: Array) -> Array:
        return at(self.taken, date + 1) != IGNORED

    def _coefficients(self, date: Array) -> tuple[Array, Array]:
        """Those of ε(t)² and of −2·ε(t)ε(t+1) in all the squares."""
        assert self.memory is not None
        kind, later = at(self.kinds, date), at(self.kinds, date + 1)
        own = jnp.where(at(self.opening, date), self.memory.own[FIRST], at(self.memory.own, kind))
        return kept(own + jnp.where(self.continues(date), at(self.memory.last, later), 0)), at(
            self.memory.cross, later
        )

    def row(self, blocks: Blocks, date: Array, errors: Array, before: Array, now: Array, later: Array) -> Array:
        """(A, X, h) in x'Ax + 2x'X·x⁺ + 2x'h, for the block x and the next. It takes P on the three dates.

        Of the date `before`, only the last column is read.
        """
        size, (after, ahead) = errors.shape[1] - 1, self.step_rows
        if self.memory is None:
            own = inner(errors[:, :size], now)
            row = side_by_side(own[:, :size], jnp.zeros_like(own[:, :size]), own[:, size:])
        else:
            own, cross = (part[:, None] for part in self._coefficients(date))
            behind = at(self.memory.cross, at(self.kinds, date))[:, None] * before[:, -1:]
            constant = own * now[:, size:] - cross * later[:, size:] - behind
            right = side_by_side(own * now[:, :size], -cross * later[:, :size], constant)
            row = inner(errors[:, :size], right, keep=False)
        row += at(after, at(self.kinds, date)) + at(ahead, at(self.kinds, date + 1))
        if (
            extra := blocks.multipliers + blocks.slots
        ):  # what no cell takes is standard normal, and integrates to 1
            places = np.where(np.arange(size) < extra, np.arange(1, size + 1), IGNORED).astype("i4")[:, None]
            row += (
                np.eye(size, 2 * size + 1)[..., None]
                * kept((at(self.taken, date) < places).astype(float))[:, None]
            )
        return kept(row)

    def score(
        self, blocks: Blocks, date: Array, errors: Array, now: Array, later: Array, block: Smoothed
    ) -> Score:
        """From E, and P on this date and the next."""
        size, factors = len(block.covariance), slice(blocks.multipliers + blocks.slots, None)
        means, pulls = _times(errors, block.mean), _times(now, block.mean)
        spread = inner(transpose(now[:, :size]), block.covariance)
        steps = self._step_sums(date, block, factors)
        if self.memory is None:
            slope = 2 * (_padded(spread[:, factors]) + outer(pulls, block.mean[factors]))
            covariance = self._products(spread, now, pulls, pulls)
            return Score(inner(means, pulls, paired=True), slope, None, covariance, None, None, steps)

        (own, cross), next_pulls = self._coefficients(date), _times(later, block.next_mean)
        ahead = inner(transpose(later[:, :size]), transpose(block.cross))
        behind = inner(transpose(now[:, :size]), block.cross[:, factors])
        halves = _padded(own[:, None] * spread[:, factors] - cross[:, None] * ahead[:, factors])
        both = kept(own * pulls - 2 * cross * next_pulls)
        on_own, on_cross = (
            kept(inner(transpose(a), transpose(errors[:, :size]), paired=True, keep=False) + b * means)
            for a, b in ((spread, pulls), (ahead, next_pulls))
        )
        return Score(
            squares=inner(means, both, paired=True),
            curves=2 * (halves + outer(both + cross * next_pulls, block.mean[factors])),
            next_curves=-2 * cross[:, None] * (_padded(behind) + outer(pulls, block.next_mean[factors])),
            covariance=self._products(kept(own[:, None] * spread - 2 * cross[:, None] * ahead), now, both, pulls),
            own=on_own,
            errors=ErrorSums(-2 * on_cross, jnp.where(self.continues(date), on_own, 0)),
            steps=steps,
        )

    def _products(self, spread: Array, now: Array, left: Array, right: Array) -> Array:
        """The gradient in the errors' covariance, from the covariance's part and the mean's."""
        paired = self.weights.ndim == 2
        of_means = left * right if paired else outer(left, right)
        return -of_means - inner(transpose(spread), transpose(now[:, :-1]), paired, keep=False)

    def _step_sums(self, date: Array, block: Smoothed, factors: slice) -> StepSums:
        mean, ahead = block.mean[factors], at(self.ahead, at(self.kinds, date + 1))
        residual = kept(block.next_mean[factors][:-1] - _times(ahead, mean, keep=False))
        moments = block.covariance[factors, factors], block.cross[factors, factors]
        return StepSums(*moments, outer(residual, residual), outer(residual, mean))


def _times(matrix: Array, vector: Array, keep: bool = True) -> Array:
    return inner(transpose(matrix), vector[:, None], paired=True, keep=keep)


def _padded(columns: Array) -> Array:
    """With a column for the constant, which has no variance."""
    return side_by_side(columns, jnp.zeros_like(columns[:, :1]))
