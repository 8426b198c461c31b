"""How well forecasts did: their errors, the coverage of their bands, and tests of one against another."""

import itertools
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.fft import dct
from scipy.special import stdtr

from mcstudy.arrays import Floats

RANDOM_WALK = "random walk"

_FEWEST = 10


class Comparison(NamedTuple):
    """The statistic is negative where the first forecast has the smaller loss. Both p-values are two-sided."""

    dm_statistic: float
    dm_p_value: float
    dm_robust_p_value: float


class Accuracy(NamedTuple):
    bias: float
    rmse: float
    mae: float
    coverage: float
    coverage_se: float
    band_width: float


def accuracy(error: xr.DataArray, sd: xr.DataArray, level: float) -> xr.Dataset:
    """From both by (forecaster, origin, horizon, contract), where `horizon` counts steps from origin to origin.

    All forecasters are judged on the cells that all have. A variable `overall_…` averages each origin's contracts.
    """
    shared = (abs(error) + sd < np.inf).all("forecaster")
    reach = NormalDist().inv_cdf(0.5 + level / 2) * sd
    scores = xr.concat([error, error**2, abs(error), abs(error) <= reach, 2 * reach], "score").where(shared)
    overall = scores.sum("contract") / shared.sum("contract").where(shared.any("contract"))
    pooled = _measured(overall.expand_dims(contract=[""], axis=-1)).squeeze("contract", drop=True)
    return _measured(scores).assign({f"overall_{name}": variable for name, variable in pooled.items()})


def _measured(scores: xr.DataArray) -> xr.Dataset:
    """From the error, its square, its size, whether the band held it, and the band's width."""
    values = scores.transpose("horizon", "contract", "score", "forecaster", "origin").values
    horizons, contracts, _, forecasters, _ = values.shape
    count = np.zeros((horizons, contracts), int)
    own = np.full((len(Accuracy._fields), forecasters, horizons, contracts), np.nan)
    paired = np.full((len(Comparison._fields), forecasters, *own.shape[1:]), np.nan)
    for h, c in np.ndindex(horizons, contracts):
        steps, series = int(scores["horizon"][h]), values[h, c][..., np.isfinite(values[h, c, 0, 0])]
        count[h, c], losses = series.shape[-1], series[1]
        for f in range(forecasters) if count[h, c] else ():
            bias, square, size, held, width = series[:, f].mean(1)
            own[:, f, h, c] = Accuracy(bias, square**0.5, size, held, _mean_error(series[3, f], steps)[0], width)
        for f, rival in itertools.permutations(range(forecasters), 2):
            paired[:, f, rival, h, c] = diebold_mariano(losses[f] - losses[rival], steps)
    cell, coords = (
        ("horizon", "contract"),
        {name: scores[name].values for name in ("forecaster", "horizon", "contract")},
    )
    found = xr.Dataset({"count": (cell, count)}, coords | {"rival": coords["forecaster"]})
    found = found.assign({n: (("forecaster", *cell), v) for n, v in zip(Accuracy._fields, own, strict=True)})
    pairs = zip(Comparison._fields, paired, strict=True)
    found = found.assign({name: (("forecaster", "rival", *cell), variable) for name, variable in pairs})
    benchmark = found["rmse"].sel(forecaster=RANDOM_WALK, drop=True)
    return found.assign(relative_rmse=found["rmse"] / benchmark.where(benchmark > 0))


def diebold_mariano(differences: Floats, horizon: int) -> Comparison:
    """Whether the `differences` of two forecasts' losses have mean 0 (Diebold and Mariano, 1995).

    Forecasts h steps ahead overlap, so the variance sums h − 1 autocovariances, with Bartlett's weights if it is
    otherwise negative. The small-sample correction and the t distribution are Harvey, Leybourne and Newbold's
    (1997). A misfit that outlasts the horizon passes for evidence in that test; the robust p-value allows for it.
    """
    n, (error, degrees) = len(differences), _mean_error(differences, horizon)
    if not error > 0:
        return Comparison(np.nan, np.nan, np.nan)
    mean = differences.mean()
    centred = differences - mean
    lagged = np.array([centred[lag:] @ centred[: n - lag] for lag in range(horizon)]) / n
    variance = 2 * lagged.sum() - lagged[0]
    if variance <= 0:
        variance = 2 * lagged @ (1 - np.arange(horizon) / horizon) - lagged[0]
    statistic = mean * np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / variance)
    return Comparison(statistic, 2 * stdtr(n - 1, -abs(statistic)), 2 * stdtr(degrees, -abs(mean) / error))


def _mean_error(series: Floats, horizon: int) -> tuple[float, int]:
    """The standard error of a dependent series' mean, and its degrees of freedom; NaN if the series is too short.

    The long-run variance is the mean square of its slowest cosine waves: 0.4·n^⅔ of them (Lazarus, Lewis, Stock
    and Watson, 2018), or fewer, so that each is slow beside the overlap of the forecasts.
    """
    n = len(series)
    if n < max(_FEWEST, 2 * horizon):
        return np.nan, 1
    waves = max(1, int(min(0.4 * n ** (2 / 3), n / (2 * horizon))))
    slowest = dct(series - series.mean(), norm="ortho")[1 : waves + 1]
    return float(np.sqrt(np.mean(slowest**2) / n)), waves
