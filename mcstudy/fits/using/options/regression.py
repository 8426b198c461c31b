"""With square-root factors, the price's volatility is random, so exercise is learnt from simulated paths.

The method is Longstaff and Schwartz's (2001). The rule is fitted on one half of the paths and valued on the other,
so that it cannot foresee them. An imperfect rule then makes the American value a little too low.
"""

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.fits.using.options.contract import Option, Value, Values

_PATHS_A_TERM = 10


def by_regression(option: Option, prices: Floats, factors: Floats) -> Values:
    """From risk-neutral `prices` (date, path) and `factors` (date, factor, path), which start today."""
    count, discounts = prices.shape[1], option.discounts
    is_learning = np.arange(count) < count // 2
    at_expiry = discounts[-1] * option.payoff(prices[-1])
    cash, stopped_at = at_expiry.copy(), prices[-1].copy()
    for date in range(option.dates - 1, 0, -1) if option.rate > 0 else ():  # or else waiting always pays
        now = discounts[date] * option.payoff(prices[date])
        paying = np.flatnonzero(now > 0)
        learning = is_learning[paying]
        if learning.sum() < _PATHS_A_TERM * 5 * (1 + factors.shape[1]):
            continue
        terms = _terms(prices[date, paying], factors[date][:, paying])
        known = terms[:, learning]
        weights = np.linalg.lstsq(known @ known.T, known @ cash[paying[learning]], rcond=1e-12)[0]
        stop = paying[now[paying] > weights @ terms]
        cash[stop], stopped_at[stop] = now[stop], prices[date, stop]
    european = _mean(at_expiry, prices[-1] - option.price)
    waiting = _mean(cash[~is_learning], stopped_at[~is_learning] - option.price) if option.rate > 0 else european
    best = max(waiting.value, european.value, option.payoff(option.price).item())
    return Values(european, Value(best, waiting.error))


def _terms(prices: Floats, factors: Floats) -> Floats:
    """A polynomial in the price, and in each factor beside it."""
    both = np.vstack([prices, factors])
    deviations = both - both.mean(1, keepdims=True)
    x, *others = deviations / np.maximum(deviations.std(1, keepdims=True), 1e-12 * np.abs(both).max())
    mixed = [term for z in others for term in (z, z * x, z * x * x, z * z, z * z * x)]
    return np.stack([np.ones_like(x), x, x * x, x * x * x, x * x * x * x, *mixed])


def _mean(cash: Floats, control: Floats) -> Value:
    """With its standard error. The price is a martingale, so the `control`, its change, has mean 0."""
    centred = control - control.mean()
    left = cash - control * (centred @ cash) / max(centred @ centred, 1e-300)
    return Value(max(float(left.mean()), 0.0), float(left.std(ddof=2) / np.sqrt(len(left))))
