"""Yield curves regressed on loadings, date by date. Panels come first, and arrays may be NumPy's or JAX's."""

from collections.abc import Callable

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.models.guesses.sketch import Sketch

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def average_decay(exponent: Floats) -> Floats:
    """(1 − exp(−x))/x: how a yield loads on a part of the short rate that decays by exp(−x) until its maturity."""
    xp = exponent.__array_namespace__()
    exponent = xp.maximum(exponent, 1e-20)
    average: Floats = -xp.expm1(-exponent) / exponent
    return average


def regression(loadings: Floats) -> Floats:
    """From curves to factors, for `loadings` (…, maturity, factor). A slight ridge serves too few maturities."""
    xp, squares = loadings.__array_namespace__(), loadings.mT @ loadings
    found: Floats = xp.linalg.solve(squares + np.eye(squares.shape[-1]) * (1e-9 * squares + 1e-30), loadings.mT)
    return found


def closest(s: Sketch, candidates: Floats, oddness: Floats, centred: bool) -> Floats:
    """For each panel, which loadings in `candidates` (candidate, maturity, factor) leave least unexplained.

    Only changes through time count if `centred`. Where the data cannot tell, the least `oddness` wins.
    """
    xp, contracts = s.curves.__array_namespace__(), s.curves.shape[2]
    curves = s.curves - s.curves.mean(1, keepdims=True) if centred else s.curves
    moments = curves.mT @ curves
    left = np.eye(contracts) - candidates @ regression(candidates)
    unexplained = moments.reshape(len(curves), -1) @ (left.mT @ left).reshape(len(left), -1).T
    share = unexplained / xp.trace(moments, axis1=1, axis2=2)[:, None]
    best: Floats = ((xp.abs(share) + 1e-9) * (1 + 0.001 * oddness)).argmin(1)
    return best


def convexity(loadings: Callable[[Floats], Floats], diffusion: Floats, maturities: Floats) -> Floats:
    """What the factors' variance takes off each yield, by (panel, maturity).

    That is the mean of s²·b(s)'·Σ·b(s)/2 up to the maturity, where `loadings` gives b by (panel, time s, factor).
    """
    times = (maturities[:, None] * (_NODES + 1) / 2).reshape(-1)
    exposures = loadings(times) * times[:, None]
    variances: Floats = (exposures @ diffusion * exposures).sum(2)
    return variances.reshape(len(diffusion), -1, len(_NODES)) @ _WEIGHTS / 4
