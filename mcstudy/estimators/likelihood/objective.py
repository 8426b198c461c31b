"""The log-likelihood and its gradient for any number of points and panels.

The costly kernel sees only a model's values and the errors' matrices. Two tiny ones lead there from the
optimiser's coordinates and back, so a new error structure or bound compiles in a fraction of a second.
"""

import copy
import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import Floats, HostOrDevice, Indices, IndicesAnywhere
from mcstudy.estimators.likelihood.coordinates import to_values
from mcstudy.estimators.likelihood.sizing import Batch
from mcstudy.estimators.optimiser.search import Asked, Told
from mcstudy.filters.loglik import Method, Observed, Shared, loglik, shared_terms
from mcstudy.filters.routes import Route
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import batches, padded_to, to_device, with_room
from mcstudy.numerics.kernels import FeedingKernel, Kernel
from mcstudy.numerics.loops import into_lanes
from mcstudy.numerics.trees import Tree, map_arrays
from mcstudy.statespace.terms import Terms, terms_of


class Problem(NamedTuple):
    """All that the map from coordinates to terms is compiled for."""

    specification: Specification
    method: Method


class Work(NamedTuple):
    """All that the likelihood is compiled for: the filter, and how many points it takes at once."""

    method: Method
    lanes: int


class Free(NamedTuple):
    """For each parameter, its `fixed` value or else NaN, and its `place` among the coordinates."""

    fixed: HostOrDevice
    place: IndicesAnywhere

    @classmethod
    def of(cls, fixed: Floats) -> "Free":
        return cls(fixed, np.maximum(np.isnan(fixed).cumsum() - 1, 0))

    def values(self, specification: Specification, points: HostOrDevice) -> HostOrDevice:
        """(parameter, …) from `points` (coordinate, …)."""
        return to_values(specification, points[self.place], self.fixed)


class Pool(NamedTuple):
    """The panels on the device, with the panel first, and the one that each problem fits."""

    observed: Observed
    owners: IndicesAnywhere


@FeedingKernel
def terms_at_points(problem: Problem, points: HostOrDevice, free: Free) -> Terms:
    values = free.values(problem.specification, points.T)
    correlated = problem.specification.pattern.correlated
    diagonal = problem.method.filter in ("banded", "collapsed", "projected") and not correlated
    return shared_terms(problem.method, terms_of(problem.specification, jnp.asarray(values), diagonal))


@FeedingKernel
def loss_and_gradient(
    work: Work, terms: Terms, shared: Shared, pool: Pool, rows: IndicesAnywhere, count: IndicesAnywhere
) -> tuple[Array, Terms]:
    def one_batch(terms: Terms, observed: Observed) -> tuple[Array, Terms]:
        loss, pull_back = jax.vjp(lambda terms: -loglik(work.method, terms, shared, observed), terms)
        return loss, pull_back(jnp.ones_like(loss))[0]

    nothing = map_arrays(jnp.zeros_like, (terms.values[0], terms))
    return _in_lanes(one_batch, work.lanes, terms, pool, rows, count, nothing)


@Kernel
def loss_alone(
    work: Work, terms: Terms, shared: Shared, pool: Pool, rows: IndicesAnywhere, count: IndicesAnywhere
) -> Array:
    def one_batch(terms: Terms, observed: Observed) -> Array:
        return -loglik(work.method, terms, shared, observed)

    return _in_lanes(one_batch, work.lanes, terms, pool, rows, count, jnp.zeros_like(terms.values[0]))


def _in_lanes(
    one_batch: Callable[[Terms, Observed], Tree],
    lanes: int,
    terms: Terms,
    pool: Pool,
    rows: IndicesAnywhere,
    count: IndicesAnywhere,
    nothing: Tree,
) -> Tree:
    """Refills the lanes with the next points until `count` are done. They fetch panels only if those change."""
    # Spare lanes repeat the last point, since a loop that runs until all its lanes settle waits for the worst.
    wanted = jnp.minimum(jnp.arange(len(rows)), count - 1)
    owners, alone = jnp.asarray(pool.owners)[rows][wanted], len(pool.observed.panels) == 1

    def refill(number: Array, state: tuple[Tree, Array, Observed]) -> tuple[Tree, Array, Observed]:
        found, before, observed = state
        taken, now = (lax.dynamic_slice_in_dim(a, number * lanes, lanes) for a in (wanted, owners))
        if not alone:
            fetch, changed = functools.partial(into_lanes, rows=now), (now != before).any().astype(int)
            observed = lax.fori_loop(0, changed, lambda _, old: map_arrays(fetch, old, pool.observed), observed)
        live = jnp.where(number * lanes + jnp.arange(lanes) < count, now, -1)
        new = one_batch(map_arrays(lambda part: part[..., taken], terms), observed._replace(rows=live))
        found = map_arrays(
            lambda old, part: lax.dynamic_update_slice_in_dim(old, part, number * lanes, -1), found, new
        )
        return found, now, observed

    # A lone panel is not copied: all lanes read the one, which then stays in the cache.
    first = map_arrays(
        lambda part: part[0][..., None] if alone else jnp.zeros((*part.shape[1:], lanes), part.dtype),
        pool.observed,
    )
    done: Tree = lax.fori_loop(0, -(-count // lanes), refill, (nothing, jnp.full(lanes, -1), first))[0]
    return done


@FeedingKernel
def loss_in_coordinates(problem: Problem, points: HostOrDevice, free: Free, loss: Array, slope: Terms) -> Told:
    _, pull_back = jax.vjp(lambda points: terms_at_points.function(problem, points, free), points)
    (gradients,) = pull_back(slope)
    valid = jnp.isfinite(loss) & jnp.isfinite(gradients).all(1)
    return Told(jnp.where(valid, loss, jnp.inf), jnp.where(valid[:, None], gradients, jnp.nan))


class Objective:
    """Minus the log-likelihood as the optimiser sees it: a function of the free coordinates.

    Problem i fits `panels[owners[i]]`, so that several starts can share one panel.
    """

    def __init__(
        self,
        specification: Specification,
        route: Route,
        fixed: Floats,
        panels: Floats,
        owners: Indices,
        batch: Batch,
    ) -> None:
        self.capacity, self.lanes, self._dates = batch.capacity, batch.lanes, panels.shape[1]
        self._problem, self._work = Problem(specification, route.method), Work(route.method, batch.lanes)
        # The banded gradient divides the quotes' rounding by the errors' variance, and the others by its root.
        self.may_be_noisy = route.method.filter == "banded"
        # Padded, so that batches of all sizes share kernels.
        self._padded = functools.partial(with_room, batch.panels)
        observed, shared = route.observed(specification, panels), route.shared_by(panels, batch.panels)
        pool = Pool(map_arrays(self._padded, observed), padded_to(batch.capacity, owners))
        self._free, self._shared, self._pool = to_device((Free.of(fixed), shared, pool))
        self.owners, self._route, self._marks = self._pool.owners, route, observed.marks

    def __call__(self, asked: Asked) -> Told:
        terms = terms_at_points(self._problem, asked.points, self._free)
        loss, slope = loss_and_gradient(self._work, terms, self._shared, self._pool, asked.rows, asked.wanted)
        return loss_in_coordinates(self._problem, asked.points, self._free, loss, slope)

    def abridged(self) -> "tuple[Objective, float] | None":
        """The same on the route's early dates, which shares all but its counts with this one."""
        observed = self._pool.observed
        if not (self._route.early and self._marks and observed.marks):
            return None
        (shared, early), short = self._route.abridged(self._marks), copy.copy(self)
        counts, quotes, short._shared = to_device(
            (*map_arrays(self._padded, (early.counts, early.quotes)), shared)
        )
        marks = observed.marks._replace(counts=counts, quotes=quotes)
        short._pool = self._pool._replace(observed=observed._replace(marks=marks))
        return short, self._route.early / self._dates

    def values(self, points: Floats, floor: bool = False) -> Floats:
        """On the first panel, with no gradient. A steady filter can give a `floor` that holds for all panels."""
        rows, weight = np.zeros(self.capacity, int), np.full(len(self._pool.observed.panels), float(not floor))
        pool, found = self._pool._replace(observed=self._pool.observed._replace(weight=weight)), []
        for batch in batches(len(points), self.capacity):
            terms = terms_at_points(self._problem, points[batch], self._free)
            found.append(
                loss_alone(self._work, terms, self._shared, pool, rows, np.array(batch[-1] + 1 - batch[0]))
            )
        values = np.concatenate(found)[: len(points)]
        return np.where(np.isfinite(values), values, np.inf)
