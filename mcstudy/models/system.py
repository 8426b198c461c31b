"""From a specification and parameter values to the matrices of the state-space form. Lanes are last."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.models.affine import AffineModel, Drift, Dynamics
from mcstudy.models.moments import Moments, euler_moments, exact_moments
from mcstudy.models.parameters import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme, Specification
from mcstudy.numerics.lanes import (
    apply,
    diagonal,
    eye,
    invert,
    is_covariance,
    outer,
    product,
    sandwich,
    solve_lyapunov,
)


class FirstState(NamedTuple):
    """The factors on the first date: N(mean, covariance), plus an unknown multiple of each `diffuse` column."""

    mean: Array
    covariance: Array
    diffuse: Array


class System(NamedTuple):
    """Y(t) = drift + transition·Y(t−1) + η(t), and z(t) = intercepts + loadings·Y(t) + ε(t).

    η has covariance `shocks`. ε(t) = persistence∘ε(t−1) + u(t), where u has covariance `noise`; errors
    that are not serial have None. Intercepts and loadings have one row for each of the schedule's maturities.
    """

    drift: Array
    transition: Array
    shocks: Array
    intercepts: Array
    loadings: Array
    noise: Array
    persistence: Array | None
    first: FirstState

    @property
    def error_covariance(self) -> Array:
        """The unconditional covariance of ε."""
        if self.persistence is None:
            return self.noise
        return self.noise / (1 - outer(self.persistence, self.persistence))


class Terms(NamedTuple):
    """Parameter values as kernels take them: the model's own, in rows, and the errors' matrices."""

    values: Array
    noise: Array
    persistence: Array | None


def terms_of(specification: Specification, values: Values) -> Terms:
    """`values` maps each parameter to an array with one entry a lane."""
    errors, contracts = specification.errors, specification.contracts

    def one_lane(one: Values) -> Terms:
        scales = jnp.stack(errors.scales(one, contracts))
        persistence = errors.persistence(one, contracts)
        return Terms(
            jnp.stack([one[name] for name in specification.model.names]),
            jnp.outer(scales, scales) * jnp.asarray(errors.correlation_matrix(one, contracts)),
            None if persistence is None else jnp.stack(persistence),
        )

    return jax.vmap(one_lane, out_axes=-1)(dict(values))


def build_system(specification: Specification, values: Values, schedule: Schedule) -> System:
    return assemble(specification.model, specification.scheme, terms_of(specification, values), schedule)


def assemble(model: AffineModel, scheme: Scheme, terms: Terms, schedule: Schedule) -> System:
    values, noise, persistence = terms
    dynamics = jax.vmap(lambda one: _dynamics(model, one), out_axes=-1)(
        dict(zip(model.names, values, strict=True))
    )
    moments = euler_moments if scheme == "euler" else exact_moments
    step = moments(dynamics.market, dynamics.covariance, schedule.step)
    curve = _futures_curve if model.observes == "futures" else _yield_curve
    intercepts, loadings = curve(dynamics, jnp.asarray(schedule.maturities))
    transition = eye(len(model.factors)) + step.change
    first = _first_state(model, step)
    return System(step.shift, transition, step.covariance, intercepts, loadings, noise, persistence, first)


def _dynamics(model: AffineModel, values: Values) -> Dynamics:
    market, risk_neutral, *rest = model.dynamics(SimpleNamespace(**values))

    def arrays(parts: Any) -> list[Array]:
        return [jnp.asarray(part, float) for part in parts]

    return Dynamics(Drift(*arrays(market)), Drift(*arrays(risk_neutral)), *arrays(rest))


def _log_expectation(drift: Drift, covariance: Array, weights: Array, horizons: Array) -> tuple[Array, Array]:
    """The a and B of log E[exp(weights·Y(h))] = a + B·Y(0), with one row a horizon."""
    count, lanes = len(horizons), weights.shape[-1]
    # Every pair of horizon and lane becomes a lane.
    drift, covariance, weights = jax.tree.map(lambda a: jnp.tile(a, count), (drift, covariance, weights))
    change, shift, spread = exact_moments(drift, covariance, jnp.repeat(horizons, lanes))
    intercepts = (weights * (shift + apply(spread, weights) / 2)).sum(0)
    loadings = weights + (weights[:, None] * change).sum(0)
    return intercepts.reshape(count, lanes), loadings.reshape(-1, count, lanes).swapaxes(0, 1)


def _futures_curve(dynamics: Dynamics, maturities: Array) -> tuple[Array, Array]:
    intercepts, loadings = _log_expectation(
        dynamics.risk_neutral, dynamics.covariance, dynamics.weights, maturities
    )
    return intercepts + dynamics.offset, loadings


def _yield_curve(dynamics: Dynamics, maturities: Array) -> tuple[Array, Array]:
    """A bond is a claim on exp(−∫r), so the integral of the short rate joins the factors."""
    constant, matrix = dynamics.risk_neutral
    drift = Drift(
        jnp.concatenate([constant, dynamics.offset[None]]),
        jnp.pad(jnp.concatenate([matrix, dynamics.weights[None]]), ((0, 0), (0, 1), (0, 0))),
    )
    covariance = jnp.pad(dynamics.covariance, ((0, 1), (0, 1), (0, 0)))
    weights = jnp.zeros_like(drift.constant).at[-1].set(-1)
    horizons = jnp.maximum(maturities, 1e-20)  # the yield at maturity 0 is the limit, the short rate
    intercepts, loadings = _log_expectation(drift, covariance, weights, horizons)
    return -intercepts / horizons[:, None], -loadings[:, :-1] / horizons[:, None, None]


def _first_state(model: AffineModel, step: Moments) -> FirstState:
    """Stationary factors start from their unconditional distribution, and random walks diffuse."""
    walks = np.isin(model.factors, model.random_walks)
    diffuse, stationary = (jnp.asarray(np.eye(len(walks))[:, chosen, None]) for chosen in (walks, ~walks))
    # Finite variance in a diffuse direction changes nothing in the limit, and it keeps the first
    # date's covariance regular when error variances are zero.
    covariance = eye(len(walks)) * (diagonal(step.covariance) * walks[:, None])
    mean = jnp.zeros_like(step.shift)
    if not walks.all():
        rows = np.flatnonzero(~walks)
        change, shocks = (a[rows][:, rows] for a in (step.change, step.covariance))
        mean = -apply(product(stationary, invert(change)[0]), step.shift[rows])
        # An explosive transition, as a long Euler step gives, has a "covariance" that is not one.
        unconditional = solve_lyapunov(change, shocks)
        covariance += sandwich(stationary, jnp.where(is_covariance(unconditional), unconditional, jnp.nan))
    return FirstState(mean, covariance, diffuse)
