"""What the optimiser knows of a problem. In a batch, every field but the `Box`'s has the problem first."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.arrays import HostOrDevice, IndicesAnywhere, Mask
from mcstudy.numerics.trees import Tree, map_arrays, rows_of

_WIDTHS = (10, 16, 24, 32, 48)


def width_for(size: int) -> int:
    """How many coordinates a search of so many is compiled for. The spare ones never move."""
    return next((width for width in _WIDTHS if width >= size), -(-size // 32) * 32)


class Box(NamedTuple):
    """The first `size` coordinates are real. Hessians are differenced over `probe` standard errors."""

    lower: HostOrDevice
    upper: HostOrDevice
    size: IndicesAnywhere
    max_steps: IndicesAnywhere
    probe: HostOrDevice

    def blocked(self, point: HostOrDevice, direction: HostOrDevice) -> Mask | Array:
        """The coordinates that sit on a face which `direction` points out of."""
        return ((point <= self.lower) & (direction < 0)) | ((point >= self.upper) & (direction > 0))

    def nearest_faces(self, point: Array) -> Array:
        return jnp.where(point > (self.lower + self.upper) / 2, self.upper, self.lower)


class Search(NamedTuple):
    """`curvature` is a positive definite stand-in for the Hessian. `refusals` counts the invalid points tried."""

    point: Array
    value: Array
    gradient: Array
    curvature: Array
    steps: Array
    refusals: Array


class Asked(NamedTuple):
    """So many of the points are `wanted`, from the first on, each for the problem in `rows`."""

    points: HostOrDevice
    rows: IndicesAnywhere
    wanted: IndicesAnywhere


class Told(NamedTuple):
    """An invalid point has the value +inf, and NaN for its gradient."""

    values: Array
    gradients: Array


class Function(Protocol):
    """It takes as many points at once as a batch has problems, and works only on those that are wanted.

    Problems with the same number in `owners` are starts on one function, of which only the best matters.
    """

    capacity: int
    lanes: int
    owners: IndicesAnywhere
    may_be_noisy: bool

    def __call__(self, asked: Asked) -> Told: ...

    def abridged(self) -> "tuple[Function, float] | None":
        """A far cheaper function whose curvature is roughly some share of this one's, and that share."""


def packed(wanted: Array) -> tuple[Array, Array]:
    """All the indices, with the `wanted` ones first, and how many those are."""
    places = jnp.where(wanted, wanted.cumsum() - 1, wanted.sum() + (~wanted).cumsum() - 1)
    return jnp.zeros_like(places).at[places].set(jnp.arange(len(wanted)), unique_indices=True), wanted.sum()


def on_rows(stage: Callable[..., Tree], lanes: int, wanted: Array, state: Tree, *given: object) -> Tree:
    """`state` with `stage(state, *given)` in the rows that are `wanted`. The others cost nothing."""
    order, count = packed(wanted)

    def one_batch(number: Array, state: Tree) -> Tree:
        rows = lax.dynamic_slice_in_dim(order, number * lanes, lanes)
        new = jax.vmap(stage)(*rows_of((state, *given), rows))
        rows = jnp.where(wanted[rows], rows, len(order))
        return map_arrays(lambda old, part: old.at[rows].set(part, mode="drop"), state, new)

    done: Tree = lax.fori_loop(0, -(-count // lanes), one_batch, state)
    return done


def chosen(condition: Array, then: Tree, otherwise: Tree) -> Tree:
    return map_arrays(lambda a, b: jnp.where(condition, a, b), then, otherwise)


def scale_of(matrix: Array) -> Array:
    """Each coordinate's inverse conditional standard error, and at least 1 where it has no curvature."""
    scale: Array = (abs(matrix.diagonal()) + 1) ** 0.5
    return scale
