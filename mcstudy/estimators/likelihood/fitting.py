"""Maximum likelihood for a batch of panels."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcstudy.arrays import Floats, Indices, Integers
from mcstudy.estimators.likelihood.coordinates import faces_of, to_values
from mcstudy.estimators.likelihood.fits import Fits
from mcstudy.estimators.likelihood.objective import Objective
from mcstudy.estimators.likelihood.sizing import Batch, batch_of, best_lanes, check_lane, lane_bytes, problem_bytes
from mcstudy.estimators.likelihood.starts import first_points, grid_points, scattered
from mcstudy.estimators.likelihood.uncertainty import uncertainty
from mcstudy.estimators.optimiser.kinks import minimise_over_kinks
from mcstudy.estimators.optimiser.minimise import Minima, box_of, minimise
from mcstudy.estimators.optimiser.search import Box, Function, width_for
from mcstudy.estimators.status import AT_MAXIMUM, Status
from mcstudy.filters.routes import Route, fast_routes, general_route
from mcstudy.models.parameters.domains import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import lanes_for, room

SAME_MAXIMUM = 1e-3
_WALLED_IN = 5  # refusals. Such a search ends near where the banded filter loses digits, which spoils its Hessian
_MOST_HANDED_ON = 100  # parameters. With more, the general filter would need many minutes for one Hessian
_MOST_GUESSED = 20  # correlations
_WIDE_STARTS = 256
_AT_ONCE = 128
_LONG = 20_000  # cells of a lone panel, past which it is worth a kernel that does not copy it for each lane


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


def fit_panels(specification: Specification, schedule: Schedule, panels: Floats, options: SearchOptions) -> Fits:
    """Fit each of `panels` (panel, date, contract). No fit depends on another panel."""
    fitting = _Fitting(specification, schedule, panels, options)
    starts, points = options.starts, fitting.starts()
    minima = Minima.unsolved(fitting.coordinates(points.reshape(len(panels) * starts, -1)))
    fitting.settle(minima)
    fitting.climb(minima, np.arange(len(minima.value)))
    if len(lost := np.flatnonzero(np.isinf(minima.value).reshape(-1, starts).all(1))):
        fitting.climb(minima, fitting.restart(minima, lost, points[lost, 0]))
    best, agreeing = _best_starts(minima, starts)
    if specification.affine.square_roots:  # setting a negative factor to 0 puts kinks in the likelihood
        fitting.search(
            minimise_over_kinks, fitting.general, minima, best[~np.isin(minima.status[best], AT_MAXIMUM)]
        )
        best, agreeing = _best_starts(minima, starts)

    minima = minima.rows(best)
    errors = uncertainty(specification, minima, fitting.fixed, lanes_for(len(best), fitting.problem_bytes))
    return Fits(
        estimate=errors.estimate,
        covariance=errors.covariance,
        on_boundary=errors.on_boundary,
        on_ridge=errors.on_ridge,
        on_kink=minima.on_kink,
        loglik=np.where(np.isfinite(minima.value), -minima.value, np.nan),
        status=np.where(errors.on_ridge.any(1), Status.NOT_IDENTIFIED, minima.status),
        distance=minima.distance,
        steps=minima.steps,
        agreeing_starts=agreeing,
    )


def first_values(
    specification: Specification, schedule: Schedule, panels: Floats, options: SearchOptions
) -> Floats:
    """Where each panel's first search would start, by (panel, parameter). No search is compiled."""
    fitting = _Fitting(specification, schedule, panels, options)
    return np.asarray(to_values(specification, fitting.starts()[:, 0].T, fitting.fixed).T)


def _best_starts(minima: Minima, starts: int) -> tuple[Indices, Integers]:
    """Each panel's best problem, preferring a verified maximum among equals, and how many starts reach it."""
    values = minima.value.reshape(-1, starts)
    unverified = ~np.isin(minima.status, AT_MAXIMUM).reshape(-1, starts)
    best = (values + SAME_MAXIMUM * unverified).argmin(1) + starts * np.arange(len(values))
    return best, (np.isfinite(values) & (values <= minima.value[best, None] + SAME_MAXIMUM)).sum(1)


def _least(objective: Objective, points: Floats, floors: Floats) -> int:
    """The best of the `points`. Those whose floor is above a loss that is known need not be tried."""
    losses = np.full(len(points), np.inf)
    for batch in np.array_split(floors.argsort(), -(-len(points) // _AT_ONCE)):
        if floors[batch[0]] <= losses.min():
            losses[batch] = objective.values(points[batch])
    return int(losses.argmin())


class _Fitting:
    """The searches of a batch. Problem i is start i % starts of panel i // starts."""

    def __init__(
        self, specification: Specification, schedule: Schedule, panels: Floats, options: SearchOptions
    ) -> None:
        self._specification, self._schedule, self._panels, self._options = specification, schedule, panels, options
        self.fixed = np.array([options.fixed.get(name, np.nan) for name in specification.names], float)
        self._free = np.flatnonzero(np.isnan(self.fixed))
        lower, upper = faces_of(specification)
        self._box = box_of(lower[self._free], upper[self._free], options.max_steps)
        self.problem_bytes = problem_bytes(specification, width_for(len(self._free)))
        self.general = general_route(specification, schedule, np.arange(len(panels)))
        self._routes = fast_routes(specification, schedule, panels, room().wide)

    def coordinates(self, points: Floats) -> Floats:
        """The optimiser's, from `points` (point, parameter)."""
        return np.pad(points[:, self._free], ((0, 0), (0, len(self._box.lower) - len(self._free))))

    def starts(self) -> Floats:
        """(panel, start, parameter)."""
        specification, options = self._specification, self._options
        first = first_points(specification, self._schedule, self._panels, {**options.start, **options.fixed})
        points = scattered(specification, first, options.starts)
        # A grid over all free parameters is the same for every panel, and so are the floors of its losses.
        shared, floors = len(first) > 2 and {*options.grid, *options.fixed} >= {*specification.names}, None
        for row in range(len(first)) if options.grid else ():
            grid = grid_points(specification, self.fixed, first[row], options.grid)
            (route, objective), tried = self._on_one_panel(row, len(grid)), self.coordinates(grid)
            if shared and route.method.steady:
                floors = objective.values(tried, floor=True) if floors is None else floors
                points[row, 0] = grid[_least(objective, tried, floors)]
            else:
                points[row, 0] = grid[objective.values(tried).argmin()]
        return points

    def settle(self, minima: Minima) -> None:
        """Many correlations would absorb a guess's misfit and stick at their limits. So the rest is fitted first."""
        names, options, box = self._specification.names, self._options, self._box
        correlations = self._specification.pattern.names(self._specification.contracts)
        given = {*options.start, *options.fixed, *options.grid}
        if len(correlations) <= _MOST_GUESSED or given.intersection(correlations):
            return
        held = np.isin(np.array(names)[self._free], correlations)  # they come last
        moving = np.arange(len(box.lower)) < (size := np.array((~held).sum()))
        first = minima.point[0]
        box = Box(np.where(moving, box.lower, first), np.where(moving, box.upper, first), size, box.max_steps)
        for route in self._routes:
            problems = np.flatnonzero(np.isin(np.arange(len(minima.point)) // options.starts, route.rows))
            for part, objective in self._objectives(route, problems):
                minima.point[part] = minimise(objective, np.where(moving, minima.point[part], first), box).point

    def climb(self, minima: Minima, problems: Indices) -> None:
        """The general filter takes the panels that no fast one can, and those on which one gave up."""
        starts = self._options.starts
        for route in self._routes:
            self.search(minimise, route, minima, problems[np.isin(problems // starts, route.rows)])
        failed, (best, _) = minima.status == Status.FAILED, _best_starts(minima, starts)
        if any(route.method.filter == "banded" for route in self._routes):
            failed |= minima.refusals >= _WALLED_IN
        affordable = len(self._free) <= _MOST_HANDED_ON and self._lane_bytes(self.general) < room().most // 2
        if not affordable:
            failed &= ~np.isin(
                np.arange(len(failed)) // starts, np.concatenate([[], *(r.rows for r in self._routes)])
            )
        if failed.any():
            self.search(
                minimise, self.general, minima, problems[failed[problems] & failed[best[problems // starts]]]
            )

    def restart(self, minima: Minima, rows: Indices, guesses: Floats) -> Indices:
        """For panels with no valid start, as where a free drift matrix starts at 0: the best of many others."""
        starts, problems = self._options.starts, []
        for row, points in zip(
            rows, scattered(self._specification, guesses, _WIDE_STARTS, widely=True), strict=True
        ):
            losses = self._on_one_panel(row, len(points))[1].values(self.coordinates(points))
            best = losses.argsort()[: min(starts, np.isfinite(losses).sum())]
            problems.append(row * starts + np.arange(len(best)))
            minima.point[problems[-1]] = self.coordinates(points[best])
        return np.concatenate(problems)

    def search(
        self, method: Callable[[Function, Floats, Box], Minima], route: Route, minima: Minima, problems: Indices
    ) -> None:
        """Go on from where the `problems` stand."""
        for part, objective in self._objectives(route, problems):
            minima.overwrite(part, method(objective, minima.point[part], self._box))

    def _objectives(self, route: Route, problems: Indices) -> Iterator[tuple[Indices, Objective]]:
        batch = self._batch(route, len(problems), lone=len(self._panels) == 1 and self._panels.size > _LONG)
        if len(problems):
            check_lane(self._lane_bytes(route), room())
        size = batch.capacity - batch.capacity % self._options.starts or batch.capacity  # keeps rivals together
        for first in range(0, len(problems), size):
            part = problems[first : first + size]
            rows, owners = np.unique(part // self._options.starts, return_inverse=True)
            panels = self._panels[slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows]
            yield part, Objective(self._specification, route, self.fixed, panels, owners, batch)

    def _on_one_panel(self, row: int, points: int) -> tuple[Route, Objective]:
        route = next((route for route in self._routes if row in route.rows), self.general)
        batch, panel = self._batch(route, points, lone=True), self._panels[row : row + 1]
        return route, Objective(self._specification, route, self.fixed, panel, np.zeros(1, int), batch)

    def _lane_bytes(self, route: Route) -> int:
        method, dates = route.method, self._panels.shape[1]
        return lane_bytes(self._specification, dates, method.filter, method.block) * (8 if method.wide else 1)

    def _batch(self, route: Route, problems: int, lone: bool) -> Batch:
        method = route.method
        lone, lanes = lone and method.steady, best_lanes(self._specification, method.filter, method.block)
        return batch_of(
            room(), self._lane_bytes(route), self.problem_bytes, self._panels[0].size, problems, lone, lanes
        )
