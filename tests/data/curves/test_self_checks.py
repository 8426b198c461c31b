"""Steps add up to the span of the dates, and a reading that contradicts itself is a stop."""

import numpy as np
import pandas as pd
import pytest

from mcstudy import InputError, read_panel

TRADING = pd.bdate_range("2001-01-01", periods=900).delete(slice(13, None, 28))


def frame(dates, names=("F1", "F2"), level=50.0):
    return pd.DataFrame(level * (1 + np.random.default_rng(0).random((len(dates), 2)) / 10), dates, list(names))


def assert_adds_up(panel, dates, within):
    assert (len(panel.quotes) - 1) * panel.step == pytest.approx((dates[-1] - dates[0]).days / 365.25, rel=within)


@pytest.mark.parametrize(
    "spacing", ["2D", "3D", "5D", "6D", "8D", "15D", "26D", "35D", "2B", "3B", "4B", "6B", "21B"]
)
def test_even_dates_keep_their_rows_and_add_up(spacing):
    dates = pd.date_range("2000-01-03", periods=120, freq=spacing)
    panel = read_panel(frame(dates.delete([7, 50])))
    assert list(panel.quotes.index) == list(dates)
    assert_adds_up(panel, dates, 0.005)


@pytest.mark.parametrize("every", [2, 3, 5, 10])
def test_every_nth_trading_day(every):
    panel = read_panel(frame(TRADING[::every]))
    assert list(panel.quotes.index) == list(TRADING[::every])
    assert_adds_up(panel, TRADING[::every], 0.01)


def test_years_of_saturday_trading_add_up():
    dates = TRADING.union(pd.date_range("2001-01-06", periods=90, freq="W-SAT"))
    assert_adds_up(read_panel(frame(dates)), dates, 0.005)


@pytest.mark.parametrize(("spacing", "step"), [("5D", "1w"), ("B", "1/365"), ("3W", "1m"), ("W", "0.05")])
def test_a_step_that_is_not_the_dates_own_still_adds_up(spacing, step):
    dates = pd.date_range("2000-01-03", periods=200, freq=spacing)
    assert_adds_up(read_panel(frame(dates), step=step), dates, 0.015)


@pytest.mark.parametrize("early", [TRADING[:50], pd.date_range("1995", "2003", freq="BME")])
@pytest.mark.parametrize(("step", "rule"), [(None, "B"), ("1w", "W-FRI")])
def test_a_files_own_holes_are_gaps_however_many(early, step, rule):
    quotes = frame(early.union(TRADING[-100:]))
    panel = read_panel(quotes, step=step)
    np.testing.assert_array_equal(panel.quotes, quotes.resample(rule).last())
    assert "Missing dates are gaps" in " ".join(panel.notes)


@pytest.mark.parametrize(("spacing", "step", "years"), [("ME", "4w", 4 / 52), ("4W", "1m", 1 / 12)])
def test_a_step_within_a_tenth_of_the_dates_own_keeps_their_rows(spacing, step, years):
    dates = pd.date_range("2000", periods=100, freq=spacing)
    panel = read_panel(frame(dates), step=step)
    assert (list(panel.quotes.index), panel.step) == (list(dates), years)
    assert "8% from the dates' own" in " ".join(panel.notes)


@pytest.mark.parametrize(
    ("quotes", "arguments", "words"),
    [
        (frame(pd.date_range("2000-01-03", periods=200)), {"step": "1d"}, "add up to 0.79 years.*span 0.545"),
        (frame(TRADING[::5]), {"step": "1d"}, "rows would be empty"),
        (frame(TRADING[:50].union(TRADING[-2:])), {}, "rows would be empty.*--since"),
        (frame(pd.to_datetime([f"200{y}-01-{m:02}" for y in range(4) for m in range(1, 13)])), {}, "--dates"),
        (frame(pd.Index([1, 2, 3, 4, 900], name="t")), {"step": "1w"}, "between row 4 and row 900"),
        (frame(TRADING, ["2y", "10y"], 4), {"units": "decimals"}, "hardly yields in decimals"),
        (frame(TRADING, ["DGS2", "DGS10"], 400), {}, "hardly yields in percent"),
        (frame(TRADING, ["a", "b"], 4), {"maturities": "12,120"}, "120 years.*--maturity-unit"),
        (frame(TRADING), {"maturities": "30,60"}, "60 years"),
        (frame(TRADING[:9], ["CLZ01", "CL Z01"]), {}, "one month"),
    ],
)
def test_contradictions(quotes, arguments, words):
    with pytest.raises(InputError, match=words):
        read_panel(quotes, **arguments)
