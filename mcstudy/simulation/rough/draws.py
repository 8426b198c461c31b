"""The random numbers of a rough market. Stored studies depend on which draw goes where, so that never changes.

Each draw inverts a distribution function at one number of Philox's stream, which NumPy guarantees for ever.
They come date by date, so a longer panel starts as a shorter one does, and nothing needs compiling.
"""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
import scipy  # it loads `special` on first use, which a Gaussian market never makes

from mcstudy.arrays import Floats, Keys
from mcstudy.simulation.rough.roughness import Roughness

_Purpose = Literal["tails", "volatility", "jumps", "outlier", "outlier size", "gap", "row", "sign", "filling"]


class ShockScales(NamedTuple):
    """What multiplies each date's standard normal draws, by (date, 1, panel). Each has a mean square of 1."""

    factors: Floats
    errors: Floats


def shock_scales(rough: Roughness, step: float, dates: int, keys: Keys) -> ShockScales:
    """All three features make a normal shock's variance random, so they multiply."""
    shared, jumps = np.ones((2, len(keys), dates))
    if math.isfinite(rough.tail_df):
        shared *= _tails(rough, uniforms(keys, "tails", dates))
    if rough.volatility_sd:
        shared *= _volatility(rough, uniforms(keys, "volatility", dates))
    if rough.jump_rate:  # the first date's draw gives the unconditional state, which holds many steps' jumps
        jumps[:, 1:] = _jumps(rough, step, uniforms(keys, "jumps", dates - 1))
    return ShockScales(*(np.sqrt(variances).T[:, None] for variances in (shared * jumps, shared)))


def spoilt(panels: Floats, rough: Roughness, keys: Keys) -> Floats:
    """`panels` (panel, date, contract) with their outliers and gaps, which are made in place."""
    cells = panels.shape[1:]
    if rough.outlier_probability:
        outlying = uniforms(keys, "outlier", *cells) < rough.outlier_probability
        panels[outlying] += rough.outlier_sd * scipy.special.ndtri(
            uniforms(keys, "outlier size", *cells)[outlying]
        )
    if rough.gap_probability:
        panels[uniforms(keys, "gap", *cells) < rough.gap_probability] = np.nan
    return panels


def uniforms(keys: Keys, purpose: _Purpose, *shape: int) -> Floats:
    """Strictly between 0 and 1, in this shape for each key."""
    number = get_args(_Purpose).index(purpose)
    streams = (np.random.Philox(key=number << 64 | high << 32 | low) for high, low in keys.tolist())
    bits = np.stack([stream.random_raw(shape) for stream in streams])
    return np.asarray(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)


def _tails(rough: Roughness, draws: Floats) -> Floats:
    """(ν − 2)/χ²(ν), which makes a normal shock Student's with ν degrees of freedom and the same variance."""
    half = rough.tail_df / 2
    return np.asarray((half - 1) / scipy.special.gammaincinv(half, draws))


def _volatility(rough: Roughness, draws: Floats) -> Floats:
    """exp(2h − 2s²), where the log volatility h is a stationary AR(1) with mean 0 and standard deviation s."""
    kept, spread = rough.volatility_persistence, rough.volatility_sd
    path: Floats = spread * scipy.special.ndtri(draws)
    for date in range(1, path.shape[1]):
        path[:, date] = kept * path[:, date - 1] + math.sqrt(1 - kept**2) * path[:, date]
    return np.exp(2 * path - 2 * spread**2)


def _jumps(rough: Roughness, step: float, draws: Floats) -> Floats:
    """1 − w + w·N/E[N]: a diffusion, and a Poisson number N of normal jumps with a share w of the variance."""
    expected = rough.jump_rate * step
    counts = np.searchsorted(
        scipy.special.pdtr(np.arange(expected + 10 * math.sqrt(expected) + 30), expected), draws
    )
    return np.asarray(1 - rough.jump_share + rough.jump_share * counts / expected)
