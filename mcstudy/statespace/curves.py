"""Log futures prices and zero yields as affine functions of the factors Y. Lanes are last.

A log price at maturity h is a(h) + B(h)·Y (Duffie and Kan, 1996; Dempster and Tang, 2010, equation 6).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import Floats, HostOrDevice, IndicesAnywhere
from mcstudy.numerics.lanes import apply, diagonal, transpose
from mcstudy.numerics.loops import at, compiled_whole, kept
from mcstudy.numerics.trees import map_arrays
from mcstudy.statespace.dynamics import LaneDrift, LaneDynamics
from mcstudy.statespace.moments import exact_moments

_RICCATI_STEPS = 128
_STEPS_TO_A_RUNG = 48


class AffineCurve(NamedTuple):
    """`intercepts + loadings·Y`, with one row a maturity."""

    intercepts: Array
    loadings: Array


class Rungs(NamedTuple):
    """Ascending maturities as a ladder: the distinct `rises`, and `which` of them leads to each maturity.

    Calendars have hundreds of maturities and few rises, and only the rises need matrix exponentials. A `fine`
    ladder has rungs between the maturities too: all its `rises` in order, and `which` reaches each maturity.
    """

    rises: HostOrDevice
    which: IndicesAnywhere

    @classmethod
    def fine(cls, maturities: Floats) -> "Rungs":
        """Steps for one pass of Runge-Kutta through all the maturities. They are shortest where B bends most."""
        ends, which = np.unique(maturities, return_inverse=True)
        lengths = np.diff(ends, prepend=0)
        longest = np.minimum(max(ends[-1], 1e-20) / _RICCATI_STEPS, np.maximum(ends, 1) / _STEPS_TO_A_RUNG)
        counts = np.maximum(np.ceil(lengths / longest - 1e-9), 1).astype(int)
        rises = np.repeat(lengths / counts, counts)
        return cls(np.pad(rises, (0, -len(rises) % 16)), (counts.cumsum() - 1)[which])  # so that shapes repeat

    @classmethod
    def of(cls, maturities: Floats) -> "Rungs | None":
        """None where climbing would not pay."""
        rises = np.diff(maturities, prepend=0)
        _, first, index = np.unique(rises.round(13), return_index=True, return_inverse=True)
        if len(maturities) < max(8, 2 * len(first)) or len(first) > 32 or (rises < 0).any():
            return None
        return cls(np.resize(rises[first], max(len(first), 2)), index)  # see `compiled_whole` on tables of one row


class _Claim(NamedTuple):
    """A claim on exp(weights·Y), with the factors' risk-neutral drift and their diffusion."""

    drift: LaneDrift
    covariance: Array
    slopes: Array | None
    weights: Array


def futures_curve(dynamics: LaneDynamics, maturities: Array, rungs: Rungs | None = None) -> AffineCurve:
    """A futures price is the risk-neutral expectation of the spot price."""
    claim = _Claim(dynamics.risk_neutral, dynamics.covariance, dynamics.slopes, dynamics.weights)
    curve = _log_expectation(claim, maturities, rungs)
    return curve._replace(intercepts=curve.intercepts + dynamics.offset)


def yield_curve(dynamics: LaneDynamics, maturities: Array, rungs: Rungs | None = None) -> AffineCurve:
    """A bond is a claim on exp(−∫r), so the integral of the short rate r joins the factors."""
    drift = LaneDrift(
        jnp.concatenate([dynamics.risk_neutral.constant, dynamics.offset[None]]),
        jnp.pad(jnp.concatenate([dynamics.risk_neutral.matrix, dynamics.weights[None]]), ((0, 0), (0, 1), (0, 0))),
    )
    covariance, slopes = map_arrays(
        lambda a: jnp.pad(a, [(0, 1)] * (a.ndim - 1) + [(0, 0)]), (dynamics.covariance, dynamics.slopes)
    )
    weights = jnp.zeros_like(drift.constant).at[-1].set(-1)
    horizons = jnp.maximum(maturities, 1e-20)  # the yield at maturity 0 is the limit, the short rate
    rungs = rungs and rungs._replace(rises=jnp.maximum(rungs.rises, 1e-20))
    bonds = _log_expectation(_Claim(drift, covariance, slopes, weights), horizons, rungs)
    return AffineCurve(-bonds.intercepts / horizons[:, None], -bonds.loadings[:, :-1] / horizons[:, None, None])


def _log_expectation(claim: _Claim, horizons: Array, rungs: Rungs | None) -> AffineCurve:
    """The a and B of log E[exp(weights·Y(h))] = a + B·Y(0), for each horizon h."""
    if rungs is not None:
        return _climbed(claim, rungs) if claim.slopes is None else _riccati(claim, rungs)
    count, lanes = len(horizons), claim.weights.shape[-1]
    # Every pair of horizon and lane becomes a lane.
    claim, horizon = map_arrays(lambda a: jnp.tile(a, count), claim), jnp.repeat(horizons, lanes)
    if claim.slopes is None:
        moments, weights = exact_moments(claim.drift, claim.covariance, horizon), claim.weights
        intercepts = (weights * (moments.shift + apply(moments.covariance, weights) / 2)).sum(0)
        loadings = weights + (weights[:, None] * moments.change).sum(0)
    else:
        steps = jnp.broadcast_to(horizon / _RICCATI_STEPS, (_RICCATI_STEPS, len(horizon)))
        (intercepts,), (loadings,) = _riccati(claim, Rungs(steps, np.array([_RICCATI_STEPS - 1])))
    return AffineCurve(intercepts.reshape(count, lanes), loadings.reshape(-1, count, lanes).swapaxes(0, 1))


def _climbed(claim: _Claim, rungs: Rungs) -> AffineCurve:
    """By iterated expectations: a claim that is one rise longer is a claim on exp(a + B·Y) after that rise."""
    count, lanes = len(rungs.rises), claim.weights.shape[-1]
    tiled = map_arrays(lambda a: jnp.tile(a, count), claim)
    rises = exact_moments(tiled.drift, tiled.covariance, jnp.repeat(rungs.rises, lanes))
    steps = map_arrays(lambda a: jnp.moveaxis(a.reshape(*a.shape[:-1], count, lanes), -2, 0), rises)

    def climb(below: AffineCurve, index: Array) -> tuple[AffineCurve, AffineCurve]:
        weights, rise = below.loadings, map_arrays(lambda table: at(table, index), steps)
        gain = (weights * (rise.shift + apply(rise.covariance, weights) / 2)).sum(0)
        above = AffineCurve(below.intercepts + gain, weights + (weights[:, None] * rise.change).sum(0))
        return above, above

    ground = AffineCurve(jnp.zeros(lanes), claim.weights)
    curve: AffineCurve = compiled_whole(
        len(rungs.which), lambda: lax.scan(jax.checkpoint(climb), ground, rungs.which)
    )[1]
    return curve


def _riccati(claim: _Claim, rungs: Rungs) -> AffineCurve:
    """a and B from da/dh = b·B + B'H₀B/2 and dBᵢ/dh = (K'B)ᵢ + B'HᵢB/2, by Runge-Kutta. NaN where too stiff.

    The drift is b + K·Y and the diffusion's covariance H₀ + ΣYᵢHᵢ. At h = 0, a is 0 and B is the `weights`.
    """
    assert claim.slopes is not None
    linear = jnp.concatenate([claim.drift.constant[None], transpose(claim.drift.matrix)])
    quadratic = jnp.concatenate([claim.covariance[None], claim.slopes]) / 2

    def change(state: Array) -> Array:
        loading = kept(state[1:])
        return kept(apply(kept(linear + (quadratic * loading).sum(2)), loading))

    @jax.checkpoint
    def advance(state: Array, step: Array) -> tuple[Array, Array]:
        first = change(state)
        second = change(state + step / 2 * first)
        third = change(state + step / 2 * second)
        state += step / 6 * (first + 2 * (second + third) + change(state + step * third))
        return state, state

    def fastest(state: Array) -> Array:
        return jnp.abs(diagonal((linear + 2 * (quadratic * state[1:]).sum(2))[1:])).max(0)

    first, steps = jnp.pad(claim.weights, ((1, 0), (0, 0))), jnp.asarray(rungs.rises)
    states = compiled_whole(len(steps), lambda: lax.scan(advance, first, steps))[1][rungs.which]
    stiffness = steps[rungs.which].reshape(len(states), -1) * jax.vmap(fastest)(states)
    return AffineCurve(jnp.where(stiffness < 2, states[:, 0], jnp.nan), states[:, 1:])
