"""Parameter values as kernels take them. Whatever is data here needs no kernel of its own. Lanes are last."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from mcstudy.arrays import HostOrDevice
from mcstudy.models.parameters.stacked import Stacked
from mcstudy.models.specification import Specification
from mcstudy.numerics.kernels import Kernel


class Terms(NamedTuple):
    """The model's own values in rows, the errors' matrices, and the prior.

    With `buckets` (edges, scales), `noise` is a correlation matrix. The banded filter, a collapse and the
    simulator also take its diagonal alone. `arma` is as `Serial.polynomials` gives it, and `prior` is (mean,
    covariance, 1 if it is one step before the first date).
    """

    values: Array
    noise: Array
    persistence: Array | None
    buckets: tuple[Array, ...] | None = None
    arma: tuple[Array, ...] | None = None
    prior: tuple[Array, ...] | None = None

    def with_persistence(self) -> "Terms":
        """Errors that are not serial as autoregressive ones with no persistence, to share their kernel."""
        serial = self.persistence is not None or self.arma is not None
        return self if serial else self._replace(persistence=jnp.zeros_like(self.noise[0]))


def terms_of(specification: Specification, values: Array, diagonal: bool = False) -> Terms:
    """From `values` (parameter, lane)."""
    errors, contracts, prior = specification.errors, specification.contracts, specification.prior

    def arrays(parts: tuple[object, ...] | None) -> tuple[Array, ...] | None:
        return None if parts is None else tuple(jnp.asarray(part, float) for part in parts)

    def one_lane(row: Array) -> Terms:
        one = Stacked(specification.names, row)
        scales = jnp.stack(errors.scaling.scales(one, contracts))
        pattern = specification.pattern
        correlation = jnp.asarray(pattern.matrix(one, contracts) if pattern.correlated else jnp.eye(contracts))
        noise = correlation if errors.edges else jnp.outer(scales, scales) * correlation
        variances = jnp.ones(contracts) if errors.edges else scales**2
        persistence = errors.process.persistence(one, contracts)
        return Terms(
            values=row[: len(specification.model.names)],
            noise=variances if diagonal else noise,
            persistence=None if persistence is None else jnp.stack(persistence),
            buckets=arrays((errors.edges, scales) if errors.edges else None),
            arma=arrays(errors.process.polynomials(one)),
            prior=arrays((prior.mean, prior.covariance, prior.one_step_before) if prior else None),
        )

    return jax.vmap(one_lane, -1, -1)(values)


@Kernel
def terms_at(specification: Specification, values: HostOrDevice) -> Terms:
    """From `values` (parameter, lane). Compiled apart from the costly kernels, so error structures share those."""
    return terms_of(specification, jnp.asarray(values)).with_persistence()
