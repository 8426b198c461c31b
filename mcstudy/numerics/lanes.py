"""Algebra on many small matrices at once, with the batch on the last axis.

A matrix is (rows, columns, lanes) and a vector (rows, lanes). With lanes last, neighbours in memory
belong to different problems, so a CPU fills its vector registers and a GPU coalesces its reads however
small the matrices are. Nothing here calls LAPACK, whose calls cost more than the arithmetic.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_MOST_INVERTED = 4


def eye(size: int) -> Array:
    return jnp.eye(size)[..., None]


def transpose(a: Array) -> Array:
    return jnp.swapaxes(a, 0, 1)


def symmetric(a: Array) -> Array:
    return (a + transpose(a)) / 2


def diagonal(a: Array) -> Array:
    return (a * eye(len(a))).sum(1)


def outer(u: Array, v: Array) -> Array:
    return u[:, None] * v[None]


def apply(a: Array, v: Array) -> Array:
    """The matrix-vector product a·v."""
    return (a * v[None]).sum(1)


def product(*matrices: Array) -> Array:
    return functools.reduce(lambda a, b: (a[:, :, None] * b[None]).sum(1), matrices)


def sandwich(a: Array, middle: Array) -> Array:
    """a·middle·a'."""
    return product(a, middle, transpose(a))


def kronecker(a: Array, b: Array) -> Array:
    return (a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), len(a) * len(b), -1)


def largest(a: Array) -> Array:
    """Each lane's largest absolute entry."""
    return jnp.abs(a).max((0, 1))


def square_root(a: Array) -> Array:
    """The lower Cholesky factor of a covariance, which may be singular."""
    columns, rounding = [], 1e-13 * jnp.abs(diagonal(a))
    for k in range(len(a)):
        column = a[:, k] * jnp.where(a[k, k] > rounding[k], lax.rsqrt(a[k, k]), 0)
        columns.append(jnp.where((np.arange(len(a)) >= k)[:, None], column, 0))
        a = a - outer(columns[-1], columns[-1])
    return jnp.stack(columns, 1)


def is_covariance(a: Array) -> Array:
    """Whether `a` is positive semidefinite, to rounding."""
    a = lax.stop_gradient(a)
    root = square_root(a)
    return largest(a - product(root, transpose(root))) <= 1e-9 * largest(a)


@jax.custom_jvp
def whiten(a: Array) -> tuple[Array, Array]:
    """The lower triangular W with W·a·W' = I, and log det a. NaN unless `a` is positive definite."""
    size = len(a)
    row = jnp.arange(size)[:, None]

    def eliminate(k: Array, rows: Array) -> Array:
        return rows - outer(jnp.where(row > k, rows[:, k] / rows[k, k], 0), rows[k])

    rows = lax.fori_loop(0, size - 1, eliminate, _beside_identity(a))
    pivots = diagonal(rows[:, :size])
    return rows[:, size:] * lax.rsqrt(pivots)[:, None], jnp.log(pivots).sum(0)


@whiten.defjvp
def _whiten_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    w, log_det = whiten(*primals)
    change = sandwich(w, symmetric(*tangents))
    lower_half = (np.tri(len(w)) - np.eye(len(w)) / 2)[..., None]
    return (w, log_det), (-product(change * lower_half, w), diagonal(change).sum(0))


@jax.custom_jvp
def invert(a: Array) -> tuple[Array, Array]:
    """The inverse and log |det a|, by Gauss-Jordan elimination with partial pivoting."""
    size = len(a)
    row = jnp.arange(size)[:, None]

    def eliminate(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, log_det = carry
        chosen = (row == jnp.argmax(jnp.where(row >= k, jnp.abs(rows[:, k]), -1), 0))[:, None]
        pivot_row = jnp.where(chosen, rows, 0).sum(0)
        rows = jnp.where(chosen, rows[k], rows)
        unit_row = pivot_row / pivot_row[k]
        rows = jnp.where((row == k)[:, None], unit_row, rows - outer(rows[:, k], unit_row))
        return rows, log_det + jnp.log(jnp.abs(pivot_row[k]))

    if size == 1:
        return 1 / a, jnp.log(jnp.abs(a[0, 0]))
    if size == 2:  # the commonest case, and far cheaper in closed form
        det = a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
        return ((a[0, 0] + a[1, 1]) * eye(2) - a) / det, jnp.log(jnp.abs(det))
    rows, log_det = lax.fori_loop(0, size, eliminate, (_beside_identity(a), jnp.zeros(a.shape[-1])))
    return rows[:, size:], log_det


@invert.defjvp
def _invert_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    inverse, log_det = invert(*primals)
    change = product(inverse, *tangents)
    return (inverse, log_det), (-product(change, inverse), diagonal(change).sum(0))


def _beside_identity(a: Array) -> Array:
    return jnp.concatenate([a, jnp.broadcast_to(eye(len(a)), a.shape)], 1)


def solve_lyapunov(change: Array, source: Array) -> Array:
    """The X with X = F·X·F' + source, where F = I + change. Taking F − I keeps digits near a unit root.

    X is the unconditional covariance of a process with transition F whose shocks have covariance `source`.
    """
    size = len(change)
    if size > _MOST_INVERTED:
        return _by_doubling(change, source)
    operator = kronecker(change, eye(size) + change) + kronecker(eye(size), change)
    return -apply(invert(operator)[0], source.reshape(size**2, -1)).reshape(size, size, -1)


def _by_doubling(change: Array, source: Array) -> Array:
    """Σ Fᵗ·source·F'ᵗ over 2⁶⁰ steps. It costs the cube of the size, where the equations cost its sixth power."""

    def double(half: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        change, total = half
        power = eye(len(change)) + change
        return (change + product(power, change), total + sandwich(power, total)), None

    (change, total), _ = lax.scan(double, (change, source), length=60)
    return jnp.where(largest(eye(len(change)) + change) < 1e-6, total, jnp.nan)
