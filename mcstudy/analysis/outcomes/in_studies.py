"""From a study's `[outcomes]` to what each scenario compares and each estimator predicts. This needs no JAX."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcstudy.analysis.outcomes.declaration import Comparisons, OutcomesTable, Ratio
from mcstudy.analysis.outcomes.predicting import PredictingSetup
from mcstudy.arrays import Floats
from mcstudy.data.values.durations import maturity_in_years, step_in_years, written
from mcstudy.estimators.interface import Setup
from mcstudy.estimators.likelihood.method import MaximumLikelihood
from mcstudy.estimators.setups import MethodSetup
from mcstudy.fields import checked
from mcstudy.models.affine import AffineModel
from mcstudy.models.model import Model
from mcstudy.problems import InputError, located, suggest
from mcstudy.simulation.interface import Scenario
from mcstudy.simulation.market import Market

MOST_STEPS_AHEAD = 10_000


class Outcomes(NamedTuple):
    table: OutcomesTable

    @classmethod
    def read(cls, given: Mapping[str, object], setups: Mapping[tuple[int, str], Setup]) -> "Outcomes":
        """`setups` is by the scenario's number and the estimator's name."""
        table = checked(OutcomesTable, given, "outcomes")
        for pair in table.likelihood_ratios:
            if len(pair) != 2 or pair[0] == pair[1]:
                raise InputError('outcomes.likelihood_ratios: give pairs of estimators, as [["basic", "assf"]].')
            with located("outcomes.likelihood_ratios"):
                _check_rivals(pair, setups)
        if table.criteria:
            with located("outcomes.criteria"):
                _check_rivals(table.criteria, setups)
        if table.filtered and not any(map(_by_likelihood, setups.values())):
            raise InputError(
                f"outcomes.{table.filtered}: these come from the Kalman filter. "
                "Add an estimator whose method is ml."
            )
        return cls(table)

    def predicting(self, setup: Setup, scenario: Scenario) -> Setup:
        """The setup, which also gives the errors of its factors and forecasts if they are asked for."""
        if not self.table.filtered or (fitting := _by_likelihood(setup)) is None:
            return setup
        market = scenario.simulator
        if not isinstance(market, Market) or market.innovations:
            raise InputError(
                f"outcomes.{self.table.filtered}: only a built-in simulator tells "
                "the true factors and later quotes. Leave out this key, or "
                f"truth.{'innovations' if isinstance(market, Market) else 'simulator'}."
            )
        true, assumed = market.specification.model, fitting.setting.specification.model
        if self.table.factors and (not isinstance(true, AffineModel) or true.observes != assumed.observes):
            raise InputError(
                f"outcomes.factors: {assumed.name} has neither the factors nor the spot price or short rate of "
                f"{true.name}. Leave this out."
            )
        with located("outcomes.forecasts"):
            steps = {_steps_ahead(horizon, float(market.schedule.step)) for horizon in self.table.forecasts}
        with located("outcomes.premia"):
            premia = _premia(self.table.premia, true, assumed)
        return PredictingSetup.of(fitting, market, self.table.factors, tuple(sorted(steps)), premia)

    def comparisons(self, setups: Mapping[str, Setup], scenario: Scenario) -> Comparisons:
        """Among the estimators that run in one scenario."""
        if not (self.table.likelihood_ratios or self.table.criteria):
            return Comparisons()
        fitting = {name: found for name, setup in setups.items() if (found := _by_likelihood(setup))}
        pairs = {frozenset(pair): pair for pair in self.table.likelihood_ratios if fitting.keys() >= set(pair)}
        with located("outcomes.likelihood_ratios"):
            ratios = [_ratio({name: fitting[name] for name in pair}, scenario) for pair in pairs.values()]
        counts = {name: _free_parameters(fitting[name]) for name in self.table.criteria if name in fitting}
        if len(counts) < 2:
            return Comparisons(ratios=ratios)
        costs = {"aic": 2.0, "bic": math.log(_quoted_dates(scenario))}
        penalties = {key: {name: cost * count for name, count in counts.items()} for key, cost in costs.items()}
        return Comparisons(ratios=ratios, penalties=penalties)


def _by_likelihood(setup: Setup) -> MethodSetup | None:
    return setup if isinstance(setup, MethodSetup) and isinstance(setup.estimator, MaximumLikelihood) else None


def _check_rivals(names: Sequence[str], setups: Mapping[tuple[int, str], Setup]) -> None:
    known = dict.fromkeys(name for _, name in setups)
    for name in names:
        if name not in known:
            raise InputError(f"there is no estimator '{name}'. {suggest(name, known)}")
    together = defaultdict(set)
    for (scenario, name), setup in setups.items():
        if name in names:
            together[scenario].add(name)
            if not _by_likelihood(setup):
                raise InputError(f"'{name}' maximises no likelihood. Name estimators whose method is ml.")
    if all(len(rivals) < 2 for rivals in together.values()):
        raise InputError("no scenario has two of these estimators to compare. Name more, or widen their `only`.")


def _steps_ahead(horizon: object, step: float) -> int:
    """A whole number counts steps, and text is a length of time."""
    if isinstance(horizon, bool) or not isinstance(horizon, int | str):
        raise InputError(f'{horizon!r:.60} cannot be used. Give a number of steps, as 4, or a time, as "3m".')
    steps = step_in_years(horizon) / step if isinstance(horizon, str) and not horizon.isdigit() else int(horizon)
    if not 1 <= round(steps) <= MOST_STEPS_AHEAD or not math.isclose(steps, round(steps)):
        raise InputError(
            f"{horizon} is {steps:.4g} steps of {written(step, 252)}. "
            f"Give a whole number of them, from 1 to {MOST_STEPS_AHEAD:,}."
        )
    return round(steps)


def _premia(given: Sequence[str | float], true: Model, assumed: Model) -> tuple[float, ...]:
    """The maturities in years."""
    for model in (true, assumed) if given else ():
        if not isinstance(model, AffineModel) or not model.arbitrage_free:
            raise InputError(f"{model.name} has no risk premia. Use an arbitrage-free model, or leave this out.")
        if model.observes != true.observes:
            raise InputError(f"{model.name} and {true.name} price different things. Leave this out.")
    years = sorted({maturity_in_years(str(maturity)) for maturity in given})
    if years and not 0 < years[0] <= years[-1] <= 100:
        raise InputError('give maturities above 0 and of at most 100y, as ["2y", "10y"].')
    return tuple(years)


def _ratio(pair: dict[str, MethodSetup], scenario: Scenario) -> Ratio:
    from mcstudy.analysis.outcomes.nesting import ratio_of

    return ratio_of(pair, _quoted_maturities(scenario))


def _free_parameters(setup: MethodSetup) -> int:
    specification = setup.setting.specification
    return len(specification.names) - len(setup.estimator.held(specification))


def _quoted_maturities(scenario: Scenario) -> Floats:
    if isinstance(scenario.simulator, Market):
        return scenario.simulator.quoted_maturities
    assert scenario.schedule is not None  # or no estimator of a model would have been set up
    return np.broadcast_to(scenario.schedule.by_cell, (scenario.truth.observations, scenario.schedule.contracts))


def _quoted_dates(scenario: Scenario) -> float:
    """The BIC's sample size, as in `fit`: the dates with a quote. With random gaps, as many as are expected."""
    market, quotes = scenario.simulator, np.isfinite(_quoted_maturities(scenario)).sum(1)
    missing = market.roughness.gap_probability if isinstance(market, Market) else 0.0
    return max(1.0, float((1 - missing**quotes).sum()))
