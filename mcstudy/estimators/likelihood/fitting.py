"""Maximum likelihood for a batch of panels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcstudy.arrays import Floats, Indices, Integers, Mask
from mcstudy.estimators.likelihood.batches import Batches
from mcstudy.estimators.likelihood.coordinates import faces_of, to_values
from mcstudy.estimators.likelihood.fits import Fits
from mcstudy.estimators.likelihood.grids import SharedGrid
from mcstudy.estimators.likelihood.starts import first_points, grid_points, scattered
from mcstudy.estimators.likelihood.uncertainty import uncertainty
from mcstudy.estimators.optimiser.kinks import minimise_over_kinks
from mcstudy.estimators.optimiser.minimise import Minima, box_of, minimise
from mcstudy.estimators.optimiser.search import Box, Function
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
    with fitting.batches.rehearsing(fitting.routes[0]):
        starts, points = options.starts, fitting.starts()
        minima = Minima.unsolved(fitting.coordinates(points.reshape(len(panels) * starts, -1)))
        fitting.settle(minima)
        fitting.climb(minima, np.arange(len(minima.value)))
    if len(lost := np.flatnonzero(np.isinf(minima.value).reshape(-1, starts).all(1))):
        fitting.climb(minima, fitting.restart(minima, lost, points[lost, 0]))
    if specification.affine.square_roots:  # setting a negative factor to 0 puts kinks in the likelihood
        fitting.cross_kinks(minima)
        # Its poorer maxima mostly have a parameter at a limit, as when a factor has lost its variance.
        if len(again := fitting.scatter_again(minima, points[:, 0])):
            fitting.climb(minima, again)
            fitting.cross_kinks(minima, again)

    best, agreeing = _best_starts(minima, starts)
    minima = minima.rows(best)
    errors = uncertainty(specification, minima, fitting.fixed, lanes_for(len(best), fitting.batches.problem_bytes))
    return Fits(
        estimate=errors.estimate,
        covariance=errors.covariance,
        joint=errors.joint,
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


def _gave_up(route: Route, minima: Minima) -> Mask:
    """Whether the general filter might do better than this fast one did."""
    if route.method.filter == "projected":  # it is the general filter, unless the loadings are collinear
        return np.isinf(minima.value)
    # Where loadings merge, a collapse loses its digits, and may see a ridge in place of the way on.
    on_ridge = np.isin(minima.status, AT_MAXIMUM) & np.isinf(minima.curvatures).any(1)
    walled_in = ((route.method.filter == "banded") | on_ridge) & (minima.refusals >= _WALLED_IN)
    return np.asarray((minima.status == Status.FAILED) | walled_in)


class _Fitting:
    """The searches of a batch. Problem i is start i % starts of panel i // starts."""

    def __init__(
        self, specification: Specification, schedule: Schedule, panels: Floats, options: SearchOptions
    ) -> None:
        self._specification, self._schedule, self._panels, self._options = specification, schedule, panels, options
        self.fixed = np.array([options.fixed.get(name, np.nan) for name in specification.names], float)
        self._free = np.flatnonzero(np.isnan(self.fixed))
        lower, upper = faces_of(specification)
        self._box = box_of(lower[self._free], upper[self._free], options.max_steps, panels.shape[1])
        self.batches = Batches(specification, panels, self.fixed, options.starts)
        self._fast = fast_routes(specification, schedule, panels, room().wide)
        self._general = general_route(specification, schedule, np.arange(len(panels)))
        self.routes = [*self._fast, self._general]

    def coordinates(self, points: Floats) -> Floats:
        """The optimiser's, from `points` (point, parameter)."""
        return np.pad(points[:, self._free], ((0, 0), (0, len(self._box.lower) - len(self._free))))

    def starts(self) -> Floats:
        """(panel, start, parameter)."""
        specification, options = self._specification, self._options
        # A grid over all free parameters is the same for every panel, and leaves nothing to guess.
        whole = bool(options.grid) and {*options.grid, *options.fixed} >= {*specification.names}
        first = (
            np.zeros((len(self._panels), len(self.fixed)))
            if whole and options.starts == 1
            else first_points(specification, self._schedule, self._panels, {**options.start, **options.fixed})
        )
        points = scattered(specification, first, options.starts)
        rows = np.arange(len(first) if options.grid else 0)
        if whole and len(rows) > 2 and (route := self.routes[0]).method.steady:
            grid = grid_points(specification, self.fixed, first[0], options.grid)
            shared = SharedGrid(self.batches, route, self.coordinates(grid))
            points[route.rows, 0], rows = grid[[*map(shared.best, route.rows)]], np.setdiff1d(rows, route.rows)
        for row in rows.tolist():
            grid = grid_points(specification, self.fixed, first[row], options.grid)
            points[row, 0] = grid[self._losses(row, grid).argmin()]
        return points

    def settle(self, minima: Minima) -> None:
        """Many correlations would absorb a guess's misfit and stick at their limits. So the rest goes first."""
        names, options, box = self._specification.names, self._options, self._box
        correlations = self._specification.pattern.names(self._specification.contracts)
        given = {*options.start, *options.fixed, *options.grid}
        if len(correlations) <= _MOST_GUESSED or given.intersection(correlations):
            return
        held = np.isin(np.array(names)[self._free], correlations)  # they come last
        moving = np.arange(len(box.lower)) < (size := np.array((~held).sum()))
        first = minima.point[0]
        lower, upper = (np.where(moving, face, first) for face in (box.lower, box.upper))
        box = box._replace(lower=lower, upper=upper, size=size)
        for route in self._fast:
            for part, objective in self.batches.objectives(route, self._of(route, np.arange(len(minima.point)))):
                minima.point[part] = minimise(objective, np.where(moving, minima.point[part], first), box).point

    def climb(self, minima: Minima, problems: Indices) -> None:
        """The general filter takes the panels that no fast one can, and those on whose best start one gave up."""
        lost, starts = np.isin(np.arange(len(minima.value)), problems), self._options.starts
        for route in self._fast:
            self.search(minimise, route, minima, taken := self._of(route, problems))
            if uncollapsed := route.uncollapsed(self._specification.contracts):
                leading = np.intersect1d(taken, _best_starts(minima, starts)[0])
                self.search(minimise, uncollapsed, minima, leading[_gave_up(route, minima.rows(leading))])
        has_room = self.batches.lane_bytes(self._general) < room().most // 2
        for route in self._fast:
            taken = self._of(route, problems)
            lost[taken] = (has_room and len(self._free) <= _MOST_HANDED_ON) & _gave_up(route, minima.rows(taken))
        while lost[(best := _best_starts(minima, starts)[0])].any():
            # It is slow where a fit is degenerate, so a start that has been searched goes on only while it leads.
            unsearched = np.isinf(minima.value) & np.repeat(lost[best], starts)
            handed = np.flatnonzero(lost & (unsearched | np.isin(np.arange(len(lost)), best)))
            self.search(minimise, self._general, minima, handed)
            lost[handed] = False

    def cross_kinks(self, minima: Minima, among: Indices | None = None) -> None:
        """Each panel's best search goes on if it has not ended, and is `among` those given."""
        best, _ = _best_starts(minima, self._options.starts)
        problems = np.intersect1d(
            best[~np.isin(minima.status[best], AT_MAXIMUM)], best if among is None else among
        )
        for route in self.routes:
            self.search(minimise_over_kinks, route, minima, taken := self._of(route, problems))
            problems = np.setdiff1d(problems, taken)

    def scatter_again(self, minima: Minima, guesses: Floats) -> Indices:
        """Where a panel's best search ended on a face, those that ended below it get new starts."""
        starts = self._options.starts
        best = np.repeat(_best_starts(minima, starts)[0], starts)
        again = np.flatnonzero(minima.on_face[best].any(1) & (minima.value > minima.value[best] + SAME_MAXIMUM))
        points = scattered(self._specification, guesses, 2 * starts)[again // starts, starts + again % starts]
        minima.overwrite(again, Minima.unsolved(self.coordinates(points)))
        return again

    def restart(self, minima: Minima, rows: Indices, guesses: Floats) -> Indices:
        """For panels with no valid start, as where a free drift matrix starts at 0: the best of many others."""
        starts, problems = self._options.starts, []
        for row, points in zip(
            rows, scattered(self._specification, guesses, _WIDE_STARTS, widely=True), strict=True
        ):
            losses = self._losses(row, points)
            best = losses.argsort()[: min(starts, np.isfinite(losses).sum())]
            problems.append(row * starts + np.arange(len(best)))
            minima.point[problems[-1]] = self.coordinates(points[best])
        return np.concatenate(problems)

    def search(
        self, method: Callable[[Function, Floats, Box], Minima], route: Route, minima: Minima, problems: Indices
    ) -> None:
        """Go on from where the `problems` stand."""
        for part, objective in self.batches.objectives(route, problems):
            minima.overwrite(part, method(objective, minima.point[part], self._box))

    def _of(self, route: Route, problems: Indices) -> Indices:
        return problems[np.isin(problems // self._options.starts, route.rows)]

    def _losses(self, row: int, points: Floats) -> Floats:
        route = next(route for route in self.routes if row in route.rows)
        return self.batches.on_one_panel(route, row, len(points)).values(self.coordinates(points))
