"""What every model says of itself. Most are an `AffineModel`, from which the core derives the rest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from mcstudy.arrays import JaxArray
from mcstudy.models.parameters.domains import Group, members
from mcstudy.models.schedule import Schedule

Observes = Literal["futures", "yields"]

# Where a simulated random walk starts: a price of about 20. A diffuse start makes estimates independent of it.
WALK_ORIGIN = 3.0

SIZED = ("n-factor", "jsz")  # the models whose name does not say how many factors they have


class Model:
    """A subclass is a frozen dataclass with these fields, since kernels are compiled for each model."""

    name: str
    description: str
    factors: Sequence[str]
    parameters: Sequence[Group]
    observes: Observes
    fixed: Mapping[str, float]
    harmonics: int

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in the order of every array of values."""
        return tuple(parameter.name for parameter in members(self.parameters))


class Paths(NamedTuple):
    """Curves without measurement errors (date, contract, lane), and their factors (date, factor, lane)."""

    curves: JaxArray
    factors: JaxArray


class ModelWithPaths(Model, ABC):
    """A model outside the affine core. It draws its own paths, and has no Kalman likelihood."""

    @abstractmethod
    def paths(self, values: JaxArray, schedule: Schedule, normals: JaxArray, keys: JaxArray) -> Paths:
        """Runs inside a kernel, so it may import JAX. A lane is one panel.

        `values` is (parameter, 1), and `normals` is (date, factor, lane) standard normal draws. Other draws
        must fold a number into the lane's entry of `keys`, which gave the normals.
        """
