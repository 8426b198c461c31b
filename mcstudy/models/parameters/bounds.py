"""A user's bounds, which narrow the parameters' own limits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcstudy.arrays import Numeric
from mcstudy.models.parameters.constraints import Ascending, Descending
from mcstudy.models.parameters.domains import Choose, Group, Parameter, larger, members, smaller
from mcstudy.problems import InputError, suggest


class Bound(NamedTuple):
    """An infinite end is no bound."""

    name: str
    lower: float
    upper: float


Bounds = tuple[Bound, ...]


@dataclass(frozen=True)
class Bounded:
    """A group that offers its parameters with their limits narrowed."""

    group: Group
    bounds: Bounds

    def walk(self, choose: Choose) -> None:
        limits, group = {bound.name: bound for bound in self.bounds}, self.group
        if isinstance(group, Descending):  # a slower speed's lower bound also holds up the faster ones
            lowest = [limits[name].lower if name in limits else 0.0 for name in group.names]
            group = replace(group, floors=tuple(max([0.0, *lowest[i + 1 :]]) for i in range(len(lowest))))
        if isinstance(group, Ascending):  # and a faster speed's upper bound holds down the slower ones
            highest = [limits[name].upper if name in limits else math.inf for name in group.names]
            least = [min([math.inf, *highest[i + 1 :]]) for i in range(len(highest))]
            group = replace(group, ceilings=tuple(None if math.isinf(end) else end for end in least))
        group.walk(lambda p: choose(_narrowed(p, limits[p.name]) if p.name in limits else p))


def _narrowed(parameter: Parameter, bound: Bound) -> Parameter:
    """Where earlier parameters leave no room inside the bounds, the model's own limits prevail."""

    def clipped(end: float, otherwise: Numeric | None) -> Numeric | None:
        if math.isinf(end):
            return otherwise
        raised = end if parameter.lower is None else larger(end, parameter.lower)
        return raised if parameter.upper is None else smaller(raised, parameter.upper)

    widest = parameter.widest and _narrowed(parameter.widened(), bound)
    ends = (bound.lower, parameter.lower), (bound.upper, parameter.upper)
    constant = not parameter.widest and not parameter.reason
    closed = constant and all(own is None if math.isinf(end) else parameter.allows(end) for end, own in ends)
    return replace(
        parameter,
        lower=clipped(bound.lower, parameter.lower),
        upper=clipped(bound.upper, parameter.upper),
        closed=parameter.closed or closed,
        widest=(widest.lower, widest.upper) if widest else None,
    )


def checked_bounds(given: Mapping[str, object] | Bounds | None, groups: Iterable[Group]) -> Bounds:
    """From {name: (lower, upper)}, where None or an infinity is no bound."""
    groups = tuple(groups)
    pairs = (
        given if isinstance(given, Mapping) else {bound.name: (bound.lower, bound.upper) for bound in given or ()}
    )
    known, bounds = {parameter.name: parameter.widened() for parameter in members(groups)}, []
    for name, pair in sorted(pairs.items()):
        if name not in known:
            raise InputError(f"bounds.{name}: there is no parameter '{name}'. {suggest(name, known)}")
        try:
            ends = zip(pair if isinstance(pair, Iterable) else (), (-math.inf, math.inf), strict=True)
            lower, upper = (none if end is None else float(end) for end, none in ends)
        except (TypeError, ValueError):
            raise InputError(f"bounds.{name}: give a lower and an upper bound, such as [0.01, 3].") from None
        if not lower < upper:
            raise InputError(f"bounds.{name}: {lower:g} is not below {upper:g}. To hold a value, fix it instead.")
        bounds.append(Bound(name, lower, upper))
    for parameter in members(Bounded(group, tuple(bounds)) for group in groups):
        own = known[parameter.name]
        limits = parameter if parameter.closed else parameter.widened()
        if limits.lower is not None and limits.upper is not None and limits.lower >= limits.upper:
            raise InputError(f"bounds.{own.name}: the bounds leave no room. It must be {own.describe()}.")
    return tuple(bounds)
