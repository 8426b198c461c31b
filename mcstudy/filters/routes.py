"""Which filter takes which panels."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Indices, Mask
from mcstudy.filters.banded.layout import Blocks, Marks, calendar_of, laid_out, recounted, slots_needed
from mcstudy.filters.collapse import triangular_factors
from mcstudy.filters.loglik import Method, Observed, Shared
from mcstudy.filters.steady.chunks import Chunks
from mcstudy.models.guesses.regular import has_gaps
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.statespace.curves import Rungs

# The steady filter's cost a date is the square of the contracts. Past this many, the banded one's is less.
_MOST_STEADY = 40
_FEWEST_EARLY = 80


class Route(NamedTuple):
    """A filter, and the `rows` of the panels that it takes. So many `early` dates roughly stand in for all."""

    method: Method
    shared: Shared
    rows: Indices
    early: int = 0

    def observed(self, specification: Specification, panels: Floats) -> Observed:
        """From some of its `panels` (panel, date, contract)."""
        serial, calendar = specification.errors.process.has_memory, self.shared.calendar
        if calendar and self.method.blocks:
            panels, marks = laid_out(panels, calendar, self.method.blocks, serial)
            return Observed(panels, marks=marks)
        collapses = self.method.filter in ("collapsed", "projected")
        triangle = triangular_factors(panels, serial) if collapses else None
        return Observed(panels[:, :1] if self.method.in_chunks else panels, triangle)

    def shared_by(self, panels: Floats, count: int) -> Shared:
        """For some of its `panels`, in a batch that has room for `count`."""
        return self.shared._replace(chunks=Chunks.of(panels, count)) if self.method.in_chunks else self.shared

    def uncollapsed(self, contracts: int) -> "Route | None":
        """A collapse fails where two factors' loadings meet. The steady filter alone does not."""
        usable = self.method.filter == "collapsed" and contracts <= _MOST_STEADY
        return self._replace(method=self.method._replace(filter="steady")) if usable else None

    def abridged(self, marks: Marks) -> tuple[Shared, Marks]:
        """With these in place of its own, the same kernel gives the likelihood of the `early` dates."""
        assert self.shared.calendar and self.method.blocks
        calendar = self.shared.calendar.before(self.early)
        return self.shared._replace(calendar=calendar), recounted(marks, calendar, self.method.blocks)


def general_route(specification: Specification, schedule: Schedule, rows: Indices) -> Route:
    rungs = (Rungs.fine if specification.affine.square_roots else Rungs.of)(schedule.maturities)
    return Route(Method.of(specification), Shared(schedule, rungs), rows)


def fast_routes(specification: Specification, schedule: Schedule, panels: Floats, wide: bool) -> list[Route]:
    """For those of `panels` (panel, date, contract) that a fast filter can take."""
    errors, model, contracts = specification.errors, specification.affine, specification.contracts
    if not errors.first_order or panels.shape[1] < 2:
        return []
    collapses = errors.spherical and not model.harmonics and contracts > len(model.factors)
    if model.square_roots:
        plain = (collapses and not errors.augmented and schedule.cells is None) & ~has_gaps(panels)
        route = general_route(specification, schedule, np.flatnonzero(plain))
        return [route._replace(method=route.method._replace(filter="projected"))] if plain.any() else []
    schedule = schedule if model.harmonics else schedule._replace(times=None)  # kernels would depend on its length
    shared = Shared(schedule, None if wide else Rungs.of(schedule.maturities))
    method = Method(model, specification.scheme, "steady", wide=wide)
    if collapses and contracts > 2 * len(model.factors):
        method = method._replace(filter="collapsed")
    cheap = method.filter == "collapsed" or errors.pattern.correlated or contracts <= _MOST_STEADY
    steady = (schedule.cells is None and cheap) & ~has_gaps(panels)
    routes, rest = [Route(method, shared, np.flatnonzero(steady))], np.flatnonzero(~steady)
    if len(rest) and (errors.process.shared or not errors.pattern.correlated):
        empty = np.isnan(panels)[rest]
        (calendar, lengths), common = calendar_of(empty), specification.has_common_error and errors.scaling.shared
        shared = shared._replace(calendar=calendar, signs=_signs(specification) if common else None)
        independent, multipliers = common or not errors.pattern.correlated, _multipliers(specification, common)
        slots = slots_needed(empty.take(calendar.dates[1:-1], 1), errors.process.has_memory, independent)
        early = _early_dates(specification, schedule, empty) * (not wide)
        for count, dates in np.unique([slots, early], axis=1).T.tolist():
            blocks = Blocks(multipliers, count, len(model.factors), lengths, independent)
            rows = rest[(slots == count) & (early == dates)]
            routes.append(Route(method._replace(filter="banded", blocks=blocks), shared, rows, dates))
    return [route for route in routes if len(route.rows)]


def _early_dates(specification: Specification, schedule: Schedule, empty: Mask) -> Indices:
    """For each panel, an eighth of its dates. It is 0 if they would save little, or lack some contract."""
    dates, year = empty.shape[1], round(1 / float(schedule.step)) if specification.model.harmonics else 0
    early = max(dates // 8, _FEWEST_EARLY, year)
    if early > dates // 4:
        return np.zeros(len(empty), np.intp)
    gaps, early_gaps = (np.einsum("pdc->pc", part, dtype=np.int32) for part in (empty, empty[:, :early]))
    return np.where((1 - early_gaps / early >= (1 - gaps / dates) / 2).all(1), early, 0)


def _signs(specification: Specification) -> Floats:
    """Those of the first contract's correlations, when the one parameter for them is positive."""
    matrix = specification.pattern.matrix({specification.names[-1]: 0.5}, specification.contracts)
    return np.asarray(np.sign(np.asarray(matrix)[0]))


def _multipliers(specification: Specification, common: bool) -> int:
    """How many errors can vanish at a maximum: as many as there are factors, unless they can only all vanish."""
    errors, factors, contracts = specification.errors, len(specification.affine.factors), specification.contracts
    alike = errors.scaling.shared and not errors.pattern.correlated
    return 1 if common else 0 if alike and contracts > factors else min(factors, contracts)
