"""Curves as a sum of components that decay at different speeds: the starts of models with several factors."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.models.guesses.sketch import Sketch

_FASTEST = np.geomspace(0.3, 8.0, 15)
_RATIOS = np.array([2.5, 4.0, 8.0, 20.0])
_MOST_APART = 3  # more speeds share the range that so many would span


class Components(NamedTuple):
    """The fastest component comes first, and a random walk, with speed 0, last. The panel is the last axis."""

    speeds: Floats
    covariance: Floats

    @property
    def volatilities(self) -> Floats:
        volatilities: Floats = self.covariance.diagonal().T ** 0.5
        return volatilities

    @property
    def correlations(self) -> Floats:
        """Shrunk, since measurement errors make neighbouring components look opposed."""
        return 0.8 * self.covariance / self.volatilities / self.volatilities[:, None]

    def combined(self, weights: Floats) -> "Components":
        """The factors `weights`·components, with weights by (factor, component, panel)."""
        xp = weights.__array_namespace__()
        return self._replace(covariance=xp.einsum("iap,abp,jbp->ijp", weights, self.covariance, weights))


def components(s: Sketch, reverting: int, walk: bool, yields: bool = False) -> Components:
    """The speeds that leave the least unexplained, and the covariance a year of the components' changes.

    A component of speed κ loads exp(−κτ) on a log futures price of maturity τ, and (1 − exp(−κτ))/(κτ) on a yield.
    """
    xp = s.curves.__array_namespace__()
    rungs = np.linspace(0, min(reverting, _MOST_APART) - 1, reverting)
    ladders = np.array([fastest / ratio**rungs for fastest in _FASTEST for ratio in _RATIOS])
    speeds = np.pad(ladders, ((0, 0), (0, walk)))
    decay = xp.maximum(speeds[:, None] * s.maturities[:, None], 1e-12)
    loadings = -xp.expm1(-decay) / decay if yields else xp.exp(-decay)
    regressions = xp.linalg.pinv(loadings, rtol=1e-3)

    deviations = s.curves - s.curves.mean(1, keepdims=True)
    moments = deviations.mT @ deviations
    residual_makers = np.eye(len(s.maturities)) - loadings @ regressions
    unexplained = xp.einsum("sij,pij->ps", residual_makers, moments) / xp.einsum("pii->p", moments)[:, None]
    # Where the data cannot tell, as with no more maturities than factors, ordinary speeds win.
    oddness = (np.log(ladders * 4.0**rungs / 2) ** 2).sum(1)
    best = ((xp.abs(unexplained) + 1e-9) * (1 + 0.01 * oddness)).argmin(1)

    # Changes over a month drown the errors better than those over a day.
    lag = int(np.clip(round(1 / 12 / s.step), 1, max(s.curves.shape[1] // 10, 1)))
    changes = (s.curves[:, lag:] - s.curves[:, :-lag]) @ regressions[best].mT
    covariance = changes.mT @ changes / (changes.shape[1] * lag * s.step)
    return Components(xp.asarray(speeds)[best].T, xp.moveaxis(covariance, 0, -1))
