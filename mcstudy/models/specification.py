"""Everything that is assumed about a panel, short of the parameters' values."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from mcstudy.arrays import Floats
from mcstudy.models.affine import AffineModel
from mcstudy.models.errors import Errors
from mcstudy.models.errors.correlation.interface import Correlation
from mcstudy.models.first_state import Prior, checked_prior
from mcstudy.models.model import Model
from mcstudy.models.parameters.bounds import Bounded, Bounds, checked_bounds
from mcstudy.models.parameters.domains import Correlations, Group, members
from mcstudy.problems import InputError

Scheme = Literal["exact", "euler"]


@dataclass(frozen=True, init=False)
class Specification:
    """Hashable, because kernels are compiled once for each specification and panel shape."""

    model: Model
    errors: Errors
    contracts: int
    scheme: Scheme
    bounds: Bounds
    prior: Prior | None
    pattern: Correlation

    def __init__(
        self,
        model: Model,
        errors: Errors,
        contracts: int,
        scheme: Scheme = "exact",
        bounds: Mapping[str, object] | Bounds | None = (),
        prior: object = None,
        maturities: Floats | None = None,
    ) -> None:
        """`bounds` and `prior` may be given as a user writes them, in mappings, and are checked here.

        The `pattern` is that of the errors, placed at the panel's `maturities`.
        """
        vars(self).update(model=model, errors=errors, contracts=contracts, scheme=scheme)
        vars(self).update(
            bounds=checked_bounds(bounds, self._unbounded) if bounds else (),
            prior=None if prior is None else checked_prior(prior, model.factors),
            pattern=errors.pattern if maturities is None else errors.pattern.placed(maturities),
        )

    @property
    def affine(self) -> AffineModel:
        """The model, for what only the affine core can do."""
        if not isinstance(self.model, AffineModel):
            raise InputError(f"{self.model.name} has no Kalman likelihood. Use a particle learner, such as pls.")
        return self.model

    @property
    def parameters(self) -> tuple[Group, ...]:
        return tuple(Bounded(group, self.bounds) if self.bounds else group for group in self._unbounded)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in members(self.parameters))

    @property
    def has_common_error(self) -> bool:
        """Whether many errors have one correlation, and so are each contract's own error plus a common one."""
        last, many = self._unbounded[-1], self.contracts > len(self.model.factors) + 1
        return many and isinstance(last, Correlations) and bool(last.within) and not last.between

    @property
    def _unbounded(self) -> tuple[Group, ...]:
        return (*self.model.parameters, *self.errors.parameters(self.contracts))
