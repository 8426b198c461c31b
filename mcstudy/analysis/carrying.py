"""How much of each contract's movement a fit leaves to its measurement errors, and whether they act as a factor.

Prices and options depend on the factors alone. So movement that the errors explain is volatility that the model's
prices lack.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from mcstudy.analysis.targets.declaration import Target
from mcstudy.arrays import Floats, Mask
from mcstudy.models.specification import Specification

TOLERANCE = 0.12  # how far the factors' volatility may lie from the realised one
AS_FACTOR, CARRYING = "errors_act_as_factor", "errors_carry_contracts"
FEWEST_MOVES = 30
_LASTING = 0.15  # of the variance of a month's move
_WHITE = 1.5  # a Durbin-Watson statistic
_SHARED = 0.25  # of an error's variance, explained by the other contracts' errors
_FREQUENCIES = np.pi * (np.arange(2048) + 0.5) / 2048
_SPOILT = ("futures-volatility", "call", "put")


class Carried(NamedTuple):
    """The contracts whose movement the errors carry, and those of them whose errors move with others'."""

    contracts: Mask
    together: Mask


def moves_of(observed: Floats, maturities: Floats, step: float) -> Floats:
    """Each quote's change from the date before; NaN across a gap, or where its column changes contract."""
    shortened = -np.diff(maturities, axis=0)
    return np.where((shortened >= 0) & (shortened < 1.5 * step + 6 / 365), np.diff(observed, axis=0), np.nan)


def shares(states: xr.Dataset, step: float) -> xr.Dataset:
    """By contract: the volatilities a year, and the errors' share in the variance of a step's move."""
    moves = moves_of(states.observed.values, states.maturities.values, step)
    seen = np.isfinite(moves)
    count = np.where(seen.sum(0) > 1, seen.sum(0), np.nan)

    def mean(cells: Floats) -> Floats:
        return np.asarray(np.where(seen, cells, 0).sum(0) / count)

    factors, errors = (mean(states[name].values[1:]) for name in ("factor_variance", "error_variance"))
    columns = {
        "realised_volatility": np.sqrt(mean((moves - mean(moves)) ** 2) / step),
        "factor_volatility": np.sqrt(np.abs(factors) / step),
        "error_share": errors / np.where(factors + errors > 0, factors + errors, np.nan),
        "moves": seen.sum(0),
    }
    return xr.Dataset({name: ("contract", column) for name, column in columns.items()})


def carried(fit: xr.Dataset, specification: Specification, values: Mapping[str, float], step: float) -> Carried:
    """The factors' volatility falls short of the realised one, and the errors make up for it over a month too."""
    steps, share = max(4, round(1 / 12 / step)), fit.error_share.values
    errors = share * _variance_ratios(specification, values, steps)
    short = fit.factor_volatility.values < (1 - TOLERANCE) * fit.realised_volatility.values
    # Errors that are assumed to be white may last all the same, and large ones that are truly white do no harm.
    lasting = (errors > _LASTING * (errors + 1 - share)) & (fit.durbin_watson.sel(kind="epsilon").values < _WHITE)
    contracts = short & lasting & (fit.moves.values >= FEWEST_MOVES)
    correlations = np.array(specification.pattern.matrix(values, specification.contracts), float)
    unexplained = 1 / np.diag(np.linalg.inv(correlations + 1e-9 * np.eye(len(correlations))))
    return Carried(contracts, contracts & (unexplained < 1 - _SHARED))


def _variance_ratios(specification: Specification, values: Mapping[str, float], steps: int) -> Floats:
    """The variance of each error's change over `steps`, over that many times its variance over one."""
    contracts = specification.contracts
    ar, ma = specification.errors.process.entries(values, np.ones((1, contracts))).reshape(2, contracts, -1)
    lags = np.exp(-1j * np.outer(np.arange(ar.shape[1] + 1), _FREQUENCIES))
    spectrum = np.abs((1 + ma @ lags[:-1]) / (1 - ar @ lags[1:])) ** 2
    long, short = (spectrum @ (1 - np.cos(lag * _FREQUENCIES)) for lag in (steps, 1))
    return np.asarray(long / (steps * short))


def cautions(fit: xr.Dataset, found: Carried, targets: Mapping[str, Target]) -> dict[str, str]:
    if not found.contracts.any():
        return {}
    together = bool(found.together.any())
    ratios = (fit.factor_volatility / fit.realised_volatility).values
    worst = fit.isel(contract=int(np.where(found.contracts, ratios, np.inf).argmin()))
    names = ", ".join(fit.contract.values[found.contracts])
    if together:
        opening = (
            f"The measurement errors act as a factor: they move together, last, and carry the moves of {names}."
        )
        remedy = "Try a scale for each contract, uncorrelated errors, or a model with one more factor."
    else:
        opening = f"The measurement errors last, and carry much of the movement of {names}."
        remedy = "Try a model with one more factor, or leave out those contracts."
    if fit.attrs["observes"] == "futures":
        asked = [name for name, target in targets.items() if target.kind in _SPOILT]
        spoilt = ", ".join(asked) or "futures-volatility, call and put"
    else:
        spoilt = "the yields' volatility and convexity"
    own = [name for name, target in targets.items() if target.function]
    return {
        AS_FACTOR if together else CARRYING: (
            f"{opening} They explain {worst.error_share.item():.0%} of the movement of {worst.contract.item()}, "
            f"whose factors keep a volatility of {worst.factor_volatility.item():.3g} where the data have "
            f"{worst.realised_volatility.item():.3g}. Prices follow the factors alone, so near those maturities "
            f"this makes {spoilt} too low, and it can distort the speeds and half-lives"
            f"{' and ' + ', '.join(own) if own else ''}. {remedy}"
        )
    }
