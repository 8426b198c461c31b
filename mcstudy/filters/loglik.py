"""The log-likelihood of a specification, by whichever filter suits the panels."""

import numpy as np
from jax import Array

from mcstudy.filters.forms import form_of
from mcstudy.filters.kalman import kalman_loglik
from mcstudy.filters.steady import steady_loglik
from mcstudy.models.parameters import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.models.system import build_system


def suits_fast_path(specification: Specification, schedule: Schedule, panels: np.ndarray) -> np.ndarray:
    """Which of `panels` (panel, date, contract) are time-invariant."""
    invariant = schedule.cells is None and panels.shape[1] > 1
    return invariant & ~np.isnan(panels).any((1, 2))


def loglik(specification: Specification, values: Values, schedule: Schedule, panels: Array, fast: bool) -> Array:
    """One value a lane, for `panels` (date, contract, lane)."""
    system = build_system(specification, values, schedule)
    if fast:
        return steady_loglik(system, panels)
    return kalman_loglik(form_of(system, specification.errors, schedule), panels)
