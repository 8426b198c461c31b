"""What the filters ask of a structure of correlations."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from mcstudy.arrays import Floats, Numeric
from mcstudy.models.errors.structure import Structure
from mcstudy.models.parameters.domains import Correlations, Group, Values


class Correlation(Structure):
    correlated: ClassVar[bool] = True

    @classmethod
    def on_ladder(cls, contracts: int, serial: bool) -> bool:
        """Whether `check` tries it, with its default arguments, beside errors that are `serial` or are not.

        It should not where so few contracts make it the same as an earlier one.
        """
        return False

    def placed(self, maturities: Floats) -> "Correlation":
        """Itself on a panel with these maturities, if its matrix depends on them."""
        return self

    @abstractmethod
    def matrix(self, values: Values, contracts: int) -> list[list[Numeric]]:
        """The correlations of u, in plain arithmetic. It must be positive definite within the limits."""

    def entries(self, values: Mapping[str, float], maturities: Floats) -> Floats:
        """The correlation of each pair of contracts."""
        contracts = maturities.shape[1]
        return np.array(self.placed(maturities).matrix(values, contracts), float)[np.triu_indices(contracts, 1)]


class Grouped(Correlation):
    """One that puts neighbouring contracts into groups, whose `Correlations` know their limits and matrix."""

    @abstractmethod
    def groups(self, contracts: int) -> Correlations: ...

    def parameters(self, contracts: int) -> tuple[Group, ...]:
        return (self.groups(contracts),)

    def matrix(self, values: Values, contracts: int) -> list[list[Numeric]]:
        return self.groups(contracts).matrix(values)
