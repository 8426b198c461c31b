"""Parameter values as kernels take them. Whatever is data here needs no kernel of its own. Lanes are last."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from mcstudy.arrays import HostOrDevice
from mcstudy.models.parameters.domains import Values
from mcstudy.models.specification import Specification
from mcstudy.numerics.kernels import Kernel


class Terms(NamedTuple):
    """The model's own values in rows, the errors' matrices, and the prior.

    With `buckets` (edges, scales), `noise` is a correlation matrix. `arma` is as `Serial.polynomials` gives it,
    and `prior` is (mean, covariance, 1 if it is one step before the first date).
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


def terms_of(specification: Specification, values: Values) -> Terms:
    """`values` maps each parameter to an array with one entry a lane."""
    errors, contracts, prior = specification.errors, specification.contracts, specification.prior

    def arrays(parts: tuple[object, ...] | None) -> tuple[Array, ...] | None:
        return None if parts is None else tuple(jnp.asarray(part, float) for part in parts)

    def one_lane(one: Values) -> Terms:
        scales = jnp.stack(errors.scaling.scales(one, contracts))
        correlation = jnp.asarray(specification.pattern.matrix(one, contracts))
        persistence = errors.process.persistence(one, contracts)
        return Terms(
            values=jnp.stack([one[name] for name in specification.model.names]),
            noise=correlation if errors.edges else jnp.outer(scales, scales) * correlation,
            persistence=None if persistence is None else jnp.stack(persistence),
            buckets=arrays((errors.edges, scales) if errors.edges else None),
            arma=arrays(errors.process.polynomials(one)),
            prior=arrays((prior.mean, prior.covariance, prior.one_step_before) if prior else None),
        )

    return jax.vmap(one_lane, out_axes=-1)(dict(values))


@Kernel
def terms_at(specification: Specification, values: HostOrDevice) -> Terms:
    """From `values` (parameter, lane). Compiled apart from the costly kernels, so error structures share those."""
    return terms_of(specification, dict(zip(specification.names, values, strict=True))).with_persistence()
