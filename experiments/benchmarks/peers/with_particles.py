"""Schwartz's model in the `particles` package, with the optimal proposal and systematic resampling.

It runs in an environment of its own. Each line of input is a number of particles, and is answered by the
seconds that a filter took and its log-likelihood, for the model as the manual writes it and tuned by algebra.
"""

import sys
import time

import numpy as np
import particles
from particles import distributions, state_space_models
from particles.collectors import Moments


class Tuned(particles.FeynmanKac):
    """Weights in closed form, with no distribution objects."""

    def __init__(self, prices: np.ndarray, maturities: np.ndarray, step: float, values: np.ndarray) -> None:
        super().__init__(len(prices))
        kappa, sigma, self.alpha, premium, error = values
        self.loading, self.kept, self.noise = np.exp(-kappa * maturities), np.exp(-kappa * step), error**2
        self.long_run = sigma**2 / (2 * kappa)
        self.level = (1 - self.loading) * (self.alpha - premium / kappa) + self.long_run * (
            1 - self.loading**2
        ) / 2
        # All that the quotes say of the state is one weighted mean, so no array has a column a contract.
        self.size = self.loading @ self.loading
        self.signal = (prices - self.level) @ self.loading / self.size
        left = ((prices - self.level - np.outer(self.signal, self.loading)) ** 2).sum(1)
        self.rest = (
            -((len(maturities) - 1) * np.log(2 * np.pi * self.noise) + np.log(self.size) + left / self.noise) / 2
        )

    def ahead(self, before: np.ndarray | None) -> tuple:
        if before is None:
            return self.alpha, self.long_run
        return self.alpha + self.kept * (before - self.alpha), self.long_run * (1 - self.kept**2)

    def given_quotes(self, t: int, before: np.ndarray | None) -> tuple:
        mean, variance = self.ahead(before)
        gain = variance / (variance + self.noise / self.size)
        return mean + gain * (self.signal[t] - mean), variance * (1 - gain)

    def draw(self, t: int, before: np.ndarray | None, count: int) -> np.ndarray:
        mean, variance = self.given_quotes(t, before)
        return mean + np.sqrt(variance) * RANDOM.standard_normal(count)

    def M0(self, N: int) -> np.ndarray:
        return self.draw(0, None, N)

    def M(self, t: int, xp: np.ndarray) -> np.ndarray:
        return self.draw(t, xp, len(xp))

    def logG(self, t: int, xp: np.ndarray | None, x: np.ndarray) -> np.ndarray:
        mean, variance = self.ahead(xp)
        variance += self.noise / self.size
        density = self.rest[t] - np.log(2 * np.pi * variance) / 2 - (self.signal[t] - mean) ** 2 / (2 * variance)
        return np.broadcast_to(density, x.shape).copy() if xp is None else density


class AsInTheManual(state_space_models.StateSpaceModel):
    """The distributions of the state, the quotes and the proposal, from which the package forms the weights."""

    def PX0(self) -> distributions.Normal:
        return _normal(*self.terms.ahead(None))

    def PX(self, t: int, xp: np.ndarray) -> distributions.Normal:
        return _normal(*self.terms.ahead(xp))

    def PY(self, t: int, xp: np.ndarray, x: np.ndarray) -> distributions.IndepProd:
        curve = zip(self.terms.level, self.terms.loading, strict=True)
        return distributions.IndepProd(*(_normal(a + b * x, self.terms.noise) for a, b in curve))

    def proposal0(self, data: np.ndarray) -> distributions.Normal:
        return _normal(*self.terms.given_quotes(0, None))

    def proposal(self, t: int, xp: np.ndarray, data: np.ndarray) -> distributions.Normal:
        return _normal(*self.terms.given_quotes(t, xp))


def _normal(mean: np.ndarray, variance: float) -> distributions.Normal:
    return distributions.Normal(mean, np.sqrt(variance))


if __name__ == "__main__":
    RANDOM, panel = np.random.default_rng(0), np.load(sys.argv[1])
    tuned = Tuned(**panel)
    usual = state_space_models.GuidedPF(AsInTheManual(terms=tuned), panel["prices"][:, None])
    for line in sys.stdin:
        for model in (usual, tuned):
            began = time.perf_counter()
            run = particles.SMC(fk=model, N=int(line), resampling="systematic", collect=[Moments()])
            run.run()
            print(time.perf_counter() - began, run.logLt, flush=True)
