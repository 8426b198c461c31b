"""An option's terms, and what a method of valuing it returns."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats


class Option(NamedTuple):
    """On a future whose price today is `price`. `sign` is 1 for a call and −1 for a put.

    An American one may be exercised today, and on `dates` evenly spaced dates of which the last is the `expiry`.
    """

    sign: int
    strike: float
    price: float
    expiry: float
    dates: int
    rate: float

    @property
    def times(self) -> Floats:
        """Today, and the dates."""
        return np.linspace(0, self.expiry, self.dates + 1)

    @property
    def discounts(self) -> Floats:
        return np.exp(-self.rate * self.times)

    def payoff(self, prices: Floats | float) -> Floats:
        return np.asarray(np.maximum(self.sign * (prices - self.strike), 0))


class Value(NamedTuple):
    value: float
    error: float


class Values(NamedTuple):
    european: Value
    american: Value
