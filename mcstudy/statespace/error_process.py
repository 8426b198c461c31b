"""The measurement errors as matrices. Lanes are last."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.models.schedule import Schedule
from mcstudy.numerics.lanes import eye, kronecker, outer, solve_lyapunov
from mcstudy.statespace.terms import Terms


class ErrorProcess(NamedTuple):
    """The errors as a first-order process, whose state starts with the errors ε themselves.

    Further lags of an ARMA process follow in Harvey's (1989) form. `covariance` is the unconditional one.
    """

    transition: Array
    shocks: Array
    covariance: Array

    @classmethod
    def of(cls, noise: Array, persistence: Array | None, arma: tuple[Array, ...] | None) -> "ErrorProcess":
        identity = eye(len(noise))
        if arma is None:
            kept = jnp.zeros_like(noise[0]) if persistence is None else persistence
            return cls(identity * kept, noise, noise if persistence is None else noise / (1 - outer(kept, kept)))
        ar, ma = arma
        companion = ar[:, None] * np.eye(len(ar), 1) + np.eye(len(ar), k=1)[..., None]
        covariance = solve_lyapunov(companion - eye(len(ar)), outer(ma, ma))
        return cls(kronecker(companion, identity), kronecker(outer(ma, ma), noise), kronecker(covariance, noise))


def noise_and_scales(terms: Terms, schedule: Schedule) -> tuple[Array, Array | None]:
    """The covariance of the errors' shocks and, where maturities roll through buckets, each maturity's scale."""
    if terms.buckets is None:
        return terms.noise, None
    edges, by_bucket = terms.buckets
    scales = by_bucket[(jnp.asarray(schedule.maturities)[:, None] > edges[:, 0] + 1e-9).sum(1)]
    if schedule.cells is not None:
        return terms.noise, scales
    return terms.noise * (outer(scales, scales) if terms.noise.ndim == 3 else scales**2), None
