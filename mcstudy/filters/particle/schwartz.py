"""The one-factor Schwartz model for particles.

Given kappa, the path and the quotes are two regressions with statistics of a fixed size, whatever the
maturities and gaps. Kappa is inside those statistics, so it moves only when they are drawn anew.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from mcstudy.filters.particle.cloud import Rows
from mcstudy.filters.particle.conjugate import accepted, added, error_scale, inner, inverse_gamma, products
from mcstudy.filters.particle.priors import Prior
from mcstudy.filters.particle.quotes import Day, Noise, Normal, Quotes, observe
from mcstudy.numerics import random


@dataclass(frozen=True)
class Schwartz:
    scheme: str = "exact"

    def start(self, quotes: Quotes, prior: Prior, key: Array, count: int) -> Rows:
        return {"log_spot": jnp.zeros(count)}

    def decay(self, values: Rows, step: Array) -> tuple[Array, Array, Array]:
        """The share of the way to alpha that a step covers, and the step's and the long run's variance over σ²."""
        kappa = values["kappa"]
        pull = kappa * step if self.scheme == "euler" else -jnp.expm1(-kappa * step)
        spread = step if self.scheme == "euler" else pull * (2 - pull) / (2 * kappa)
        return pull, spread, spread / (pull * (2 - pull))

    def ahead(self, values: Rows, decay: tuple, spot: Normal, day: Day) -> Normal:
        pull, spread = _on(day, *decay)
        variance = (1 - pull) ** 2 * spot.variance + values["sigma"] ** 2 * spread
        return Normal(spot.mean + pull * (values["alpha"] - spot.mean), variance)

    def loadings(self, values: Rows, maturities: Array) -> list[Array]:
        return [jnp.exp(-values["kappa"] * maturity) for maturity in maturities]

    def curve(self, values: Rows, loadings: list[Array]) -> list[tuple[Array, Array]]:
        level, convexity = _neutral_mean(values), values["sigma"] ** 2 / (4 * values["kappa"])
        return [((1 - b) * level + (1 - b * b) * convexity, b) for b in loadings]

    def predict(self, values: Rows, state: Rows, day: Day) -> tuple[Array, Normal]:
        curve = self.curve(values, self.loadings(values, day.maturities))
        return observe(self._next(values, state, day), curve, Noise.of(values["sigma_e"]), day)

    def propagate(self, values: Rows, state: Rows, spot: Normal, day: Day, key: Array) -> Rows:
        return {"log_spot": spot.draw(random.normal(key, state["log_spot"].shape))}

    def log_transition(self, values: Rows, old: Rows, new: Rows, day: Day) -> Array:
        return self._next(values, old, day).log_density(new["log_spot"])

    def reported(self, values: Rows, state: Rows) -> Rows:
        return {"log_spot": state["log_spot"], "volatility": values["sigma"]}

    def evidence(self, values: Rows, old: Rows, new: Rows, day: Day) -> Rows:
        decay, loadings = self.decay(values, day.step), self.loadings(values, day.maturities)
        return self.evidence_with(decay, loadings, old["log_spot"], new["log_spot"], day)

    def evidence_with(self, decay: tuple, loadings: list[Array], old: Array, new: Array, day: Day) -> Rows:
        pull, spread = _on(day, *decay)
        cells = [
            products({"basis": day.prices[i] - b * new, "level": 1 - b, "convexity": 1 - b * b}, day.quoted[i])
            for i, b in enumerate(loadings)
        ]
        path = products({"move": new - (1 - pull) * old, "pull": pull}, 1 / spread)
        return added(cells[0], *cells[1:]) | path | {"dates": jnp.ones(()), "cells": day.quoted.sum()}

    def draw(self, values: Rows, statistics: Rows, prior: Prior, key: Array) -> Rows:
        """One Gibbs sweep. With the risk-neutral mean in place of lambda, the regressions share only sigma."""
        keys, count = jax.random.split(key), len(values["kappa"])
        noise, uniforms = random.normal(keys[0], (4, count)), jnp.log(random.uniform(keys[1], (4, count)))
        kappa, error = values["kappa"], values["sigma_e"] ** 2
        lambda_mean, lambda_precision = prior.centre["lambda"] / kappa, (kappa / prior.spread["lambda"]) ** 2

        def basis(sigma: Array) -> Rows:
            return {"basis": 1.0, "convexity": -(sigma**2) / (4 * kappa)}

        def neutral_given(sigma: Array) -> tuple[Normal, Array]:
            """The risk-neutral mean's posterior, and the quotes' log density with it integrated out."""
            centre = values["alpha"] - lambda_mean
            residual = basis(sigma) | {"level": -centre}
            precision = lambda_precision + statistics["level_by_level"] / error
            score = inner(statistics, residual, {"level": 1.0}) / error
            fit = (score**2 / precision - inner(statistics, residual, residual) / error) / 2
            return Normal(centre + score / precision, 1 / precision), fit + prior.log_density({"sigma": sigma})

        shock = {"move": 1.0, "pull": -values["alpha"]}
        sigma = jnp.sqrt(
            inverse_gamma(statistics["dates"], inner(statistics, shock, shock), noise[0], uniforms[0])
        )
        log_ratio = neutral_given(sigma)[1] - neutral_given(values["sigma"])[1]
        sigma = accepted(values, {"sigma": sigma}, log_ratio, uniforms[1])["sigma"]
        neutral = neutral_given(sigma)[0].draw(noise[1])

        own_precision = prior.spread["alpha"] ** -2
        precision = own_precision + lambda_precision + statistics["pull_by_pull"] / sigma**2
        score = own_precision * prior.centre["alpha"] + lambda_precision * (neutral + lambda_mean)
        alpha = Normal((score + statistics["move_by_pull"] / sigma**2) / precision, 1 / precision).draw(noise[2])

        values = values | {"sigma": sigma, "alpha": alpha, "lambda": kappa * (alpha - neutral)}
        residual = basis(sigma) | {"level": -neutral}
        squares = inner(statistics, residual, residual)
        return error_scale(values, prior, statistics["cells"], squares, noise[3], uniforms[2:])

    def _next(self, values: Rows, state: Rows, day: Day) -> Normal:
        return self.ahead(values, self.decay(values, day.step), Normal(state["log_spot"], jnp.zeros(())), day)


def _neutral_mean(values: Rows) -> Array:
    return values["alpha"] - values["lambda"] / values["kappa"]


def _on(day: Day, pull: Array, spread: Any, long_run: Array) -> tuple[Array, Array]:
    """The first date is a step from infinitely long ago."""
    return jnp.where(day.first, 1.0, pull), jnp.where(day.first, long_run, spread)
