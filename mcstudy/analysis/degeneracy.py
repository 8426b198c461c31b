"""Fits whose numbers mean less than they seem to, each with its cause and its remedy.

They are found from the model's matrices at the estimates, so in any model, however its search ended.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mcstudy.arrays import Floats
from mcstudy.data.panel import day
from mcstudy.models.affine import AffineModel
from mcstudy.models.parts import parts_of
from mcstudy.numerics.settings import own_settings

RUNAWAY, MERGED, ONE_DATE = "runaway_mean", "merged_factors", "one_date"
_IN_SHORT = {
    RUNAWAY: "a speed goes to 0 while a mean runs off. Bound or fix the speed",
    MERGED: "two factors merge. Use fewer factors",
    ONE_DATE: "one date drives the fit. Check its quotes",
}
_FEWER = "The panel cannot tell them apart, so their own parameters mean little. Use fewer factors."
_SLOW = 0.2  # a speed times the longest time over which the panel shows it
_FAR = 10  # times the range that the factor covered
_SAME_SPEED = 0.01
_NEAR_SPEED = 0.5  # the gap between two speeds, times the longest maturity
_SAME_SHOCK = 0.999
_CANCELLING = 50  # two factors' variances, over that of the spot price or the short rate
_DRIVING = 1 / 3  # of all squared moves
_OUTLYING = 100  # times the median date's squared moves


class _Point(NamedTuple):
    """A model at its estimates, of which the `free` ones may be moved."""

    model: AffineModel
    values: Mapping[str, float]
    free: Sequence[str]

    def parts(self, scaled: Sequence[str] = (), by: float = 0.99) -> dict[str, Floats]:
        moved = {name: np.float64(value * (by if name in scaled else 1)) for name, value in self.values.items()}
        with own_settings():
            found = parts_of(self.model.dynamics(SimpleNamespace(**moved)))
            return {name: np.asarray(part, float) for name, part in found.items()}

    def listed(self, names: Sequence[str]) -> str:
        return " and ".join(f"{name} = {self.values[name]:.6g}" for name in names)


def degeneracies(fit: xr.Dataset, model: AffineModel, step: float) -> dict[str, str]:
    """A sentence for each kind that the fit shows."""
    free = fit.parameter.values[fit.role.values != "fixed"].tolist()
    point = _Point(model, dict(zip(fit.parameter.values.tolist(), fit.estimate.values, strict=True)), free)
    paths = fit.factors.sel(given="smoothed", band="central").values
    horizons = {"risk_neutral": float(np.nanmax(fit.maturities)), "market": len(paths) * step}
    with np.errstate(all="ignore"):
        found = {
            ONE_DATE: driving_date(fit.observed) or driving_date(fit.residual.sel(kind="epsilon")),
            RUNAWAY: next(_runaway_means(point, paths, horizons), None),
            MERGED: next(_merged_factors(point, np.nanmean(paths, 0)), None)
            or next(_blurred_speeds(point, fit.se.to_series().to_dict(), horizons["risk_neutral"]), None),
        }
    return {kind: sentence for kind, sentence in found.items() if sentence}


def named_in(message: str, kinds: Collection[str]) -> str:
    """A search's `message`, followed by these degeneracies. On a ridge, more steps or starts are no remedy."""
    said = of_the_search(message)
    if RUNAWAY in kinds or MERGED in kinds:
        said = said.removesuffix(". Raise max_steps.").partition(". Try more starts.")[0]
    return "; ".join(filter(None, [said, *(f"degenerate: {_IN_SHORT[kind]}" for kind in kinds)]))


def of_the_search(message: str) -> str:
    return message.partition("degenerate: ")[0].removesuffix("; ")


def driving_date(series: xr.DataArray) -> str | None:
    """Whether the moves into one date and out of it hold much of all the squared moves of (date, contract)."""
    filled = pd.DataFrame(series.values).ffill().to_numpy()
    squares = np.nan_to_num(np.diff(filled, axis=0, prepend=np.nan)) ** 2
    squares[squares < 1e-18] = 0  # rounding, where a contract is fitted exactly
    by_date = squares.sum(1)
    if np.count_nonzero(by_date) < 5 or by_date.max() < _OUTLYING * np.median(by_date[by_date > 0]):
        return None
    date, column = np.unravel_index(squares.argmax(), squares.shape)
    quoted = np.flatnonzero(np.isfinite(series.values[:, column]))
    at = int(np.searchsorted(quoted, date))
    # A wrong quote makes two moves, and either may be the larger. A wrong first quote makes one.
    returns = at + 1 < len(quoted) and squares[quoted[at + 1], column] > squares.max() / 4
    if squares[quoted[at - 1], column] > squares.max() / 4 or (at == 1 and not returns):
        at -= 1
    share = by_date[quoted[at : at + 2]].sum() / by_date.sum()
    if share < _DRIVING:
        return None
    what = "the residuals' squared changes" if series.name == "residual" else "all squared moves"
    return (
        f"One date drives the fit: {day(series.date.values[quoted[at]])} holds {share:.0%} of {what}, most of all "
        f"in {series.contract.values[column]}, so the volatilities and error scales mostly describe that date. "
        "Check its quotes. If they are wrong, empty those cells; if not, compare with a fit that leaves it out."
    )


def _runaway_means(point: _Point, paths: Floats, horizons: Mapping[str, float]) -> Iterator[str]:
    """As a speed κ goes to 0, the data still fix the drift κ·mean, and so a mean that is a parameter runs off."""
    kept = np.flatnonzero(~np.isin(point.model.factors, point.model.random_walks))

    def reversion(measure: str, scaled: Sequence[str] = (), by: float = 0.99) -> tuple[float, Floats]:
        parts = point.parts(scaled, by)
        pull, constant = -parts[f"{measure}.matrix"][np.ix_(kept, kept)], parts[f"{measure}.constant"][kept]
        if not np.isfinite(pull).all() or not np.linalg.det(pull):
            return np.nan, np.full(len(kept), np.nan)
        return np.linalg.eigvals(pull).real.min(), np.asarray(np.linalg.solve(pull, constant))

    for measure, horizon in horizons.items() if len(kept) else ():
        speed, means = reversion(measure)
        away = np.abs(means - np.nanmean(paths, 0)[kept]) / (np.nanmax(paths, 0) - np.nanmin(paths, 0))[kept]
        if not (abs(speed) * horizon < _SLOW and away.max() > _FAR):
            continue
        far, moved = away.argmax(), {name: reversion(measure, [name]) for name in point.free}
        speeds = [name for name in moved if abs(moved[name][0] / speed - 1) > 0.003]
        levels = [
            name for name in moved if name not in speeds and abs(moved[name][1][far] / means[far] - 1) > 0.003
        ]
        # Where the drift itself is the parameter, nothing runs off.
        if speeds and levels and abs(reversion(measure, speeds, 0.5)[1][far] / means[far] - 1) < 0.25:
            yield (
                f"A speed goes to 0 while a mean runs off: {point.listed([*speeds, *levels])}. The factor "
                f"{point.model.factors[kept[far]]} does not revert within this panel, so only their product, its "
                "drift, is known. Neither means anything alone, nor do a half-life and prices far beyond the "
                f"longest maturity. Bound or fix {speeds[0]}, add longer maturities, or use a model in which "
                "that factor is a random walk."
            )


def _merged_factors(point: _Point, usual: Floats) -> Iterator[str]:
    parts, factors = point.parts(), point.model.factors

    def speeds(scaled: Sequence[str] = ()) -> NDArray[np.complexfloating]:
        return np.sort_complex(np.linalg.eigvals(-point.parts(scaled, 0.95)["risk_neutral.matrix"]))

    # A model that prices nothing has no risk-neutral speeds.
    at = speeds() if np.isfinite(parts["risk_neutral.matrix"]).all() else np.empty(0)
    for i in np.flatnonzero(np.abs(np.diff(at)) < _SAME_SPEED * np.abs(at[1:])).tolist():
        # Speeds that are equal by design, as Nelson and Siegel's are, stay so when a parameter moves.
        gaps = {name: np.abs(np.diff(speeds([name])))[i] / abs(at[i + 1]) for name in point.free}
        if parting := [name for name, gap in gaps.items() if gap > 2 * _SAME_SPEED]:
            yield f"Two factors merge: they have the same speed, at {point.listed(parting)}. {_FEWER}"

    def shocks(parts: Mapping[str, Floats]) -> Floats:
        levels = [max(usual[factors.index(name)], 0) for name in point.model.square_roots]
        return np.asarray(parts["covariance"] + sum(x * s for x, s in zip(levels, parts["slopes"], strict=True)))

    covariance, weights = shocks(parts), parts["weights"]
    in_spot = np.outer(weights, weights) * covariance
    for i, j in combinations(range(len(factors)), 2):
        sizes = np.sqrt(covariance[[i, j], [i, j]])
        correlation, own = covariance[i, j] / sizes.prod(), in_spot[i, i] + in_spot[j, j]
        cancel = own > _CANCELLING * in_spot.sum() and in_spot[i, j] < -0.49 * own
        if not (abs(correlation) > _SAME_SHOCK or cancel):
            continue
        others = (shocks(point.parts([name])) for name in point.free)
        if any(abs(c[i, j] / np.sqrt(c[i, i] * c[j, j]) - correlation) > 1e-9 for c in others):
            yield (
                f"Two factors merge: the shocks of {factors[i]} and {factors[j]} have a correlation of "
                f"{correlation:.4f}, and volatilities of {sizes[0]:.3g} and {sizes[1]:.3g}"
                f"{' that cancel' if cancel else ''}. {_FEWER}"
            )


def _blurred_speeds(point: _Point, errors: Mapping[str, float], longest: float) -> Iterator[str]:
    """Factors that revert each on its own differ in nothing but their speeds, of which a random walk's is 0."""
    matrix = point.parts()["risk_neutral.matrix"]
    if not np.array_equal(matrix, np.diag(speeds := np.diag(matrix))):
        return
    moves = {name: np.diag(point.parts([name], 0.99)["risk_neutral.matrix"]) - speeds for name in point.free}
    for i, j in combinations(range(len(speeds)), 2):
        gap, parting = abs(speeds[i] - speeds[j]), [name for name, move in moves.items() if move[i] != move[j]]
        spreads = [
            (moves[name][i] - moves[name][j]) * errors[name] / point.values[name] / 0.01 for name in parting
        ]
        if parting and gap * longest < _NEAR_SPEED and not gap > 2 * np.linalg.norm(spreads):
            pair = " and ".join(point.model.factors[k] for k in (i, j))
            yield f"Two factors merge: {pair} may have the same speed, at {point.listed(parting)}. {_FEWER}"
