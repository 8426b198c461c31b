"""A set of panels' searches, cut into batches that the device has room for."""

from collections.abc import Iterator
from contextlib import AbstractContextManager

import numpy as np

from mcstudy.arrays import Floats, Indices
from mcstudy.estimators.likelihood.objective import Objective
from mcstudy.estimators.likelihood.sizing import Batch, batch_of, best_lanes, check_lane, lane_bytes, problem_bytes
from mcstudy.estimators.optimiser.rehearsal import rehearsing
from mcstudy.estimators.optimiser.search import width_for
from mcstudy.filters.routes import Route
from mcstudy.filters.steady.chunks import dates_with_room
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import room

_LONG = 20_000  # cells of a lone panel, past which it is worth a kernel of its own


class Batches:
    """Problem i is start i % starts of panel i // starts. `fixed` has each parameter's value, or NaN."""

    def __init__(self, specification: Specification, panels: Floats, fixed: Floats, starts: int) -> None:
        self._specification, self._panels, self._fixed, self._starts = specification, panels, fixed, starts
        self._width, self._lone = width_for(int(np.isnan(fixed).sum())), len(panels) == 1 and panels.size > _LONG
        self.problem_bytes, self.dates = problem_bytes(specification, self._width), panels.shape[1]

    def first_dates(self, count: int) -> "Batches":
        return Batches(self._specification, self._panels[:, :count], self._fixed, self._starts)

    def objectives(self, route: Route, problems: Indices) -> Iterator[tuple[Indices, Objective]]:
        if not len(problems):
            return
        check_lane(self.lane_bytes(route), room())
        batch = self._batch(route, len(problems), self._lone)
        size = batch.capacity - batch.capacity % self._starts or batch.capacity  # keeps rivals together
        for first in range(0, len(problems), size):
            part = problems[first : first + size]
            rows, owners = np.unique(part // self._starts, return_inverse=True)
            panels = self._panels[slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows]
            yield part, Objective(self._specification, route, self._fixed, panels, owners, batch)

    def on_one_panel(self, route: Route, row: int, points: int) -> Objective:
        batch, panel = self._batch(route, points, lone=True), self._panels[row : row + 1]
        return Objective(self._specification, route, self._fixed, panel, np.zeros(1, int), batch)

    def rehearsing(self, route: Route) -> AbstractContextManager[None]:
        batch = self._batch(route, len(route.rows) * self._starts, self._lone)
        return rehearsing(batch.capacity, batch.lanes, self._width)

    def lane_bytes(self, route: Route) -> int:
        method, dates = route.method, self.dates
        if method.in_chunks:  # all lanes share one history
            return lane_bytes(self._specification, 0, method.filter)
        return lane_bytes(self._specification, dates, method.filter, method.block) * (8 if method.wide else 1)

    def _batch(self, route: Route, problems: int, lone: bool) -> Batch:
        method, (_, dates, contracts) = route.method, self._panels.shape
        lanes = best_lanes(self._specification, method.filter, method.block, self._lone)
        dates, copies = (dates_with_room(dates, contracts), 2) if method.in_chunks else (dates, 8)
        sizes = self.lane_bytes(route), self.problem_bytes, dates * contracts
        return batch_of(room(), *sizes, problems, lone and method.steady, lanes, copies)
