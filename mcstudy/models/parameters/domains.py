"""Parameters and their domains.

A parameter's limits may depend on those declared before it, as a third correlation's do on the first two.
So a group of parameters is *walked*: it offers each parameter in turn, with its limits, to a function that
returns the value. One walk serves for checking values and for mapping to and from the optimiser's box.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Protocol, cast

from mcstudy.arrays import Numeric
from mcstudy.models.parameters.stacked import Stacked
from mcstudy.problems import InputError, suggest

Values = Mapping[str, Numeric]
Choose = Callable[["Parameter"], Numeric]


class Group(Protocol):
    """One parameter, or several whose limits depend on one another."""

    def walk(self, choose: Choose) -> None: ...


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model: a number between two limits.

    name: its name in results, and the attribute that a model's `dynamics` reads.
    lower, upper: its limits. None is no limit.
    closed: whether the limits themselves are allowed.
    unit: a small but meaningful size. The search is linear within a unit of the limit, or of 0, then logarithmic.
    reason: words that follow the limits in a refusal, such as ", so that the factor is stationary".
    widest: where the limits depend on earlier parameters, the widest (lower, upper) that they can be.
    """

    name: str
    lower: Numeric | None = None
    upper: Numeric | None = None
    closed: bool = False
    unit: Numeric = 1.0
    reason: str = ""
    widest: tuple[Numeric | None, Numeric | None] | None = None

    def walk(self, choose: Choose) -> None:
        choose(self)

    def widened(self) -> "Parameter":
        return replace(self, lower=self.widest[0], upper=self.widest[1], widest=None) if self.widest else self

    def allows(self, value: Numeric) -> bool:
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        return math.isfinite(value) and bool(lower <= value <= upper if self.closed else lower < value < upper)

    def describe(self) -> str:
        if self.lower is not None and self.upper is not None:
            limits = f"{'' if self.closed else 'strictly '}between {self.lower:.6g} and {self.upper:.6g}"
        elif self.lower is not None:
            limits = f"{'of at least' if self.closed else 'above'} {self.lower:.6g}"
        elif self.upper is not None:
            limits = f"{'of at most' if self.closed else 'below'} {self.upper:.6g}"
        else:
            limits = "that is finite"
        return f"a number {limits}{self.reason}"


def larger(a: Numeric, b: Numeric) -> Numeric:
    """The maximum, for numbers, complex steps, NumPy arrays and JAX tracers alike."""
    return a * (a.real >= b.real) + b * (a.real < b.real)


def smaller(a: Numeric, b: Numeric) -> Numeric:
    return -larger(-a, -b)


def speed(name: str) -> Parameter:
    return Parameter(name, lower=0.0, unit=0.01)


def volatility(name: str) -> Parameter:
    return Parameter(name, lower=0.0, closed=True, unit=1e-3)


@dataclass(frozen=True)
class Correlations:
    """The correlations of variables that fall into blocks, always jointly positive definite.

    Blocks of one give a free matrix, as `Correlations.free` does, and one block gives equal correlations.
    The matrix is valid exactly when the covariance of the blocks' means is.

    sizes: how many variables each block has.
    between: a name for each pair of blocks, in the order (1, 2), (1, 3), … (2, 3), ….
    within: the name of the correlation that every pair inside a block shares, if a block has several.
    """

    sizes: Sequence[int]
    between: Sequence[str] = ()
    within: str | None = None

    def __post_init__(self) -> None:
        for part in ("sizes", "between"):  # kernels are compiled for a model, so it must be hashable
            object.__setattr__(self, part, tuple(getattr(self, part)))

    @classmethod
    def free(cls, *names: str) -> "Correlations":
        """A correlation for every pair of variables.

        names: one for each pair, in the order (1, 2), (1, 3), … (2, 3), ….
        """
        return cls((1,) * (1 + math.isqrt(2 * len(names))), names)

    def walk(self, choose: Choose) -> None:
        reason = ", so that the covariance matrix is positive definite"
        within: Numeric = 0.0
        if self.within:
            within = choose(Parameter(self.within, -1 / (max(self.sizes) - 1), 1.0, reason=reason))
        # A Cholesky factorisation of the means' covariance, which yields each entry's limits as it goes.
        unexplained = [(1 + (size - 1) * within) / size for size in self.sizes]
        factor: list[list[Numeric]] = [[] for _ in self.sizes]
        for name, (i, j) in zip(self.between, combinations(range(len(self.sizes)), 2), strict=True):
            centre = sum(a * b for a, b in zip(factor[i], factor[j], strict=True))
            radius = (unexplained[i] * unexplained[j]) ** 0.5
            value = choose(Parameter(name, centre - radius, centre + radius, reason=reason))
            factor[j].append((value - centre) / unexplained[i] ** 0.5)
            unexplained[j] = unexplained[j] - factor[j][-1] ** 2

    def matrix(self, values: Values) -> list[list[Numeric]]:
        """The correlation matrix, as a list of rows.

        values: the parameters by name, such as `vars(p)` inside a model's `dynamics(p)`.
        """
        names = dict(zip(combinations(range(len(self.sizes)), 2), self.between, strict=True))
        blocks = [block for block, size in enumerate(self.sizes) for _ in range(size)]

        def entry(a: int, b: int) -> str:
            return str(self.within) if a == b else names[min(a, b), max(a, b)]

        rows = [[None if i == j else entry(a, b) for j, b in enumerate(blocks)] for i, a in enumerate(blocks)]
        if isinstance(values, Stacked):
            return cast(list[list[Numeric]], values.matrix(rows))
        return [[1.0 if name is None else values[name] for name in row] for row in rows]


def walk(groups: Iterable[Group], choose: Choose) -> dict[str, Numeric]:
    """Offer every parameter to `choose`, in order, and collect what it returns."""
    chosen: dict[str, Numeric] = {}

    def record(parameter: Parameter) -> Numeric:
        chosen[parameter.name] = choose(parameter)
        return chosen[parameter.name]

    for group in groups:
        group.walk(record)
    return chosen


def typical(parameter: Parameter) -> Numeric:
    """A value well inside the limits."""
    if parameter.lower is not None and parameter.upper is not None:
        return (parameter.lower + parameter.upper) / 2
    if parameter.lower is not None:
        return parameter.lower + 10 * parameter.unit
    return 0.0 if parameter.upper is None else parameter.upper - 10 * parameter.unit


def members(groups: Iterable[Group]) -> list[Parameter]:
    """Every parameter, with the limits that it has when those before it are typical."""
    found = []

    def record(parameter: Parameter) -> Numeric:
        found.append(parameter)
        return typical(parameter)

    walk(groups, record)
    return found


def check_values(groups: Iterable[Group], values: Values, place: Callable[[str], str]) -> None:
    """Refuse unknown names and values outside their limits. `place` says where the user gave a name."""
    groups = tuple(groups)
    names = walk(groups, typical)
    for name in values:
        if name not in names:
            raise InputError(f"{place(name)}: there is no parameter '{name}'. {suggest(name, names)}")

    def check(parameter: Parameter) -> Numeric:
        if parameter.name not in values:
            guessed.append(parameter.name)
            return typical(parameter)
        value, limits = values[parameter.name], parameter.widened() if guessed else parameter
        if not limits.allows(value):
            raise InputError(f"{place(parameter.name)}: {value:g} is out of range. Give {limits.describe()}.")
        return value

    for group in groups:
        guessed: list[str] = []
        group.walk(check)
