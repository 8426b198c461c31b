"""Tables that look like one plain curve on plain dates, and are not."""

import shlex

import numpy as np
import pandas as pd
import pytest

from mcstudy import InputError, read_panel
from mcstudy.data.export import to_frame

DATES = pd.bdate_range("2021-01-04", periods=8, name="date")
EXCEL = (DATES - pd.Timestamp("1899-12-30")).days


def frame(header, level=1):
    """Each column's whole part is its place, counted from `level`."""
    names = header.split(",")
    return pd.DataFrame(level + np.arange(len(names)) + np.arange(8)[:, None] / 64, DATES, names)


def long(**columns):
    return frame("2y,5y,10y").rename_axis(columns="tenor").stack().reset_index(name="value").assign(**columns)


def places(panel):
    return panel.quotes.iloc[0].astype(int).tolist()


@pytest.mark.parametrize("header", ["CL1 Comdty,,CL2 Comdty,", ",CL1 Comdty,,CL2 Comdty"])
@pytest.mark.parametrize("first", [EXCEL, DATES.date])
def test_day_numbers_in_a_vendors_pairs_are_dates(read, header, first):
    rows = [f"{day},{50 + at},{EXCEL[at + 1]},{60 + at}" for at, day in enumerate(first[:-1])]
    panel = read(" / ".join([header, *rows]), step="1d")
    assert list(panel.quotes.index) == list(DATES)
    np.testing.assert_array_equal(panel.quotes.T, [[*range(50, 57), np.nan], [np.nan, *range(60, 67)]])
    np.testing.assert_allclose(panel.maturities, [1 / 12, 2 / 12])
    assert read(" / ".join([header, *rows]), date_format="excel").quotes.equals(panel.quotes)
    with pytest.raises(InputError, match="dates of its own"):
        read(" / ".join([header, *rows]), date_column=1)


def test_day_numbers_under_a_maturity_are_prices_only_on_request(read, refusal):
    text = pd.DataFrame({"F1": EXCEL, "F2": 50}).to_csv(index=False)
    assert "--date-column 1" in refusal(text, step="1d")
    assert places(read(text, step="1d", units="prices")) == [EXCEL[0], 50]


@pytest.mark.parametrize(("name", "origin"), [("sas", "1960"), ("Stata", "1960"), ("r", "1970")])
def test_day_numbers_that_several_programs_could_have_written(read, refusal, name, origin):
    text = frame("2y,10y").set_axis((DATES - pd.Timestamp(origin)).days.rename("date")).to_csv()
    assert f"--date-format {name.lower()}" in refusal(text)
    assert list(read(text, date_format=name).quotes.index) == list(DATES)


def test_local_midnights_in_utc_keep_their_day_and_so_do_evening_closes(read):
    for hours in (-1, 21):
        stamps = (DATES + pd.Timedelta(hours=hours)).tz_localize("UTC")
        assert list(read(frame("2y,10y").set_axis(stamps).to_csv()).quotes.index) == list(DATES)


def test_a_long_tables_other_columns_tell_kinds_and_curves_apart():
    assert places(read_panel(long(type=["nominal", "nominal", "real"] * 8))) == [1, 2]
    assert places(read_panel(long(desk=["ours", "theirs", "ours"] * 8), columns="ours")) == [1, 3]
    assert places(read_panel(long(curve=["bill", "note", "bond"] * 8, currency="Brazilian real"))) == [1, 2, 3]
    assert read_panel(long(type="par")).zeros is not None
    with pytest.raises(InputError, match="forward rates"):
        read_panel(long(yld_curv="INS_FWD"))
    with pytest.raises(InputError, match="several curves: G_N_A, G_N_C"):
        read_panel(long(INSTRUMENT_FM=["G_N_A", "G_N_A", "G_N_C"] * 8))


@pytest.mark.parametrize(
    "header",
    [
        "CLJ21,CLK21,NGM21",
        "CL1 Comdty,CL2 Comdty,CO3 Comdty",
        "US2Y,US10Y,DE5Y",
        "DGS2,DGS10,DSWP30",
        "2y,10y,Libor 6m",
        "2y,10y,ABC 7y",
        "3m,10y,M2",
    ],
)
def test_markets_are_joined_only_on_request(header, assert_same):
    with pytest.raises(InputError, match="different markets") as refused:
        read_panel(frame(header))
    example = shlex.split(str(refused.value).split("--columns")[1].split(", or")[0])[0]
    assert places(read_panel(frame(header), columns=example)) == [1, 2]
    joined = read_panel(frame(header), columns=header)
    assert sorted(places(joined)) == [1, 2, 3]
    assert_same(read_panel(to_frame(joined)), joined)


@pytest.mark.parametrize("header", ["T-Bill 3m,UST 2y,Bond 30y", "Spot,CL1,CLc2", "M1,Y1,Y10", "3 Mo,DGS2,DGS10"])
def test_one_market_under_several_words(header):
    assert places(read_panel(frame(header))) == [1, 2, 3]


@pytest.mark.parametrize("other", ["BEI 7Y", "TP 7Y", "RN 7Y", "Linker 7Y", "CPI 12m", "USGGT05Y Index"])
def test_other_series_are_left_out(other):
    assert places(read_panel(frame(f"2y,10y,{other}"))) == [1, 2]


def test_a_kind_may_be_in_a_files_name_a_sheets_name_a_label_or_a_later_title(write, workbook, read, refusal):
    quotes = frame("y2,y5,y10")
    with pytest.raises(InputError, match="real yields"):
        read_panel(write(quotes.to_csv(), "real_yields.csv"))
    sheets = {
        name: [["date", *quotes], *([day.date(), level, level, level] for day in DATES)]
        for level, name in enumerate(["TP", "Yields"], 1)
    }
    assert places(read_panel(workbook(sheets))) == [2, 2, 2]
    quotes.to_stata(path := write("", "a.dta"), variable_labels={"y10": "10-year real yield"})
    assert places(read_panel(path)) == [1, 2]
    assert places(read(f",Yields,,Changes / {quotes.to_csv()}")) == [1, 2]
    stacked = f"Nominal yields / {quotes[:4].to_csv()}Real yields / {quotes[4:].to_csv()}"
    assert "--cells :6" in refusal(stacked)
    assert len(read(stacked.replace("Real yields", "The Fed cuts its discount rate / Page 2")).quotes) == 8
    assert len(read(stacked, cells=":6").quotes) == 4


@pytest.mark.parametrize(
    ("title", "header", "remedy"),
    [
        ("Realzinsen", "2y,10y", "real yields"),
        ("Yields in basis points", "2y,10y", "Divide them by 100"),
        ("Zero-coupon bond prices", "2y,10y", "Convert"),
        ("Discount factors", "2y,10y", "Convert"),
        ("Log futures prices", "F1,F2", "Convert"),
        ("Ours", "log F1,log F2", "Convert"),
        (",CL1 Comdty,CL2 Comdty", "OPEN_INT,OPEN_INT", "Convert"),
    ],
)
def test_what_is_neither_prices_nor_yields_in_percent(refusal, title, header, remedy):
    assert remedy in refusal(f"{title} / {frame(header).to_csv()}")


def test_a_title_gives_the_compounding(read):
    quotes = frame("2y,10y")
    annual = read(f"Zero-coupon yields, annually compounded / {quotes.to_csv()}")
    np.testing.assert_allclose(np.exp(annual.observations("yields")), 1 + quotes / 100)
    half_yearly = read(f"Semi-annually compounded zero yields / {quotes.to_csv()}")
    assert "taken as continuously compounded" in half_yearly.notes[-1]
    assert places(read(f"Zero yields (carried forward over holidays) / {quotes.to_csv()}")) == [1, 2]


@pytest.mark.parametrize("header", ["y3,y12,y60", "3.0,12.0,60.0", "X3,X12,X60"])
def test_numbers_that_may_be_months(read, refusal, header):
    assert "--maturity-unit months" in refusal(text := frame(header).to_csv())
    assert list(read(text, maturity_unit="months").maturities) == [0.25, 1, 5]
    assert list(read(text, maturity_unit="years").maturities) == [3, 12, 60]


def test_fractions_are_years_and_a_spreads_unit_is_not_the_yields(read):
    assert list(read(f"Spreads are in basis points / {frame('0.5,6,24').to_csv()}").maturities) == [0.5, 6, 24]


def test_another_market_does_not_discount_the_coupons():
    quotes = frame("DGS2,DGS10,DSWP5")
    np.testing.assert_array_equal(read_panel(quotes, columns="2y,10y").zeros, read_panel(quotes.iloc[:, :2]).zeros)


def test_a_long_table_of_days():
    table = long(tenor=[73, 365, 3650] * 8).rename(columns={"tenor": "days"})
    assert list(read_panel(table).maturities) == [0.2, 1, 10]


@pytest.mark.parametrize("price", ["137'005", "480'2", "480-2"])
def test_ticks_are_not_thousands(refusal, price):
    assert "32nds" in refusal(frame("F1").assign(F1=price).to_csv())


def test_apostrophes_may_part_thousands(read):
    assert places(read(frame("F1").assign(F1="1'005").to_csv(), decimal="point")) == [1005]
    assert places(read(frame("F1").assign(F1=["1'005", "1'405"] * 4).to_csv())) == [1005]


def test_files_in_percent_and_in_decimals_are_not_joined(write):
    paths = [write(frame("1y,2y").to_csv(), "a.csv"), write((frame("5y,10y") / 100).to_csv(), "b.csv")]
    with pytest.raises(InputError, match=r"b\.csv seems to be in decimals"):
        read_panel(paths)
    write((frame("5y,10y") / 100).round(2).to_csv(), "b.csv")
    assert read_panel(paths).units == "percent"


def test_barcharts_other_file_name_and_the_bundesbanks_half_year(write):
    paths = [write(frame("Last", 60).to_csv(), f"cl{code}21_price-history-03-01-2021.csv") for code in "km"]
    np.testing.assert_allclose(read_panel(paths).maturities[0] * 365, [131, 162])
    codes = ",".join(f"BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.{term}.R.A.A._Z._Z.A" for term in ("R005X", "R05XX"))
    assert list(read_panel(frame(codes)).maturities) == [0.5, 5]
