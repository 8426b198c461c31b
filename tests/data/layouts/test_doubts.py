"""Headings, day numbers and units that could mean several things: read on evidence, and otherwise a stop."""

import numpy as np
import pandas as pd
import pytest

from mcstudy import InputError, read_panel
from mcstudy.data.export import to_frame

DATES = pd.date_range("2019-01-04", periods=12, freq="W-FRI", name="date")
FUTURES, YIELDS = {"observes": "futures"}, {"observes": "yields"}


def frame(header, levels, move=0.01, dates=DATES):
    """Quotes that rise by `move` a row from their `levels`, with many decimal places."""
    names = header.split(",")
    return pd.DataFrame(
        np.ones(len(names)) * levels + move * 1.0001234 * np.arange(len(dates))[:, None], dates, names
    )


@pytest.mark.parametrize(
    ("header", "level", "arguments", "months"),
    [
        ("XY1,XY2,XY3", 60, {}, [1, 2, 3]),
        ("spot,XY1,XY5,XY9", 60, {}, [0, 1, 5, 9]),
        ("HH1,HH2", 3, FUTURES, [1, 2]),
        ("HH1,HH2", 3, {"units": "prices"}, [1, 2]),
        ("XY1,XY2,AB1,AB2", 60, {"columns": "AB2"}, [2]),
        ("wti1,CL2", 60, {}, [1, 2]),
        ("y1,y3,y12", 60, {}, [12, 36, 144]),
        ("3m,y1,y3,y12", 4, {}, [3, 12, 36, 144]),
        ("y1,y3,y12", 4, {"columns": "1y,12y"}, [12, 144]),
        ("KR3M,KR2Y,KR10Y,CPI12", 4, {}, [3, 24, 120]),
        ("WIBOR1M,WIBOR6M", 4, YIELDS, [1, 6]),
        ("Bubill 6m,Schatz 2y,Bund 10y", 4, {}, [6, 24, 120]),
        ("3m,US10Y", 4, {}, [3, 120]),
        ("3m,Y1,Y10", 4, {}, [3, 12, 120]),
    ],
)
def test_what_the_file_or_a_flag_settles(header, level, arguments, months):
    panel = read_panel(frame(header, level), **arguments)
    np.testing.assert_allclose(panel.maturities * 12, months)
    assert (panel.units, panel.zeros) == ("percent" if level == 4 else "prices", None)


@pytest.mark.parametrize(
    ("header", "levels", "arguments"),
    [
        ("HH1,HH2", 3, {}),
        ("XY1,XY2", 60, YIELDS),
        ("P1,P2,P3", [97, 93, 89], {}),
        ("XY1,XY5,XY10", 300, {}),
        ("XY30,XY60", 60, FUTURES),
        ("Q1,Q2", 60, FUTURES),
        ("CL1,CL2,XY3", 60, FUTURES),
        ("QAZ1,QAZ2", 60, FUTURES),
        ("XYZ02,XYZ10", 60, FUTURES),
        ("QQ025YR,QQ050YR", 4, YIELDS),
        ("AG2D,AG3D,AG10D", 4, YIELDS),
        ("KR2Y,KR5Y,BR10Y", 4, YIELDS),
        ("AAA2Y,AAA5Y,AAA10Y", 4, YIELDS),
        ("real5y,real10y", 4, YIELDS),
        ("y1,y3,y12", 4, YIELDS),
    ],
)
def test_what_they_leave_open(header, levels, arguments):
    with pytest.raises(InputError, match=r"--maturit|--columns"):
        read_panel(frame(header, levels), **arguments)


def test_contracts_of_an_unlisted_root_are_known_by_their_years(assert_same):
    panel = read_panel(frame("QAZ19,QAZ20", [60, 61]))
    assert_same(panel, read_panel(frame("CLZ19,CLZ20", [60, 61])))
    assert "QAZ19, QAZ20 is not known" in panel.notes[0]


@pytest.mark.parametrize("title", ["Nominal (not real) yields", "Zero curve; TIPS excluded", "Indexed by date"])
def test_a_title_may_say_what_the_yields_are_not(read, title):
    assert list(read(f"{title} / {frame('2 yr,10 yr', 4).to_csv()}").maturities) == [2, 10]


@pytest.mark.parametrize(("spacing", "settled"), [("B", True), ("MS", True), ("ME", False), ("W-FRI", False)])
def test_early_day_numbers_are_excels_if_only_its_calendar_fits(read, refusal, workbook, spacing, settled):
    dates = pd.date_range("1962", periods=12, freq=spacing)
    quotes = frame("2y,10y", 4, dates=(dates - pd.Timestamp("1899-12-30")).days.rename("date")).reset_index()
    if settled:
        assert list(read(quotes.to_csv(index=False)).quotes.index) == list(dates)
    else:
        assert "--date-format excel" in refusal(quotes.to_csv(index=False))
        assert list(read_panel(workbook({"a": [list(quotes), *quotes.to_numpy()]})).quotes.index) == list(dates)


@pytest.mark.parametrize(
    ("header", "quotes", "move", "doubt"),
    [
        ("2y,10y", [0.05, 0.3], 0.001, "percent or decimals"),  # Japan's, in percent.
        ("2y,10y", [0.28, 0.25], 0.001, "percent or decimals"),  # Turkey's, in decimals.
        ("2y,10y", [0.01, 0.06], 0.005, "percent or decimals"),  # Decimals would rise by two points a month.
        ("2y (%),10y (%)", [0.03, 0.04], 0.0001, "look like decimals"),
        ("2y,10y", [5, 30], 1, "basis points"),
        ("1y,10y", [0.97, 0.7], 0.001, "discount factors"),
    ],
)
@pytest.mark.parametrize("units", ["percent", "decimals"])
def test_units_in_doubt_are_a_stop_and_are_printed_once_given(header, quotes, move, doubt, units):
    with pytest.raises(InputError, match=f"{doubt}.*--units {units}"):
        read_panel(frame(header, quotes, move), **YIELDS)
    panel = read_panel(frame(header, quotes, move), units="percent" if quotes[0] > 1 else units)
    assert read_panel(to_frame(panel)).units == panel.units


@pytest.mark.parametrize(
    ("quotes", "units"),
    [
        (frame("2y,10y", [0.15, 0.14], 0.001), "decimals"),
        (frame("2y,10y", [-0.2, 0.1], 0.001), "percent"),
        (frame("2y,10y", [0.05, 0.3]).round(2), "percent"),
        (frame("2y,10y", [28, 25], 0.5), "percent"),
        (frame("2y (%),10y (%)", [0.01, 0.06], 0.005), "percent"),
    ],
)
def test_units_that_the_quotes_bear_out(quotes, units):
    assert read_panel(quotes, **YIELDS).units == units


def test_a_few_years_of_small_quotes_are_prices_or_yields_as_the_model_says():
    with pytest.raises(InputError, match="prices or yields"):
        read_panel(quotes := frame("3m,1y,3y", 4))
    assert [read_panel(quotes, **model).units for model in (FUTURES, YIELDS)] == ["prices", "percent"]


def test_bare_numbers_in_a_long_table_are_ranks_only_of_prices():
    def long(header, level, label="series"):
        return frame(header, level).rename_axis(columns=label).stack().reset_index(name="value")

    assert (
        list(read_panel(long("1,2", 60)).quotes)
        == list(read_panel(long("1,2", 3, "contract")).quotes)
        == ["F1", "F2"]
    )
    with pytest.raises(InputError, match="--maturity-unit"):
        read_panel(long("1,12,120", 4))
    assert list(read_panel(long("12,120", 4), maturity_unit="months").maturities) == [1, 10]


def test_a_bad_cell_under_an_unknown_code_is_named(refusal):
    assert "'shut' is not a number" in refusal(frame("XY1,XY2", 60).to_csv().replace("60.0,", "shut,", 1))


def test_half_months_keep_their_dates_under_their_step():
    dates = pd.date_range("2000", periods=48, freq="SMS")
    assert list(read_panel(frame("F1", 60, dates=dates), step="1/24").quotes.index) == list(dates)
