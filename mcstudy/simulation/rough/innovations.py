"""New innovations as rough as a market's own. Stored studies depend on these steps, so they never change.

A date's innovations are its volatility times a row of shocks. The log of the volatility follows a recursion in
the sizes of earlier shocks, as in a log-GARCH(1, 1). A new panel draws whole rows at random, gives each a random
sign, and runs the recursion again. So it has the rows' tails, and calm and wild spells like the market's, but not
only the very spells that the market had, to which a bootstrap of blocks is confined.

The signs and the rows' whitening give the new innovations the model's means, variances and correlations exactly.
The model's parameters are therefore the truth, also where the market departs from it, as a test's null must be.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtri

from mcstudy.arrays import Floats, Keys, Mask
from mcstudy.problems import InputError
from mcstudy.simulation.rough.draws import uniforms

FEWEST_ROWS = 5
_FLOOR = 0.02  # of the median size, so that a date on which nothing moved has a logarithm
_MOST_PERSISTENCE = 0.995
_FEWEST_SPELLS = 10  # a panel cannot show how long a spell lasts unless it holds several
_DISCOUNTS = 1 - np.geomspace(0.01, 1, 16)
_FORGOTTEN = 1e-3


class Clustering(NamedTuple):
    """v(t + 1) = persistence·v(t) + reaction·s(t), for the log variance v and the surprise s in a date's size."""

    reaction: float = 0.0
    persistence: float = 0.0

    @property
    def memory(self) -> int:
        """The dates after which a surprise no longer counts."""
        return int(np.log(_FORGOTTEN) / np.log(self.persistence)) + 1 if self.reaction else 0

    def log_variances(self, surprises: Floats) -> Floats:
        """Dates are first."""
        path = np.zeros_like(surprises)
        for date in range(1, len(path) if self.reaction else 0):
            path[date] = self.persistence * path[date - 1] + self.reaction * surprises[date - 1]
        return path


@dataclass(frozen=True, eq=False)
class Innovations:
    """`shocks` has a row for each date, with its quoted cells first and then NaN, and `surprises` one number.

    `kurtosis` is Mardia's, as a multiple of the normal's. `level` is the log of the mean of exp(v).
    """

    shocks: Floats
    surprises: Floats
    clustering: Clustering
    level: float
    kurtosis: float
    digest: str

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> "Innovations":
        """From standardised innovations, oldest first, with NaN for an empty cell."""
        given = _packed(rows)
        white = _whitened(given)
        sizes, cells = np.nanmean(white**2, 1), np.isfinite(white).sum(1)
        logs = np.log(sizes + _FLOOR * np.median(sizes[sizes > 0]))
        clustering, expected = _clustering(logs - logs.mean())
        surprises = logs - expected - np.mean(logs - expected)
        # Rows are drawn independently, so the mean of exp(v) is a product over the lags.
        weights = clustering.reaction * clustering.persistence ** np.arange(clustering.memory)
        level = np.sum(logsumexp(np.outer(weights, surprises), 1, 1 / len(logs))) if len(weights) else 0.0
        return cls(
            shocks=_whitened(white * np.exp(-expected / 2)[:, None]),
            surprises=surprises,
            clustering=clustering,
            level=float(level),
            kurtosis=float(np.mean(sizes**2 * cells / (cells + 2))),
            digest=hashlib.sha256(repr(given.tolist()).encode()).hexdigest()[:12],
        )

    def drawn(self, keys: Keys, quoted: Mask) -> Floats:
        """By (panel, date, contract), for panels whose cells are `quoted` so. An empty cell's has no meaning."""
        dates, lead, width = len(quoted), self.clustering.memory, max(quoted.sum(1).max(), 1)
        rows = (uniforms(keys, "row", lead + dates) * len(self.shocks)).astype(int)
        volatility = np.exp((self.clustering.log_variances(self.surprises[rows.T]).T[:, lead:] - self.level) / 2)
        rows, signs = rows[:, lead:], np.where(uniforms(keys, "sign", dates) < 0.5, -1, 1)
        spare = max(width - self.shocks.shape[1], 0)
        shocks = np.pad(self.shocks, ((0, 0), (0, spare)), constant_values=np.nan)[rows, :width]
        if (lacking := np.isnan(shocks)).any():  # a row with too few cells is filled with normals of its own size
            sizes = np.broadcast_to(np.sqrt(np.nanmean(self.shocks**2, 1))[rows, None], shocks.shape)
            shocks[lacking] = sizes[lacking] * ndtri(uniforms(keys, "filling", dates, width)[lacking])
        ranks = np.maximum(quoted.cumsum(1) - 1, 0)
        return np.asarray((signs * volatility)[..., None] * shocks[:, np.arange(dates)[:, None], ranks])


def _packed(rows: Sequence[Sequence[float]]) -> Floats:
    """A date's first quote surprises in the level and its next in the slope, whichever columns they are in."""
    kept = [cells for row in rows if (cells := [cell for cell in row if cell == cell])]
    if len(kept) < FEWEST_ROWS:
        raise InputError(f"give at least {FEWEST_ROWS} rows of numbers, one a date, as `mcstudy check` writes.")
    width = max(map(len, kept))
    packed = np.array([cells + [np.nan] * (width - len(cells)) for cells in kept], float)
    if (np.abs(packed) > 1e100).any() or not (np.abs(packed[:, 0]) > 1e-100).any():
        raise InputError("they must be finite, and not all 0. Write nan for an empty cell.")
    return packed


def _whitened(packed: Floats) -> Floats:
    """By Gram and Schmidt, so that with any filling all mean squares are 1 and all mean products 0."""
    white = packed[:, :1] / np.sqrt(np.mean(packed[:, 0] ** 2))
    for column in packed.T[1:]:
        rows = np.isfinite(column)
        earlier = white[rows]
        if len(earlier) < 2 * white.shape[1] + FEWEST_ROWS:  # too few to whiten, so they are filled in instead
            break
        left = column[rows] - earlier @ np.linalg.lstsq(earlier, column[rows])[0]
        if left @ left <= 1e-12 * (column[rows] @ column[rows]):
            break
        white = np.column_stack([white, column])
        white[rows, -1] = left * np.sqrt(np.mean(earlier**2) / np.mean(left**2))
    return np.asarray(white)


def _clustering(logs: Floats) -> tuple[Clustering, Floats]:
    """The best prediction of centred log sizes by a discounted sum of earlier ones, if it gains enough."""
    dates, sums = len(logs), np.zeros((len(logs), len(_DISCOUNTS)))
    for date in range(1, dates):
        sums[date] = _DISCOUNTS * sums[date - 1] + logs[date - 1]
    room = np.maximum(min(_MOST_PERSISTENCE, 1 - _FEWEST_SPELLS / dates) - _DISCOUNTS, 0)
    slopes = np.clip(logs @ sums / np.maximum((sums**2).sum(0), 1e-300), 0, room)
    squares = ((logs[:, None] - slopes * sums) ** 2).sum(0)
    best = squares.argmin()
    # Schwarz's penalty for one parameter and a half, since the discount means nothing without a slope.
    if squares[best] >= logs @ logs * dates ** (-1.5 / dates):
        return Clustering(), np.zeros(dates)
    return Clustering(float(slopes[best]), float(slopes[best] + _DISCOUNTS[best])), slopes[best] * sums[:, best]
