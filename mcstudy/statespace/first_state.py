"""What is known of the factors before any quote. Lanes are last."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.models.affine import AffineModel
from mcstudy.models.model import WALK_ORIGIN
from mcstudy.numerics.lanes import (
    apply,
    diagonal,
    eye,
    invert,
    is_covariance,
    product,
    sandwich,
    solve_lyapunov,
    symmetric,
    transpose,
    whiten,
)
from mcstudy.statespace.moments import Moments
from mcstudy.statespace.transition import SquareRoots


class FirstState(NamedTuple):
    """The factors on the first date: N(mean, covariance), plus an unknown multiple of each `diffuse` column.

    A user's prior has a `usual_variance`: that of a step. It is `split` for a filter, and then the multiples
    are standard normal, where otherwise nothing is known of them.
    """

    mean: Array
    covariance: Array
    diffuse: Array
    usual_variance: Array | None = None

    @property
    def information(self) -> Array:
        """The multiples' precision."""
        return eye(self.diffuse.shape[1]) * (self.usual_variance is not None)

    def split(self) -> "FirstState":
        """The same distribution, with what is vague of a prior in the columns, where its size costs no digits.

        With c the usual variance, P is c·P(P + c)⁻¹, which is less than c, plus P(P + c)⁻¹P.
        """
        if self.usual_variance is None or self.diffuse.shape[1]:
            return self
        whitener, _ = whiten(self.covariance + self.usual_variance * eye(len(self.mean)))
        columns = product(self.covariance, transpose(whitener))
        rest = self.usual_variance * symmetric(product(columns, whitener))
        return self._replace(covariance=rest, diffuse=columns)

    @property
    def usual(self) -> Array:
        """The mean around which simulations start, with the random walks at their origin."""
        return self.mean + WALK_ORIGIN * self.diffuse.sum(1)


def from_prior(step: Moments, roots: SquareRoots | None, mean: Array, spread: Array, before: Array) -> FirstState:
    """From a user's N(mean, spread). `before` is 1 if that is a step before the first date, and else 0."""
    shocks = step.covariance + (0 if roots is None else roots.covariance(jnp.maximum(mean, roots.floors)))
    return FirstState(
        mean + before * (step.shift + apply(step.change, mean)),
        sandwich(eye(len(mean)) + before * step.change, spread) + before * shocks,
        jnp.zeros((len(mean), 0, 1)),
        lax.stop_gradient(diagonal(shocks).mean(0) + 1e-30),
    )


def unconditional_state(model: AffineModel, step: Moments, roots: SquareRoots | None) -> FirstState:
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
        unconditional = solve_lyapunov(change, shocks if roots is None else shocks + roots.covariance(mean))
        covariance += sandwich(stationary, jnp.where(is_covariance(unconditional), unconditional, jnp.nan))
    return FirstState(mean, covariance, diffuse)
