"""A quick least-squares description of panels, from which models guess their parameters."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats

SPEEDS = np.geomspace(0.2, 5.0, 33)


class Sketch(NamedTuple):
    """Each curve as `long + short·exp(−speed·maturity)` plus an error. Fields have one entry a panel.

    `level` and `slope` describe the mean curve after the short factor's part is removed, `short_mean` is
    that factor's mean and `trend` the long factor's drift a year. `curves` are the panels without gaps, at
    fixed `maturities`, for models that need another description.
    """

    level: Floats
    slope: Floats
    trend: Floats
    short_mean: Floats
    speed: Floats
    long_volatility: Floats
    short_volatility: Floats
    correlation: Floats
    error_size: Floats
    error_persistence: Floats
    curves: Floats
    maturities: Floats
    step: float


def sketch(panels: Floats, maturities: Floats, step: float) -> Sketch:
    """Sketch `panels` (panel, date, contract), which are regular, in NumPy or in JAX."""
    xp, (dates, contracts) = panels.__array_namespace__(), panels.shape[1:]
    mean = panels.mean(1)
    deviations, changes = panels - mean[:, None], xp.diff(panels, axis=1)
    level_moments = deviations.mT @ deviations / dates
    change_moments = changes.mT @ changes / max(dates - 1, 1)

    # The speed whose two loadings leave the least unexplained. Levels drown the errors better than changes.
    loadings = xp.stack([np.ones((len(SPEEDS), contracts)), xp.exp(-xp.outer(SPEEDS, maturities))], -1)
    regressions = xp.linalg.pinv(loadings, rtol=1e-15)
    residual_makers = np.eye(contracts) - loadings @ regressions
    unexplained = xp.einsum("sij,pij->ps", residual_makers, level_moments)
    best = unexplained.argmin(1) if contracts > 2 else xp.full(len(panels), len(SPEEDS) // 2)
    regression, residual_maker = regressions[best], residual_makers[best]

    weights = residual_maker / max(contracts - 2, 1)
    size, persistence = of_errors(weights, level_moments, change_moments)
    change_noise = _left(weights, change_moments, change_moments)
    observed = regression @ change_moments @ regression.mT
    noise = change_noise[:, None, None] * (regression @ regression.mT)
    # Correlated errors reach the factors less than iid ones would. An implausibly large share betrays them.
    share = xp.einsum("pij,pji->p", xp.linalg.pinv(xp.nan_to_num(observed), rtol=1e-15, hermitian=True), noise)
    shocks = observed - noise * xp.minimum(1, (0.7 / share) ** 2)[:, None, None]
    variances = xp.maximum(xp.einsum("pii->pi", shocks), xp.einsum("pii->pi", observed) / 4 + 1e-30)

    with_slope = xp.concatenate([loadings, xp.broadcast_to(maturities[:, None], (len(SPEEDS), contracts, 1))], -1)
    level, short_mean, slope = xp.einsum("pfc,pc->fp", xp.linalg.pinv(with_slope, rtol=1e-6)[best], mean)
    return Sketch(
        level=level,
        slope=slope,
        trend=(regression[:, 0] * (panels[:, -1] - panels[:, 0])).sum(1) / (dates * step),
        short_mean=short_mean,
        speed=xp.asarray(SPEEDS)[best],
        long_volatility=xp.sqrt(variances[:, 0] / step),
        short_volatility=xp.sqrt(variances[:, 1] / step),
        correlation=xp.clip(shocks[:, 0, 1] / xp.sqrt(variances.prod(1)), -0.9, 0.9),
        error_size=size,
        error_persistence=persistence,
        curves=panels,
        maturities=maturities,
        step=step,
    )


def of_errors(weights: Floats, level_moments: Floats, change_moments: Floats) -> tuple[Floats, Floats]:
    """Their size and persistence, where `weights` average a matrix of moments over the directions left to them."""
    xp = weights.__array_namespace__()
    level, change = (_left(weights, moments, change_moments) for moments in (level_moments, change_moments))
    return xp.sqrt(level), xp.clip(1 - change / level / 2, -0.9, 0.98)


def _left(weights: Floats, moments: Floats, change_moments: Floats) -> Floats:
    xp = weights.__array_namespace__()
    floor = 1e-4 * xp.einsum("pii->p", change_moments) / weights.shape[1] + 1e-30
    variances: Floats = xp.maximum((weights * moments).sum((1, 2)), floor)
    return variances
