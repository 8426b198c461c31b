"""How an affine model is declared. Declarations are plain arithmetic, so reading one needs no JAX.

The class is that of Duffie and Kan (1996), as Dempster and Tang (2010, section 2.1) set it out.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import ClassVar, NamedTuple

from mcstudy.arrays import HostOrDevice, Matrix, Numeric, Vector
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.model import Model, Observes
from mcstudy.models.parameters.domains import Group, Values

MOST_STARTS = 1000


class Drift(NamedTuple):
    """The drift a year of the factors Y, which is `constant + matrix·Y`. Lists and arrays both serve.

    constant: one entry for each factor.
    matrix: one row for each factor's drift, and one column for each factor that it depends on.
    """

    constant: Vector
    matrix: Matrix


class Dynamics(NamedTuple):
    """A model at given parameters. The log spot price, or the short rate, is `offset + weights·Y` in factors Y.

    market: the drift under the market measure, which moves the factors from date to date.
    risk_neutral: the drift under the risk-neutral measure, which sets prices.
    covariance: the diffusion's covariance a year, apart from what `slopes` add.
    weights: each factor's weight in the log spot price or the short rate.
    offset: the constant in the log spot price or the short rate.
    slopes: a matrix for each of the model's `square_roots`, multiplied by that factor and added to `covariance`.
    """

    market: Drift
    risk_neutral: Drift
    covariance: Matrix
    weights: Vector
    offset: Numeric = 0.0
    slopes: Sequence[Matrix] | HostOrDevice = ()


@dataclass(frozen=True)
class AffineModel(Model):
    """An affine model of log futures prices or of zero yields. The core derives prices, transitions and gradients.

    name: what results and messages call it.
    factors: the factors' names, in the order of the vectors and matrices of `Dynamics`.
    parameters: each a `Parameter` or `Correlations`.
    dynamics: a function from the parameters, as attributes of one argument, to `Dynamics`.
    start: a function from a `Sketch` of the panels to first guesses by name. Others start at ordinary values.
    observes: "futures" or "yields".
    random_walks: the factors that do not revert to a mean. The other factors must not depend on them.
    fixed: values by name that are not estimated unless asked for.
    description: one line about the model.
    square_roots: the factors that drive variances, and so are never negative.
    harmonics: how many annual harmonics end `parameters`. Leave it to the `harmonics` of a fit or a study.
    starts: how many searches it takes to find the highest maximum.
    """

    name: str
    factors: Sequence[str]
    parameters: Sequence[Group]
    dynamics: Callable[[SimpleNamespace], Dynamics]
    start: Callable[[Sketch], Values] | None = None
    observes: Observes = "futures"
    random_walks: Sequence[str] = ()
    fixed: Mapping[str, float] = field(default_factory=dict, hash=False)
    description: str = ""
    square_roots: Sequence[str] = ()
    harmonics: int = 0
    starts: int = 1
    arbitrage_free: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for part in ("factors", "parameters", "random_walks", "square_roots"):
            given = getattr(self, part)
            object.__setattr__(self, part, tuple(given) if isinstance(given, list | tuple) else (given,))


def covariance(volatilities: Sequence[Numeric], correlations: Sequence[Sequence[Numeric]]) -> Matrix:
    return [
        [a * b * rho for b, rho in zip(volatilities, row, strict=True)]
        for a, row in zip(volatilities, correlations, strict=True)
    ]
