"""Hessians from differences of the exact gradient, and what they say about a point. Each takes one problem."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from mcstudy.arrays import HostOrDevice
from mcstudy.estimators.optimiser.probes import Probes, around
from mcstudy.estimators.optimiser.search import Box, Search, Told, scale_of

# Sizes are in conditional standard errors, so none of them depends on the units of the data.
PROBE = 1e-4
FLAT = 1e-6  # an eigenvalue below this may be a ridge: the joint error is 1,000 times the conditional ones
ROUNDING = 1e-13  # and one below this is
_JOINT_PROBE = 1e-3  # in joint standard errors
_WEAK = 1e-2  # below this, first-order differences are too coarse
_LEAST_MOVE = 1e-6  # of a coordinate. Where the data are very precise, a shorter step is lost in rounding
USUAL = 1e4  # the curvature before any is known, and of the spare coordinates
_MANY_TERMS = 2000


def probe_for(terms: int) -> float:
    """A longer sum has more rounding and is more nearly quadratic, so it takes a longer probe."""
    return PROBE * math.sqrt(max(1, terms / _MANY_TERMS))


def scaled_without(matrix: Array, scale: Array, held: Array) -> Array:
    """The matrix in units of `scale`, with the identity's rows and columns for `held` coordinates."""
    weight = ~held / scale
    return matrix * weight[:, None] * weight + jnp.diag(held)


class Spectrum(NamedTuple):
    """The eigenvalues of a scaled Hessian without its `held` coordinates, ascending, and its vectors."""

    held: Array
    scale: Array
    values: Array
    vectors: Array

    @classmethod
    def of(cls, hessian: Array, held: Array) -> "Spectrum":
        scale = scale_of(hessian)
        return cls(held, scale, *jnp.linalg.eigh(scaled_without(hessian, scale, held), symmetrize_input=False))

    def positive_definite(self, least: float = FLAT) -> Array:
        """The Hessian with positive eigenvalues, so that a Newton step goes downhill.

        Those that were positive are raised to `least`, and the others to `FLAT`.
        """
        vectors, floor = self.vectors * self.scale[:, None], jnp.where(self.values > 0, least, FLAT)
        return (vectors * jnp.maximum(jnp.abs(self.values), floor)) @ vectors.T

    def along(self, gradient: Array) -> Array:
        """The slope in each eigenvector's direction. These may be of a batch."""
        return ((gradient * ~self.held / self.scale)[..., None] * self.vectors).sum(-2)

    def steps(self, wanted: Array, sizes: Array | float) -> tuple[Array, Array]:
        """The numbers of the `wanted` eigenvectors, up to half of all, and a step of its size along each."""
        numbers = (wanted.argmax() + jnp.arange(len(wanted) // 2)) % len(wanted)
        return numbers, (self.vectors * sizes).T[numbers] / self.scale


def _both_ways(box: Box, point: Array, steps: Array, count: Array) -> Probes:
    return around(
        box, point, jnp.stack([steps, -steps], 1).reshape(-1, len(point)), 2 * jnp.minimum(count, len(steps))
    )


def _central(told: Told) -> Array:
    return (told.gradients[::2] - told.gradients[1::2]) / 2


def _sizes(box: Box, search: Search) -> Array:
    """Towards the middle of the box."""
    return jnp.where(box.nearest_faces(search.point) == box.upper, -box.probe, box.probe) / scale_of(
        search.curvature
    )


def hessian_probes(box: Box, search: Search, wanted: Array) -> Probes:
    return Probes(search.point + jnp.diag(_sizes(box, search)), wanted * box.size)


def differenced_hessian(box: Box, search: Search, told: Told, share: HostOrDevice) -> Array:
    """From one-sided differences, which show that `share` of it. NaN where a probe was invalid."""
    rows = (told.gradients - search.gradient) / (share * _sizes(box, search))[:, None]
    real = jnp.arange(len(search.point)) < box.size
    return jnp.where(real[:, None] & real, (rows + rows.T) / 2, USUAL * jnp.eye(len(real)))


def _weak_steps(box: Box, search: Search, spectrum: Spectrum) -> tuple[Array, Array]:
    weak, room = jnp.abs(spectrum.values) < _WEAK, jnp.abs(box.nearest_faces(search.point) - search.point)
    reach = (jnp.abs(spectrum.vectors) / spectrum.scale[:, None]).max(0)
    _, steps = spectrum.steps(weak, jnp.clip(_LEAST_MOVE / reach, box.probe, 1))
    inside = room > jnp.maximum(box.probe / spectrum.scale, _LEAST_MOVE)
    return jnp.where(inside & (jnp.arange(len(steps)) < weak.sum())[:, None], steps, 0), weak.sum()


def sharpening_probes(box: Box, search: Search, spectrum: Spectrum, wanted: Array) -> Probes:
    """Only along weak directions does the error of one-sided differences matter."""
    steps, count = _weak_steps(box, search, spectrum)
    return _both_ways(box, search.point, steps, count * wanted)


def sharpened(box: Box, search: Search, spectrum: Spectrum, hessian: Array, told: Told) -> Array:
    """The nearest Hessian that gives the central differences along the weak directions."""
    steps, _ = _weak_steps(box, search, spectrum)
    scaled = steps * spectrum.scale
    # Their products with the steps are the identity.
    directions = scaled * spectrum.scale / jnp.maximum((scaled**2).sum(1, keepdims=True), box.probe**2)
    misses = jnp.where(steps.any(1)[:, None], _central(told) - steps @ hessian, 0)
    half = directions.T @ (misses - (misses @ steps.T) @ directions / 2)
    return jnp.where(jnp.isfinite(half).all(), hessian + half + half.T, hessian)


def _doubtful_steps(spectrum: Spectrum) -> tuple[Array, Array, Array]:
    doubtful = (spectrum.values < FLAT) & (spectrum.values > ROUNDING)
    return doubtful, *spectrum.steps(doubtful, _JOINT_PROBE / jnp.sqrt(jnp.where(doubtful, spectrum.values, 1)))


def firmness_probes(box: Box, search: Search, spectrum: Spectrum, wanted: Array) -> Probes:
    doubtful, _, steps = _doubtful_steps(spectrum)
    return _both_ways(box, search.point, steps, doubtful.sum() * wanted)


def firm_directions(spectrum: Spectrum, told: Told) -> Array:
    """Which eigenvalues are real curvature. One below `FLAT` is, if a probe on its own scale finds it again.

    Along a straight ridge that probe finds far less, and along a curved one far more.
    """
    doubtful, numbers, steps = _doubtful_steps(spectrum)
    found = jnp.abs((_central(told) * steps).sum(1) / _JOINT_PROBE**2 - 1) < 0.1
    return (spectrum.values >= FLAT) | (doubtful & jnp.zeros_like(doubtful).at[numbers].set(found))
