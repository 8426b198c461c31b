"""Several points for each problem, dealt to the function in full batches."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import Floats, Indices, IndicesAnywhere
from mcstudy.estimators.optimiser.search import Asked, Box, Function, Search, Told, chosen, packed, width_for
from mcstudy.numerics.devices import batches
from mcstudy.numerics.kernels import FeedingKernel
from mcstudy.numerics.trees import map_arrays


class Probes(NamedTuple):
    """A problem has one point for each coordinate, of which so many are `wanted`."""

    points: Array
    wanted: Array


class _Deal(NamedTuple):
    """The wanted points' places in all problems' points, how many they are, and how many have been asked for."""

    places: Array
    wanted: Array
    dealt: Array
    told: Told


def evaluate(function: Function, probes: Probes) -> Told | None:
    """By (problem, point), with +inf for points that were not wanted; None if none was."""
    deal, asked = first_deal(function.lanes, probes)
    windows = -(-int(np.asarray(deal.wanted)) // function.capacity)
    for _ in range(windows):
        deal, asked = next_deal(None, probes, deal, function(asked))
    return deal.told if windows else None


def at_points(function: Function, points: Floats, rows: Indices) -> tuple[Floats, Floats]:
    """For the host: values and gradients at `points` (row, point, real coordinate) of the problems in `rows`."""
    count, each, size = points.shape
    flat = np.pad(points.reshape(count * each, size), ((0, 0), (0, width_for(size) - size)))
    answers = [
        function(Asked(flat[batch], rows[batch // each], np.array(batch[-1] + 1 - batch[0])))
        for batch in batches(len(flat), function.capacity)
    ]
    values, gradients = (np.concatenate(parts)[: len(flat)] for parts in zip(*answers, strict=True))
    return values.reshape(count, each), gradients[:, :size].reshape(points.shape)


@FeedingKernel
def first_deal(lanes: int, probes: Probes) -> tuple[_Deal, Asked]:
    """Problems go through their points in whole batches of lanes, so that the lanes keep their data meanwhile."""
    (problems, most, _), (order, _) = probes.points.shape, packed(probes.wanted > 0)
    rows, numbers = order.reshape(-1, 1, lanes), jnp.arange(most)[:, None]
    first, count = packed((numbers < probes.wanted[rows]).ravel())
    nothing = Told(jnp.full((problems, most), jnp.inf), jnp.zeros_like(probes.points))
    deal = _Deal((rows * most + numbers).ravel()[first], count, 0 * count, nothing)
    return deal, _window(probes, deal)


@FeedingKernel
def next_deal(_: None, probes: Probes, deal: _Deal, told: Told) -> tuple[_Deal, Asked]:
    problems, most = deal.told.values.shape
    rows, numbers = jnp.divmod(lax.dynamic_slice_in_dim(deal.places, deal.dealt, problems), most)
    rows = jnp.where(deal.dealt + jnp.arange(problems) < deal.wanted, rows, problems)
    found = map_arrays(lambda whole, part: whole.at[rows, numbers].set(part, mode="drop"), deal.told, told)
    deal = deal._replace(dealt=deal.dealt + problems, told=found)
    return deal, _window(probes, deal)


def _window(probes: Probes, deal: _Deal) -> Asked:
    problems, most, _ = probes.points.shape
    rows, numbers = jnp.divmod(lax.dynamic_slice_in_dim(deal.places, deal.dealt, problems), most)
    count: IndicesAnywhere = jnp.clip(deal.wanted - deal.dealt, 0, problems)
    return Asked(probes.points[rows, numbers], rows, count)


def around(box: Box, point: Array, steps: Array, count: Array) -> Probes:
    """A probe at each of the `steps` from the `point`, as far as the box allows."""
    steps = jnp.pad(steps, ((0, len(point) - len(steps)), (0, 0)))
    return Probes(jnp.clip(point + steps, box.lower, box.upper), count.astype(int))


def best_of(search: Search, probes: Probes, told: Told, gain: float) -> tuple[Search, Array]:
    """Move to the best of the probes if that gains more than `gain`, and say whether it did."""
    best = told.values.argmin()
    moved = told.values[best] < search.value - gain
    there = search._replace(point=probes.points[best], value=told.values[best], gradient=told.gradients[best])
    return chosen(moved, there, search), moved
