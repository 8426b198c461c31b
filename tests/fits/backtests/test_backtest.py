"""Backtests against separate fits and a dense Gaussian, and that no forecast sees a later quote."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcstudy
from mcstudy.fits.backtests import windows
from mcstudy.fits.backtests.entrants import entrants_of
from mcstudy.fits.request import request_for
from tests.examples import WEEK, example, market_frame
from tests.support import dense
from tests.support.fitted import drawn_panel, fit_at, rolling

MODEL, SERIAL = "gibson-schwartz", "gibson-schwartz serial=ar1"
# The shape and the scheme of the studies' tests, whose kernel this shares.
DESIGN = {"scheme": "euler", "window": 500, "every": 20, "horizons": [1, 4], "starts": 1}
FORECASTS = ["forecast", "forecast_sd"]
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def frame():
    return market_frame(serial="ar1")


@pytest.fixture(scope="module")
def tested(frame):
    return mcstudy.backtest(frame, [MODEL, SERIAL], **DESIGN)


def test_the_measures_are_those_of_the_forecasts(frame, tested):
    logs, own = np.log(frame), tested.sel(horizon=4)
    changes = (logs.shift(-4) - logs)[499:].dropna()
    np.testing.assert_allclose(own.error.sel(forecaster="random walk")[:80], changes, atol=1e-12)
    np.testing.assert_allclose(own.forecast_sd[2, 25], 2 * np.sqrt((logs[20:520].diff() ** 2).mean()))
    errors, sd = own.error[:, :80].values, own.forecast_sd[:, :80].values
    assert (own["count"] == 80).all() and own.forecast[:, 80:].isnull().all()
    np.testing.assert_allclose(own.rmse, np.sqrt((errors**2).mean(1)))
    np.testing.assert_allclose(own.relative_rmse, own.rmse / own.rmse[2].values)
    np.testing.assert_allclose(own.overall_bias, errors.mean((1, 2)))
    np.testing.assert_allclose(own.coverage, (np.abs(errors) < 1.959964 * sd).mean(1))
    one_step = tested.error.sel(horizon=1).values ** 2
    gains = (one_step[1] - one_step[0]).mean(1)
    found = tested.overall_dm_statistic.sel(forecaster=SERIAL, rival=MODEL, horizon=1)
    assert found == pytest.approx(gains.mean() / gains.std(ddof=1) * np.sqrt(83))
    assert (tested.status == "converged").all() and tested.estimate.sel(
        model=MODEL, parameter="rho_s"
    ).isnull().all()


def test_a_window_is_at_the_maximum_of_its_own_dates(frame, tested):
    request, window = (
        request_for(frame[40:540], MODEL, {"serial": "ar1", "scheme": "euler"}),
        tested.sel(model=SERIAL).isel(window=2),
    )
    setting = request.setting._replace(schedule=request.setting.schedule._replace(times=None))
    alone = request.estimator.fit(setting, np.stack([request.observed] * 5))  # in the backtest's own shape
    assert (window.window_start, window.window) == (frame.index[40], frame.index[539])
    assert window.loglik == pytest.approx(alone.loglik[0], abs=1e-5)
    np.testing.assert_allclose(window.estimate, alone.estimate[0], rtol=1e-3)


def test_between_refits_the_filter_goes_on_at_the_windows_estimates(frame, tested):
    estimates = tested.estimate.sel(model=SERIAL, window=frame.index[539]).to_series().to_dict()
    fit = fit_at(frame[40:546], MODEL, estimates, serial="ar1", scheme="euler", horizon=4)
    bands = np.log(fit.forecast[[0, 3]].values)
    own = tested.sel(forecaster=SERIAL, origin=frame.index[545])
    np.testing.assert_allclose(own.forecast, bands[..., 1], atol=1e-9)
    np.testing.assert_allclose(1.959964 * own.forecast_sd, bands[..., 2] - bands[..., 1], rtol=1e-6)


def unchanged_until(date, one, other):
    """But for rounding in a batch. The next origin's forecasts must differ, or the test would show nothing."""
    xr.testing.assert_allclose(*(both[FORECASTS].sel(origin=slice(date)) for both in (one, other)), 0, 1e-10)
    xr.testing.assert_allclose(*(both.estimate.sel(window=slice(date)) for both in (one, other)), 0, 1e-9)
    following = [both.forecast.sel(origin=both.origin > np.datetime64(date))[:, 0, 0] for both in (one, other)]
    assert (np.abs(following[0] - following[1]).max("contract") > 1e-6).all()


@pytest.mark.parametrize("last", [519, 530], ids=["a refit", "between refits"])
def test_no_later_quote_changes_an_earlier_forecast(frame, tested, last):
    spoilt = frame.copy()
    spoilt[last + 1 :] *= np.random.default_rng(0).uniform(0.8, 1.2, (582 - last, 3))
    unchanged_until(frame.index[last], tested, mcstudy.backtest(spoilt, [MODEL, SERIAL], **DESIGN))


def test_first_guesses_see_neither_later_quotes_nor_later_gaps(monkeypatch):
    """A search forgets its start as it converges, so the starts themselves are watched."""
    panel, _ = drawn_panel(*example(MODEL), rolling(40))
    spoilt = mcstudy.Panel(panel.quotes.copy(), panel.maturities.copy(), WEEK)
    spoilt.quotes.iloc[25:] *= 2
    spoilt.quotes.iloc[25:, 0], spoilt.maturities[25:, 2] = np.nan, 5
    seen = []

    def watched(estimator, setting, panels):
        seen.append(estimator.first_values(setting, panels))
        return seen[-1]

    monkeypatch.setattr(type(request_for(panel, MODEL, {}).estimator), "fit", watched)
    for one in (panel, spoilt):
        windows.fit_windows(request_for(one, MODEL, {}), windows.Windows.of(40, 20, 5, True), lambda _: None)
    np.testing.assert_array_equal(seen[0][:2], seen[1][:2])
    assert np.abs(seen[0][2] - seen[1][2]).max() > 0.1


def daily_par_yields():
    days, generator = pd.bdate_range("2001", "2006-12-31", name="DATE"), np.random.default_rng(0)
    moves = generator.normal(0, 0.03, (len(days), 1)).cumsum(0) + generator.normal(0, 0.03, (len(days), 4))
    frame = pd.DataFrame(4 + np.arange(4) / 3 + moves, days, ["DGS1", "DGS2", "DGS5", "DGS10"]).round(2)
    return frame.mask(generator.random(frame.shape) < 0.1)


def listed_contracts():
    days, generator = pd.bdate_range("2001", "2002-12-31"), np.random.default_rng(0)
    level, expiries = generator.normal(0, 0.01, len(days)).cumsum(), pd.date_range("2001", "2004", freq="ME")
    rows = [
        (day, expiry, 20 * np.exp(level[at] + generator.normal(0, 0.005)))
        for at, day in enumerate(days)
        for expiry in expiries[expiries > day][:3]
    ]
    return pd.DataFrame(rows, columns=["date", "expiry", "settle"]).set_index("date")


@pytest.mark.parametrize(
    ("make", "flags", "observes", "last"),
    [
        (daily_par_yields, {"step": "1m", "columns": "1y,3y,10y"}, "yields", "2004-06-30"),
        (listed_contracts, {"step": "1w"}, "futures", "2002-06-14"),
    ],
)
def test_the_reader_prepares_each_date_from_no_later_one(make, flags, observes, last, tmp_path):
    """Thinning, gaps, interpolated maturities, bootstrapped zero yields and stitched contracts."""
    frame, panels = make(), []
    numbers, later = frame.select_dtypes(float).columns, frame.index > last
    moved, patchy = frame.copy(), frame.copy()
    moved.loc[later, numbers] *= 1.3
    patchy.loc[later & (np.arange(len(frame)) % 7 < 3), numbers] = np.nan
    for one in (frame, moved, patchy, frame[~later]):
        one.to_csv(tmp_path / "quotes.csv")
        panels.append(mcstudy.read_panel(tmp_path / "quotes.csv", **flags))
    whole, count = panels[0], len(panels[-1].quotes)
    assert whole.quotes.index[count - 1] == pd.Timestamp(last)
    for panel in panels[1:]:
        assert panel.step == whole.step and panel.quotes.index[:count].equals(whole.quotes.index[:count])
        np.testing.assert_array_equal(panel.observations(observes)[:count], whole.observations(observes)[:count])
        np.testing.assert_array_equal(panel.maturities_by_date[:count], whole.maturities_by_date[:count])


@pytest.mark.filterwarnings("error")
def test_expiries_that_later_quotes_gave_away_are_warned_of():
    rows = listed_contracts()
    codes = [f"CL{'FGHJKMNQUVXZ'[expiry.month - 1]}{expiry.year}" for expiry in rows.expiry]
    with pytest.raises(UserWarning, match="expiries were inferred from the whole file"):
        mcstudy.backtest(rows.assign(code=codes).pivot(columns="code", values="settle"), MODEL, window="1y")


@slow
@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_no_later_line_of_a_download_changes_a_growing_windows_forecast(model, tmp_path):
    def run(frame):
        frame.to_csv(tmp_path / "yields.csv")
        panel = mcstudy.read_panel(tmp_path / "yields.csv", step="1m", columns="1y,3y,10y")
        return mcstudy.backtest(panel, model, window="3y", growing=True, every=6, horizons="1,3m", starts=2)

    frame = daily_par_yields()
    unchanged_until("2004-06-30", run(frame), run(frame.where(frame.index.to_series() <= "2004-06-30", frame + 1)))


@slow
@pytest.mark.parametrize(
    ("options", "growing"),
    [
        ({"harmonics": 1, "serial": "ar1", "correlation": "equal"}, False),
        ({"scheme": "euler", "prior": {"mean": [3, 0], "covariance": 0.1}}, False),
        ({"scheme": "euler", "prior": {"mean": [3, 0], "covariance": 0.1}}, True),
    ],
    ids=str,
)
def test_rolling_contracts_have_the_dense_gaussians_likelihood_and_forecasts(options, growing):
    specification, values = example(MODEL, **options)
    panel, _ = drawn_panel(specification, values, rolling(45))
    panel.quotes.iloc[7] = panel.quotes.iloc[36, 1] = np.nan
    fixed = {name: value for name, value in values.items() if name not in ("kappa", "sigma_1", "sigma_e")}
    design = {"window": 30, "every": 5, "horizons": [1, 3], "growing": growing, "fixed": fixed, "starts": 1}
    found = mcstudy.backtest(panel, MODEL, **design, **options)
    window, observed, first = found.isel(model=0, window=1), panel.observations("futures"), 0 if growing else 5
    estimates = window.estimate.to_series().to_dict()
    joint = dense.joint(specification, estimates, panel.maturities, WEEK, panel.schedule.times)
    assert window.loglik == pytest.approx(
        dense.given(joint, windows.within(observed, slice(first, 35)))[0], abs=1e-6
    )
    _, mean, variance = dense.given(joint, windows.within(observed, slice(first, 37)))
    own = found.sel(origin=panel.quotes.index[36])
    np.testing.assert_allclose(own.forecast[0], mean[90:].reshape(45, 3)[[37, 39]], atol=1e-8)
    np.testing.assert_allclose(own.forecast_sd[0] ** 2, variance[90:].reshape(45, 3)[[37, 39]], rtol=1e-6)
    assert found["count"].values.tolist() == [[15, 13, 15], [13, 11, 13]]

    spoilt = mcstudy.Panel(panel.quotes.copy(), panel.maturities, WEEK)
    spoilt.quotes.iloc[35:] *= 1.2
    spoilt.quotes.iloc[37:, 0] = np.nan
    unchanged_until(panel.quotes.index[34], found, mcstudy.backtest(spoilt, MODEL, **design, **options))


def test_models_have_names_and_options_of_their_own():
    written = ["afns", "jsz factors=4, serial=arma(1, 1) max-steps=9", {"model": "cir", "fixed": {"kappa": 1}}]
    found = entrants_of(written, {"serial": "ar1"})
    assert list(found.values()) == [
        ("afns", {"serial": "ar1"}),
        ("jsz", {"factors": "4", "serial": "arma(1, 1)", "max_steps": "9"}),
        ("cir", {"serial": "ar1", "fixed": {"kappa": 1}}),
    ]
    assert list(entrants_of({"a": "cir", "b": {"model": "cir"}}, {})) == ["a", "b"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"window": "20y"}, "leave nothing to forecast"),
        ({"window": 5}, "the window that ends on 2000-02-01 has too few dates"),
        ({"window": 0.5}, "number of steps from 1, or a time"),
        ({"horizons": "1,2y"}, "104 steps reach past the data"),
        ({"horizons": "1d"}, "less than a step"),
        ({"every": 0}, "every"),
        ({"level": 95}, "level"),
        ({"models": []}, "no model"),
        ({"models": [MODEL, MODEL]}, "two forecasters"),
        ({"models": [MODEL, "vasicek"]}, "vasicek: .* holds prices"),
        ({"models": "heston"}, "no Kalman likelihood"),
        ({"models": MODEL + " seral=ar1"}, "Did you mean 'serial'"),
        ({"models": [MODEL, "schwartz"], "fixed": {"rho": 0.5}}, "schwartz: fixed.rho"),
    ],
    ids=str,
)
def test_bad_designs_are_refused_before_any_fit(frame, given, message):
    with pytest.raises(mcstudy.InputError, match=message):
        mcstudy.backtest(frame, **({"models": MODEL} | DESIGN | given))


def test_the_command_saves_what_the_function_returns(cli, frame, tested, tmp_path):
    frame.to_csv(tmp_path / "prices.csv")
    flags = (
        "--window",
        500,
        "--every",
        20,
        "--horizons",
        "1,4w",
        "--starts",
        1,
        "--out",
        tmp_path / "out",
        "--json",
    )
    code, out, _ = cli(
        "backtest", tmp_path / "prices.csv", "--model", MODEL, "--model", SERIAL, "--scheme", "euler", *flags
    )
    saved = mcstudy.load(tmp_path / "out")
    xr.testing.assert_allclose(saved, tested, rtol=1e-4, atol=1e-6)
    assert code == 0 and json.loads(out)["measures"]["rmse"]["values"] == saved.rmse.values.tolist()
    table = pd.read_csv(tmp_path / "out/tables/accuracy.csv", index_col=[0, 1])
    assert table.loc[(4, SERIAL), "RMSE"] == pytest.approx(100 * saved.overall_rmse[1, 1].item())
    assert "Diebold-Mariano tests by contract" in (tmp_path / "out/report.html").read_text("utf-8")
