"""The log-likelihood and its gradient for any number of points and panels.

The costly kernel sees only a model's values and the errors' matrices. Two tiny ones lead there from the
optimiser's coordinates and back, so a new error structure or bound compiles in a fraction of a second.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import Floats, HostOrDevice, Indices, IndicesAnywhere
from mcstudy.estimators.likelihood.coordinates import to_values
from mcstudy.filters.loglik import Method, Observed, Shared, loglik, shared_terms
from mcstudy.filters.routes import Route
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import batches, to_device
from mcstudy.numerics.kernels import FeedingKernel, Kernel
from mcstudy.numerics.trees import map_arrays, rows_of
from mcstudy.statespace.terms import Terms, terms_of


class Problem(NamedTuple):
    """All that the map from coordinates to terms is compiled for."""

    specification: Specification
    method: Method


@FeedingKernel
def terms_at_points(problem: Problem, points: HostOrDevice, fixed: HostOrDevice) -> Terms:
    """From `points` (lane, parameter)."""
    values = to_values(problem.specification.parameters, points.T, fixed, jnp)
    return shared_terms(problem.method, terms_of(problem.specification, values))


@FeedingKernel
def loss_and_gradient(method: Method, terms: Terms, shared: Shared, observed: Observed) -> tuple[Array, Terms]:
    loss, pull_back = jax.vjp(lambda terms: -loglik(method, terms, shared, observed), terms)
    (gradient,) = pull_back(jnp.ones_like(loss))
    return loss, gradient


@Kernel
def loss_alone(method: Method, terms: Terms, shared: Shared, observed: Observed) -> Array:
    return -loglik(method, terms, shared, observed)


@Kernel
def loss_in_coordinates(
    problem: Problem, points: HostOrDevice, fixed: HostOrDevice, loss: Array, slope: Terms
) -> Array:
    """One row a lane: the loss, then its gradient in the coordinates."""
    _, pull_back = jax.vjp(lambda points: terms_at_points.function(problem, points, fixed), points)
    return jnp.concatenate([loss[:, None], *pull_back(slope)], 1)


@FeedingKernel
def take_lanes(_: None, observed: Observed, rows: IndicesAnywhere) -> Observed:
    return map_arrays(lambda part: jnp.moveaxis(part[rows], 0, -1), observed)


class _Taken(NamedTuple):
    owners: Indices
    observed: Observed


class Objective:
    """Minus the log-likelihood as the optimiser sees it: a function of the free coordinates.

    Problem i fits panel `owners[i]`, so that several starts can share one panel.
    """

    def __init__(
        self,
        specification: Specification,
        route: Route,
        fixed: Floats,
        panels: Floats,
        owners: Indices,
        lanes: int,
    ) -> None:
        method = route.method
        self._problem, self._owners, self._lanes = Problem(specification, method), owners, lanes
        self._free = np.flatnonzero(np.isnan(fixed))
        self._fixed, self._schedule = to_device((fixed, route.shared))
        # Padded to a power of two, so that shards of other sizes share the compiled `take_lanes`.
        padded = batches(len(panels), 1 << (len(panels) - 1).bit_length())[0]
        observed = route.observed(specification, panels)
        self._observed = to_device(rows_of(observed, padded))
        # The fast path's lanes can all read one copy of a single panel, which then stays in the cache.
        self._copies = 1 if method.filter in ("steady", "collapsed") and len(panels) == 1 else lanes
        self._taken: _Taken | None = None

    def __call__(self, points: Floats, problems: Indices) -> tuple[Floats, Floats]:
        """Values (problem, k) and gradients at `points` (problem, k, coordinate). Invalid points give +inf."""
        count, repeats, _ = points.shape
        full = np.zeros((count * repeats, len(self._fixed)))
        full[:, self._free] = points.swapaxes(0, 1).reshape(count * repeats, len(self._free))
        owners = np.tile(self._owners[problems], repeats)
        # Whole batches of problems keep their panels through all k points; the rest are packed together.
        index = np.arange(count * repeats).reshape(repeats, count)
        whole = count - count % self._lanes
        grouped = index[:, :whole].reshape(repeats, -1, self._lanes).swapaxes(0, 1)
        order = np.concatenate([grouped.ravel(), index[:, whole:].ravel()])

        rows = [self._evaluate(full[batch], owners[batch]) for batch in order[batches(len(order), self._lanes)]]
        table = np.concatenate(rows)[np.argsort(order)].reshape(repeats, count, -1).swapaxes(0, 1)
        values, gradients = table[..., 0], table[..., 1 + self._free]
        valid = np.isfinite(values) & np.isfinite(gradients).all(-1)
        return np.where(valid, values, np.inf), np.where(valid[..., None], gradients, np.nan)

    def values(self, points: Floats) -> Floats:
        """On the first panel, with no gradient, at `points` (point, parameter), which include fixed parameters."""
        observed = self._take(np.zeros(self._lanes, int))
        found = [
            loss_alone(
                self._problem.method,
                terms_at_points(self._problem, points[batch], self._fixed),
                self._schedule,
                observed,
            )
            for batch in batches(len(points), self._lanes)
        ]
        values = np.concatenate(found)[: len(points)]
        return np.where(np.isfinite(values), values, np.inf)

    def _evaluate(self, points: Floats, owners: Indices) -> Floats:
        terms = terms_at_points(self._problem, points, self._fixed)
        loss, slope = loss_and_gradient(self._problem.method, terms, self._schedule, self._take(owners))
        return np.asarray(loss_in_coordinates(self._problem, points, self._fixed, loss, slope))

    def _take(self, owners: Indices) -> Observed:
        if self._taken is None or not np.array_equal(owners, self._taken.owners):
            self._taken = _Taken(owners, take_lanes(None, self._observed, owners[: self._copies]))
        return self._taken.observed
