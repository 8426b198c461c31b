"""The likelihood and its gradient in the optimiser's coordinates, by either kind of filter."""

import functools

import numpy as np

from mcstudy.estimators.likelihood.coordinates import to_point
from mcstudy.estimators.likelihood.objective import Objective
from mcstudy.estimators.likelihood.sizing import Batch
from mcstudy.estimators.optimiser.probes import at_points
from mcstudy.filters.routes import fast_routes, general_route

ONLY = np.zeros(1, int)


def objective_of(specification, schedule, panel, fast, wide=False, lanes=16):
    general = [general_route(specification, schedule, ONLY)]
    (route,) = fast_routes(specification, schedule, panel[None], wide) if fast else general
    free = np.full(len(specification.names), np.nan)
    return Objective(specification, route, free, panel[None], ONLY, Batch(lanes, 256, 256))


def at(objective, points):
    """The losses and gradients at `points` (point, parameter)."""
    return [part[0] for part in at_points(objective, points[None], ONLY)]


def loss_of(*given, **named):
    return functools.partial(at, objective_of(*given, **named))


def point_of(specification, values):
    return to_point(specification, np.array([values[name] for name in specification.names], float))
