"""With Gaussian factors, one future's price is a lognormal martingale whose variance depends on time alone.

However many factors there are, early exercise is then a problem in one dimension.
"""

import numpy as np
from scipy.signal import fftconvolve

from mcstudy.analysis.targets.pricing import black
from mcstudy.arrays import Floats
from mcstudy.fits.using.options.contract import Option, Value, Values

_REACH = 9  # standard deviations
_POINTS = 8192  # to either side of today's price


def by_quadrature(option: Option, variances: Floats) -> Values:
    """`variances` are those of the log price's changes between exercise dates.

    The European value is Black's. The grid's error falls as the square of its spacing, though unevenly, so the
    error given is the largest of what two coarser grids suggest and the grid's own miss of Black's value.
    """
    spread = np.sqrt([max(variances.sum(), 1e-30)])
    european = option.discounts[-1] * black(np.array([option.price]), option.strike, spread, option.sign).item()
    # A call is a put with the price and the strike swapped (McDonald and Schroder, 1998), whose payoff is bounded.
    put = option._replace(sign=-1, price=option.strike, strike=option.price) if option.sign > 0 else option
    (held, fine), (_, coarse), (_, coarser) = (_induction(put, variances, _POINTS // k) for k in (1, 2, 4))
    error = max(abs(fine - coarse), abs(fine - coarser) / 4, abs(held - european))
    return Values(Value(european, 0.0), Value(max(fine, european), error))


def _induction(put: Option, variances: Floats, points: int) -> tuple[float, float]:
    """The European and the American value, backwards on a grid of the log price less its drift."""
    so_far, discount = np.append(0, np.cumsum(variances)), put.discounts[1]
    spacing = max(_REACH * np.sqrt(so_far[-1]) / points, 1e-100)
    grid = spacing * np.arange(-points, points + 1)

    def exercised(date: int) -> Floats:
        return put.payoff(put.price * np.exp(np.minimum(grid - so_far[date] / 2, 300)))

    values = np.stack([exercised(put.dates)] * 2)
    for date in reversed(range(put.dates)):
        weights = _weights(variances[date] / spacing**2)
        padded = np.pad(values, ((0, 0), (len(weights) // 2,) * 2), "edge")
        values = discount * fftconvolve(padded, weights[None], "valid", axes=1)
        values[1] = np.maximum(values[1], exercised(date))
    return float(values[0, points]), float(values[1, points])


def _weights(variance: float) -> Floats:
    """A normal distribution on the whole numbers. One too narrow for them keeps its variance on three."""
    if variance < 1:
        return np.array([variance / 2, 1 - variance, variance / 2])
    reach = int(_REACH * np.sqrt(variance))
    density = np.exp(-(np.arange(-reach, reach + 1) ** 2) / variance / 2)
    return np.asarray(density / density.sum())
