"""Sandwich covariances V·J·V, which still hold when the error model is wrong.

V is the inverse Hessian. A wrong error model makes the dates' scores serially correlated, so the filling J is
their long-run covariance.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import (
    Floats,
    HostOrDevice,
)
from mcstudy.estimators.likelihood.fits import Fits
from mcstudy.estimators.likelihood.long_run import long_run_covariance
from mcstudy.filters.kalman import running_loglik
from mcstudy.filters.loglik import Method
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import batches, lanes_for
from mcstudy.numerics.kernels import Kernel
from mcstudy.statespace.system import assemble
from mcstudy.statespace.terms import Terms, terms_at

_PROBE = 1e-5  # in standard errors
_NUMBERS_AT_ONCE = 4_000_000


@Kernel
def running_logliks(method: Method, terms: Terms, schedule: Schedule, panels: HostOrDevice) -> Array:
    system = assemble(method.model, method.scheme, terms, schedule)
    return running_loglik(method.form(system, schedule.cells), jnp.asarray(panels))


def sandwich_covariance(
    specification: Specification, schedule: Schedule, panels: Floats, fits: Fits, lanes: int | None = None
) -> Floats:
    """NaN wherever the Hessian's covariance is, and where the dates are too few to span the parameters."""
    estimated = np.isfinite(fits.se).sum(1)
    if not (spanned := (estimated > 0) & (estimated < panels.shape[1])).any():
        return np.full_like(fits.covariance, np.nan)
    # Along the columns of a root of the covariance, the Hessian is the identity. That holds only if
    # parameters with no standard error, as on a ridge, move with the rest.
    joint = np.where(spanned[:, None, None], fits.joint, 0)
    se = np.sqrt(np.einsum("pii->pi", joint))[:, :, None]
    with np.errstate(all="ignore"):
        sizes, directions = np.linalg.eigh(np.nan_to_num(joint / se / se.mT, posinf=0, neginf=0))
    roots = se * directions * np.sqrt(np.where(sizes > 1e-14, sizes, 0))[:, None]
    width = lanes or lanes_for(len(panels), 40 * panels[0].size)
    parts = -(-roots[..., 0].size * panels.shape[1] // _NUMBERS_AT_ONCE)
    fillings = [
        long_run_covariance(scores(specification, schedule, panels[rows], fits.estimate[rows], roots[rows], width))
        for rows in np.array_split(np.arange(len(panels)), min(parts, len(panels)))
    ]
    return np.where(
        np.isnan(fits.covariance) | ~spanned[:, None, None], np.nan, roots @ np.concatenate(fillings) @ roots.mT
    )


def scores(
    specification: Specification,
    schedule: Schedule,
    panels: Floats,
    estimates: Floats,
    directions: Floats,
    lanes: int,
) -> Floats:
    """(panel, date, direction): the slope of each date's log-likelihood along each column of `directions`."""
    points = estimates[:, None] + _PROBE * np.pad(directions.mT, ((0, 0), (1, 0), (0, 0)))
    owners, values = np.repeat(np.arange(len(panels)), points.shape[1]), np.concatenate(points)
    method, panels = Method.of(specification), np.moveaxis(panels, 0, -1)
    parts = [
        running_logliks(method, terms_at(specification, values[batch].T), schedule, panels[..., owners[batch]])
        for batch in batches(len(values), lanes)
    ]
    running = np.concatenate(parts, 1).T[: len(values)].reshape(*points.shape[:2], -1)
    # Until the quotes settle it, a diffuse start has no likelihood. The next date then takes those dates' slopes.
    with np.errstate(invalid="ignore"):
        slopes = np.nan_to_num(running[:, 1:] - running[:, :1], posinf=0, neginf=0) / _PROBE
    return np.asarray(np.diff(slopes, prepend=0).mT)
