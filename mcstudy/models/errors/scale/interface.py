"""What the filters ask of a structure of scales."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from mcstudy.arrays import Floats, Numeric
from mcstudy.models.errors.structure import Structure
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.domains import Group, Parameter, Values

EDGE_ROUNDING = 1e-9  # in years: a maturity this little past an edge is on it


class Scale(Structure):
    """A scale is the standard deviation of u, and may be 0."""

    shared: ClassVar[bool] = False  # whether all contracts have the same one

    @classmethod
    def on_ladder(cls, contracts: int) -> bool:
        """Whether `check` tries it, with its default arguments, unless the user has chosen a scale."""
        return False

    @property
    def edges(self) -> list[float]:
        """If scales go by maturity and not by column, the longest maturity of each bucket but the last."""
        return []

    @abstractmethod
    def labels(self, contracts: int) -> list[str]:
        """The name of the scale of each contract or, with `edges`, of each bucket."""

    def parameters(self, contracts: int) -> tuple[Group, ...]:
        distinct = dict.fromkeys(self.labels(contracts))
        return tuple(Parameter(name, 0.0, closed=True, unit=1e-4) for name in distinct)

    def scales(self, values: Values, contracts: int) -> list[Numeric]:
        return [values[name] for name in self.labels(contracts)]

    def start(self, sketch: Sketch, contracts: int) -> Values:
        return dict.fromkeys(self.labels(contracts), sketch.error_size)

    def entries(self, values: Mapping[str, float], maturities: Floats) -> Floats:
        """The scale of each quote."""
        quoted = np.isfinite(maturities)
        buckets = np.searchsorted(np.add(self.edges, EDGE_ROUNDING), maturities[quoted])
        scales = np.array(self.scales(values, maturities.shape[1]), float)
        return scales[buckets if self.edges else np.nonzero(quoted)[1]]
