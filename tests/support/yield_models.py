"""The yield-curve models as their papers write them, in statsmodels' filter. Nothing here uses mcstudy."""

import numpy as np
from scipy import integrate, linalg
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

MONTH = 1 / 12
MATURITIES = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10])


def _values(text):
    return {name: float(value) for name, value in (pair.split("=") for pair in text.split())}


_MEANS = "theta_1=.06 theta_2=-.02 theta_3=-.01 "
_FREE = "kappa_11=.4 kappa_12=-.1 kappa_13=.05 kappa_21=.3 kappa_22=.8 kappa_23=-.5 kappa_31=-.2 kappa_32=-.3 "
_SHOCKS = "sigma_1=.008 sigma_2=.012 sigma_3=.025 sigma_e=.0005 "
_PAIRS = "rho_12=-.5 rho_13=-.1 rho_23=.2 "
VALUES = {
    "nelson-siegel": _values(
        f"lambda=.6 {_MEANS}{_PAIRS}phi_11=.95 phi_12=.03 phi_13=-.02 phi_21=-.03 phi_22=.9 phi_23=.05 phi_31=.02 "
        "phi_32=.04 phi_33=.8 sigma_1=.003 sigma_2=.004 sigma_3=.008 sigma_e=.0005"
    ),
    "afns": _values(f"lambda=.6 kappa_11=.3 kappa_22=.5 kappa_33=1.2 {_MEANS}{_SHOCKS}"),
    "afns-correlated": _values(f"lambda=.6 {_FREE}kappa_33=1.2 {_MEANS}{_SHOCKS}{_PAIRS}"),
    "jsz": _values(
        f"lambda_1=.02 lambda_2=.4 lambda_3=1.2 k_inf=.002 {_FREE}kappa_33=1.2 theta_1=.05 theta_2=-.005 "
        "theta_3=-.002 sigma_1=.01 sigma_2=.004 sigma_3=.003 rho_12=-.1 rho_13=-.4 rho_23=.7 sigma_e=.0005"
    ),
}


def matrices(values, stem="kappa"):
    """The matrix, the means and the covariance."""
    numbers = [i for i in range(1, 6) if f"theta_{i}" in values]
    matrix = np.array([[values.get(f"{stem}_{i}{j}", 0.0) for j in numbers] for i in numbers])
    rho = np.array([[values.get(f"rho_{min(i, j)}{max(i, j)}", i == j) for j in numbers] for i in numbers], float)
    mean, sizes = (np.array([values[f"{name}_{i}"] for i in numbers]) for name in ("theta", "sigma"))
    return matrix, mean, np.outer(sizes, sizes) * rho


def named(matrix, mean, covariance):
    """The inverse of `matrices`."""
    sizes, numbers = np.sqrt(np.diag(covariance)), range(len(mean))
    return {
        **{f"kappa_{i + 1}{j + 1}": matrix[i, j] for i in numbers for j in numbers},
        **{f"theta_{i + 1}": mean[i] for i in numbers},
        **{f"sigma_{i + 1}": sizes[i] for i in numbers},
        **{f"rho_{i + 1}{j + 1}": covariance[i, j] / sizes[i] / sizes[j] for j in numbers for i in range(j)},
    }


def nelson_siegel(decay, tau):
    slope = (1 - np.exp(-decay * tau)) / (decay * tau)
    return np.column_stack([np.ones_like(tau), slope, slope - np.exp(-decay * tau)])


def adjustment(decay, covariance, tau):
    """The six terms of Christensen, Diebold and Rudebusch's (2011) closed form, which yields subtract."""
    (a, d, e), (_, b, f), (_, _, c) = covariance
    k, once, twice = decay, np.exp(-decay * tau), np.exp(-2 * decay * tau)
    first, second = (1 - once) / (k**3 * tau), (1 - twice) / (k**3 * tau)
    curvature = 1 / (2 * k**2) + once / k**2 - tau * twice / (4 * k) - 3 * twice / (4 * k**2)
    return (
        a * tau**2 / 6
        + b * (1 / (2 * k**2) - first + second / 4)
        + c * (curvature - 2 * first + 5 * second / 8)
        + d * (tau / (2 * k) + once / k**2 - first)
        + e * (3 * once / k**2 + tau / (2 * k) + tau * once / k - 3 * first)
        + f * (1 / k**2 + once / k**2 - twice / (2 * k**2) - 3 * first + 3 * second / 4)
    )


def laguerre_factors(generator, weights):
    """How jsz's factors load on X and on its constant drift, for a short rate `weights`·X. By quadrature."""
    size = len(weights)
    a = size / 5

    def integrand(s):
        flow = linalg.expm(np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]) * s)[:size]
        return a * np.exp(-a * s) * np.outer(np.polynomial.laguerre.lagvander(a * s, size - 1), weights @ flow)

    return np.split(integrate.quad_vec(integrand, 0, 60 / a, epsabs=1e-13, epsrel=1e-13)[0], 2, 1)


def canonical(values, tau):
    """Joslin, Singleton and Zhu's diagonal form: the modes' intercepts, loadings, speeds, means, diffusion."""
    matrix, mean, covariance = matrices(values)
    speeds = np.array([values[f"lambda_{i + 1}"] for i in range(len(mean))])
    rotation, on_drift = laguerre_factors(-np.diag(speeds), np.ones(len(mean)))
    back = np.linalg.inv(rotation)
    covariance = back @ covariance @ back.T

    def average(rate):
        return -np.expm1(-rate[..., None] * tau) / (rate[..., None] * tau)

    single, pair = average(speeds), average(speeds + speeds[:, None])
    variance = (covariance / np.outer(speeds, speeds))[..., None] * (1 - single - single[:, None] + pair)
    intercepts = values["k_inf"] * (1 - single[0]) / speeds[0] - variance.sum((0, 1)) / 2
    mean = back @ (mean - on_drift[:, 0] * values["k_inf"])
    return intercepts, single.T, back @ matrix @ rotation, mean, covariance


def smoother(model, values, panel, tau=MATURITIES, step=MONTH):
    """statsmodels' results. Errors may have `rho_s`, `rho_c` and a scale for each maturity."""
    if model == "nelson-siegel":
        transition, mean, shocks = matrices(values, "phi")
        intercepts, loadings = 0 * tau, nelson_siegel(values["lambda"], tau)
    else:
        if model == "jsz":
            intercepts, loadings, speeds, mean, covariance = canonical(values, tau)
        else:
            (speeds, mean, covariance), decay = matrices(values), values["lambda"]
            intercepts, loadings = -adjustment(decay, covariance, tau), nelson_siegel(decay, tau)
        transition, stationary = linalg.expm(-speeds * step), linalg.solve_continuous_lyapunov(speeds, covariance)
        shocks = stationary - transition @ stationary @ transition.T
    scales, identity = (
        [values.get("sigma_e") or values[f"sigma_e_{i + 1}"] for i in range(len(tau))],
        np.eye(len(tau)),
    )
    noise = np.outer(scales, scales) * (identity + values.get("rho_c", 0) * (1 - identity))
    size = len(mean) + len(tau)
    peer = KalmanSmoother(len(tau), size, tolerance=0)
    peer.bind(np.ascontiguousarray(100 * panel))  # in percent, since statsmodels takes a tiny variance for 0
    peer["design"], peer["obs_intercept"] = np.hstack([loadings, identity]), 100 * intercepts
    peer["transition"] = linalg.block_diag(transition, values.get("rho_s", 0) * identity)
    peer["state_intercept"] = 100 * np.r_[mean - transition @ mean, 0 * tau]
    peer["selection"], peer["state_cov"] = np.eye(size), 1e4 * linalg.block_diag(shocks, noise)
    peer.initialize_stationary()
    return peer.smooth()


def loglik(model, values, panel, tau=MATURITIES, step=MONTH):
    return smoother(model, values, panel, tau, step).llf_obs.sum() + np.isfinite(panel).sum() * np.log(100)


def as_jsz(values):
    """The parameters at which jsz is `afns-correlated`."""
    (speeds, mean, covariance), decay = matrices(values), values["lambda"]
    generator = -decay * np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1]])
    rotation, _ = laguerre_factors(generator, np.array([1, 1, 0]))
    market = named(
        rotation @ speeds @ np.linalg.inv(rotation), rotation @ mean, rotation @ covariance @ rotation.T
    )
    return values | {"lambda_1": 0.0, "lambda_2": decay, "lambda_3": decay, "k_inf": 0.0} | market
