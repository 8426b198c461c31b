"""Gaussian factors whose dynamics in the market owe nothing to the parameters that set prices."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from mcstudy.arrays import Floats, Matrix, Numeric
from mcstudy.models.affine import Drift, covariance
from mcstudy.models.guesses.autoregression import Autoregression
from mcstudy.models.parameters.domains import Choose, Correlations, Group, Parameter, Values, speed, volatility
from mcstudy.problems import InputError


@dataclass(frozen=True)
class FreeDynamics:
    """The factors Y revert to means θ, with shocks of sizes σ and correlations ρ.

    With the matrix "kappa" their drift a year is κ(θ − Y). With "phi" the next date's mean is θ + Φ(Y − θ).
    `independent` factors have a diagonal κ and no correlations.

    No box holds exactly the stationary matrices, so a full one has no limits. Outside that region the first
    state has no distribution and the likelihood is NaN, and towards its edge the likelihood falls without end.
    """

    size: int
    matrix: Literal["kappa", "phi"] = "kappa"
    independent: bool = False

    @property
    def entries(self) -> dict[str, tuple[int, int]]:
        """The matrix's parameters, each with its row and column."""
        cells = [(i, j) for i in range(self.size) for j in range(self.size) if i == j or not self.independent]
        return {f"{self.matrix}_{i + 1}{j + 1}": (i, j) for i, j in cells}

    def walk(self, choose: Choose) -> None:
        for name in self.entries:
            choose(speed(name) if self.independent else Parameter(name))
        for name in self._numbered("theta"):
            choose(Parameter(name, unit=0.1))
        for name in self._numbered("sigma"):
            choose(volatility(name))
        if not self.independent:
            self._correlations.walk(choose)

    def drift(self, values: Values) -> Drift:
        """For "phi", the expected change over one step."""
        rows: list[list[Numeric]] = [[0.0] * self.size for _ in range(self.size)]
        for name, (i, j) in self.entries.items():
            rows[i][j] = -values[name] if self.matrix == "kappa" else values[name] - (i == j)
        means = [values[name] for name in self._numbered("theta")]
        return Drift([-sum(a * mean for a, mean in zip(row, means, strict=True)) for row in rows], rows)

    def covariance(self, values: Values) -> Matrix:
        apart = [[float(i == j) for j in range(self.size)] for i in range(self.size)]
        sizes = [values[name] for name in self._numbered("sigma")]
        return covariance(sizes, apart if self.independent else self._correlations.matrix(values))

    def slowest_speed(self, values: Values) -> Floats:
        """The rate at which the most persistent mode dies out, a year or a step, for each set of `values`."""
        entries = np.stack(np.broadcast_arrays(*(entry for row in self.drift(values).matrix for entry in row)), -1)
        drifts = entries.reshape(*entries.shape[:-1], self.size, self.size)
        roots = np.linalg.eigvals(np.nan_to_num(drifts))
        speeds = -roots.real if self.matrix == "kappa" else -np.log(np.maximum(np.abs(1 + roots), 1e-300))
        return np.where(np.isfinite(drifts).all((-2, -1)), speeds.min(-1), np.nan)

    def check(self, values: Values, place: Callable[[str], str]) -> None:
        if values.keys() >= {*self.entries, *self._numbered("theta")} and not self.slowest_speed(values) > 0:
            roots = "positive real parts" if self.matrix == "kappa" else "sizes below 1"
            raise InputError(
                f"{place(f'{self.matrix}_11')}: the factors are not stationary. "
                f"Give a matrix {self.matrix} whose eigenvalues all have {roots}."
            )

    def guesses(self, found: Autoregression) -> dict[str, Numeric]:
        """`found` must be in the matrix's own terms: a year's for "kappa", and a step's for "phi"."""
        sizes = [found.covariance[:, i, i] ** 0.5 for i in range(self.size)]
        pairs = zip(self._correlations.between, combinations(range(self.size), 2), strict=True)
        correlations = {name: found.covariance[:, i, j] / (sizes[i] * sizes[j]) for name, (i, j) in pairs}
        return {
            **{name: found.matrix[:, i, j] for name, (i, j) in self.entries.items()},
            **{name: found.mean[:, i] for i, name in enumerate(self._numbered("theta"))},
            **dict(zip(self._numbered("sigma"), sizes, strict=True)),
            **({} if self.independent else correlations),
        }

    def _numbered(self, stem: str) -> list[str]:
        return [f"{stem}_{i + 1}" for i in range(self.size)]

    @property
    def _correlations(self) -> Correlations:
        return Correlations.free(*(f"rho_{i + 1}{j + 1}" for i, j in combinations(range(self.size), 2)))


def free_dynamics(groups: Iterable[Group]) -> FreeDynamics | None:
    """Among a model's parameters."""
    return next((group for group in groups if isinstance(group, FreeDynamics)), None)
