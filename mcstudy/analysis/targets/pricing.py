"""Prices, yields and volatilities that a model implies, given today's curve."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.special import ndtr

from mcstudy.analysis.targets.declaration import Target
from mcstudy.analysis.targets.premia import split
from mcstudy.arrays import Floats, HostOrDevice
from mcstudy.models.affine import AffineModel
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import batches
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.trees import joined
from mcstudy.statespace.dynamics import dynamics_at
from mcstudy.statespace.system import assemble
from mcstudy.statespace.terms import Terms

_LANES = 256
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class Curve(NamedTuple):
    """Today's log prices or zero yields, and the calendar time that seasonal models need."""

    maturities: Floats
    quotes: Floats
    time: float = 0.0


class CurveTerms(NamedTuple):
    """Lanes first: intercepts and loadings by maturity, the factors' usual state, and their diffusion.

    The diffusion is a constant matrix, then one for each factor, which is 0 unless it is a square-root factor.
    The kernel gives JAX arrays in their place.
    """

    intercepts: Floats
    loadings: Floats
    usual: Floats
    diffusion: Floats


@Kernel
def curve_terms(model: AffineModel, columns: HostOrDevice, schedule: Schedule) -> CurveTerms:
    """From values in `columns` (parameter, lane)."""
    values, lanes = jnp.asarray(columns), columns.shape[-1]
    system = assemble(model, "exact", Terms(values, jnp.zeros((1, 1, lanes)), None), schedule)
    size, dynamics = len(system.drift), dynamics_at(model, values)
    slopes = jnp.zeros((size, size, size, lanes)) if dynamics.slopes is None else dynamics.slopes
    intercepts = system.curves(jnp.zeros((1, size, lanes)), None)[0]
    diffusion = jnp.concatenate([dynamics.covariance[None], slopes])
    return CurveTerms._make(
        jnp.moveaxis(part, -1, 0) for part in (intercepts, system.loadings, system.first.usual, diffusion)
    )


def usual_curve(specification: Specification, values: Mapping[str, float], maturities: Floats) -> Curve:
    """The curve at the state around which simulations start."""
    columns = {name: np.array([value]) for name, value in values.items()}
    terms = _terms(specification.affine, columns, maturities, 0.0)
    return Curve(maturities, terms.intercepts[0] + terms.loadings[0] @ terms.usual[0])


def priced(target: Target, model: AffineModel, values: Mapping[str, Floats], today: Curve) -> Floats:
    """One value for each set of `values`. The factors are those whose curve is nearest to today's."""
    is_option = target.kind in ("call", "put")
    expiry, maturity = target.numbers[0], target.numbers[is_option]
    # An option's variance is the integral of the contract's, as its maturity shortens until the expiry.
    along = maturity - expiry * (_NODES + 1) / 2 if is_option else np.empty(0)
    seen = len(today.maturities)
    terms = _terms(model, values, np.concatenate([today.maturities, [maturity], along]), today.time)
    intercepts, loadings, diffusion = terms.intercepts, terms.loadings, terms.diffusion
    factors = np.linalg.pinv(np.nan_to_num(loadings[:, :seen])) @ (today.quotes - intercepts[:, :seen])[..., None]
    if target.is_premium:
        return split(model, values, np.array([maturity])).premium_at(factors.mT)[:, 0, 0]
    level: Floats = intercepts[:, seen] + (loadings @ factors)[:, seen, 0]
    if target.kind in ("zero-yield", "futures-price"):
        return level if target.kind == "zero-yield" else np.exp(level)

    covariance = diffusion[:, 0] + (diffusion[:, 1:] * np.maximum(factors, 0)[..., None]).sum(1)
    variances: Floats = (loadings[:, seen:] @ covariance * loadings[:, seen:]).sum(2)
    if not is_option:
        return np.sqrt(variances[:, 0])
    spread, forward = np.sqrt(variances[:, 1:] @ _WEIGHTS * expiry / 2), np.exp(level)
    strike = target.numbers[2] if len(target.numbers) > 2 else forward
    discount: Floats = np.exp(-values.get("r", 0.0) * expiry)
    return discount * black(forward, strike, spread, 1 if target.kind == "call" else -1)


def black(forward: Floats, strike: Floats | float, spread: Floats, sign: int) -> Floats:
    """Black's (1976) price before discounting: ±(F·N(±d) − K·N(±(d − s))), where d = log(F/K)/s + s/2.

    F is the forward, K the strike, s the spread of log F at expiry and N the normal distribution function.
    The sign is + for a call.
    """
    high = np.log(forward / strike) / spread + spread / 2
    return np.asarray(sign * (forward * ndtr(sign * high) - strike * ndtr(sign * (high - spread))))


def _terms(model: AffineModel, values: Mapping[str, Floats], maturities: Floats, time: float) -> CurveTerms:
    rows = np.stack([values[name] for name in model.names])
    schedule, count = Schedule.of(maturities, 1.0, np.array([time])), rows.shape[1]
    return joined([curve_terms(model, rows[:, batch], schedule) for batch in batches(count, _LANES)], count)
