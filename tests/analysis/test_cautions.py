"""Fits that should not be taken at their word: degenerate ones, and those whose errors carry the market."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import mcstudy
from mcstudy.analysis.degeneracy import degeneracies, driving_date, named_in
from mcstudy.models.catalogue import find_model
from mcstudy.models.schedule import Schedule
from mcstudy.report.fit.tables import cautions_of, warnings_of
from mcstudy.simulation.market import Market
from tests.examples import VALUES, WEEK, example, keys, market_frame

MODEL = "gibson-schwartz"


@pytest.fixture(scope="module")
def sound():
    return mcstudy.fit(market_frame(), MODEL)


def ended_at(fit, name, fixed=(), error=0.1, **changes):
    """What `degeneracies` says if a search of this model ends at these values, with factors of 0.05 ± 0.02."""
    model = find_model(name)
    values = VALUES[name] | changes
    path = 0.05 + 0.02 * np.sin(np.arange(fit.sizes["date"]))
    factors = xr.DataArray(path, dims="date").expand_dims(
        given=["smoothed"], band=["central"], factor=len(model.factors)
    )
    ended = fit[["observed", "maturities", "residual"]].assign(
        estimate=("parameter", [values[name] for name in model.names]),
        se=("parameter", [error * abs(values[name]) for name in model.names]),
        role=("parameter", ["fixed" if name in (*fixed, *model.fixed) else "estimated" for name in model.names]),
        factors=factors.transpose("given", "date", "factor", "band"),
    )
    return degeneracies(ended.assign_coords(parameter=list(model.names)), model, WEEK)


def test_a_sound_fit_has_no_cautions_and_its_shares_are_the_closed_forms(sound):
    assert not cautions_of(sound) and not warnings_of(sound) and not sound.message
    p, returns = sound.estimate.to_series(), np.log(market_frame()).diff()
    loading = p.sigma_2 * (1 - np.exp(-p.kappa * np.array([1, 9, 17]) / 12)) / p.kappa
    variance = p.sigma_1**2 + loading**2 - 2 * p.rho * p.sigma_1 * loading
    np.testing.assert_allclose(sound.realised_volatility, returns.std(ddof=0) * 52**0.5)
    np.testing.assert_allclose(sound.factor_volatility, variance**0.5, rtol=0.01)
    np.testing.assert_allclose(sound.error_share, 2 * p.sigma_e**2 / (2 * p.sigma_e**2 + variance / 52), rtol=0.02)


@pytest.mark.parametrize("name", VALUES)
def test_no_model_is_degenerate_at_ordinary_values(sound, name):
    assert ended_at(sound, name) == {}


@pytest.mark.parametrize(
    ("name", "changes", "kind", "words"),
    [
        (MODEL, {"kappa": 0.002, "alpha": 67}, "runaway_mean", "kappa = 0.002 and alpha = 67"),
        ("vasicek", {"kappa": 1e-4, "theta": 30}, "runaway_mean", "kappa = 0.0001 and theta = 30"),
        ("dempster-medova-tang", {"kappa_y": 1e-3, "lambda_y": 90}, "runaway_mean", "and lambda_y = 90"),
        (
            "vasicek3",
            {"kappa_s": 0.612345, "kappa_r": 0.612346},
            "merged_factors",
            "kappa_s = 0.612345 and kappa_r",
        ),
        ("n-factor", {"sigma_2": 45, "sigma_3": 45.1, "rho_2_3": -0.99998}, "merged_factors", "x_2 and x_3"),
        ("schwartz-smith", {"sigma_chi": 3, "sigma_xi": 3, "rho": -0.997}, "merged_factors", "that cancel"),
    ],
)
def test_a_degeneracy_is_named_in_any_model(sound, name, changes, kind, words):
    found = ended_at(sound, name, **changes)
    assert list(found) == [kind] and words in found[kind]
    assert ended_at(sound, name, fixed=VALUES[name], **changes) == {}  # then it is the user's wish


def test_a_speed_that_may_be_a_random_walks_merges_with_it(sound):
    for kappa, error in [(0.15, 0.6), (1e-9, np.nan)]:
        assert (
            "may have the same speed"
            in ended_at(sound, "schwartz-smith", error=error, kappa=kappa)["merged_factors"]
        )
    assert ended_at(sound, "schwartz-smith", kappa=0.15) == {}
    assert ended_at(sound, MODEL, error=0.6, kappa=0.15) == {}  # its factors stay apart at any speed


def test_a_slow_speed_is_harmless_where_the_drift_is_the_parameter(sound):
    assert ended_at(sound, "schwartz-smith-ou", gamma=1e-4, mu_xi=0.3) == {}


def test_a_fit_whose_mean_runs_off_says_so_and_keeps_its_status():
    frame = market_frame(
        changes={"kappa": 0.002, "alpha": 67, "lambda_2": -0.134, "sigma_2": 0.02, "sigma_e": 0.001}
    )
    fit = mcstudy.fit(frame, MODEL)
    assert fit.status in ("converged", "boundary", "not_identified") and "a mean runs off" in fit.message
    assert "Bound or fix kappa" in warnings_of(fit)[-1]


def test_on_a_ridge_more_steps_are_not_the_remedy():
    message = named_in(
        "out of steps after 500: the gradient still points 3 away. Raise max_steps.", ["merged_factors"]
    )
    assert "max_steps" not in message and message.endswith("two factors merge. Use fewer factors")
    assert named_in(message, ["merged_factors"]) == message
    assert "starts" not in named_in("no step helps. Try more starts. If not, fix the scale.", ["merged_factors"])


@pytest.mark.slow
def test_three_factors_of_which_two_merge_are_told_to_be_fewer():
    specification, values = example("n-factor", 5)
    values |= {"kappa_2": 1.001, "kappa_3": 1, "sigma_2": 400, "sigma_3": 400.1, "rho_2_3": -1 + 3e-7}
    values |= {"rho_1_2": 0, "rho_1_3": 0, "sigma_e": 0.001}
    maturities = np.array([1, 5, 9, 13, 17]) / 12
    panels = Market(specification, Schedule.of(maturities, WEEK), 268, values).simulate(keys(6))
    fits = [
        mcstudy.fit(
            mcstudy.Panel(xr.DataArray(np.exp(panel)).to_pandas(), maturities, WEEK), "dempster-medova-tang"
        )
        for panel in panels
    ]
    merged = [fit for fit in fits if fit.estimate.loc["sigma_x"] > 5]
    assert merged and all("Use fewer factors" in fit.message and "max_steps" not in fit.message for fit in merged)


@pytest.mark.parametrize("date", [0, 1, 200, 581, 582])
@pytest.mark.parametrize("column", [0, 2])
def test_a_spike_is_named_wherever_it_is(sound, date, column):
    observed = sound.observed.copy()
    observed[date, column] += np.log(1e6)
    observed[199] = np.nan
    said = driving_date(observed)
    assert (
        f"fit: {str(sound.date.values[date])[:10]} holds" in said
        and f"in {sound.contract.values[column]}," in said
    )


@pytest.mark.parametrize(("factor", "seen_in"), [(1e6, "all squared moves"), (1.5, "the residuals'")])
def test_fit_names_the_date_that_drives_it(cli, tmp_path, factor, seen_in):
    frame = market_frame()
    frame.loc["2003-11-04", "9m"] *= factor
    frame.to_csv(tmp_path / "prices.csv")
    code, out, err = cli("fit", tmp_path / "prices.csv", "--model", MODEL, "--json")
    assert code == 0 and "One date drives the fit: 2003-11-04" in err
    assert seen_in in json.loads(out)["cautions"]["one_date"]


def test_errors_that_act_as_a_factor_are_told_from_large_noise():
    common = {"serial": "ar1", "correlation": "equal"}
    frame = market_frame(changes={"sigma_e": 0.03, "rho_s": 0.8, "rho_c": 0.95}, **common)
    fit = mcstudy.fit(frame, MODEL, targets=["half-life", "call(1y, 2y)"], **common)
    assert "this makes call(1y, 2y) too low" in cautions_of(fit)["errors_act_as_factor"]

    lasting = mcstudy.fit(market_frame(changes={"sigma_e": 0.02, "rho_s": 0.9}, serial="ar1"), MODEL, serial="ar1")
    assert list(cautions_of(lasting)) == ["errors_carry_contracts"]
    for size in (0.011, 0.04):
        noisy = mcstudy.fit(market_frame(changes={"sigma_e": size}), MODEL)
        assert (noisy.factor_volatility < 0.88 * noisy.realised_volatility).any() and not cautions_of(noisy)


@pytest.mark.slow
def test_the_structure_that_halved_an_oil_option_is_warned_of(data):
    file, options = data / "oil-1990/stitched_futures.csv", {"serial": "ar1", "targets": "call(1y, 2y)"}
    front, each = (
        mcstudy.fit(file, MODEL, **options, **one) for one in ({"correlation": "front"}, {"scale": "each"})
    )
    assert re.search(r"0\.09\d* where the data have 0\.18", cautions_of(front)["errors_act_as_factor"])
    assert not cautions_of(each) and front.target_estimate < 0.55 * each.target_estimate
