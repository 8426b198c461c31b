"""Curves against closed forms, and paths against the model's own prices and forecasts."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import mcstudy
from tests.examples import VALUES, WEEK, example
from tests.support import dense, yield_models
from tests.support.fitted import drawn_panel, fit_at, rolling, weekly

RELEASED = Path(__file__).parents[2] / "stored" / "1" / "fit.nc"
YEARS = np.array([0.25, 2, 10])
slow = pytest.mark.slow


def yield_fit(model, values=None, **options):
    quotes = np.array([0.04, 0.044, 0.05]) + np.random.default_rng(0).normal(0, 5e-4, (30, 1)).cumsum(0)
    values = (values or (VALUES | yield_models.VALUES)[model]) | {"sigma_e": 0.001}
    return fit_at(weekly(quotes, YEARS, "decimals"), model, values, horizon=26, **options)


def agree(draws, expected):
    """Within four Monte Carlo errors, which must be small beside the value for that to mean anything."""
    mean, error = draws.mean("path").values, draws.std("path").values / np.sqrt(draws.sizes["path"])
    assert (np.abs(mean - expected) <= 4 * error + 1e-12).all(), (mean - expected) / error
    assert (error < 0.01 * np.abs(expected)).all()


def reprices(fit, horizon, **given):
    paths = mcstudy.simulate_paths(fit, horizon, measure="risk-neutral", paths=40_000, maturities="1y,5y", **given)
    end, years = paths.isel(ahead=-1), paths.ahead.values[-1] + np.array([0, 1, 5])
    today = mcstudy.curve(fit, years)[-1, :, 1].values
    if paths.observes == "futures":
        agree(end.spot, today[0])
        agree(end.curve, today[1:])
    else:
        agree(end.discount, np.exp(-today[0] * years[0]))
        agree(end.discount * np.exp(-end.curve * end.maturity), np.exp(-today * years)[1:])


def have_the_forecasts_law(fit, steps, **given):
    paths = mcstudy.simulate_paths(fit, steps, paths=40_000, draw_start=True, maturities="0,5y", **given)
    draws, bands = paths.curve[:, -1], mcstudy.curve(fit, "0,5y", horizon=steps)[-1].values
    draws, bands = (np.log(draws), np.log(bands)) if paths.observes == "futures" else (draws, bands)
    agree(draws, bands[:, 1])
    np.testing.assert_allclose(draws.std("path") * stats.norm.ppf(0.975), bands[:, 2] - bands[:, 1], rtol=0.02)


def test_the_curve_is_schwartzs_closed_form_and_the_fits_own():
    fit = mcstudy.load(RELEASED)
    p, years = fit.estimate.to_series(), np.array([0, 1 / 12, 0.6, 30])
    k, both, decay = p.kappa, p.sigma_1 * p.sigma_2 * p.rho, 1 - np.exp(-p.kappa * years)
    # Schwartz (1997), equations 19 and 20.
    intercept = (p.r - p.alpha + p.sigma_2**2 / k**2 / 2 - both / k) * years
    intercept += p.sigma_2**2 * (1 - np.exp(-2 * k * years)) / k**3 / 4
    intercept += (p.alpha * k + both - p.sigma_2**2 / k) * decay / k**2
    for given in ("filtered", "smoothed"):
        curve, factors = mcstudy.curve(RELEASED, "0,1m,0.6,30y", given=given), fit.factors.sel(given=given).values
        expected = factors[:, :1, 1] - factors[:, 1:, 1] * decay / k + intercept
        np.testing.assert_allclose(np.log(curve[..., 1]), expected, atol=1e-9)
        np.testing.assert_allclose(curve[:, 0], fit.spot.sel(given=given), rtol=1e-9)
    np.testing.assert_allclose(np.log(mcstudy.curve(fit)[..., 1]), fit.fitted, atol=1e-9)
    np.testing.assert_allclose(mcstudy.curve(fit, 0, horizon="4w")[:, 0], fit.spot_forecast, rtol=1e-9)


def test_risk_neutral_paths_reprice_futures_and_market_paths_do_not():
    reprices(RELEASED, "2y", step="3m")
    market = mcstudy.simulate_paths(RELEASED, "2y", step="1y", paths=40_000).spot[:, -1]
    assert market.mean() - mcstudy.curve(RELEASED, "2y")[-1, 0, 1] > 10 * stats.sem(market.values)


def test_market_paths_have_the_forecasts_law():
    have_the_forecasts_law(RELEASED, 1)
    paths, again, other = (mcstudy.simulate_paths(RELEASED, "1m", paths=3, seed=seed) for seed in (0, 0, 1))
    np.testing.assert_allclose(paths.curve[:, 0], [mcstudy.curve(RELEASED)[-1, :, 1]] * 3)
    assert paths.ahead[-1] == pytest.approx(1 / 12) and paths.identical(again) and not paths.equals(other)


@slow
def test_cir_paths_have_its_exact_law_and_reprice_bonds_where_it_touches_zero():
    p = VALUES["cir"] | {"sigma": 0.3}
    fit = yield_fit("cir", p)
    reprices(fit, "1y", step="1y")
    rate = mcstudy.simulate_paths(fit, "1y", measure="risk-neutral", step="1y", paths=20_000).spot.values
    (constant,), ((slope,),) = example("cir")[0].model.dynamics(SimpleNamespace(**p)).risk_neutral
    scale = p["sigma"] ** 2 * np.expm1(slope) / slope / 4
    law = stats.ncx2(4 * constant / p["sigma"] ** 2, rate[0, 0] * np.exp(slope) / scale, scale=scale)
    assert rate.min() >= 0 and stats.kstest(rate[:, 1], law.cdf).pvalue > 0.001
    with pytest.raises(mcstudy.InputError, match="no futures to value options on"):
        mcstudy.price_option(fit, "put", expiry=1, rate=0)


@slow
@pytest.mark.parametrize("model", ["vasicek", "vasicek3", "dai-singleton-a1", "dai-singleton-a2"])
def test_paths_reprice_bonds(model):
    fit = yield_fit(model)
    reprices(fit, "3y", step="3y")
    have_the_forecasts_law(fit, 26, step=13)


@slow
def test_an_euler_fit_moves_by_its_own_steps_and_still_reprices():
    fit = yield_fit("vasicek", VALUES["vasicek"] | {"kappa": 20, "sigma": 0.1}, scheme="euler")
    have_the_forecasts_law(fit, 4, step=2)
    reprices(fit, "1y", step="1m")
    with pytest.raises(mcstudy.InputError, match="whole steps of 1w"):
        mcstudy.simulate_paths(fit, step="1m")


@slow
def test_seasons_follow_the_delivery_date():
    options = {"harmonics": 2, "serial": "ar1"}
    specification, values = example("schwartz-smith", **options)
    values |= {"season_cos_1": 0.2, "season_sin_2": -0.1}
    panel, joint = drawn_panel(specification, values, rolling(20))
    fit = fit_at(panel, "schwartz-smith", values, **options)
    reprices(fit, "5m", step="1m")
    have_the_forecasts_law(fit, 10)
    factors = dense.given(joint, panel.observations("futures"))[1][38:40]
    d, years = specification.model.dynamics(SimpleNamespace(**values)), np.array([0.3, 2.6])
    a, b = dense.curve(*d.risk_neutral, [d.covariance, *np.zeros((2, 2, 2))], d.weights, years)
    angles = 2 * np.pi * (panel.schedule.times[-1] + years)
    waves = [getattr(np, w)(k * angles) * values[f"season_{w}_{k}"] for k in (1, 2) for w in ("cos", "sin")]
    np.testing.assert_allclose(
        np.log(mcstudy.curve(fit, years)[-1, :, 1]), a + b @ factors + sum(waves), atol=1e-8
    )


@slow
@pytest.mark.parametrize("model", ["nelson-siegel", "afns", "afns-correlated", "jsz"])
def test_the_yield_curve_models(model):
    fit = yield_fit(model)
    np.testing.assert_allclose(mcstudy.curve(fit)[..., 1], fit.fitted, atol=1e-12)
    have_the_forecasts_law(fit, 12, step=4)
    if model != "nelson-siegel":
        return reprices(fit, "5y", step="1y")
    assert "discount" not in mcstudy.simulate_paths(fit, 2, paths=2)
    with pytest.raises(mcstudy.InputError, match="no risk-neutral measure"):
        mcstudy.simulate_paths(fit, measure="risk-neutral")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"measure": "q"}, "'market' or 'risk-neutral'"),
        ({"horizon": 1.5}, "number of steps from 1, or a time"),
        ({"horizon": "0"}, "horizon"),
        ({"horizon": "1000y"}, "past the limit"),
        ({"paths": 10**8}, "GB"),
        ({"maturities": "3m,soon"}, "maturities: 'soon' is not a length of time"),
        ({"maturities": [-1]}, "not a length of time"),
        ({"maturities": 360}, "Give the unit"),
        ({"maturities": []}, "empty"),
        ({"path": 3}, "Did you mean 'paths'"),
    ],
    ids=str,
)
def test_bad_requests_are_refused(given, message):
    with pytest.raises(mcstudy.InputError, match=message):
        mcstudy.simulate_paths(RELEASED, **given)


def test_the_commands_write_what_the_functions_return(cli, tmp_path):
    paths = mcstudy.simulate_paths(RELEASED, 3, paths=4, maturities="2y", seed=5)
    for name in ("paths.nc", "paths.csv"):
        flags = "--horizon", 3, "--paths", 4, "--maturities", "2y", "--seed", 5, "--out", tmp_path / name
        assert "4 paths under the market measure" in cli("paths", RELEASED, *flags).out
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "paths.nc"), paths)
    table = pd.read_csv(tmp_path / "paths.csv")
    np.testing.assert_allclose(table["curve 2y"], paths.curve.values.ravel(), rtol=1e-9)
    np.testing.assert_allclose(table["ahead"][:4], WEEK * np.arange(4))

    curve = mcstudy.curve(RELEASED, "3m,2y")
    out = cli("curve", RELEASED, "--maturities", "3m,2y", "--out", tmp_path / "curve.csv").out
    assert "on 2001-02-20" in out and f"{curve[-1, 1, 1]:.2f}" in out
    np.testing.assert_allclose(pd.read_csv(tmp_path / "curve.csv").upper, curve[..., 2].values.ravel(), rtol=1e-9)
    (tmp_path / "mine.csv").write_text("mine")
    for name in ("mine.csv", "curve.txt"):
        assert cli("curve", RELEASED, "--out", tmp_path / name).code == 2
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_a_step_that_does_not_divide_the_horizon_is_warned_of():
    with pytest.warns(UserWarning, match="take 2 steps of 6m"):
        assert mcstudy.simulate_paths(RELEASED, "1y", step="5m", paths=2).ahead.values.tolist() == [0, 0.5, 1]


@pytest.mark.parametrize("command", ["curve", "paths"])
def test_an_export_never_replaces_a_saved_fit(cli, tmp_path, command):
    mcstudy.save(fit := mcstudy.load(RELEASED), file := tmp_path / "oil.nc")
    refused = cli(command, file, "--out", file)
    assert refused.code == 2 and "would be lost" in refused.err
    xr.testing.assert_identical(mcstudy.load(file), fit)


def test_a_result_is_saved_though_its_reader_has_left(cli, tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with (
        os.fdopen(writing, "w", 1) as out,
        os.fdopen(os.dup(writing), "w", 1) as err,
        monkeypatch.context() as patch,
    ):
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        code = cli("curve", RELEASED, "--out", tmp_path / "curve.csv").code
    assert code == 0 and len(pd.read_csv(tmp_path / "curve.csv")) == 180
