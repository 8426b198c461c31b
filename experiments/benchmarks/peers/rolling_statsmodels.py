"""statsmodels on rolling contracts: `n-factor` in closed form, with `ar1` errors and any `equal` correlation."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tsa.statespace.initialization import Initialization

from .with_statsmodels import Peer

_VARIANCE_UNIT = 1e-3  # about that of a week's move in the factors


class Factors(NamedTuple):
    """Log prices are `intercept` (contract, date) plus `loadings` (contract, factor, date) times the factors."""

    intercept: np.ndarray
    loadings: np.ndarray
    drift: np.ndarray
    decay: np.ndarray
    shocks: np.ndarray


class Rolling(Peer):
    """The factors lead the state, the random walk first. Prices are worked out once for each distinct maturity.

    An error that all contracts share looks much like the walk, so the likelihood has a long, bent ridge in
    `sigma_e` and `rho_c`. The search is in the size of the errors' own parts and the variance of their mean, in
    which that ridge is straight.
    """

    def __init__(
        self, panel: np.ndarray, maturities: np.ndarray, step: float, start: Mapping[str, float], others: int
    ) -> None:
        self.step, self.count = step, _factors_in(start)
        self.maturities, cells = np.unique(maturities, return_inverse=True)
        self.cells = cells.reshape(panel.shape).T
        super().__init__(panel, start, self.count + others)
        self.ssm.filter_univariate = True

    def transform_params(self, free: np.ndarray) -> np.ndarray:
        values = super().transform_params(free)
        if "rho_c" in self.names:
            size, correlation = self.names.index("sigma_e"), self.names.index("rho_c")
            own = values[size] ** 2
            shared = _VARIANCE_UNIT * free[correlation] - own / self.k_endog
            values[size], values[correlation] = np.sqrt(own + shared), shared / (own + shared)
        return values

    def untransform_params(self, values: np.ndarray) -> np.ndarray:
        free = super().untransform_params(values)
        if "rho_c" in self.names:
            size, correlation = self.names.index("sigma_e"), self.names.index("rho_c")
            shared, own = values[size] ** 2 * np.array([values[correlation], 1 - values[correlation]])
            free[size], free[correlation] = np.log(own) / 2, (shared + own / self.k_endog) / _VARIANCE_UNIT
        return free

    def fit(self, *arguments: Any, **options: Any) -> Any:
        bounds = [(0 if name == "rho_c" else None, None) for name in self.names]
        return super().fit(*arguments, bounds=bounds, **options)

    def factors(self, p: Mapping[str, Any]) -> Factors:
        numbers, tau = range(1, self.count + 1), self.maturities
        speeds = np.array([0, *(p[f"kappa_{i}"] for i in numbers[1:])])
        sizes, premia = (np.array([p[f"{name}_{i}"] for i in numbers]) for name in ("sigma", "lambda"))
        covariance, sums = np.outer(sizes, sizes), np.add.outer(speeds, speeds)
        for i, j in combinations(range(self.count), 2):
            covariance[i, j] = covariance[j, i] = covariance[i, j] * p[f"rho_{i + 1}_{j + 1}"]
        drift = p["mu"] * (speeds == 0)
        intercept = _integral(speeds, tau[:, None]) @ (drift - premia)
        intercept += _integral(sums.ravel(), tau[:, None]) @ covariance.ravel() / 2
        loadings = np.exp(-np.outer(speeds, tau)).take(self.cells, 1).swapaxes(0, 1)
        shocks = covariance * _integral(sums, self.step)
        return Factors(intercept[self.cells], loadings, drift * self.step, np.exp(-speeds * self.step), shocks)


class ErrorsInTheState(Rolling):
    """The textbook's form, with a state for each contract's error. It alone can skip a missing quote."""

    def __init__(self, panel: np.ndarray, maturities: np.ndarray, step: float, start: Mapping[str, float]) -> None:
        super().__init__(panel, maturities, step, start, panel.shape[1])

    def update(self, params: np.ndarray, **options: Any) -> None:
        p = dict(zip(self.names, super().update(params, **options), strict=True))
        found, count, identity = self.factors(p), self.count, np.eye(self.k_endog)
        design = np.empty((self.k_endog, self.k_states, self.nobs), found.intercept.dtype, order="F")
        design[:, :count], design[:, count:] = found.loadings, identity[..., None]
        shocks = np.zeros((self.k_states, self.k_states), design.dtype)
        shocks[:count, :count] = found.shocks
        shocks[count:, count:] = p["sigma_e"] ** 2 * (identity + p.get("rho_c", 0) * (1 - identity))
        decay = np.append(found.decay, np.full(self.k_endog, p["rho_s"]))
        self["obs_intercept"], self["design"] = found.intercept, design
        self["state_intercept"] = np.pad(found.drift, (0, self.k_endog))
        self["transition"], self["state_cov"] = np.diag(decay), shocks
        self.ssm.initialization = _first_state(shocks[1:, 1:] / (1 - np.outer(decay[1:], decay[1:])))


class Differenced(Rolling):
    """Each quote less rho_s times the one before has a white error, and loads on two dates' factors.

    What equally correlated errors have in common is one more state, so that the filter takes a quote at a time.
    """

    def __init__(self, panel: np.ndarray, maturities: np.ndarray, step: float, start: Mapping[str, float]) -> None:
        super().__init__(panel, maturities, step, start, _factors_in(start) + ("rho_c" in start))

    def update(self, params: np.ndarray, **options: Any) -> None:
        p = dict(zip(self.names, super().update(params, **options), strict=True))
        found, persistence, size, dtype = self.factors(p), p["rho_s"], self.k_states, np.result_type(*p.values())
        now, before, common = slice(self.count), slice(self.count, 2 * self.count), slice(2 * self.count, size)
        shared, own = p["sigma_e"] ** 2 * np.array([p.get("rho_c", 0), 1 - p.get("rho_c", 0)])

        intercept = found.intercept
        intercept[:, 1:] += persistence * (self.endog.T - intercept)[:, :-1]
        design = np.zeros((self.k_endog, size, self.nobs), dtype, order="F")
        design[:, now], design[:, common] = found.loadings, 1
        design[:, before, 1:] = -persistence * found.loadings[..., :-1]
        noise, each = np.zeros((self.k_endog, self.k_endog, self.nobs), dtype, order="F"), range(self.k_endog)
        noise[each, each] = own
        noise[..., 0] /= 1 - persistence**2  # the first date's errors are whole

        transition, shocks, first = np.zeros((3, size, size), dtype)
        transition[now, now], transition[before, now] = np.diag(found.decay), np.eye(self.count)
        shocks[now, now], shocks[common, common] = found.shocks, shared
        stationary, decay = slice(1, self.count), found.decay[1:]
        first[stationary, stationary] = found.shocks[1:, 1:] / (1 - np.outer(decay, decay))
        first[common, common] = shared / (1 - persistence**2)
        self["obs_intercept"], self["design"], self["obs_cov"] = intercept, design, noise
        self["state_intercept"] = np.pad(found.drift, (0, size - self.count))
        self["transition"], self["state_cov"] = transition, shocks
        self.ssm.initialization = _first_state(first[1:, 1:])


def _factors_in(values: Mapping[str, float]) -> int:
    return sum(name.startswith("lambda_") for name in values)


def _integral(speeds: np.ndarray, time: Any) -> np.ndarray:
    """Of exp(−speed·t), from 0 to `time`."""
    return np.where(speeds == 0, time, (1 - np.exp(-speeds * time)) / np.where(speeds == 0, 1, speeds))


def _first_state(covariance: np.ndarray) -> Initialization:
    """The random walk is diffuse, and the other states have this covariance around 0."""
    first = Initialization(1 + len(covariance))
    first.set(0, "diffuse")
    first.set((1, first.k_states), "known", stationary_cov=covariance)
    return first
