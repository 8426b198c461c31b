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


class AffineCurve(NamedTuple):
    """`intercepts + loadings·Y`, with one row a maturity."""

    intercepts: Array
    loadings: Array


class Rungs(NamedTuple):
    """Ascending maturities as a ladder: the distinct `rises`, and `which` of them leads to each maturity.

    Calendars have hundreds of maturities and few rises, and only the rises need matrix exponentials.
    """

    rises: HostOrDevice
    which: IndicesAnywhere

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
    if rungs is not None and claim.slopes is None:
        return _climbed(claim, rungs)
    count, lanes = len(horizons), claim.weights.shape[-1]
    # Every pair of horizon and lane becomes a lane.
    claim, horizon = map_arrays(lambda a: jnp.tile(a, count), claim), jnp.repeat(horizons, lanes)
    if claim.slopes is None:
        moments, weights = exact_moments(claim.drift, claim.covariance, horizon), claim.weights
        intercepts = (weights * (moments.shift + apply(moments.covariance, weights) / 2)).sum(0)
        loadings = weights + (weights[:, None] * moments.change).sum(0)
    else:
        intercepts, loadings = _riccati(claim.drift, claim.covariance, claim.slopes, claim.weights, horizon)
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


def _riccati(
    drift: LaneDrift, covariance: Array, slopes: Array, weights: Array, horizon: Array
) -> tuple[Array, Array]:
    """a and B from da/dh = b·B + B'H₀B/2 and dBᵢ/dh = (K'B)ᵢ + B'HᵢB/2, by Runge-Kutta. NaN where too stiff.

    The drift is b + K·Y and the diffusion's covariance H₀ + ΣYᵢHᵢ. At h = 0, a is 0 and B is `weights`.
    """
    step = horizon / _RICCATI_STEPS
    linear = step * jnp.concatenate([drift.constant[None], transpose(drift.matrix)])
    quadratic = step / 2 * jnp.concatenate([covariance[None], slopes])

    def change(state: Array) -> Array:
        loading = kept(state[1:])
        return kept(apply(kept(linear + (quadratic * loading).sum(2)), loading))

    @jax.checkpoint
    def advance(state: Array, _: None) -> tuple[Array, None]:
        first = change(state)
        second = change(state + first / 2)
        third = change(state + second / 2)
        return state + (first + 2 * (second + third) + change(state + third)) / 6, None

    first = jnp.pad(weights, ((1, 0), (0, 0)))
    state, _ = compiled_whole(_RICCATI_STEPS, lambda: lax.scan(advance, first, length=_RICCATI_STEPS))
    stiffness = jnp.abs(diagonal((linear + 2 * (quadratic * state[1:]).sum(2))[1:])).max(0)
    return jnp.where(stiffness < 2, state[0], jnp.nan), state[1:]
