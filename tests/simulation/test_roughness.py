"""Rough markets against the closed forms of their moments. Each bound is 4.5 Monte Carlo errors."""

import re

import numpy as np
import pytest
from scipy import stats

import mcstudy
from mcstudy.analysis.outcomes.declaration import OutcomesTable
from mcstudy.models.schedule import Schedule
from mcstudy.simulation.market import Market
from mcstudy.simulation.rough.roughness import SMOOTH, Roughness
from mcstudy.study.design.loading import load_study
from tests.examples import THREE, VALUES, WEEK, example, keys
from tests.studies import MARKET, MEANS, changed

DATES, PANELS = 500, 512
PLAIN = changed(MARKET, grid={}, truth__parameters__rho_s=0.5)
EVERYTHING = Roughness(5, 0.6, 0.85, 6, 0.3, 0.02, 0.1, 0.1)


def market_of(roughness, model="gibson-schwartz"):
    specification, values = example(model, scheme="euler")
    return Market(specification, Schedule.of(THREE, WEEK), DATES, values, roughness=roughness)


def shocks_of(**features):
    """The convenience yield's shocks and the first contract's errors, over their Gaussian deviations."""
    market = market_of(Roughness(**features))
    found, p = market.with_states(keys(PANELS)), market.values
    delta = found.factors[..., 1]
    drift = p["kappa"] * (p["alpha"] - delta[:, :-1]) + p["lambda_2"]
    return (np.diff(delta) - drift * WEEK) / (p["sigma_2"] * WEEK**0.5), found.errors[:, 1:, 0] / p["sigma_e"]


def assert_mean(values, expected):
    """Panels are independent, though their dates are not."""
    means = values.reshape(len(values), -1).mean(1)
    error = means.std(ddof=1) / len(means) ** 0.5
    assert abs(means.mean() - expected) < 4.5 * error < 0.15 * abs(expected)


def study_with(**parameters):
    return changed(PLAIN, **{f"truth__parameters__{name}": value for name, value in parameters.items()})


def scenario_of(study):
    return load_study(study).points[0].scenario


def test_heavy_tails_are_students_with_the_gaussian_variance():
    for shocks in shocks_of(tail_df=5):
        assert stats.kstest(shocks.ravel(), stats.t(5, scale=(3 / 5) ** 0.5).cdf).pvalue > 1e-3
    factor, error = shocks_of(tail_df=12)
    assert_mean(factor**4, 3 + 6 / (12 - 4))
    assert_mean(factor**2 * error**2, (12 - 2) / (12 - 4))  # one χ² serves all of a date's shocks


def test_moving_volatility_has_its_kurtosis_and_its_autocovariance_of_squares():
    spread, kept = 0.3, 0.85
    factor, error = shocks_of(volatility_sd=spread, volatility_persistence=kept)
    for shocks in (factor, error):
        assert_mean(shocks**2, 1)
        assert_mean(shocks**4, 3 * np.exp(4 * spread**2))
        for lag in (1, 5, 40):
            assert_mean(shocks[:, lag:] ** 2 * shocks[:, :-lag] ** 2, np.exp(4 * spread**2 * kept**lag))
    assert_mean(factor**2 * error**2, np.exp(4 * spread**2))


def test_jumps_come_at_their_rate_and_carry_their_share_of_the_factors_variance():
    factor, _ = shocks_of(jump_rate=6, jump_share=1)
    assert_mean(np.abs(factor) > 1e-9, 1 - np.exp(-6 * WEEK))
    factor, error = shocks_of(jump_rate=6, jump_share=0.4)
    assert_mean(factor**2, 1)
    assert_mean(factor**4, 3 + 3 * 0.4**2 / (6 * WEEK))
    assert_mean(error**4, 3)


def test_the_features_are_independent_so_their_kurtoses_multiply():
    factor, _ = shocks_of(tail_df=20, volatility_sd=0.2, volatility_persistence=0.5, jump_rate=26, jump_share=0.4)
    assert_mean(factor**2, 1)
    assert_mean(factor**4, 3 * 18 / 16 * np.exp(4 * 0.2**2) * (1 + 0.4**2 / 0.5))


def test_outliers_and_gaps_strike_single_quotes_at_their_rates():
    rough = Roughness(outlier_probability=0.1, outlier_sd=0.2, gap_probability=0.3)
    added = market_of(rough).simulate(keys(PANELS)) - market_of(Roughness()).simulate(keys(PANELS))
    gaps, outlying = np.isnan(added), np.abs(added) > 0
    assert_mean(gaps, 0.3)
    assert_mean(gaps.all(2), 0.3**3)
    assert_mean(outlying, 0.1 * 0.7)
    assert_mean(outlying[:, 1:] & outlying[:, :-1], (0.1 * 0.7) ** 2)
    assert stats.kstest(added[outlying], stats.norm(scale=0.2).cdf).pvalue > 1e-3


def test_a_rough_panel_depends_on_its_own_key_alone_and_goes_on_as_it_began():
    market = market_of(EVERYTHING)
    panels = market.simulate(keys(70))
    np.testing.assert_array_equal(market.simulate(keys(70)[66:67]), panels[66:67])
    longer = market.continued(4).simulate(keys(70))
    assert np.isfinite(longer).all()
    np.testing.assert_allclose(np.where(np.isnan(panels), np.nan, longer[:, :DATES]), panels, rtol=1e-12)


def test_a_feature_that_is_off_leaves_the_scenario_as_it_was():
    off = {"tail_df": np.inf, "volatility_sd": 0, "volatility_persistence": 0.85, "jump_rate": 3, "jump_share": 0}
    assert scenario_of(study_with(**off, outlier_probability=0, gap_probability=0)) == scenario_of(PLAIN)
    assert not SMOOTH.keys() & scenario_of(PLAIN).identity.settings.keys()


def test_a_case_shows_the_default_of_what_it_does_not_mention():
    study = changed(PLAIN, cases=[{"tail_df": 5}, {"gap_probability": 0.1}])
    found = [dict(point.coordinates) for point in load_study(study).points]
    assert found == [{"tail_df": 5, "gap_probability": 0}, {"tail_df": "inf", "gap_probability": 0.1}]


def test_a_users_simulator_or_model_keeps_these_names_for_itself():
    own = changed(MEANS, truth__simulator=lambda tail_df: np.full(3, tail_df), grid={"tail_df": [-1.0]})
    assert (mcstudy.simulate(own).to_numpy() == -1).all()

    def dynamics(p):
        drift = mcstudy.Drift([0.0], [[-p.jump_rate]])
        return mcstudy.Dynamics(drift, drift, [[0.1]], [1.0])

    model = mcstudy.AffineModel("mine", ["x"], [mcstudy.Parameter("jump_rate", 0.0)], dynamics)
    truth = {"jump_rate": 2.0, "sigma_e": 0.01, "tail_df": 5}
    market = scenario_of(changed(PLAIN, truth__model=model, truth__errors={}, truth__parameters=truth)).simulator
    assert market.values["jump_rate"] == 2 and market.roughness == Roughness(tail_df=5)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"tail_df": 2}, r"truth\.parameters\.tail_df: 2 is out of range.* above 2, so that the shocks have a"),
        ({"volatility_sd": 0.6}, r"volatility_sd: it needs a value for volatility_persistence"),
        ({"volatility_persistence": 0.8}, r"needs a value for volatility_sd"),
        ({"volatility_sd": 0.6, "volatility_persistence": 1}, r"strictly between -1 and 1"),
        ({"jump_rate": 3}, r"needs a value for jump_share"),
        ({"outlier_probability": 0.1, "outlier_sd": np.inf}, r"outlier_sd: inf is out of range"),
        ({"gap_probability": 10}, r"gap_probability: 10 is out of range"),
        ({"tail_dof": 5}, r"Did you mean 'tail_df'"),
    ],
)
def test_bad_values_are_refused(parameters, message):
    with pytest.raises(mcstudy.InputError, match=message):
        load_study(study_with(**parameters))


@pytest.mark.parametrize("model", ["cir", "heston"])
def test_models_whose_variance_moves_take_only_outliers_and_gaps(model):
    values = VALUES.get(model, {"mu": 0.0, "kappa": 2.0, "theta": 0.04, "sigma": 0.3, "rho": -0.5})
    study = changed(PLAIN, truth__model=model, truth__errors={}, truth__parameters=values | {"sigma_e": 0.01})
    study["estimators"] = {"mean": lambda panel: {"mean": np.nanmean(panel)}}
    with pytest.raises(mcstudy.InputError, match=rf"grid\.tail_df: {model} has no Gaussian shocks"):
        load_study(changed(study, grid={"tail_df": [5]}))
    assert scenario_of(changed(study, grid={"gap_probability": [0.1]})).simulator.roughness.gap_probability == 0.1


def test_the_example_study_can_be_made_rough_by_uncommenting_it(cli, tmp_path):
    cli("new", file := tmp_path / "study.toml")
    names = "|".join([*SMOOTH, *OutcomesTable.model_fields])
    file.write_text(re.sub(rf"(?m)^# (?=({names}) =|\[outcomes)", "", file.read_text("utf-8")), "utf-8")
    point = load_study(file).points[0]
    assert point.scenario.simulator.roughness.settings.keys() == SMOOTH.keys()
    assert point.comparisons.ratios and len(point.jobs[0].setup.true_values()) == 10
