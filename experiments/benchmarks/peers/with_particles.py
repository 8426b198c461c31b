"""Schwartz's model in the `particles` package, with the optimal proposal and systematic resampling.

It runs in an environment of its own. Each line of input is a number of particles, and is answered by the
seconds that one filter took and its log-likelihood.
"""

import sys
import time

import numpy as np
import particles
from particles.collectors import Moments


class Schwartz(particles.FeynmanKac):
    def __init__(self, prices: np.ndarray, maturities: np.ndarray, step: float, values: np.ndarray) -> None:
        super().__init__(len(prices))
        kappa, sigma, self.alpha, premium, error = values
        self.loading, self.kept, self.noise = np.exp(-kappa * maturities), np.exp(-kappa * step), error**2
        self.long_run = sigma**2 / (2 * kappa)
        level = (1 - self.loading) * (self.alpha - premium / kappa) + self.long_run * (1 - self.loading**2) / 2
        # All that the quotes say of the state is one weighted mean, so no array has a column a contract.
        self.size = self.loading @ self.loading
        self.signal = (prices - level) @ self.loading / self.size
        left = ((prices - level - np.outer(self.signal, self.loading)) ** 2).sum(1)
        self.rest = (
            -((len(maturities) - 1) * np.log(2 * np.pi * self.noise) + np.log(self.size) + left / self.noise) / 2
        )

    def ahead(self, before: np.ndarray | None) -> tuple:
        if before is None:
            return self.alpha, self.long_run
        return self.alpha + self.kept * (before - self.alpha), self.long_run * (1 - self.kept**2)

    def draw(self, t: int, before: np.ndarray | None, count: int) -> np.ndarray:
        mean, variance = self.ahead(before)
        gain = variance / (variance + self.noise / self.size)
        return (
            mean + gain * (self.signal[t] - mean) + np.sqrt(variance * (1 - gain)) * RANDOM.standard_normal(count)
        )

    def M0(self, N: int) -> np.ndarray:
        return self.draw(0, None, N)

    def M(self, t: int, xp: np.ndarray) -> np.ndarray:
        return self.draw(t, xp, len(xp))

    def logG(self, t: int, xp: np.ndarray | None, x: np.ndarray) -> np.ndarray:
        mean, variance = self.ahead(xp)
        variance += self.noise / self.size
        density = self.rest[t] - np.log(2 * np.pi * variance) / 2 - (self.signal[t] - mean) ** 2 / (2 * variance)
        return np.broadcast_to(density, x.shape).copy() if xp is None else density


if __name__ == "__main__":
    RANDOM, model = np.random.default_rng(0), Schwartz(**np.load(sys.argv[1]))
    for line in sys.stdin:
        began = time.perf_counter()
        run = particles.SMC(fk=model, N=int(line), resampling="systematic", collect=[Moments()])
        run.run()
        print(time.perf_counter() - began, run.logLt, flush=True)
