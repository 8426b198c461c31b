"""An estimator that also gives the errors of its filtered factors, premia and forecasts, whose true value is 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Keys
from mcstudy.data.values.durations import written
from mcstudy.estimators.interface import Estimates
from mcstudy.estimators.setups import MethodSetup
from mcstudy.identity.key import Identity
from mcstudy.identity.plain import Json
from mcstudy.models.own import plugin_of
from mcstudy.simulation.interface import Simulator
from mcstudy.simulation.market import Market


class _Errors(NamedTuple):
    """By (replication, output). `se` is the standard deviation that the model gives the error."""

    error: Floats
    se: Floats


@dataclass(frozen=True, eq=False)
class PredictingSetup(MethodSetup):
    """`fitting` makes the estimates, from the sample alone. `horizons` are in steps beyond its last date.

    `premia` are maturities in years.
    """

    fitting: MethodSetup
    market: Market
    factors: bool
    horizons: tuple[int, ...]
    premia: tuple[float, ...]

    @classmethod
    def of(
        cls,
        fitting: MethodSetup,
        market: Market,
        factors: bool,
        horizons: tuple[int, ...],
        premia: tuple[float, ...],
    ) -> "PredictingSetup":
        asked: dict[str, Json] = {"factors": factors, "forecasts": list(horizons)}
        if premia:
            asked["premia"] = list(premia)
        identity = fitting.identity | Identity({"outcomes": asked})
        return cls(identity, fitting.estimator, fitting.setting, fitting, market, factors, horizons, premia)

    def estimate(self, data: Floats, keys: Keys) -> Estimates:
        return self.fitting.estimate(data, keys)

    def replicate(self, simulator: Simulator, simulating: Keys, estimating: Keys) -> Estimates:
        panels = simulator.simulate(simulating)
        found = self.estimate(panels, estimating)
        errors = self._errors(found, panels, simulating)
        return found._replace(
            names=(*found.names, *self._outputs),
            estimate=np.concatenate([found.estimate, errors.error], 1),
            se=np.concatenate([found.se, errors.se], 1),
            extras={
                name: np.concatenate([given, np.full_like(errors.se, np.nan)], 1)
                for name, given in found.extras.items()
            },
        )

    def true_values(self) -> dict[str, float]:
        return self.fitting.true_values() | dict.fromkeys(self._outputs, 0.0)

    @property
    def _states(self) -> dict[str, int]:
        """Each one's column. Every model has a spot price or a short rate, but only the true one its factors."""
        true, assumed = self.market.specification.model, self.setting.specification.model
        same = (true.name, true.factors, plugin_of(true)) == (assumed.name, assumed.factors, plugin_of(assumed))
        columns = {name: column for column, name in enumerate(true.factors) if same}
        return columns | {"short_rate" if true.observes == "yields" else "log_spot": -1} if self.factors else {}

    @property
    def _outputs(self) -> list[str]:
        step, columns = float(self.market.schedule.step), range(1, self.market.schedule.contracts + 1)
        ranks = self.market.rolling.ranks if self.market.rolling else columns
        return [
            *(f"filter_{kind}({state})" for kind in ("error", "rmse") for state in self._states),
            *(f"forecast_error(F{rank}, {written(h * step, 252)})" for h in self.horizons for rank in ranks),
            *(f"premium_{kind}({written(years)})" for kind in ("error", "rmse") for years in self.premia),
        ]

    def _errors(self, found: Estimates, panels: Floats, simulating: Keys) -> _Errors:
        from mcstudy.analysis.outcomes.predictions import predictions, with_spot

        specification, market, dates = self.setting.specification, self.market, self.market.observations
        given = {**self.estimator.held(specification), **dict(zip(found.names, found.estimate.T, strict=True))}
        values = np.stack([np.broadcast_to(given[name], len(panels)) for name in specification.names], 1)
        longer = market.continued(max(self.horizons, default=0))
        true = longer.with_states(simulating)
        predicted = predictions(specification, values, longer.schedule, panels, len(true.panels[0]) - dates)

        parts = []
        if columns := list(self._states.values()):
            states = with_spot(market.specification, market.values, market.schedule, true.factors[:, :dates])
            misses = predicted.states[..., columns] - states[..., columns]
            parts += [_Errors(misses[:, -1], predicted.last_state_sd[:, columns]), _over_dates(misses)]
        unquoted = np.where(np.isnan(market.quoted_maturities).all(0), np.nan, 0)
        for steps in self.horizons:
            miss = predicted.quotes[:, steps - 1] - true.panels[:, dates + steps - 1]
            parts.append(_Errors(miss + unquoted, predicted.quote_sd[:, steps - 1] + unquoted))
        if self.premia:
            misses = self._premium_misses(values, predicted.states[..., :-1], true.factors[:, :dates])
            parts += [_Errors(misses[:, -1], np.full_like(misses[:, -1], np.nan)), _over_dates(misses)]
        return _Errors(*(np.concatenate(blocks, 1) for blocks in zip(*parts, strict=True)))

    def _premium_misses(self, values: Floats, filtered: Floats, factors: Floats) -> Floats:
        """By (replication, date, maturity), from `values` (replication, parameter) and the true `factors`."""
        from mcstudy.analysis.targets.premia import split

        assumed, true, years = self.setting.specification, self.market.specification, np.array(self.premia)
        truth = split(true.affine, {name: np.array([value]) for name, value in self.market.values.items()}, years)
        estimated = split(assumed.affine, dict(zip(assumed.names, values.T, strict=True)), years)
        return estimated.premium_at(filtered) - truth.premium_at(factors)


def _over_dates(misses: Floats) -> _Errors:
    """The root mean square of `misses` (replication, date, output)."""
    seen = np.isfinite(misses)  # a random walk is unknown until the first quote
    squares = np.where(seen, misses**2, 0).sum(1) / np.where(seen.any(1), seen.sum(1), np.nan)
    return _Errors(np.sqrt(squares), np.full_like(squares, np.nan))
