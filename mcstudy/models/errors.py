"""Measurement errors: ε(t) = Π·ε(t−1) + u(t), with u ~ N(0, Σ), as three independent choices."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from mcstudy.models.parameters import Correlations, Group, Parameter, Values
from mcstudy.models.sketch import Sketch
from mcstudy.problems import InputError, suggest

CHOICES = {
    "serial": ("none", "ar1"),
    "correlation": ("none", "equal", "alternating", "free"),
    "scale": ("common", "each"),
}


@dataclass(frozen=True)
class Errors:
    """The structure of the measurement errors. The default, iid, gives the basic state-space form."""

    serial: str = "none"
    correlation: str = "none"
    scale: str = "common"

    def __post_init__(self) -> None:
        for aspect, choices in CHOICES.items():
            choice = str(getattr(self, aspect)).strip().lower()
            if choice not in choices:
                raise InputError(f"{aspect} cannot be '{choice}'. {suggest(choice, choices)}")
            object.__setattr__(self, aspect, choice)

    @property
    def augmented(self) -> bool:
        return self.serial != "none" or self.correlation != "none"

    @property
    def spherical(self) -> bool:
        """Whether every combination of contracts has the same error process, independent of the others."""
        return self.correlation == "none" and self.scale == "common" and self.serial in ("none", "ar1")

    def parameters(self, contracts: int) -> tuple[Group, ...]:
        scales = [Parameter(name, 0.0, closed=True, unit=1e-4) for name in dict.fromkeys(self._scales(contracts))]
        serial = [Parameter("rho_s", -1.0, 1.0)] if self.serial == "ar1" else []
        correlations = self._correlations(contracts)
        return (*scales, *serial, *([correlations] if correlations else []))

    def scales(self, values: Values, contracts: int) -> list[Any]:
        """The standard deviations of u."""
        return [values[name] for name in self._scales(contracts)]

    def persistence(self, values: Values, contracts: int) -> list[Any] | None:
        """The diagonal of Π, or None when errors are not serial."""
        return [values["rho_s"]] * contracts if self.serial == "ar1" else None

    def correlation_matrix(self, values: Values, contracts: int) -> Any:
        correlations = self._correlations(contracts)
        if correlations is None:
            return np.eye(contracts)
        matrix = correlations.matrix(values)
        if self.correlation == "alternating":
            return [[-rho if (i + j) % 2 else rho for j, rho in enumerate(row)] for i, row in enumerate(matrix)]
        return matrix

    def start(self, sketch: Sketch, contracts: int) -> Values:
        persistence = sketch.error_persistence if self.serial == "ar1" else 0.0
        scales = dict.fromkeys(self._scales(contracts), sketch.error_size * np.sqrt(1 - persistence**2))
        return scales | {"rho_s": persistence}

    def _scales(self, contracts: int) -> list[str]:
        return ["sigma_e" if self.scale == "common" else f"sigma_e_{i + 1}" for i in range(contracts)]

    def _correlations(self, contracts: int) -> Correlations | None:
        if self.correlation == "none":
            return None
        if contracts < 2:
            raise InputError(f"correlation '{self.correlation}' needs two or more maturities. Use 'none'.")
        if self.correlation == "free":
            return Correlations.free(*(f"rho_e_{i}_{j}" for i, j in combinations(range(1, contracts + 1), 2)))
        return Correlations((contracts,), within="rho_c")
