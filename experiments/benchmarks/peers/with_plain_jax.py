"""The obvious JAX program: a `scan` with `jnp.linalg` in the step, its own BFGS and Hessian, under `vmap`."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.optimize import minimize

from .with_statsmodels import gibson_schwartz_matrices

_VAGUE = 1e5  # the variance that stands in for a diffuse start


def fitter(names: list[str], maturities: np.ndarray, step: float) -> Callable[[Array, Array], tuple[Array, Array]]:
    """A function from starts (panel, parameter) and panels to maxima and standard errors."""
    positive = np.array([name.startswith(("kappa", "sigma")) for name in names])
    bounded = np.array([name.startswith("rho") for name in names])

    def loss(free: Array, panel: Array) -> Array:
        values = jnp.where(positive, jnp.exp(free), jnp.where(bounded, jnp.tanh(free), free))
        m = gibson_schwartz_matrices(dict(zip(names, values, strict=True)), maturities, step, jnp)
        design, transition, decay = m["design"], m["transition"], jnp.diag(m["transition"])[1:]

        def one_date(belief: tuple[Array, Array], observed: Array) -> tuple[tuple[Array, Array], Array]:
            mean, covariance = belief
            innovation = observed - m["obs_intercept"] - design @ mean
            root = jnp.linalg.cholesky(design @ covariance @ design.T + m["obs_cov"])
            gain = jax.scipy.linalg.cho_solve((root, True), design @ covariance).T
            whitened = jax.scipy.linalg.solve_triangular(root, innovation, lower=True)
            mean, covariance = mean + gain @ innovation, covariance - gain @ design @ covariance
            covariance = transition @ covariance @ transition.T + m["state_cov"]
            following = m["state_intercept"] + transition @ mean, (covariance + covariance.T) / 2
            return following, jnp.log(jnp.diag(root)).sum() + whitened @ whitened / 2

        mean = jnp.concatenate([panel[0, :1], m["state_intercept"][1:] / (1 - decay)])
        covariance = jax.scipy.linalg.block_diag(_VAGUE, m["state_cov"][1:, 1:] / (1 - jnp.outer(decay, decay)))
        _, terms = jax.lax.scan(one_date, (mean, covariance), panel)
        return (terms.sum() + (panel.size * np.log(2 * np.pi) - np.log(_VAGUE)) / 2) / len(panel)

    def fit(start: Array, panel: Array) -> tuple[Array, Array]:
        free = jnp.where(positive, jnp.log(start), jnp.where(bounded, jnp.arctanh(start), start))
        found = minimize(loss, free, (panel,), method="BFGS", options={"maxiter": 200})
        covariance = jnp.linalg.inv(jax.hessian(loss)(found.x, panel) * len(panel))
        return -found.fun * len(panel), jnp.sqrt(jnp.diag(covariance))

    return jax.jit(jax.vmap(fit))
