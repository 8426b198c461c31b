"""The errors of a panel: one serial structure, one correlation and one scale."""

from collections.abc import Mapping
from dataclasses import dataclass

from mcstudy.arrays import Floats
from mcstudy.fields import Table
from mcstudy.models.errors.catalogue import CORRELATION, SCALE, SERIAL
from mcstudy.models.errors.correlation.interface import Correlation
from mcstudy.models.errors.scale.interface import Scale
from mcstudy.models.errors.serial.interface import Serial
from mcstudy.models.errors.structure import Structure
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.domains import Group, Values
from mcstudy.problems import InputError


class ErrorsTable(Table):
    serial: str = "none"
    correlation: str = "none"
    scale: str = "common"


@dataclass(frozen=True)
class Errors:
    """ε(t) = Π·ε(t−1) + u(t), with u ~ N(0, Σ) and Σ = S·R·S (Dempster and Tang 2010, equation 11).

    ε has one error a contract, and u is what is new in them on date t. The `process` gives the diagonal matrix Π,
    or more lags; the `pattern` gives u's correlations R; and the `scaling` gives its standard deviations, the
    diagonal of S. The fields are their spellings. The default, iid, gives the basic state-space form.
    """

    serial: str = "none"
    correlation: str = "none"
    scale: str = "common"

    def __post_init__(self) -> None:
        for key, structure in self.structures.items():
            object.__setattr__(self, key, structure.written)

    @property
    def process(self) -> Serial:
        return SERIAL.find(self.serial)

    @property
    def pattern(self) -> Correlation:
        return CORRELATION.find(self.correlation)

    @property
    def scaling(self) -> Scale:
        return SCALE.find(self.scale)

    @property
    def structures(self) -> dict[str, Structure]:
        return {SERIAL.key: self.process, CORRELATION.key: self.pattern, SCALE.key: self.scaling}

    @property
    def written(self) -> dict[str, str]:
        """Each choice in its one spelling, as a study file and a result's attributes have it."""
        return {key: structure.written for key, structure in self.structures.items()}

    @property
    def augmented(self) -> bool:
        return self.process.has_memory or self.pattern.correlated

    @property
    def first_order(self) -> bool:
        return self.process.first_order

    @property
    def separate(self) -> bool:
        """Whether each column's error is a first-order process of its own, with one scale on all dates."""
        return self.first_order and not self.pattern.correlated and not self.edges

    @property
    def spherical(self) -> bool:
        """Whether every combination of contracts has the same error process, independent of the others."""
        return self.separate and self.process.shared and self.scaling.shared

    @property
    def edges(self) -> list[float]:
        return self.scaling.edges

    def parameters(self, contracts: int) -> tuple[Group, ...]:
        if self.pattern.correlated and contracts < 2:
            raise InputError(f"correlation '{self.correlation}' needs two or more maturities. Use 'none'.")
        parts = self.scaling, self.process, self.pattern
        return tuple(group for part in parts for group in part.parameters(contracts))

    def start(self, sketch: Sketch, contracts: int) -> Values:
        """First guesses. The sketch has the size of ε, and the scales are those of u."""
        persistence = sketch.error_persistence if self.process.orders.autoregressive else 0.0
        of_u = sketch._replace(error_size=sketch.error_size * (1 - persistence**2) ** 0.5)
        guesses = (structure.start(of_u, contracts) for structure in self.structures.values())
        return {name: value for guess in guesses for name, value in guess.items()}

    def nesting(self, other: "Errors", values: Mapping[str, float], maturities: Floats) -> dict[str, float]:
        """Its own values at which it is `other` at `values`. An `InputError` names the choice that cannot be."""
        found: dict[str, float] = {}
        for key, structure in self.structures.items():
            own = structure.nesting(other.structures[key], values, maturities)
            if own is None:
                raise InputError(f"{key} '{structure.written}' does not nest '{other.written[key]}' on this panel")
            found |= own
        return found
