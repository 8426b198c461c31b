"""The peer that most people use: statsmodels' `MLEModel`, written as its manual advises.

Run with a CSV of F1, F9 and F17, this is the script that `mcstudy fit` is raced against.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel

RATE = 0.04


class Peer(MLEModel):
    """Speeds and volatilities are searched in logarithms, and correlations through tanh."""

    def __init__(self, panel: np.ndarray, start: Mapping[str, float], states: int) -> None:
        super().__init__(panel, k_states=states)
        self.names, self.start = list(start), np.array(list(start.values()))
        self.positive = np.array([name.startswith(("kappa", "gamma", "sigma")) for name in start])
        self.bounded = np.array([name.startswith("rho") for name in start])
        self["selection"] = np.eye(states)

    @property
    def start_params(self) -> np.ndarray:
        return self.start

    def transform_params(self, free: np.ndarray) -> np.ndarray:
        values = np.array(free)
        values[self.positive], values[self.bounded] = np.exp(free[self.positive]), np.tanh(free[self.bounded])
        return values

    def untransform_params(self, values: np.ndarray) -> np.ndarray:
        free = np.array(values)
        free[self.positive], free[self.bounded] = np.log(values[self.positive]), np.arctanh(values[self.bounded])
        return free

    def maximum(self, start: np.ndarray | None = None) -> float:
        """Fit by L-BFGS with its default tolerances, and compute the default standard errors."""
        results = self.fit(start, maxiter=500, disp=False)
        _ = results.bse
        return results.llf


class GibsonSchwartz(Peer):
    """With `rho_s` among the parameters this is the augmented form; with `rho_c`, errors alternate in sign."""

    def __init__(self, panel: np.ndarray, maturities: np.ndarray, step: float, start: Mapping[str, float]) -> None:
        self.maturities, self.step, self.augmented = maturities, step, "rho_s" in start
        super().__init__(panel, start, 2 + len(maturities) * self.augmented)
        first = Initialization(self.k_states)
        first.set(0, "diffuse")
        first.set((1, self.k_states), "stationary")
        self.ssm.initialization = first

    def update(self, params: np.ndarray, **options: Any) -> None:
        p = dict(zip(self.names, super().update(params, **options), strict=True))
        for name, matrix in gibson_schwartz_matrices(p, self.maturities, self.step, np).items():
            self[name] = matrix


def gibson_schwartz_matrices(p: Mapping[str, Any], tau: np.ndarray, step: float, xp: Any) -> dict[str, Any]:
    """Schwartz's (1997) closed-form prices and an Euler step, in NumPy or JAX's `xp`."""
    kappa, s1, s2, alpha, count = p["kappa"], p["sigma_1"], p["sigma_2"], p["alpha"], len(tau)
    cross, decay = s1 * s2 * p["rho"], 1 - xp.exp(-kappa * tau)
    intercept = (
        (RATE - alpha + s2**2 / (2 * kappa**2) - cross / kappa) * tau
        + s2**2 * (1 - xp.exp(-2 * kappa * tau)) / (4 * kappa**3)
        + (alpha * kappa + cross - s2**2 / kappa) * decay / kappa**2
    )
    signs, identity = (-1.0) ** np.add.outer(np.arange(count), np.arange(count)), np.eye(count)
    noise = p["sigma_e"] ** 2 * (identity + p.get("rho_c", 0) * (signs - identity))
    matrices = {
        "obs_intercept": intercept,
        "design": xp.stack([xp.ones(count), -decay / kappa], 1),
        "obs_cov": noise,
        "state_intercept": xp.array([RATE - s1**2 / 2 + p["lambda_1"], kappa * alpha + p["lambda_2"]]) * step,
        "transition": xp.array([[1, -step], [0, 1 - kappa * step]]),
        "state_cov": xp.array([[s1**2, cross], [cross, s2**2]]) * step,
    }
    if "rho_s" not in p:
        return matrices
    corner = np.zeros((2, count))
    return matrices | {
        "design": xp.concatenate([matrices["design"], identity], 1),
        "obs_cov": 0 * identity,
        "state_intercept": xp.concatenate([matrices["state_intercept"], np.zeros(count)]),
        "transition": xp.block([[matrices["transition"], corner], [corner.T, p["rho_s"] * identity]]),
        "state_cov": xp.block([[matrices["state_cov"], corner], [corner.T, noise]]),
    }


class SchwartzSmithOU(Peer):
    """Binkowski et al.'s model without risk premia."""

    def __init__(self, panel: np.ndarray, maturities: np.ndarray, step: float, start: Mapping[str, float]) -> None:
        self.maturities, self.step = maturities, step
        super().__init__(panel, start, 2)
        self.ssm.initialize_stationary()

    def update(self, params: np.ndarray, **options: Any) -> None:
        p = dict(zip(self.names, super().update(params, **options), strict=True))
        speeds, scales = np.array([p["kappa"], p["gamma"]]), np.array([p["sigma_chi"], p["sigma_xi"]])
        sums = np.add.outer(speeds, speeds)
        stationary = np.outer(scales, scales) * np.array([[1, p["rho"]], [p["rho"], 1]]) / sums
        level, loadings = p["mu_xi"] / p["gamma"], np.exp(-np.outer(self.maturities, speeds))
        variance = (stationary * (1 - np.exp(-sums * self.maturities[:, None, None]))).sum((1, 2))
        self["obs_intercept"], self["design"] = level * (1 - loadings[:, 1]) + variance / 2, loadings
        self["obs_cov"] = p["sigma_e"] ** 2 * np.eye(len(loadings))
        self["state_intercept"] = np.array([0, level * (1 - np.exp(-p["gamma"] * self.step))])
        self["transition"] = np.diag(np.exp(-speeds * self.step))
        self["state_cov"] = stationary * (1 - np.exp(-sums * self.step))


if __name__ == "__main__":
    prices = pd.read_csv(sys.argv[1])[["F1", "F9", "F17"]]
    guess = {"kappa": 1, "sigma_1": 0.3, "sigma_2": 0.3, "lambda_1": 0, "lambda_2": 0, "rho": 0.5, "alpha": 0}
    model = GibsonSchwartz(np.log(prices.to_numpy()), np.array([1, 9, 17]) / 12, 1 / 52, guess | {"sigma_e": 0.02})
    print(model.fit(maxiter=500, disp=False).summary())
