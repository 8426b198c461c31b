"""The best point of a grid that is the same for many panels, found without trying most points on each."""

import functools

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.estimators.likelihood.batches import Batches
from mcstudy.filters.routes import Route

_FIRST = 16  # points that are tried at once. Each round takes twice as many as the last
_LONG = 500  # dates. With fewer, the early ones cost nearly as much as all


class SharedGrid:
    """A loss is a floor, which needs no data, plus squares, which only grow with the dates.

    So the floor and the early dates' squares bound it from below. The `route` is a steady one.
    """

    def __init__(self, batches: Batches, route: Route, points: Floats) -> None:
        self._whole, self._route, self._points = batches, route, points
        self._early = batches.first_dates(batches.dates // 8) if batches.dates >= _LONG else None
        self._floors = functools.cache(self._floors_of)

    def best(self, row: int) -> int:
        objective, bounds = (
            self._whole.on_one_panel(self._route, row, len(self._points)),
            self._floors(self._whole),
        )
        losses, untried, count = np.full(len(bounds), np.inf), bounds.argsort(), _FIRST
        while len(untried):
            tried, first = untried[:count], len(untried) == len(bounds)
            losses[tried], untried = objective.values(self._points[tried]), untried[count:]
            count *= 1 if first else 2
            untried = untried[bounds[untried] <= losses.min()]
            if first and self._early and len(untried):
                bounds, early = bounds.copy(), self._early.on_one_panel(self._route, row, len(untried))
                with np.errstate(invalid="ignore"):
                    squares = early.values(self._points[untried]) - self._floors(self._early)[untried]
                bounds[untried] += np.where(np.isfinite(squares), squares, 0)
                untried = untried[bounds[untried].argsort()]
        return int(losses.argmin())

    def _floors_of(self, batches: Batches) -> Floats:
        floors = batches.on_one_panel(self._route, self._route.rows[0], len(self._points))
        return floors.values(self._points, floor=True)
