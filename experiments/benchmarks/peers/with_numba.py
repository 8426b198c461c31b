"""What someone who needs speed writes: one model's filter in Numba, under SciPy's L-BFGS-B.

It is Gibson and Schwartz's model with an Euler step and iid errors. Gradients and the Hessian are differenced.
"""

from collections.abc import Mapping

import numpy as np
from numba import njit
from scipy.optimize import minimize

from .with_statsmodels import RATE


def point_of(p: Mapping[str, float]) -> np.ndarray:
    positive = np.log([p["kappa"], p["sigma_1"], p["sigma_2"], p["sigma_e"]])
    return np.array([*positive, np.arctanh(p["rho"]), p["alpha"], p["lambda_1"], p["lambda_2"]])


def fit(panel: np.ndarray, tau: np.ndarray, step: float, start: Mapping[str, float]) -> tuple[float, np.ndarray]:
    """The maximum, and the standard errors of the point."""
    found = minimize(_with_gradient, point_of(start), (panel, tau, step), method="L-BFGS-B", jac=True)
    covariance = np.linalg.inv(_hessian(found.x, panel, tau, step) * len(panel))
    return -found.fun * len(panel), np.sqrt(np.diag(covariance))


@njit(fastmath=True)
def loss(point: np.ndarray, panel: np.ndarray, tau: np.ndarray, step: float) -> float:
    """Minus the log-likelihood a date. Quotes enter one at a time, so that all the algebra is on scalars."""
    kappa, s1, s2, noise = np.exp(point[0]), np.exp(point[1]), np.exp(point[2]), np.exp(2 * point[3])
    cross, alpha = s1 * s2 * np.tanh(point[4]), point[5]
    loadings = (np.exp(-kappa * tau) - 1) / kappa
    intercept = (
        (RATE - alpha + s2**2 / (2 * kappa**2) - cross / kappa) * tau
        + s2**2 * (1 - np.exp(-2 * kappa * tau)) / (4 * kappa**3)
        - (alpha * kappa + cross - s2**2 / kappa) * loadings / kappa
    )
    drift_1, drift_2 = (RATE - s1**2 / 2 + point[6]) * step, (kappa * alpha + point[7]) * step
    decay = 1 - kappa * step

    # The spot price is diffuse, so the first quote does no more than place it.
    x2, p22 = drift_2 / (1 - decay), s2**2 * step / (1 - decay**2)
    x1, p12, p11 = (
        panel[0, 0] - intercept[0] - loadings[0] * x2,
        -loadings[0] * p22,
        loadings[0] ** 2 * p22 + noise,
    )
    total = panel.size * np.log(2 * np.pi)
    for date in range(len(panel)):
        determinant = 1.0
        for contract in range(int(date == 0), len(tau)):
            loading = loadings[contract]
            m1, m2 = p11 + loading * p12, p12 + loading * p22
            variance, error = m1 + loading * m2 + noise, panel[date, contract] - intercept[contract] - x1
            error, precision = error - loading * x2, 1 / variance
            k1, k2 = m1 * precision, m2 * precision
            x1, x2 = x1 + k1 * error, x2 + k2 * error
            p11, p12, p22 = p11 - k1 * m1, p12 - k1 * m2, p22 - k2 * m2
            total, determinant = total + error * error * precision, determinant * variance
        total += np.log(determinant)
        x1, x2 = x1 + drift_1 - step * x2, drift_2 + decay * x2
        p11 += step * (step * p22 - 2 * p12 + s1**2)
        p12, p22 = decay * (p12 - step * p22) + cross * step, decay**2 * p22 + s2**2 * step
    return total / (2 * len(panel))


@njit
def _with_gradient(point: np.ndarray, panel: np.ndarray, tau: np.ndarray, step: float) -> tuple[float, np.ndarray]:
    """Differenced here, since SciPy's own differencing costs more than the filter."""
    value, gradient, moves = loss(point, panel, tau, step), np.empty(len(point)), 1e-7 * np.eye(len(point))
    for i, move in enumerate(moves):
        gradient[i] = (loss(point + move, panel, tau, step) - value) / move[i]
    return value, gradient


@njit
def _hessian(point: np.ndarray, panel: np.ndarray, tau: np.ndarray, step: float) -> np.ndarray:
    value, moves = loss(point, panel, tau, step), 1e-4 * np.eye(len(point))
    moved, hessian = [loss(point + move, panel, tau, step) for move in moves], np.empty_like(moves)
    for i in range(len(point)):
        for j in range(i + 1):
            change = loss(point + moves[i] + moves[j], panel, tau, step) - moved[i] - moved[j] + value
            hessian[i, j] = hessian[j, i] = change / (moves[i, i] * moves[j, j])
    return hessian
