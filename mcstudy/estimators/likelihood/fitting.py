"""Maximum likelihood for a batch of panels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcstudy.arrays import (
    Floats,
    Indices,
    Integers,
)
from mcstudy.estimators.likelihood.coordinates import box
from mcstudy.estimators.likelihood.fits import Fits
from mcstudy.estimators.likelihood.objective import Objective
from mcstudy.estimators.likelihood.starts import grid_points, starting_points
from mcstudy.estimators.likelihood.uncertainty import uncertainty, values_at
from mcstudy.estimators.optimiser.kinks import minimise_over_kinks
from mcstudy.estimators.optimiser.minimise import Minima, minimise
from mcstudy.estimators.status import AT_MAXIMUM, Status
from mcstudy.filters.routes import Route, fast_routes, general_route
from mcstudy.models.parameters.domains import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import lanes_for

SAME_MAXIMUM = 1e-3


@dataclass(frozen=True)
class SearchOptions:
    """`start` replaces guesses in the first start; with a `grid`, that start is the grid's best point.

    A value of `start` may be an array, with an entry for each panel.
    """

    fixed: Mapping[str, float] = field(default_factory=dict)
    start: Values = field(default_factory=dict)
    starts: int = 1
    max_steps: int = 500
    grid: Mapping[str, Sequence[float]] = field(default_factory=dict)


def fit_panels(
    specification: Specification,
    schedule: Schedule,
    panels: Floats,
    options: SearchOptions,
    lanes: int | None = None,
) -> Fits:
    """Fit each of `panels` (panel, date, contract). No fit depends on another panel."""
    groups, count, starts = specification.parameters, len(panels), options.starts
    fixed = _fixed(specification, options)
    free = np.isnan(fixed)
    lower, upper = (face[free] for face in box(groups))
    points = _starts(specification, schedule, panels, options)
    points, owners = points[..., free].reshape(count * starts, free.sum()), np.repeat(np.arange(count), starts)

    minima, width = _unsolved(points), lanes or lanes_for(len(points))

    def search(method: Callable[..., Minima], problems: Indices, route: Route) -> None:
        if len(problems):
            own = np.searchsorted(route.rows, owners[problems])
            objective = Objective(specification, route, fixed, panels[route.rows], own, width)
            found = method(objective, points[problems], lower, upper, options.max_steps)
            minima.overwrite(problems, found)

    # The general filter takes the panels that the fast path cannot, and those on which it gave up.
    for route in fast_routes(specification, schedule, panels, False):
        search(minimise, np.flatnonzero(np.isin(owners, route.rows)), route)
    best, _ = _best_starts(minima, starts)
    general = general_route(specification, schedule, np.arange(count))
    search(
        minimise,
        np.flatnonzero((minima.status[best] == Status.FAILED)[owners] & (minima.status == Status.FAILED)),
        general,
    )
    best, agreeing = _best_starts(minima, starts)

    if specification.affine.square_roots:  # setting a negative factor to 0 puts kinks in the likelihood
        search(minimise_over_kinks, best[~np.isin(minima.status[best], AT_MAXIMUM)], general)
        best, agreeing = _best_starts(minima, starts)

    minima = minima.rows(best)
    errors = uncertainty(groups, minima, fixed)
    evaluated = np.isfinite(minima.value)
    return Fits(
        estimate=np.where(evaluated[:, None], values_at(groups, minima.point, fixed), np.nan),
        covariance=errors.covariance,
        on_boundary=errors.on_boundary,
        on_ridge=errors.on_ridge,
        on_kink=minima.on_kink,
        loglik=np.where(evaluated, -minima.value, np.nan),
        status=np.where(errors.on_ridge.any(1), Status.NOT_IDENTIFIED, minima.status),
        distance=minima.distance,
        steps=minima.steps,
        agreeing_starts=agreeing,
    )


def first_values(
    specification: Specification, schedule: Schedule, panels: Floats, options: SearchOptions
) -> Floats:
    """Where each panel's first search would start, by (panel, parameter). No search is compiled."""
    points, fixed = _starts(specification, schedule, panels, options), _fixed(specification, options)
    return values_at(specification.parameters, points[:, 0, np.isnan(fixed)], fixed)


def _fixed(specification: Specification, options: SearchOptions) -> Floats:
    return np.array([options.fixed.get(name, np.nan) for name in specification.names], float)


def _starts(specification: Specification, schedule: Schedule, panels: Floats, options: SearchOptions) -> Floats:
    points = starting_points(specification, schedule, panels, {**options.start, **options.fixed}, options.starts)
    fixed = _fixed(specification, options)
    for row in range(len(panels)) if options.grid else ():
        grid = grid_points(specification.parameters, fixed, points[row, 0], options.grid)
        first = np.zeros(1, int)
        route, *_ = (
            *fast_routes(specification, schedule, panels[[row]], False),
            general_route(specification, schedule, first),
        )
        one = Objective(specification, route, fixed, panels[[row]], first, lanes_for(1))
        points[row, 0] = grid[one.values(grid).argmin()]
    return points


def _unsolved(points: Floats) -> Minima:
    """Failed searches that stand at `points`, which they share, so a later search goes on from an earlier."""
    count, size = points.shape
    return Minima(
        point=points,
        value=np.full(count, np.inf),
        hessian=np.zeros((count, size, size)),
        firm=np.zeros((count, size), bool),
        on_face=np.zeros((count, size), bool),
        distance=np.full(count, np.nan),
        steps=np.zeros(count, int),
        status=np.full(count, Status.FAILED.value),
    )


def _best_starts(minima: Minima, starts: int) -> tuple[Indices, Integers]:
    """Each panel's best problem, preferring a verified maximum among equals, and how many starts reach it."""
    values = minima.value.reshape(-1, starts)
    unverified = ~np.isin(minima.status, AT_MAXIMUM).reshape(-1, starts)
    best = (values + SAME_MAXIMUM * unverified).argmin(1) + starts * np.arange(len(values))
    return best, (np.isfinite(values) & (values <= minima.value[best, None] + SAME_MAXIMUM)).sum(1)
