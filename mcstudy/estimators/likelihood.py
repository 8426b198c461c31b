"""The log-likelihood and its gradient for any number of points and panels, from one compiled kernel."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.estimators.coordinates import to_values
from mcstudy.filters.loglik import loglik
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.kernels import Kernel, batches, to_device


class Method(NamedTuple):
    specification: Specification
    fast: bool


@Kernel
def loss_and_gradient(method: Method, points: Array, fixed: Array, schedule: Schedule, panels: Array) -> Array:
    """For `points` (lane, parameter), one row a lane: minus the log-likelihood, then its gradient."""

    def loss(point: Array) -> Array:
        values = to_values(method.specification.parameters, point, fixed, jnp)
        return -loglik(method.specification, values, schedule, panels, fast=method.fast)

    value, pull_back = jax.vjp(loss, points.T)
    return jnp.concatenate([value[None], *pull_back(jnp.ones_like(value))]).T


@Kernel
def take_lanes(_: None, panels: Array, rows: Array) -> Array:
    return jnp.moveaxis(panels[rows], 0, -1)


class Objective:
    """Minus the log-likelihood as the optimiser sees it: a function of the free coordinates.

    Problem i fits panel `owners[i]`, so that several starts can share one panel.
    """

    def __init__(
        self,
        method: Method,
        fixed: np.ndarray,
        schedule: Schedule,
        panels: np.ndarray,
        owners: np.ndarray,
        lanes: int,
    ) -> None:
        self._method, self._owners, self._lanes = method, owners, lanes
        self._free = np.flatnonzero(np.isnan(fixed))
        self._constants = jax.tree.map(to_device, (fixed, schedule))
        # Padded to a power of two, so that shards of other sizes share the compiled `take_lanes`.
        self._panels = to_device(panels[batches(len(panels), 1 << (len(panels) - 1).bit_length())[0]])
        self.evaluations = 0

    def __call__(self, points: np.ndarray, problems: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values (problem, k) and gradients at `points` (problem, k, coordinate). Invalid points give +inf."""
        count, repeats, _ = points.shape
        self.evaluations += count * repeats
        full = np.zeros((count * repeats, len(self._constants[0])))
        full[:, self._free] = points.swapaxes(0, 1).reshape(count * repeats, -1)
        owners = np.tile(self._owners[problems], repeats)
        # Whole batches of problems keep their panels through all k points; the rest are packed together.
        index = np.arange(count * repeats).reshape(repeats, count)
        whole = count - count % self._lanes
        grouped = index[:, :whole].reshape(repeats, -1, self._lanes).swapaxes(0, 1)
        order = np.concatenate([grouped.ravel(), index[:, whole:].ravel()])

        results, last_owners = [], None
        for batch in order[batches(len(order), self._lanes)]:
            if not np.array_equal(owners[batch], last_owners):
                last_owners = owners[batch]
                panels = take_lanes(None, self._panels, last_owners)
            results.append(np.asarray(loss_and_gradient(self._method, full[batch], *self._constants, panels)))
        table = np.concatenate(results)[np.argsort(order)].reshape(repeats, count, -1).swapaxes(0, 1)
        values, gradients = table[..., 0], table[..., 1 + self._free]
        valid = np.isfinite(values) & np.isfinite(gradients).all(-1)
        return np.where(valid, values, np.inf), np.where(valid[..., None], gradients, np.nan)
