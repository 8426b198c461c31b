"""How many problems a device takes in one call, and moving arrays to it."""

import functools

import jax
import numpy as np
from numpy.typing import NDArray

from mcstudy.arrays import Indices
from mcstudy.numerics.memory import Room, host_room, power_of_two
from mcstudy.numerics.settings import call_settings, current_device
from mcstudy.numerics.trees import ALIGNMENT, Item, Tree, aligned

# A CPU wants a batch that fills its vector registers and still fits in its cache.
CPU_LANES = 64


def platform() -> str:
    return str(current_device().platform)


def room() -> Room:
    return _room(current_device(), platform())


@functools.cache
def _room(device: jax.Device, kind: str) -> Room:
    if kind == "cpu":
        return host_room()
    limit = (device.memory_stats() or {}).get("bytes_limit") or host_room().most
    return Room(limit // 2, limit, wide=True)


def lanes_for(problems: int, lane_bytes: int = 1) -> int:
    """How many problems one call takes, memory allowing. A GPU takes all, rounded up so that shapes repeat."""
    there, whole = room(), power_of_two(2 * problems - 1)
    lanes = min(max(CPU_LANES, whole * there.wide), power_of_two(there.working // lane_bytes))
    return lanes if lanes >= CPU_LANES else min(lanes, whole)


def with_room(rows: int, array: NDArray[Item]) -> NDArray[Item]:
    """With so many rows, and `aligned`. The spare ones hold anything, so they must never be read."""
    if len(array) == rows and array.flags.c_contiguous and not array.ctypes.data % ALIGNMENT:
        return array
    larger = aligned((rows, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def padded_to(rows: int, array: NDArray[Item], repeating: bool = False) -> NDArray[Item]:
    """`with_room`, where the spare rows are 0 or repeat the last."""
    padded = with_room(rows, array)
    if len(array) < rows:
        padded[len(array) :] = array[-1] if repeating else 0
    return padded


def batches(count: int, lanes: int) -> Indices:
    """The indices 0 … count − 1 in rows of `lanes`, the last row padded with repeats."""
    return np.minimum(np.arange(-(-count // lanes) * lanes), count - 1).reshape(-1, lanes)


def to_device(arrays: Tree) -> Tree:
    """Moved once, so that later calls copy nothing."""
    with call_settings():
        moved: Tree = jax.device_put(arrays, current_device())
    return moved
