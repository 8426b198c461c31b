"""Annual harmonics, added to the log price: Σ cosₖ·cos(2πkT) + sinₖ·sin(2πkT).

T is the delivery date in calendar years, k counts the harmonics, and cosₖ and sinₖ are parameters.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import HostOrDevice, IndicesAnywhere, Numeric
from mcstudy.models.schedule import Schedule


class Seasons(NamedTuple):
    """By angle addition, each maturity has constant `weights` (maturity, wave, lane) on waves in today's date."""

    weights: Array
    step: Numeric
    times: HostOrDevice | None

    @classmethod
    def of(cls, coefficients: Array, schedule: Schedule) -> "Seasons":
        """`coefficients` has the rows cos₁, sin₁, cos₂, …."""
        on_cos, on_sin = coefficients[::2], coefficients[1::2]
        cos, sin = jnp.split(_waves(jnp.asarray(schedule.maturities), len(on_cos))[..., None], 2, 1)
        weights = jnp.concatenate([on_cos * cos + on_sin * sin, on_sin * cos - on_cos * sin], 1)
        return cls(weights, schedule.step, schedule.times)

    def waves(self, dates: Array) -> Array:
        """(date, wave) on the dates with these numbers. Without a calendar, date 0 is the start of a year."""
        times = dates * self.step if self.times is None else jnp.asarray(self.times)[dates] % 1
        return _waves(times, self.weights.shape[1] // 2)

    def offsets(self, cells: IndicesAnywhere | None, dates: int) -> Array:
        """(date, contract, lane)."""
        weights = self.weights if cells is None else self.weights[cells]
        return (weights * self.waves(jnp.arange(dates))[:, None, :, None]).sum(2)


def _waves(times: Array, harmonics: int) -> Array:
    angles = 2 * np.pi * times[:, None] * np.arange(1, harmonics + 1)
    return jnp.concatenate([jnp.cos(angles), jnp.sin(angles)], 1)
