"""Panels as pandas, NumPy and SciPy save them by default, and under the headings that researchers give them."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from mcstudy import InputError, read_panel

MONTHS = pd.date_range("1995", periods=36, freq="MS", name="date")


def frame(header="2y,10y", dates=MONTHS, level=4):
    names = header.split(",")
    return pd.DataFrame(level + np.arange(len(names)) + np.arange(len(dates))[:, None] / 64, dates, names)


def assert_is(panel, quotes, maturities=(2, 10)):
    assert list(panel.quotes.index) == list(quotes.index)
    np.testing.assert_array_equal(panel.quotes, quotes)
    np.testing.assert_allclose(panel.maturities, maturities)


@pytest.mark.parametrize("spacing", ["B", "W-FRI", "MS"])
def test_londons_midnights_in_utc_keep_their_day_in_summer_and_winter(read, spacing):
    quotes = frame(dates=pd.date_range("2019", "2020", freq=spacing))
    assert_is(read(quotes.tz_localize("Europe/London").tz_convert("UTC").to_csv()), quotes)


@pytest.mark.parametrize("separator", [" ", ","])
def test_numpys_header_and_exponents(read, separator):
    cells, text = np.c_[MONTHS.strftime("%Y%m%d").astype(int), frame()], io.StringIO()
    np.savetxt(text, cells, delimiter=separator, header=separator.join(["date", "2y", "10y"]))
    assert_is(read(text.getvalue()), frame())


def test_a_matrix_whose_first_column_has_the_dates(tmp_path):
    cells = np.c_[[day.toordinal() + 366.0 for day in MONTHS], frame("a,b")]
    savemat(path := tmp_path / "a.mat", {"data": cells, "maturities": [0.5, 10]})
    assert_is(read_panel(path), frame(), [0.5, 10])
    savemat(path, {"data": cells})
    with pytest.raises(InputError, match="--date-column 1"):
        read_panel(path)
    assert_is(read_panel(path, date_column=1, maturities="2y,10y"), frame())


def test_months_after_a_colon_or_a_point(read):
    assert_is(read(frame().to_csv(date_format="%Y:%m")), frame())
    for months in (MONTHS.strftime("%Y.%m").astype(float), [f"{day.year}.{day.month}" for day in MONTHS]):
        assert_is(read(frame().set_axis(pd.Index(months, name="date")).to_csv(), date_format="%Y.%m"), frame())


def test_fractions_of_years_are_left_out_as_the_message_says(read, refusal):
    text = frame().set_axis(pd.Index(1995 + np.arange(36) / 12, name="date")).to_csv()
    assert "--cells and give --step" in refusal(text)
    np.testing.assert_array_equal(read(text, cells="B:C", step="1m").quotes, frame())


@pytest.mark.parametrize("merged", [False, True])
def test_years_beside_quarters_or_months(read, merged):
    for quotes, name in [(frame()[::3], "quarter"), (frame(), "month")]:
        parts = {"year": quotes.index.year.astype(str), name: getattr(quotes.index, name)}
        table = pd.DataFrame(parts | dict(quotes.items()))
        table.loc[table.year.duplicated() & merged, "year"] = ""
        assert_is(read(table.to_csv(index=False)), quotes)


def test_a_summary_below_the_quotes_is_passed_over(read):
    assert_is(read(frame().to_csv() + frame().describe().to_csv(header=False)), frame())


def test_a_colon_is_a_gap(read):
    assert read(frame().to_csv().replace(",4.0,", ",:,")).quotes.isna().sum().tolist() == [1, 0]


def test_a_tar_archive_is_named(tmp_path):
    frame().to_csv(path := tmp_path / "a.tar.gz")
    with pytest.raises(InputError, match="tar archive"):
        read_panel(path)


@pytest.mark.parametrize(
    ("header", "months", "units"),
    [
        ("3 meses,1 año,10 años", [3, 12, 120], "percent"),
        ("Euribor 1m,Euribor 6m", [1, 6], "percent"),
        ("TB3M,US10Y", [3, 120], "percent"),
        ("M3,M6,10Y", [3, 6, 120], "percent"),
        ("Front month,2nd month", [1, 2], "prices"),
        ("front1,CL2", [1, 2], "prices"),
        ("F1,CL2", [1, 2], "prices"),
        ("M1,F2", [1, 2], "prices"),
        ("LME 1m,Fwd 2m", [1, 2], "prices"),
    ],
)
def test_headings(header, months, units):
    panel = read_panel(quotes := frame(header, level=60 if units == "prices" else 4))
    assert_is(panel, quotes, np.array(months) / 12)
    assert panel.units == units


def test_plain_prices_join_one_market_with_a_note_but_not_two():
    assert "one market" in " ".join(read_panel(frame("F1,CL2", level=60)).notes)
    with pytest.raises(InputError, match="different markets"):
        read_panel(frame("F1,CL2,NG3", level=60))


def test_what_a_label_leaves_out_is_said_to_be_left_out_by_the_flag():
    assert "Left out by --columns: DE5Y." in read_panel(frame("US2Y,US10Y,DE5Y"), columns="US").notes
