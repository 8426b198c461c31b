"""Where the search begins. Starts come from the data, never from the truth."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from mcstudy.arrays import Floats, HostOrDevice
from mcstudy.estimators.likelihood.coordinates import faces_of, to_point, to_values
from mcstudy.models.affine import AffineModel
from mcstudy.models.guesses.leftovers import with_leftovers
from mcstudy.models.guesses.regular import Regular
from mcstudy.models.guesses.sketch import Sketch, sketch
from mcstudy.models.parameters.domains import Values, members, typical
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import lanes_for, padded_to
from mcstudy.numerics.kernels import FeedingKernel, Kernel, unoptimised
from mcstudy.numerics.settings import own_settings
from mcstudy.numerics.trees import joined


class _Guesser(NamedTuple):
    """All that the guesses are compiled for. The errors are not part of it, so their structures share it."""

    model: AffineModel | None
    factors: int
    step: float
    square_roots: bool


def first_points(specification: Specification, schedule: Schedule, panels: Floats, given: Values) -> Floats:
    """(panel, parameter): the best guess for each of `panels`, with the `given` values in it."""
    model, count = specification.affine, len(panels)
    table, regular = _table(specification.names, given, count), Regular.of(panels, schedule.by_cell)
    # A user's start is given NumPy arrays, so it cannot be compiled.
    ours = getattr(model.start, "__module__", "").startswith("mcstudy.")
    guesser = _Guesser(model if ours else None, len(model.factors), float(schedule.step), bool(model.square_roots))
    points, lanes = [], lanes_for(count, 200 * panels[0].size)
    for first in range(0, count, lanes):
        rough, guesses = guess(guesser, padded_to(lanes, panels[first : first + lanes], repeating=True), regular)
        if not ours:
            guesses = _guess_on_host(model, Sketch._make(map(np.asarray, rough))._replace(step=guesser.step))
        own = padded_to(lanes, table[first : first + lanes])
        points.append(place(specification, rough._replace(curves=None, maturities=None), guesses, own))  # type: ignore[arg-type]
    return np.asarray(joined(points, count))


def first_values_on_host(specification: Specification, schedule: Schedule, panel: Floats, given: Values) -> Floats:
    """The same guess as values, for one panel whose shape is not worth compiling for."""
    with np.errstate(all="ignore"):  # a degenerate panel gives NaN, which `to_point` replaces
        model = specification.affine
        guesser = _Guesser(None, len(model.factors), float(schedule.step), bool(model.square_roots))
        rough, _ = guess.function(guesser, panel[None], Regular.of(panel[None], schedule.by_cell))
        guesses = _guess_on_host(model, rough)
        point = place.function(specification, rough, guesses, _table(specification.names, given, 1))[0]
    return np.asarray(to_values(specification, point, np.full(len(point), np.nan)))


def _table(names: Sequence[str], values: Values, count: int) -> Floats:
    """(panel, name), with NaN for a name that has no value."""
    return np.stack([np.broadcast_to(np.asarray(values.get(name, np.nan), float), count) for name in names], 1)


@FeedingKernel
def guess(guesser: _Guesser, panels: HostOrDevice, regular: Regular) -> tuple[Sketch, HostOrDevice | None]:
    """The sketch, and the model's guesses by (panel, parameter)."""
    model, xp = guesser.model, panels.__array_namespace__()
    rough = sketch(*regular.curves(panels), guesser.step)
    # Square-root models keep the sketch's larger errors, from which fewer searches end at a poor maximum.
    unlike = guesser.factors > 2 or regular.columns is not None  # the sketch's two factors are not the model's
    if unlike and not guesser.square_roots:
        rough = with_leftovers(rough, cast(Floats, panels), guesser.factors)
    if model is None or model.start is None:
        return rough, None
    found = model.start(rough)
    columns = [xp.broadcast_to(xp.asarray(found.get(name, np.nan), float), len(panels)) for name in model.names]
    return rough._replace(curves=rough.curves[:, :0]), xp.stack(columns, 1)


def _guess_on_host(model: AffineModel, rough: Sketch) -> Floats:
    with np.errstate(all="ignore"), own_settings():
        return _table(model.names, model.start(rough) if model.start else {}, len(rough.level))


@unoptimised
@Kernel
def place(specification: Specification, rough: Sketch, guesses: HostOrDevice, given: HostOrDevice) -> HostOrDevice:
    """The points (panel, parameter) of the model's `guesses` and the errors', unless a value is `given`."""
    if specification.has_common_error:  # the sketch sees only each contract's own error
        shared = typical(list(members(specification.parameters))[-1])
        rough = rough._replace(error_size=rough.error_size / (1 - shared) ** 0.5)
    xp, found = given.__array_namespace__(), specification.errors.start(rough, specification.contracts)
    names = specification.names[guesses.shape[1] :]
    stated = np.array([name in found for name in names])
    columns = [xp.broadcast_to(xp.asarray(found[name], float), len(given)) for name in np.array(names)[stated]]
    errors = xp.stack([*columns, xp.full(len(given), np.nan)], 1)[:, np.where(stated, stated.cumsum() - 1, -1)]
    values = xp.where(xp.isnan(given), xp.concatenate([guesses, errors], 1), given)
    return to_point(specification, values.T).T


def scattered(specification: Specification, points: Floats, count: int, widely: bool = False) -> Floats:
    """(panel, start, parameter): each of `points`, and then others around it.

    The likelihood is nearly quadratic in most unbounded parameters, which are means and premia, so those scatter
    only `widely`.
    """
    if count == 1:
        return points[:, None].copy()
    bounded = [p.lower is not None or p.upper is not None for p in members(specification.parameters)]
    scatter = np.random.default_rng(0).normal(size=(count, points.shape[1])) * np.where(
        bounded, 0.7, float(widely)
    )
    scatter[0] = 0
    faces, centre = faces_of(specification), points[:, None]
    lowest, highest = np.minimum(faces.lower + 0.1, centre), np.maximum(faces.upper - 0.1, centre)
    return np.clip(centre + scatter, lowest, highest)


def grid_points(
    specification: Specification, fixed: Floats, guess: Floats, axes: Mapping[str, Sequence[float]]
) -> Floats:
    """The crossed `axes` as (point, parameter). Other parameters stay as in the `guess`."""
    crossed = dict(zip(axes, (axis.ravel() for axis in np.meshgrid(*axes.values())), strict=True))
    table = _table(specification.names, crossed, len(next(iter(crossed.values()))))
    return np.asarray(
        to_point(specification, np.where(np.isnan(table), to_values(specification, guess, fixed), table).T).T
    )
