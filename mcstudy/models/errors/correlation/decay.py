from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from mcstudy.arrays import Floats, Numeric
from mcstudy.models.errors.correlation.interface import Correlation
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.domains import Group, Parameter, Values

_DAY = 1 / 365
_HIGHEST = 1 - 1e-6  # at 1 the matrix is singular
_ROUNDING = 1e-14  # the search's lowest value may be this far under 0, where a power has no value


@dataclass(frozen=True)
class Decay(Correlation):
    """Falls with the distance between maturities, from that of the two closest contracts.

    Columns at positions xᵢ and xⱼ have rho_d^(|xᵢ − xⱼ|/d), where d is the least distance between any two. Those
    are the correlations of an Ornstein-Uhlenbeck process along the curve, so the matrix is positive definite.
    Counting in d, and not in years, gives the likelihood a finite slope at 0, where the errors are independent.
    """

    name = "decay"
    reserves = "rho_d"

    positions: tuple[float, ...] = ()

    @classmethod
    def on_ladder(cls, contracts: int, serial: bool) -> bool:
        return contracts >= 3

    def placed(self, maturities: Floats) -> "Decay":
        return Decay(tuple(positions_of(maturities).tolist()))

    def parameters(self, contracts: int) -> tuple[Group, ...]:
        return (Parameter("rho_d", 0.0, _HIGHEST, closed=True),)

    def start(self, sketch: Sketch, contracts: int) -> Values:
        return {"rho_d": 0.3}

    def matrix(self, values: Values, contracts: int) -> list[list[Numeric]]:
        return cast(list[list[Numeric]], (values["rho_d"] + _ROUNDING) ** self._distances())

    def solve(self, entries: Floats, maturities: Floats) -> dict[str, float]:
        closest = self.placed(maturities)._distances()[np.triu_indices(maturities.shape[1], 1)].argmin()
        return {"rho_d": float(np.clip(entries[closest], 0, _HIGHEST))}

    def entries(self, values: Mapping[str, float], maturities: Floats) -> Floats:
        """A test of nesting nudges values, perhaps past their limits."""
        return super().entries({"rho_d": max(values["rho_d"], 0.0)}, maturities)

    def _distances(self) -> Floats:
        if not self.positions:
            raise ValueError("correlation 'decay' needs the panel's maturities")
        apart = np.abs(np.subtract.outer(self.positions, self.positions))
        return np.asarray(np.round(apart / apart[apart > 0].min(), 9))


def positions_of(maturities: Floats) -> Floats:
    """One place for each column, in years from the nearest, such that their distances suit all dates best.

    They are the xᵢ of the least-squares fit maturity(t, i) = aₜ + xᵢ. That gives fixed maturities themselves, the
    mean maturities of rolling ranks, and the delivery dates of columns that each hold one contract.
    """
    # A schedule writes 0 for an empty cell, so a 0 counts only in a column of nothing else, such as spot.
    years = np.nan_to_num(np.atleast_2d(maturities))
    known = ((years > 0) | ~years.any(0)).astype(float)
    shares = known / np.maximum(known.sum(1, keepdims=True), 1)
    normal = np.diag(known.sum(0)) - known.T @ shares
    usual = years.sum(0) / known.sum(0)  # it stands where columns share no date
    misses = years.sum(0) - shares.T @ years.sum(1) - normal @ usual
    places = usual + np.linalg.pinv(normal, 1e-10, hermitian=True) @ misses
    # Two columns in one place would have one error.
    order, spacing = np.argsort(places.round(10), kind="stable"), _DAY * np.arange(len(places))
    places[order] = np.maximum.accumulate(places[order] - spacing) + spacing
    return np.asarray((places - places.min()).round(12))
