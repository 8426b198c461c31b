"""Loops over dates, whose steps are too small to be dispatched one operation at a time."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.scheduling_groups import xla_metadata_call
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from mcstudy.numerics.trees import Tree, map_arrays

Result = TypeVar("Result")

_WRITTEN_OUT = 24
_GROUP = 8
_CACHED = 16_000  # numbers. A power of two would put all rows of a piece in the same lines of the cache


def compiled_whole(steps: int, loop: Callable[..., Result], *arguments: object) -> Result:
    """`loop(*arguments)` as one machine-code function on a CPU, as XLA does unasked only for tiny loops.

    It must not look anything up in a table of one row: XLA would drop the indices, and abort for want of them.
    For the same reason, a loop of varying length must make its own first state: XLA drops what no one reads.
    """
    # XLA aborts over a parameter left unused, as when it unrolls a loop of one step or moves a constant inside.
    if steps < 2:
        return loop(*arguments)
    # So all that the loop reads is passed to it from behind a barrier, also what it only closes over.
    traced, shapes = jax.make_jaxpr(lambda: loop(*arguments), return_shape=True)()

    def plain(*read: Array) -> list[Array]:
        return list(jax.core.eval_jaxpr(traced.jaxpr, read))

    whole = xla_metadata_call(plain, xla_cpu_small_call="true", inlineable="false")
    found = lax.platform_dependent(*map(lax.optimization_barrier, traced.consts), cpu=whole, default=plain)
    result: Result = jax.tree.unflatten(jax.tree.structure(shapes), found)
    return result


# An optimisation barrier is gone before XLA fuses operations, but a call that may not be inlined stays.
_kept = Primitive("kept")
_kept.def_impl(lambda array: array)
_kept.def_abstract_eval(lambda array: array)
ad.deflinear2(_kept, lambda cotangent, _: [_kept.bind(cotangent)])
batching.defvectorized(_kept)
mlir.register_lowering(_kept, lambda _, array: [array])
_call = xla_metadata_call(lambda array: array, inlineable="false")
mlir.register_lowering(_kept, mlir.lower_fun(_call, multiple_results=False), platform="cpu")


def kept(arrays: Tree) -> Tree:
    """Computed once and stored, where a CPU would compute them again inside every expression that reads them."""
    return map_arrays(_kept.bind, arrays)


def side_by_side(*parts: Array, axis: int = 1) -> Array:
    """Joined by copying memory. As part of an expression, a CPU would branch on every number."""
    return kept(jnp.concatenate(kept(parts), axis))


def inner(a: Array, b: Array, paired: bool = False, keep: bool = True) -> Array:
    """Σₖ a[k]⊗b[k], or Σₖ a[k]·b[k] if `paired`, written out, since a reduction does not vectorise over lanes.

    Without `keep`, it becomes part of the one expression that reads it.
    """
    if not paired:
        a, b = a[:, :, None], b[:, None]

    def written_out(a: Array, b: Array) -> Array:
        terms = [lax.index_in_dim(a, k, 0, False) * lax.index_in_dim(b, k, 0, False) for k in range(len(a))]
        return sum(terms[1:], terms[0])

    def add_group(group: Array, total: Array) -> Array:
        return total + written_out(*(lax.dynamic_slice_in_dim(x, rest + group * _GROUP, _GROUP) for x in (a, b)))

    if len(a) <= _WRITTEN_OUT:
        return kept(written_out(a, b)) if keep else written_out(a, b)
    rest = 1 + (len(a) - 1) % _GROUP
    total: Array = lax.fori_loop(0, (len(a) - rest) // _GROUP, add_group, written_out(a[:rest], b[:rest]))
    return total


def at(array: Array, index: Array | int) -> Array:
    """`array[index]`, without the tests for a negative index."""
    row: Array = lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)
    return row


class Recent(NamedTuple, Generic[Tree]):
    """A loop's values at its latest steps, in a ring. Carried in any other way, XLA would copy them each step."""

    ring: Tree

    def put(self, step: Array, values: Tree) -> "Recent[Tree]":
        return Recent(map_arrays(lambda ring, part: with_row(ring, step % len(ring), part), self.ring, values))

    def at(self, step: Array) -> Tree:
        return map_arrays(lambda ring: at(ring, step % len(ring)), self.ring)


def added_at(tables: Tree, indices: Array, rows: Tree) -> Tree:
    """`table.at[indices].add(rows)`. On a CPU it is a loop, since no loop with a scatter is compiled whole."""
    indices = indices.reshape(-1)
    rows = map_arrays(lambda table, part: part.reshape(-1, *table.shape[1:]), tables, rows)

    def add(k: Array | int, tables: Tree) -> Tree:
        index = at(indices, k)
        return map_arrays(lambda table, part: with_row(table, index, at(table, index) + at(part, k)), tables, rows)

    if len(indices) == 1:
        return add(0, tables)
    added: Tree = lax.platform_dependent(
        tables,
        cpu=lambda tables: lax.fori_loop(np.uint32(0), np.uint32(len(indices)), add, tables),
        default=lambda tables: map_arrays(lambda table, part: table.at[indices].add(part), tables, rows),
    )
    return added


def into_lanes(lanes: Array, table: Array, rows: Array) -> Array:
    """`lanes` (…, lane) overwritten with those `rows` of the `table`. A CPU turns them piece by piece."""
    flat, piece = table.reshape(len(table), -1), _CACHED // len(rows)

    def turned(first: Array | int, size: int) -> Array:
        return kept(jax.vmap(lambda row: lax.dynamic_slice(flat, (row, 0 * row + first), (1, size))[0])(rows)).T

    def whole(_: Array) -> Array:
        return turned(0, flat.shape[1])

    def in_pieces(lanes: Array) -> Array:
        def put(k: Array, lanes: Array) -> Array:  # both slices clamp the last piece alike
            return lax.dynamic_update_slice_in_dim(lanes, kept(turned(k * piece, piece)), k * piece, 0)

        done: Array = lax.fori_loop(0, -(-flat.shape[1] // piece), put, lanes)
        return done

    on_a_cpu = in_pieces if flat.shape[1] > 4 * piece > 0 else whole
    found: Array = lax.platform_dependent(lanes.reshape(-1, len(rows)), cpu=on_a_cpu, default=whole)
    return found.reshape(lanes.shape)


def with_row(tables: Tree, index: Array, rows: Tree) -> Tree:
    """`table.at[index].set(row)`, without the tests for a negative index."""
    return map_arrays(
        lambda table, row: lax.dynamic_update_index_in_dim(table, row, index, 0, allow_negative_indices=False),
        tables,
        rows,
    )
