"""A whole panel as one Gaussian vector, by SciPy. Of mcstudy it uses only the declarations."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg
from statsmodels.tsa.arima_process import arma_acovf


class Joint(NamedTuple):
    """The factors (date, factor) and then the quotes (date, contract), flattened."""

    mean: np.ndarray
    covariance: np.ndarray
    diffuse: np.ndarray


def curve(drift, matrix, covariances, weights, maturities, yields=False):
    """Intercepts and loadings from the Riccati equations. `covariances` is the constant, then one a factor."""
    drift, matrix, covariances, weights = (np.array(a, float) for a in (drift, matrix, covariances, weights))

    def slope(_, state):
        b = state[1:]
        return np.r_[drift @ b, matrix.T @ b - yields * weights] + covariances @ b @ b / 2

    start, span = np.r_[0, weights * (not yields)], (0, np.max(maturities))
    solved = integrate.solve_ivp(slope, span, start, "DOP853", dense_output=True, rtol=1e-13, atol=1e-15)
    rows = solved.sol(np.ravel(maturities)).T / (-np.ravel(maturities)[:, None] if yields else 1)
    return rows[:, 0], rows[:, 1:]


def error_covariance(errors, values, maturities):
    """Between all cells (date, contract), written out from the definitions."""
    dates, contracts = maturities.shape
    i, j = np.indices((contracts, contracts))
    low, high = np.minimum(i, j), np.maximum(i, j)
    get = np.vectorize(lambda name: values.get(name, np.nan))
    apart = np.abs(maturities[0, i] - maturities[0, j])
    pair = {
        "decay": get("rho_d") ** (apart / apart.min(where=apart > 0, initial=np.inf)),
        "none": 0.0,
        "equal": get("rho_c"),
        "alternating": get("rho_c") * (-1.0) ** (i + j),
        "front": np.where(low == 0, get("rho_e_1"), get("rho_e_2")),
        "blocks(2,1)": np.where(high == 2, get("rho_e_2"), get("rho_e_1")),
        "free": get(np.vectorize("rho_e_{}_{}".format)(low + 1, high + 1)),
    }[errors.correlation]
    lags = np.subtract.outer(np.arange(dates), np.arange(dates))[:, None, :, None]
    if errors.serial.startswith("arma"):
        ar, ma = ([values.get(f"{kind}_{k}", 0) for k in (1, 2, 3)] for kind in ("ar", "ma"))
        serial = arma_acovf(np.r_[1, -np.array(ar)], np.r_[1, ma], dates)[np.abs(lags)]
    else:
        rho = np.array([values.get("rho_s", values.get(f"rho_s_{k + 1}", 0.0)) for k in range(contracts)])
        serial = np.where(lags > 0, rho[:, None, None], rho) ** np.abs(lags) / (1 - np.outer(rho, rho))[:, None]
    number = np.searchsorted(errors.edges, maturities) if errors.edges else np.indices(maturities.shape)[1]
    scales = np.array([values.get("sigma_e", values.get(f"sigma_e_{k + 1}")) for k in number.ravel()])
    return (serial * np.where(i == j, 1, pair)[:, None]).reshape(len(scales), -1) * np.outer(scales, scales)


def joint(specification, values, maturities, step, times=None):
    """`maturities` is by (date, contract)."""
    model, (dates, contracts) = specification.model, maturities.shape
    dynamics, size = model.dynamics(SimpleNamespace(**values)), len(model.factors)
    (drift, matrix), diffusion = (np.array(a, float) for a in dynamics.market), np.array(dynamics.covariance)
    transition, shift, shocks = np.eye(size) + matrix * step, drift * step, diffusion * step
    if specification.scheme == "exact":
        transition = linalg.expm(matrix * step)
        shift = integrate.quad_vec(lambda s: linalg.expm(matrix * s) @ drift, 0, step)[0]
        shocks = integrate.quad_vec(lambda s: (e := linalg.expm(matrix * s)) @ diffusion @ e.T, 0, step)[0]

    walks = np.isin(model.factors, model.random_walks)
    mean, first, kept = np.zeros(size), np.zeros((size, size)), np.ix_(~walks, ~walks)
    mean[~walks] = np.linalg.solve(np.eye(size)[kept] - transition[kept], shift[~walks])
    first[kept] = linalg.solve_discrete_lyapunov(transition[kept], shocks[kept])
    first[walks, walks] = 0.01  # any finite variance in a diffuse direction leaves the limit as it is
    if prior := specification.prior:
        mean, first, walks = np.array(prior.mean), np.array(prior.covariance), walks & False
        if prior.one_step_before:
            mean, first = shift + transition @ mean, transition @ first @ transition.T + shocks

    powers = [np.linalg.matrix_power(transition, k) for k in range(dates)]
    response = np.block([[powers[t - s] * (t >= s) for s in range(dates)] for t in range(dates)])
    covariances = [diffusion, *np.zeros((size, size, size))]
    intercepts, loadings = curve(
        *dynamics.risk_neutral, covariances, dynamics.weights, maturities, model.observes == "yields"
    )
    for k in range(1, model.harmonics + 1):
        angle = 2 * np.pi * k * (times[:, None] + maturities).ravel()
        intercepts += values[f"season_cos_{k}"] * np.cos(angle) + values[f"season_sin_{k}"] * np.sin(angle)
    seen = np.vstack([response, linalg.block_diag(*loadings.reshape(dates, contracts, size)) @ response])
    noise = linalg.block_diag(0 * response, error_covariance(specification.errors, values, maturities))
    return Joint(
        seen @ np.r_[mean, np.tile(shift, dates - 1)] + np.r_[np.zeros(dates * size), intercepts],
        seen @ linalg.block_diag(first, *[shocks] * (dates - 1)) @ seen.T + noise,
        seen[:, :size][:, walks],
    )


def given(joint, panel):
    """The log density of the quoted cells, and the mean and variance of everything given them."""
    rows = len(joint.mean) - panel.size + np.flatnonzero(np.isfinite(panel))
    misses, unknown = panel[np.isfinite(panel)] - joint.mean[rows], joint.diffuse[rows]
    own = joint.covariance[np.ix_(rows, rows)]
    information = unknown.T @ np.linalg.solve(own, unknown)
    start = np.linalg.solve(information, unknown.T @ np.linalg.solve(own, misses))
    misses, gain = misses - unknown @ start, np.linalg.solve(own, joint.covariance[rows]).T
    log_dets = np.linalg.slogdet(own)[1] + np.linalg.slogdet(information)[1]
    left = joint.diffuse - gain @ unknown
    variance = joint.covariance - gain @ joint.covariance[rows] + left @ np.linalg.solve(information, left.T)
    loglik = -(len(rows) * np.log(2 * np.pi) + log_dets + misses @ np.linalg.solve(own, misses)) / 2
    return loglik, joint.mean + joint.diffuse @ start + gain @ misses, np.diag(variance)


def drawn(joint, shape, seed=0):
    mean = joint.mean + 3 * joint.diffuse.sum(1)
    draw = np.random.default_rng(seed).multivariate_normal(mean, joint.covariance, method="eigh")
    return draw[-np.prod(shape) :].reshape(shape)
