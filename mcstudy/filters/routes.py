"""Which filter takes which panels."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Indices
from mcstudy.filters.banded.layout import Blocks, calendar_of, laid_out, slots_needed
from mcstudy.filters.collapse import triangular_factors
from mcstudy.filters.loglik import Method, Observed, Shared
from mcstudy.models.guesses.regular import has_gaps
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.statespace.curves import Rungs

# The steady filter's cost a date is the square of the contracts. Past this many, the banded one's is less.
_MOST_STEADY = 40


class Route(NamedTuple):
    """A filter, and the `rows` of the panels that it takes."""

    method: Method
    shared: Shared
    rows: Indices

    def observed(self, specification: Specification, panels: Floats) -> Observed:
        """From some of its `panels` (panel, date, contract)."""
        serial, calendar = specification.errors.process.has_memory, self.shared.calendar
        if self.method.filter in ("collapsed", "projected"):
            return Observed(panels, triangle=triangular_factors(panels, serial))
        if calendar is None or self.method.blocks is None:
            return Observed(panels)
        panels, marks = laid_out(panels, calendar, self.method.blocks, serial)
        return Observed(panels, marks=marks)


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
        for count in np.unique(slots).tolist():
            blocks = Blocks(multipliers, count, len(model.factors), lengths, independent)
            routes.append(Route(method._replace(filter="banded", blocks=blocks), shared, rest[slots == count]))
    return [route for route in routes if len(route.rows)]


def _signs(specification: Specification) -> Floats:
    """Those of the first contract's correlations, when the one parameter for them is positive."""
    matrix = specification.pattern.matrix({specification.names[-1]: 0.5}, specification.contracts)
    return np.asarray(np.sign(np.asarray(matrix)[0]))


def _multipliers(specification: Specification, common: bool) -> int:
    """How many errors can vanish at a maximum: as many as there are factors, unless they can only all vanish."""
    errors, factors, contracts = specification.errors, len(specification.affine.factors), specification.contracts
    alike = errors.scaling.shared and not errors.pattern.correlated
    return 1 if common else 0 if alike and contracts > factors else min(factors, contracts)
