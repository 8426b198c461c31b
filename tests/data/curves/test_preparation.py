"""Steps, ranges, units and bootstrapping."""

import numpy as np
import pandas as pd
import pytest

from mcstudy import InputError, read_panel
from mcstudy.data.curves.zero_yields import zero_yields
from mcstudy.data.export import to_frame
from mcstudy.data.summary import suspicious_values


def frame(dates, names=("F1", "F2"), level=50.0):
    noise = np.random.default_rng(0).normal(0, 0.01, (len(dates), len(names)))
    return pd.DataFrame(level * np.exp(noise.cumsum(axis=0)), pd.DatetimeIndex(dates), list(names))


DAILY = frame(pd.bdate_range("2021-01-01", "2021-12-31"))
WEEKS = pd.date_range("2021-01-01", periods=60, freq="W-FRI")


@pytest.mark.parametrize(
    ("frequency", "step"),
    [
        ("B", 1 / 252),
        ("D", 1 / 365),
        ("W-FRI", 1 / 52),
        ("2W", 2 / 52),
        ("4W", 4 / 52),
        ("MS", 1 / 12),
        ("ME", 1 / 12),
        ("QE", 1 / 4),
        ("YS", 1),
    ],
)
def test_the_step_is_inferred_and_missing_dates_are_gaps(frequency, step):
    whole = frame(pd.date_range("2001-01-01", periods=20, freq=frequency))
    panel = read_panel(whole.drop(whole.index[[1, 8, 9]]))
    assert panel.step == step
    assert list(panel.quotes.index) == list(whole.index)
    assert np.flatnonzero(panel.quotes["F1"].isna()).tolist() == [1, 8, 9]


def test_dates_shifted_by_holidays_keep_their_step():
    shifted = WEEKS + pd.to_timedelta(np.isin(range(60), [3, 20]) * -1 + np.isin(range(60), [30]) * 3, "D")
    for dates, step in [(shifted, 1 / 52), (pd.date_range("2001-01-01", periods=60, freq="BME"), 1 / 12)]:
        panel = read_panel(frame(dates))
        assert (list(panel.quotes.index), panel.step) == (list(dates), step)


def test_a_step_near_the_dates_own_only_sets_its_length():
    panel = read_panel(frame(WEEKS), step="5/265")
    assert (len(panel.quotes), panel.step) == (60, 5 / 265)


@pytest.mark.parametrize(
    ("step", "ending", "rule"),
    [("1w", None, "W-FRI"), ("weekly", "Wed", "W-WED"), ("1m", None, "ME"), ("3m", None, "QE")],
)
def test_thinning_agrees_with_pandas(step, ending, rule):
    daily = DAILY.drop(DAILY.index[40:50])
    daily.loc["2021-04-30", "F2"] = np.nan
    panel, expected = read_panel(daily, step=step, week_ending=ending), daily.resample(rule).last()
    assert list(panel.quotes.index) == list(expected.index)
    np.testing.assert_array_equal(panel.quotes, expected)


@pytest.mark.parametrize(("step", "idle"), [(None, True), ("1m", True), ("1w", False), ("2w", False)])
def test_a_weeks_end_that_changes_nothing_is_noted(step, idle):
    given, usual = (read_panel(DAILY, step=step, week_ending=ending) for ending in ("tue", None))
    assert given.quotes.equals(usual.quotes) == idle == any("--week-ending" in note for note in given.notes)
    assert not any("--week-ending" in note for note in usual.notes)


def test_thinning_takes_no_stale_quote():
    daily = DAILY.copy()
    daily.loc["2021-03-10":"2021-03-31", "F2"] = np.nan
    assert read_panel(daily, step="1m").quotes.loc["2021-03-31"].isna().tolist() == [False, True]


def test_a_range_includes_both_its_ends():
    for since, until in [("2021-02", "2021-06"), ("1 Feb 2021", "2021Q2"), (DAILY.index[21], "6/30/2021")]:
        np.testing.assert_array_equal(
            read_panel(DAILY, since=since, until=until).quotes, DAILY["2021-02":"2021-06"]
        )


@pytest.mark.parametrize(
    ("names", "level", "observes", "units"),
    [
        (["3m", "10y"], 4, None, "percent"),
        (["3m", "10y"], 0.04, None, "decimals"),
        (["3m", "10y"], 4, "futures", "percent"),
        (["3m", "10y"], 70, "yields", "prices"),
        (["1m", "17m"], 20, "yields", "prices"),
        (["1m", "9m"], 4, "yields", "percent"),
        (["1m", "9m"], 4, "futures", "prices"),
        (["F1", "F9"], 0.04, "yields", "prices"),
        (["DGS1MO", "DGS3MO"], 0.04, None, "percent"),
        (["1m", "9m", "Change (%)"], 4, None, "prices"),
    ],
)
def test_units(names, level, observes, units):
    assert read_panel(frame(WEEKS, names, level), observes=observes).units == units


def test_units_are_said_and_can_be_overridden():
    quotes = frame(WEEKS, ["3m", "10y"], 0.04)
    assert "0.05 is 5%" in " ".join(read_panel(quotes).notes)
    np.testing.assert_array_equal(read_panel(quotes, units="percent").observations("yields"), quotes / 100)


def test_yields_under_the_names_of_contracts_are_printed_under_their_maturities():
    assert list(to_frame(read_panel(DAILY, units="percent", maturities="1m,2m"))) == ["1m", "2m"]


def test_a_model_is_refused_the_other_kind_of_quote():
    with pytest.raises(InputError, match=r"holds prices.*--units percent"):
        read_panel(DAILY).observations("yields")
    with pytest.raises(InputError, match=r"holds yields.*--units prices"):
        read_panel(frame(WEEKS, ["DGS1", "DGS2"], 4)).observations("futures")


def test_negative_and_zero_yields_are_ordinary_and_zero_prices_are_not(read):
    rows = "2020-01-03,-0.55,0 / 2020-01-10,-0.61,-0.02 / 2020-01-17,-0.58,0.11"
    panel = read(f"date,2y,10y / {rows}")
    np.testing.assert_allclose(panel.observations("yields")[0], [-0.0055, 0])
    assert suspicious_values(panel).empty
    with pytest.raises(InputError, match=r"2020-01-03, column 'F1'.*first of 5.*--missing nonpositive"):
        read(f"date,F1,F2 / {rows}").observations("futures")


def test_suspicious_values():
    quotes = DAILY.assign(F3=DAILY["F2"] * 100)
    assert suspicious_values(read_panel(DAILY)).empty
    quotes.iloc[5, 0] *= 10
    quotes.iloc[200:, 0] *= 3
    quotes.iloc[30:60, 1] = quotes.iloc[30, 1]
    found = suspicious_values(read_panel(quotes))
    assert list(zip(found["date"], found["column"], strict=True)) == [
        (DAILY.index[row], name) for row, name in [(0, "F3"), (5, "F1"), (30, "F2"), (200, "F1")]
    ]


def test_bootstrapping_recovers_the_curve_that_priced_the_bonds():
    years = np.array([1 / 12, 0.25, 0.5, *np.arange(2, 61) / 2])
    zeros = np.array([[0.05], [0.0], [-0.004]]) - 0.02 * np.exp(-years / 3)
    discounts = np.exp(-zeros * years)
    bills = (1 / discounts[:, :3] - 1) / years[:3]
    bonds = 2 * (1 - discounts[:, 2:]) / discounts[:, 2:].cumsum(axis=1)
    np.testing.assert_allclose(zero_yields(np.hstack([bills, bonds[:, 1:]]), years), zeros, rtol=0, atol=1e-13)


def test_a_flat_par_curve_with_gaps_and_odd_maturities():
    years = np.array([0.25, 0.75, 1.25, 2, 7, 30])
    par = np.array([[0.06] * 6, [np.nan, np.nan, np.nan, 0.06, np.nan, 0.06]])
    zeros = zero_yields(par, years)
    assert (np.isnan(zeros) == np.isnan(par)).all()
    np.testing.assert_allclose(zeros[:, [3, 5]], 2 * np.log(1.03), rtol=1e-13)
    quarter, three, five = np.exp(-zeros[0, :3] * years[:3])
    assert (1 / quarter, 1 / three) == pytest.approx((1.015, 1.03 * 1.015), abs=1e-13)
    assert 0.015 * quarter + 0.03 * three + 1.03 * five == pytest.approx(1, abs=1e-13)


def test_yields_are_zero_yields_unless_the_user_or_the_source_says_par():
    quotes = frame(WEEKS, ["1y", "2y", "10y"], 4)
    assert read_panel(quotes).zeros is None
    par, published = read_panel(quotes, yields="par"), quotes.set_axis(["DGS1", "DGS2", "DGS10"], axis=1)
    np.testing.assert_array_equal(read_panel(published).observations("yields"), par.zeros)
    np.testing.assert_array_equal(read_panel(to_frame(par)).zeros, par.zeros)
    assert read_panel(published, yields="zero").zeros is None


def test_part_of_a_par_curve_is_bootstrapped_from_the_whole():
    quotes = frame(WEEKS, ["DGS1", "DGS2", "DGS10"], 4)
    part = read_panel(quotes, columns="10y,4y")
    np.testing.assert_allclose(part.quotes["4y"], 0.75 * quotes["DGS2"] + 0.25 * quotes["DGS10"])
    np.testing.assert_allclose(part.zeros[:, 1], read_panel(quotes).zeros[:, 2], rtol=1e-13)
    with pytest.warns(UserWarning, match="part of a par curve"):
        to_frame(part)
    with pytest.raises(InputError, match="cannot be interpolated"):
        read_panel(quotes, columns="30y")
