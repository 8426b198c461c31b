"""Uniform and normal draws, several times faster on a CPU than `jax.random`'s.

The bits are JAX's own Threefry stream. There its rounds run as a loop over whole arrays; here they are written
out, so they fuse. Normals come from Box and Muller's method where JAX's own numbers are not needed.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import KeysAnywhere
from mcstudy.numerics.loops import kept

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1)]
_ARTANH = [1 / (2 * k + 1) for k in range(10, -1, -1)]
_ROOT_HALF = np.sqrt(0.5).view(np.int64)


def key_of(words: KeysAnywhere) -> Array:
    """JAX's keys from rows of two uint32 words."""
    keys: Array = jax.random.wrap_key_data(jnp.asarray(words), impl="threefry2x32")
    return keys


def bits(key: Array, shape: tuple[int, ...]) -> Array:
    """Threefry-2x32 with 20 rounds (Salmon et al., 2011): 64 bits for each entry."""
    first, second = lax.optimization_barrier(tuple(jax.random.key_data(key)))
    schedule = first, second, first ^ second ^ _PARITY
    high, low = first, jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape) + second
    for block in range(1, 6):
        for turn in _ROTATIONS[1 - block % 2]:
            high += low
            low = high ^ ((low << turn) | (low >> (32 - turn)))
        high, low = high + schedule[block % 3], low + schedule[(block + 1) % 3] + block
    return (jnp.astype(high, jnp.uint64) << 32) | jnp.astype(low, jnp.uint64)


def uniform(key: Array, shape: tuple[int, ...]) -> Array:
    """In [0, 1), with 52 random bits."""
    return _fraction(bits(key, shape) >> 12)


def normal(key: Array, shape: tuple[int, ...]) -> Array:
    """The radius takes 40 of the bits, which reach to 7.4 deviations, and the angle the other 24."""
    drawn = bits(key, shape)
    size, turn = _fraction(drawn >> 24 << 12), _fraction(drawn << 40 >> 12)
    angle = np.pi * (turn - 0.5 + 2.0**-25)
    return jnp.sqrt(-2 * _log(1 - size)) * _odd_series(angle, _SINE)


def inverted_normal(key: Array, shape: tuple[int, ...]) -> Array:
    """`jax.random.normal`'s numbers to the last bit, by the inverse error function."""
    lowest = np.nextafter(-1.0, 0)
    between = jnp.maximum(lowest, uniform(key, shape) * (1 - lowest) + lowest)
    drawn: Array = np.sqrt(2) * lax.erf_inv(kept(between))
    return drawn


def _log(positive: Array) -> Array:
    """The power of two comes from the bits, which leaves a factor between √½ and √2 for a series."""
    pattern = lax.bitcast_convert_type(positive, jnp.int64)
    power: Array = (pattern - _ROOT_HALF) >> 52
    factor = lax.bitcast_convert_type(pattern - (power << 52), float)
    return power.astype(jnp.int32) * math.log(2) + 2 * _odd_series((factor - 1) / (factor + 1), _ARTANH)


def _odd_series(x: Array, terms: list[float]) -> Array:
    """A series vectorises, where XLA's sine and logarithm do not. On the ranges used it is exact to rounding."""
    rest: Array | float = terms[0]
    for term in terms[1:]:
        rest = rest * x**2 + term
    return x * rest


def _fraction(mantissa: Array) -> Array:
    return lax.bitcast_convert_type(mantissa | (1023 << 52), float) - 1
