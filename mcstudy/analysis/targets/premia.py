"""A yield or a futures price as the market's expectation and a risk premium, both affine in the factors.

A yield is the mean expected short rate until its maturity, plus the term premium, which so includes convexity.
A log futures price is the log of the expected spot price, less the premium. Either premium is what a buyer
expects to earn.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from mcstudy.arrays import Floats, HostOrDevice
from mcstudy.models.affine import AffineModel
from mcstudy.numerics.devices import CPU_LANES, batches
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.trees import joined
from mcstudy.statespace.dynamics import dynamics_at
from mcstudy.statespace.system import curve_of

PARTS = ("fitted", "expected", "premium")


class Split(NamedTuple):
    """`intercepts` (set, part, maturity) and `loadings` (set, part, maturity, factor) of the `PARTS`.

    They leave out any season, which adds as much to the price as to the expectation.
    """

    intercepts: Floats
    loadings: Floats

    def premium_at(self, factors: Floats) -> Floats:
        """By (set, date, maturity), at `factors` (set, date, factor)."""
        return self.intercepts[:, None, -1] + factors @ self.loadings[:, -1].mT


def split(model: AffineModel, values: Mapping[str, Floats], maturities: Floats) -> Split:
    """`values` maps every parameter to an array, with one entry a set."""
    rows = np.stack([values[name] for name in model.names])
    count = rows.shape[1]
    # One maturity at a time, so that a model has one kernel.
    by_maturity = [
        joined([split_lanes(model, rows[:, at], np.array([years])) for at in batches(count, CPU_LANES)], count)
        for years in maturities.astype(float)
    ]
    whole = Split._make(np.concatenate(parts, 2) for parts in zip(*by_maturity, strict=True))
    for part in whole:  # the spot has no premium, where rounding would leave one with a band that excludes 0
        part[:, -1, maturities == 0] = 0
    return whole


@Kernel
def split_lanes(model: AffineModel, columns: HostOrDevice, maturities: HostOrDevice) -> Split:
    """From values in `columns` (parameter, lane). The expectation is the curve that the market's drift gives."""
    values, years = jnp.asarray(columns), jnp.asarray(maturities)
    dynamics = dynamics_at(model, values)
    believed = dynamics._replace(risk_neutral=dynamics.market)
    if model.observes == "yields":  # without variance, a yield is the mean of the short rate's expected path
        believed = believed._replace(covariance=jnp.zeros_like(dynamics.covariance), slopes=None)
    fitted, expected = (curve_of(model, values, under, years) for under in (dynamics, believed))
    sign = 1 if model.observes == "yields" else -1
    return Split._make(
        jnp.moveaxis(jnp.stack([a, b, sign * (a - b)]), -1, 0) for a, b in zip(fitted, expected, strict=True)
    )
