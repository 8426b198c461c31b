"""Everything that is assumed about a panel, short of the parameters' values."""

from dataclasses import dataclass
from typing import Literal

from mcstudy.models.affine import AffineModel
from mcstudy.models.errors import Errors
from mcstudy.models.parameters import Group, members

Scheme = Literal["exact", "euler"]


@dataclass(frozen=True)
class Specification:
    """Hashable, because kernels are compiled once for each specification and panel shape."""

    model: AffineModel
    errors: Errors
    contracts: int
    scheme: Scheme = "exact"

    @property
    def parameters(self) -> tuple[Group, ...]:
        return (*self.model.parameters, *self.errors.parameters(self.contracts))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in members(self.parameters))
