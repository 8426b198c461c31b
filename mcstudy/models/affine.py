"""How an affine model is declared. Declarations are plain arithmetic, so reading one needs no JAX."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

from mcstudy.models.parameters import Group, Values, members
from mcstudy.models.sketch import Sketch


class Drift(NamedTuple):
    """The drift `constant + matrix·Y` of the factors Y."""

    constant: Any
    matrix: Any


class Dynamics(NamedTuple):
    """A model at given parameters. The log spot price, or the short rate, is `offset + weights·Y`."""

    market: Drift
    risk_neutral: Drift
    covariance: Any
    weights: Any
    offset: Any = 0.0


@dataclass(frozen=True)
class AffineModel:
    """A Gaussian affine model of log futures prices or of zero yields.

    `dynamics` maps the parameters, as attributes, to `Dynamics` made of lists or arrays. `start` guesses
    them from a `Sketch` of the data. `random_walks` names the factors with no unconditional distribution,
    which the other factors must not depend on. `fixed` holds what is not estimated unless the user asks.
    """

    name: str
    factors: tuple[str, ...]
    parameters: tuple[Group, ...]
    dynamics: Callable[[SimpleNamespace], Dynamics]
    start: Callable[[Sketch], Values] | None = None
    observes: Literal["futures", "yields"] = "futures"
    random_walks: tuple[str, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict, hash=False)
    description: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in members(self.parameters))


def covariance(volatilities: list[Any], correlations: list[list[Any]]) -> list[list[Any]]:
    return [
        [a * b * rho for b, rho in zip(volatilities, row, strict=True)]
        for a, row in zip(volatilities, correlations, strict=True)
    ]
