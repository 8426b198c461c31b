"""The optimiser's box: every point of it maps to valid parameters, and every limit is one of its faces.

The maps are logarithmic in the interior, where that makes the likelihood nearly quadratic, and linear near
a limit, so that a maximum on a boundary (an error variance of exactly 0) is reached in finitely many steps.

A coordinate x gives a value that lies unit·sinh(x) from the parameter's one limit, or from 0. Between two limits,
it lies a share (1 + tanh(x)/tanh(3))/2 of the way from the lower. Arrays have the parameter first, in the order
of the specification's names, and may be NumPy's or JAX's.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import ModuleType
from typing import NamedTuple

import numpy as np
from jax import lax

from mcstudy.arrays import Floats, HostOrDevice, Indices, IndicesAnywhere, Numeric
from mcstudy.models.parameters.bounds import Bounded
from mcstudy.models.parameters.domains import Correlations, Group, Parameter, members, typical
from mcstudy.models.specification import Specification

_FAR = 20.0  # 2e8 units
_END = 3.0
_MARGIN = 1e-7  # how far the box stays from a limit that is itself invalid
_ODDS = 10.0
_MANY_CORRELATIONS = 10

# From a parameter and its row, or from several with arrays for limits and their rows, to the value and the result.
_Rows = int | IndicesAnywhere
_Convert = Callable[[Parameter, _Rows], tuple[Numeric, Numeric]]
_Left = tuple[HostOrDevice, HostOrDevice]


@dataclass(frozen=True)
class _ByOdds(Parameter):
    """One between two limits, where the odds of its share are `_ODDS`·sinh(x)."""


class Faces(NamedTuple):
    lower: Floats
    upper: Floats


@functools.lru_cache(256)
def faces_of(specification: Specification) -> Faces:
    def both(parameter: Parameter, rows: _Rows) -> tuple[Numeric, Numeric]:
        margin = 0.0 if parameter.closed else _MARGIN
        limits = (parameter.lower is not None) + (parameter.upper is not None)
        ends = [(-_FAR, _FAR), (margin, _FAR), (margin - _END, _END - margin)]
        faces = ends[1 if isinstance(parameter, _ByOdds) else limits]
        return typical(parameter), np.broadcast_to(faces, (*np.shape(rows), 2))

    return Faces(*np.asarray(_walk(specification, both, np, (2,))).T)


def to_values(specification: Specification, point: HostOrDevice, fixed: HostOrDevice) -> HostOrDevice:
    """`fixed` holds each parameter's fixed value, or NaN."""
    xp, fixed = point.__array_namespace__(), fixed.reshape(-1, *[1] * (point.ndim - 1))
    fixed, grown = xp.asarray(fixed), xp.exp(point)  # a CPU has it in vectors, and not sinh and tanh
    sinh, tanh = (grown - 1 / grown) / 2, 1 - 2 / (1 + grown**2)

    def decode(parameter: Parameter, rows: _Rows) -> tuple[Numeric, Numeric]:
        lower, upper = parameter.lower, parameter.upper
        if lower is not None and upper is not None:
            if isinstance(parameter, _ByOdds):
                share = _ODDS * sinh[rows] / (1 + _ODDS * sinh[rows])
            else:
                share = (1 + tanh[rows] / np.tanh(_END)) / 2
            value = lower * (1 - share) + upper * share
        else:
            distance = parameter.unit * sinh[rows]
            value = upper - distance if upper is not None else distance if lower is None else lower + distance
        chosen: Numeric = xp.where(xp.isnan(fixed[rows]), value, fixed[rows])
        return chosen, chosen

    return _walk(specification, decode, xp, point.shape[1:])


def to_point(specification: Specification, values: HostOrDevice) -> HostOrDevice:
    """Values that are NaN or invalid are moved inside their limits."""
    xp = values.__array_namespace__()

    def encode(parameter: Parameter, rows: _Rows) -> tuple[Numeric, Numeric]:
        lower, upper = parameter.lower, parameter.upper
        value: Floats = xp.where(xp.isfinite(values[rows]), values[rows], typical(parameter))
        if lower is not None and upper is not None:
            position = xp.clip((2 * value - lower - upper) / (upper - lower), -0.999, 0.999)
            inside = (lower + upper + position * (upper - lower)) / 2
            if isinstance(parameter, _ByOdds):
                return inside, xp.arcsinh((1 + position) / (1 - position) / _ODDS)
            return inside, xp.arctanh(position * np.tanh(_END))
        if lower is not None:
            value = xp.where(value > lower, value, typical(parameter))
        if upper is not None:
            value = xp.where(value < upper, value, typical(parameter))
        distance = upper - value if upper is not None else value if lower is None else value - lower
        return value, xp.arcsinh(distance / parameter.unit)

    found = _walk(specification, encode, xp, values.shape[1:])
    point: HostOrDevice = xp.clip(found.T, *faces_of(specification)).T
    return point


def _walk(specification: Specification, convert: _Convert, xp: ModuleType, shape: tuple[int, ...]) -> HostOrDevice:
    """Every parameter's result, each of that `shape`."""
    rows, groups = {name: row for row, name in enumerate(specification.names)}, list(specification.parameters)
    stretches: dict[str, Numeric] = {}
    found: list[tuple[int | Indices, Numeric]] = []

    def choose(parameter: Parameter) -> Numeric:
        unit = parameter.unit * stretches[parameter.name] if parameter.name in stretches else parameter.unit
        value, result = convert(replace(parameter, unit=unit), rows[parameter.name])
        found.append((rows[parameter.name], result))
        return value

    if specification.has_common_error:
        # The data pin the size of each contract's own error, but can hardly tell the common one from a factor.
        # So the search moves that size and the two variances' ratio, in which this ridge is straight.
        (own,) = members([groups.pop()])
        stretch = (1 - choose(_ByOdds(**vars(own)))) ** -0.5
        stretches = dict.fromkeys(specification.errors.scaling.labels(specification.contracts), stretch)
    for group in groups:
        free = _unbounded(group)
        if isinstance(free, Correlations) and not free.within and len(free.between) > _MANY_CORRELATIONS:
            places = rows[free.between[0]] + np.arange(len(free.between))
            found.append((places, _walk_by_rows(len(free.sizes), places, convert, xp, shape)))
        else:
            group.walk(choose)
    order = np.hstack([places for places, _ in found]).argsort()
    whole: HostOrDevice = xp.concatenate([xp.reshape(result, (-1, *shape)) for _, result in found])
    return whole if (np.diff(order) > 0).all() else whole[order]


def _unbounded(group: Group) -> Group:
    if isinstance(group, Bounded) and isinstance(group.group, Correlations):
        return group if any(bound.name in group.group.between for bound in group.bounds) else group.group
    return group


def _walk_by_rows(
    size: int, places: Indices, convert: _Convert, xp: ModuleType, shape: tuple[int, ...]
) -> Numeric:
    """`Correlations.walk` for a free matrix, as a loop over its rows. Written out, it takes minutes to compile.

    Every row is as long as the first, and its spare entries change nothing.
    """
    real = np.add.outer(np.arange(size - 1), np.arange(size - 1)) < size - 1
    table, last = np.full(real.shape, places[0]), [(0, 1)] + [(0, 0)] * len(shape)
    table[real] = places

    def one_row(left: _Left, row: tuple[IndicesAnywhere, HostOrDevice]) -> tuple[_Left, Numeric]:
        (explained, unexplained), (rows, counts) = left, row
        centre, radius = explained[0, 1:], xp.sqrt(unexplained[0] * unexplained[1:])
        values, results = convert(Parameter("", centre - radius, centre + radius), rows)
        column = counts * (values - centre) / xp.sqrt(unexplained[0])
        explained = xp.pad(explained[1:, 1:] + column[:, None] * column, [(0, 1), *last])
        return (explained, xp.pad(unexplained[1:] - column**2, last, constant_values=1)), results

    left = xp.zeros((size, size, *shape)), xp.ones((size, *shape))
    by_row = table, real.reshape(*real.shape, *[1] * len(shape)).astype(float)
    if xp is not np:
        return xp.asarray(lax.scan(one_row, left, by_row)[1])[real]  # type: ignore[no-any-return]
    found = []
    for row in zip(*by_row, strict=True):
        left, results = one_row(left, row)
        found.append(results)
    return np.asarray(np.stack(found)[real])
