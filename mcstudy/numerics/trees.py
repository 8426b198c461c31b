"""Work on every array of a record at once, keeping the record's type."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

Tree = TypeVar("Tree")  # an array, or records, tuples and dicts of arrays
Item = TypeVar("Item", bound=np.generic)

ALIGNMENT = 64


def map_arrays(function: Callable[..., object], tree: Tree, *others: Tree) -> Tree:
    """`jax.tree.map`, whose own result has no type."""
    mapped: Tree = jax.tree.map(function, tree, *others)
    return mapped


def rows_of(tree: Tree, index: object) -> Tree:
    """`array[index]` of each array."""
    return map_arrays(lambda array: array[index], tree)


def stacked(trees: Iterable[Tree]) -> Tree:
    """In NumPy, along a new first axis."""
    return map_arrays(lambda *arrays: np.stack(arrays), *trees)


def joined(batches: Iterable[Tree], count: int) -> Tree:
    """The first `count` rows of the batches in NumPy, which leaves out the last batch's padding."""

    def join(*arrays: NDArray[np.generic]) -> NDArray[np.generic]:
        parts = [np.asarray(array) for array in arrays]
        whole = aligned((sum(map(len, parts)), *parts[0].shape[1:]), np.result_type(*parts))
        return np.concatenate(parts, out=whole)[:count]

    return map_arrays(join, *batches)


def aligned(shape: tuple[int, ...], dtype: np.dtype[Item]) -> NDArray[Item]:
    """An empty array that a CPU's kernels can read in place."""
    if dtype.hasobject or not (size := math.prod(shape) * dtype.itemsize):
        return np.empty(shape, dtype)
    memory = np.empty(size + ALIGNMENT, np.uint8)
    return memory[-memory.ctypes.data % ALIGNMENT :][:size].view(dtype).reshape(shape)
