"""Paths of Heston's model, by Euler steps that reflect the variance at zero, as the learners assume."""

import jax
import jax.numpy as jnp
from jax import Array, lax


def heston_paths(values: Array, origin: float, step: Array, draws: Array, keys: Array) -> Array:
    """The log spot price and its variance by (date, factor, lane). The variance starts from its long-run law."""
    mu, kappa, theta, sigma, rho = values

    def advance(state: Array, draw: Array) -> tuple[Array, Array]:
        log_spot, variance = state
        size, shock = jnp.sqrt(variance * step), rho * draw[0] + jnp.sqrt(1 - rho**2) * draw[1]
        following = variance + kappa * (theta - variance) * step + sigma * size * shock
        return jnp.stack([log_spot + (mu - variance / 2) * step + size * draw[0], jnp.abs(following)]), state

    shape = (2 * kappa * theta / sigma**2)[0]
    first = theta / shape * jax.vmap(lambda key: jax.random.gamma(jax.random.fold_in(key, 1), shape))(keys)
    return lax.scan(advance, jnp.stack([jnp.full_like(first, origin), first]), draws)[1]
