"""One step of the factors under the market measure, exact or Euler's. Lanes are last."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import (
    Numeric,
)
from mcstudy.models.affine import AffineModel
from mcstudy.models.descriptive import DescriptiveModel
from mcstudy.models.specification import Scheme
from mcstudy.statespace.dynamics import LaneDynamics
from mcstudy.statespace.moments import Moments, euler_moments, exact_covariances, exact_moments


class SquareRoots(NamedTuple):
    """Each factor's coefficient in the shocks' covariance, and its floor: 0, or −∞ for a Gaussian factor."""

    slopes: Array
    floors: Array

    def covariance(self, factors: Array) -> Array:
        return (self.slopes * factors[:, None, None]).sum(0)


def transition_over(
    model: AffineModel, scheme: Scheme, dynamics: LaneDynamics, horizon: Numeric
) -> tuple[Moments, SquareRoots | None]:
    if isinstance(model, DescriptiveModel):  # declared for one step of the panel
        return euler_moments(dynamics.market, dynamics.covariance, 1.0), None
    step = (euler_moments if scheme == "euler" else exact_moments)(dynamics.market, dynamics.covariance, horizon)
    if dynamics.slopes is None:
        return step, None
    diffusions = jnp.concatenate([dynamics.covariance[None], dynamics.slopes])
    stack = diffusions * horizon if scheme == "euler" else exact_covariances(dynamics.market, diffusions, horizon)
    floors = np.where(np.isin(model.factors, model.square_roots), 0, -np.inf)[:, None]
    return step._replace(covariance=stack[0]), SquareRoots(stack[1:], jnp.asarray(floors))
