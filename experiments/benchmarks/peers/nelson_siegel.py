"""Dynamic Nelson-Siegel with a scale for each maturity as statsmodels' `MLEModel`, written as its manual advises.

Yields are in percent, so that every parameter is of order 1. The VAR is kept stationary as `VARMAX` keeps it, and
the filter collapses the observations to the three factors.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from statsmodels.tsa.statespace import tools
from statsmodels.tsa.statespace.mlemodel import MLEModel

_LOWER = np.tril_indices(3)
_PHI, _MEAN, _ROOT, _ERRORS = slice(1, 10), slice(10, 13), slice(13, 19), slice(19, None)


class NelsonSiegel(MLEModel):
    """Parameters: the decay, the transition, the means, the shocks' Cholesky factor and the errors' scales."""

    def __init__(self, panel: np.ndarray, maturities: np.ndarray, start: Mapping[str, float]) -> None:
        """`panel` is in decimals, and `start` has mcstudy's names."""
        super().__init__(100 * panel, k_states=3, initialization="stationary")
        self.maturities, self.ssm.filter_collapsed, self["selection"] = maturities, True, np.eye(3)
        sizes = np.array([100 * start[f"sigma_{i}"] for i in "123"])
        correlations = [[start.get(f"rho_{min(i, j)}{max(i, j)}", 1.0) for j in "123"] for i in "123"]
        self.start = np.r_[
            start["lambda"],
            [start[f"phi_{i}{j}"] for i in "123" for j in "123"],
            [100 * start[f"theta_{i}"] for i in "123"],
            np.linalg.cholesky(np.outer(sizes, sizes) * correlations)[_LOWER],
            [100 * start[f"sigma_e_{i + 1}"] for i in range(len(maturities))],
        ]

    @property
    def start_params(self) -> np.ndarray:
        return self.start

    def transform_params(self, free: np.ndarray) -> np.ndarray:
        values = np.array(free)
        values[0], values[_ERRORS] = np.exp(free[0]), np.exp(free[_ERRORS])
        values[_PHI] = tools.constrain_stationary_multivariate(free[_PHI].reshape(3, 3), _shocks(free))[0].ravel()
        return values

    def untransform_params(self, values: np.ndarray) -> np.ndarray:
        free, phi = np.array(values), values[_PHI].reshape(3, 3)
        free[0], free[_ERRORS] = np.log(values[0]), np.log(values[_ERRORS])
        free[_PHI] = tools.unconstrain_stationary_multivariate(phi, _shocks(values))[0].ravel()
        return free

    def update(self, params: np.ndarray, **options: Any) -> None:
        params = super().update(params, **options)
        phi, exponent = params[_PHI].reshape(3, 3), params[0] * self.maturities
        slope = (1 - np.exp(-exponent)) / exponent
        self["design"] = np.column_stack([np.ones_like(slope), slope, slope - np.exp(-exponent)])
        self["obs_cov"], self["state_cov"] = np.diag(params[_ERRORS] ** 2), _shocks(params)
        self["transition"], self["state_intercept"] = phi, params[_MEAN] - phi @ params[_MEAN]

    def in_decimals(self, loglik: float) -> float:
        return loglik + np.isfinite(self.endog).sum() * np.log(100)

    def maximum(self) -> float:
        """Fit by L-BFGS, and compute the default standard errors."""
        results = self.fit(maxiter=2000, maxfun=10**6, disp=False)
        _ = results.bse
        return self.in_decimals(results.llf)


def _shocks(params: np.ndarray) -> np.ndarray:
    root = np.zeros((3, 3), params.dtype)
    root[_LOWER] = params[_ROOT]
    return root @ root.T
