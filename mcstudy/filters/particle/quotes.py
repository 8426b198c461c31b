"""A panel as the particle kernels take it, and what one date's quotes say about the log spot price."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

_DATES_A_SHAPE = 1024


class Day(NamedTuple):
    """`quoted` is 1 for each contract with a price, and otherwise 0, as the price then is."""

    prices: Array
    quoted: Array
    maturities: Array
    step: Array
    first: Array


class Quotes(NamedTuple):
    """Log prices by (date, contract), with NaN for gaps, and maturities by (contract,) or (date, contract)."""

    prices: Any
    maturities: Any
    step: Any

    @classmethod
    def padded(cls, prices: np.ndarray, maturities: np.ndarray, step: float) -> "Quotes":
        """With empty dates at the end, so that a panel can grow without a new compilation."""
        rows = [(0, -prices.shape[-2] % _DATES_A_SHAPE), (0, 0)]
        prices = np.pad(prices.astype(float), [(0, 0)] * (prices.ndim - 2) + rows, constant_values=np.nan)
        maturities = np.nan_to_num(maturities.astype(float))
        return cls(prices, np.pad(maturities, rows) if maturities.ndim == 2 else maturities, np.float64(step))

    @property
    def rolling(self) -> bool:
        return self.maturities.ndim == 2

    @property
    def level(self) -> Array:
        return jnp.nanmean(self.prices[0])

    def on(self, date: Array) -> Day:
        quoted = ~jnp.isnan(self.prices[date])
        maturities = self.maturities[date] if self.rolling else self.maturities
        return Day(
            jnp.where(quoted, self.prices[date], 0.0), quoted.astype(float), maturities, self.step, date == 0
        )


class Normal(NamedTuple):
    mean: Array
    variance: Array

    def log_density(self, value: Array) -> Array:
        return -(jnp.log(2 * jnp.pi * self.variance) + (value - self.mean) ** 2 / self.variance) / 2

    def draw(self, noise: Array) -> Array:
        return self.mean + jnp.sqrt(self.variance) * noise


class Noise(NamedTuple):
    """The measurement errors' variance, with the logarithm of 2π times it, which a loop need take only once."""

    variance: Array
    logarithm: Array

    @classmethod
    def of(cls, scale: Array) -> "Noise":
        return cls(scale**2, jnp.log(2 * jnp.pi * scale**2))


def observe(spot: Normal, curve: Sequence[tuple[Any, Any]], noise: Noise, day: Day) -> tuple[Array, Normal]:
    """The log density of the quotes, and the log spot price given them. A quote is a + b·spot + error.

    `curve` has each contract's (a, b). Drawing from the result is the optimal proposal.
    """
    bb = br = rr = 0.0
    for i, (a, b) in enumerate(curve):
        r = day.quoted[i] * (day.prices[i] - a - b * spot.mean)
        bb, br, rr = bb + day.quoted[i] * b * b, br + b * r, rr + r * r
    kept = noise.variance / (noise.variance + spot.variance * bb)
    gain = kept * spot.variance / noise.variance
    surprise = (rr - gain * br**2) / noise.variance
    log_density = (jnp.log(kept) - day.quoted.sum() * noise.logarithm - surprise) / 2
    return log_density, Normal(spot.mean + gain * br, kept * spot.variance)
