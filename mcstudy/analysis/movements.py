"""How the curve moves: its principal components, and its volatility by maturity."""

import numpy as np
import xarray as xr

from mcstudy.arrays import Floats
from mcstudy.models.guesses.regular import Regular

_COMPONENTS = 5


def principal_components(observed: Floats, by_date: Floats, observes: str) -> xr.Dataset:
    """Of futures' returns, or of yields' levels. Rolling contracts are read at fixed maturities."""
    rolling = (np.fmax.reduce(by_date) > np.fmin.reduce(by_date)).any()
    (curves,), maturities = Regular.of(observed[None], by_date if rolling else np.fmax.reduce(by_date)).curves(
        observed[None]
    )
    maturities, first = np.unique(maturities, return_index=True)
    curves = curves[np.isfinite(observed).any(1)][:, first]
    series = np.diff(curves, axis=0) if observes == "futures" else curves
    _, sizes, loadings = np.linalg.svd(series - series.mean(0), full_matrices=False)
    loadings *= np.where(loadings[:, :1] < 0, -1, 1)
    return xr.Dataset(
        {
            "explained": ("component", (sizes**2 / (sizes**2).sum())[:_COMPONENTS]),
            "component_loadings": (("component", "maturity"), loadings[:_COMPONENTS]),
        },
        {"component": 1 + np.arange(len(sizes))[:_COMPONENTS], "maturity": maturities},
    )


def movements(states: xr.Dataset, step: float) -> xr.Dataset:
    """The principal components, and the volatility at their maturities."""
    observed, by_date = states.observed.values, states.maturities.values
    components = principal_components(observed, by_date, states.attrs["observes"])
    maturities = components.maturity.values

    # Across a roll a column changes contract, and so its change is not a price's.
    changes = np.where(np.diff(by_date, axis=0) > 0, np.nan, np.diff(observed, axis=0))
    nearest = np.searchsorted((maturities[1:] + maturities[:-1]) / 2, by_date[1:])
    seen = np.isfinite(changes)

    def mean(cells: Floats) -> Floats:
        totals, counts = (np.bincount(nearest[seen], weights, len(maturities)) for weights in (cells[seen], None))
        return totals / np.where(counts > 0, counts, np.nan)

    factors, errors = (mean(states[name].values[1:]) for name in ("factor_variance", "error_variance"))
    variances = {"data": mean(changes**2) - mean(changes) ** 2, "model": factors + errors, "factors": factors}
    volatility = ("source", "maturity"), np.sqrt(np.abs([*variances.values()]) / step)
    return components.assign(volatility=volatility).assign_coords(source=list(variances))
