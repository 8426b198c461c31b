"""Standard errors from the Hessian, for the parameters that have one."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mcstudy.arrays import Floats, Mask
from mcstudy.estimators.likelihood.objective import Free
from mcstudy.estimators.optimiser.minimise import Minima
from mcstudy.estimators.status import Status
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import batches
from mcstudy.numerics.kernels import Kernel, unoptimised
from mcstudy.numerics.trees import joined


class Uncertainty(NamedTuple):
    """Covariances are NaN for a parameter that is fixed, on a boundary or on a ridge, and off a smooth maximum.

    `joint` keeps how all of them move together over the identified directions.
    """

    estimate: Floats
    covariance: Floats
    joint: Floats
    on_boundary: Mask
    on_ridge: Mask


def uncertainty(specification: Specification, minima: Minima, fixed: Floats, at_once: int) -> Uncertainty:
    count, free = len(minima.value), Free.of(fixed)
    return joined(
        [delta_method(specification, minima.rows(rows), free) for rows in batches(count, at_once)], count
    )


@unoptimised
@Kernel
def delta_method(specification: Specification, minima: Minima, free: Free) -> Uncertainty:
    """The inverse Hessian over the identified directions, carried to the parameters.

    That is J·H⁻¹·J', for the Hessian H in the coordinates and the Jacobian J of the parameters in them.
    """
    values, along = jax.linearize(lambda points: free.values(specification, points), jnp.asarray(minima.point).T)
    effects = jax.vmap(along, -1, -1)(jnp.moveaxis(minima.directions, 0, 1)).swapaxes(0, 1)
    covariance = effects / minima.curvatures[:, None] @ effects.mT

    at_maximum = (((minima.status == Status.CONVERGED) | (minima.status == Status.BOUNDARY)) & ~minima.on_kink)[
        :, None
    ]
    on_ridge = at_maximum & (
        (effects**2 * jnp.isinf(minima.curvatures)[:, None]).sum(-1) > 1e-5 * (effects**2).sum(-1)
    )
    on_boundary = jnp.isnan(free.fixed) & minima.on_face[:, free.place]
    known = at_maximum & jnp.isnan(free.fixed) & ~on_boundary & ~on_ridge
    found = (
        jnp.where(jnp.isfinite(minima.value)[:, None], values.T, np.nan),
        jnp.where(known[:, :, None] & known[:, None, :], covariance, np.nan),
        covariance,
        on_boundary,
        on_ridge & ~on_boundary,
    )
    return Uncertainty._make(found)
