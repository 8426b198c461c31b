"""New dates at old estimates: against a dense Gaussian, from files, and what is refused."""

import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcstudy
from mcstudy.models.catalogue import MODELS
from tests.examples import THREE, WEEK, example
from tests.support import dense
from tests.support.fitted import drawn_panel, fit_at, part_of, rolling

MODEL = "gibson-schwartz"
RELEASED = Path(__file__).parents[2] / "stored" / "1"
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def old():
    return mcstudy.load(RELEASED / "fit.nc")


@pytest.fixture(scope="module")
def prices(old):
    """The released fit's 60 weeks, and six more."""
    known = np.exp(old.observed.to_pandas())
    dates = pd.date_range(known.index[-1], periods=7, freq="7D", name="date")[1:]
    later = known.values[-1] * np.exp(np.random.default_rng(0).normal(0, 0.02, (6, 3)))
    return pd.concat([known, pd.DataFrame(later, dates, known.columns)]).rename_axis(columns=None)


@pytest.fixture(scope="module")
def updated(old, prices):
    return mcstudy.update(old, prices)


def same_states(one, other):
    names = ["observed", "maturities", "factors", "forecast"]
    xr.testing.assert_allclose(*(fit[names].reset_coords(drop=True) for fit in (one, other)), rtol=1e-9)


def test_a_released_fit_goes_on_as_the_dense_gaussian_does(old, prices, updated):
    specification, _ = example(MODEL, serial="ar1")
    joint = dense.joint(specification, old.estimate.to_series().to_dict(), np.tile(THREE, (70, 1)), WEEK)
    _, mean, variance = dense.given(joint, np.vstack([np.log(prices), np.full((4, 3), np.nan)]))
    np.testing.assert_allclose(updated.factors[1, ..., 1], mean[:132].reshape(66, 2), atol=1e-8)
    upper = mean + 1.959963984540054 * np.sqrt(variance.clip(0))
    np.testing.assert_allclose(np.log(updated.forecast[..., 2]).values.ravel(), upper[-12:], atol=1e-8)
    np.testing.assert_allclose(updated.factors[0, :60], old.factors[0], atol=1e-9)
    assert updated.estimate.equals(old.estimate) and updated.loglik == old.loglik and "target" not in updated.dims
    assert updated.estimated_until == "2001-02-20" and updated.estimated_on.sum() == 60
    with pytest.raises(mcstudy.InputError, match="an updated fit's likelihood"):
        mcstudy.likelihood_ratio(updated, old)


@pytest.mark.filterwarnings("error")
def test_it_makes_no_difference_how_the_dates_arrive(old, prices, updated):
    stepwise = old
    for rows in (slice(60, 61), slice(61, 63), slice(50, 66)):
        stepwise = mcstudy.update(stepwise, prices[rows])
    same_states(stepwise, updated)
    assert stepwise.attrs == updated.attrs and stepwise.estimated_on.equals(updated.estimated_on)
    earlier = prices[:5].set_axis(prices.index[:5] - pd.Timedelta(weeks=5))
    same_states(mcstudy.update(old, pd.concat([earlier, prices]).iloc[:, ::-1].assign(**{"3m": 20.0})), updated)


def test_skipped_steps_are_gaps(old, prices):
    with pytest.warns(UserWarning, match="leaves 2 steps without quotes before 2001-03-13"):
        found = mcstudy.update(old, prices[62:])
    same_states(found, mcstudy.update(old, prices.drop(prices.index[60:62])))
    assert found.observed[60:62].isnull().all() and (found.date == prices.index).all()


def test_a_lone_date_may_have_a_gap(old, prices, tmp_path):
    patchy = prices[:61].mask(prices == prices.iloc[60, 0])
    patchy[60:].to_csv(tmp_path / "today.csv")
    found = mcstudy.update(old, tmp_path / "today.csv")
    same_states(found, mcstudy.update(old, patchy))
    assert found.observed[-1].isnull().values.tolist() == [True, False, False]


@pytest.mark.parametrize(("dates", "footers"), [(1, ["Total"]), (2, ["Total", "Average", "Max"])])
def test_totals_under_few_dates_are_passed_over(old, prices, tmp_path, dates, footers):
    new = prices[60 : 60 + dates]
    (tmp_path / "new.csv").write_text(new.to_csv() + "".join(f"{word},21,22,23\n" for word in footers))
    same_states(mcstudy.update(old, tmp_path / "new.csv"), mcstudy.update(old, new))


def test_another_model_is_refused_by_its_name(old, prices):
    with pytest.raises(mcstudy.InputError, match="cannot be used with schwartz"):
        mcstudy.update(old, prices, model="schwartz")


def changed(prices, row):
    return prices.mask(prices == prices.iloc[row, 1], 25.0)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.set_axis(["1m", "6m", "17m"], axis=1), "other contracts than the fit: it lacks '9m'"),
        (lambda p: p[["1m", "9m"]], "it lacks '17m'"),
        (lambda p: mcstudy.Panel(p, THREE + 1, WEEK), "column '1m': its maturity is 13m, but 1m in the fit"),
        (lambda p: mcstudy.Panel(p, rolling(66), WEEK), "column '1m': its maturity is"),
        (lambda p: mcstudy.read_panel(p, step="1m"), "a step of 1m, and the fit one of 1w"),
        (lambda p: p.set_axis(pd.date_range("2001-02-28", periods=66, freq="ME")), "a step of 1m, and the fit"),
        (lambda p: changed(p, 58), r"2001-02-13, column '9m': it has 25, where the fit has \d.*--revise"),
        (lambda p: p.shift(3, "D")[60:], "2001-03-02 is out of step"),
        (lambda p: p.shift(-900, "D"), "before the fit's dates"),
        (lambda p: p.shift(7000, "D"), "940 steps after the fit's last date"),
        (lambda p: p.reset_index(drop=True), "only one of the fit and .* has dates"),
        (lambda p: mcstudy.Panel(p, THREE, WEEK, "percent"), "holds yields"),
    ],
)
def test_data_that_do_not_continue_the_fit_are_refused(old, prices, spoil, message):
    with pytest.raises(mcstudy.InputError, match=message):
        mcstudy.update(old, spoil(prices))


def test_doubtful_data_are_warned_of(old, prices):
    with pytest.warns(UserWarning, match="same market, in the same units"):
        mcstudy.update(old, 100 * prices[60:])
    with pytest.warns(UserWarning, match="no date after the fit's last"):
        same_states(mcstudy.update(old, prices[:60]), old)
    with pytest.warns(UserWarning, match="revised 1 quote, the first on 2001-02-20"):
        assert np.exp(mcstudy.update(old, changed(prices, 59), revise=True).observed[59, 1]) == pytest.approx(25)


def test_the_command_prints_the_new_state(cli, prices, updated, tmp_path):
    prices[60:].to_csv(tmp_path / "new.csv")
    code, out, err = cli("update", RELEASED / "fit.nc", tmp_path / "new.csv")
    assert code == 0 and "is unchanged" in err and f"{updated.spot[0, -1, 1]:.2f}" in out


@slow
def test_the_command_carries_a_folder_on(cli, prices, updated, tmp_path):
    shutil.copy(RELEASED / "fit.nc", tmp_path)
    prices[60:].to_csv(tmp_path / "new.csv")
    code, out, _ = cli("update", tmp_path / "fit.nc", tmp_path / "new.csv", "--out", tmp_path / "oil")
    assert code == 0 and "filtered up to 2001-04-03" in out
    same_states(mcstudy.load(tmp_path / "oil"), updated)
    changed(prices, 62).to_csv(tmp_path / "new.csv")
    code, _, err = cli("update", tmp_path / "oil", tmp_path / "new.csv", "--out", tmp_path / "oil")
    assert code == 2 and "new.csv, 2001-03-13, column '9m'" in err
    same_states(mcstudy.load(tmp_path / "oil"), updated)


def test_a_check_is_a_fit_and_other_things_are_not(old, prices):
    assert mcstudy.update(RELEASED / "check.nc", prices).attrs["kind"] == "fit"
    for wrong, message in [
        (RELEASED / "learnt.nc", "takes a fit"),
        (old[["estimate"]], "lacks role"),
        (3, "a fit"),
    ]:
        with pytest.raises(mcstudy.InputError, match=message):
            mcstudy.update(wrong, prices)


@pytest.mark.parametrize(
    "dates",
    [
        pd.bdate_range("2001-01-01", periods=66),
        pd.date_range("2001-01-01", periods=66),
        pd.date_range("2001-01-01", periods=66, freq="BME"),
        pd.RangeIndex(66),
    ],
    ids=["weekdays", "days", "months", "rows"],
)
def test_other_calendars_keep_their_grid(old, prices, dates):
    frame, values = prices.set_axis(dates), old.estimate.to_series().to_dict()
    undated = isinstance(dates, pd.RangeIndex)
    panel = mcstudy.read_panel(frame, step="1w" if undated else None)
    before = fit_at(part_of(panel, slice(60)), MODEL, values, serial="ar1", horizon=4)
    same_states(mcstudy.update(before, frame), fit_at(panel, MODEL, values, serial="ar1", horizon=4))
    with warnings.catch_warnings(action="ignore"):
        later = mcstudy.update(before, part_of(panel, slice(63, None)))
    assert later.observed.notnull().any("contract").values.tolist() == [True] * 60 + [False] * 3 + [True] * 3


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"harmonics": 1, "serial": "arma(1,1)", "correlation": "equal", "scale": "buckets(1y)"},
        {"scheme": "euler", "prior": {"mean": [3, 0], "covariance": 0.1, "one_step_before": True}},
    ],
    ids=str,
)
def test_rolling_contracts_with_every_option(options, tmp_path):
    specification, values = example(MODEL, **options)
    panel, joint = drawn_panel(specification, values, rolling(30))
    mcstudy.save(fit_at(part_of(panel, slice(20)), MODEL, values, **options), tmp_path / "fit.nc")
    found = mcstudy.update(tmp_path / "fit.nc", part_of(panel, slice(18, None)))
    _, mean, _ = dense.given(joint, panel.observations("futures"))
    np.testing.assert_allclose(found.factors[1, ..., 1], mean[:60].reshape(30, 2), atol=1e-8)
    with pytest.raises(mcstudy.InputError, match="a maturity of"):
        mcstudy.update(found, replace(panel, maturities=panel.maturities + 0.01))
    with pytest.raises(mcstudy.InputError, match="the fit's maturities roll"):
        mcstudy.update(found, replace(panel, maturities=THREE))


@slow
def test_ones_own_model_is_given_again_and_must_be_the_same(old, prices, updated):
    packaged = MODELS[MODEL]
    mine = replace(packaged, name="mine", dynamics=lambda p: packaged.dynamics(p))
    fit = fit_at(prices[:60], mine, old.estimate.to_series().to_dict(), serial="ar1", horizon=4)
    same_states(mcstudy.update(fit, prices, model=mine), updated)
    reworded = replace(mine, dynamics=lambda p: packaged.dynamics(p)._replace(offset=0.0))
    same_states(mcstudy.update(fit, prices, model=reworded), updated)
    other = replace(mine, dynamics=lambda p: (d := packaged.dynamics(p))._replace(market=d.risk_neutral))
    for model, message in [(None, "holds no code"), (MODEL, "cannot be used with"), (other, "not the model that")]:
        with pytest.raises(mcstudy.InputError, match=message):
            mcstudy.update(fit, prices, model=model)
