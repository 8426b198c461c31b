"""Of several kinds of quote, one makes the curve, and the rest are named and left out."""

import datetime

import numpy as np
import pandas as pd
import pytest

from mcstudy import InputError, read_panel

DATES = pd.date_range("2021-01-01", periods=6, freq="W-FRI", name="date")


def frame(*names):
    """Each column's whole part is its place, counted from 1."""
    return pd.DataFrame(np.arange(1, len(names) + 1) + np.arange(6)[:, None] / 100, DATES, list(names))


def places(panel):
    return panel.quotes.iloc[0].astype(int).tolist()


@pytest.mark.parametrize(
    ("names", "arguments", "taken", "left_out"),
    [
        (["SVENPY05", "SVENY05", "SVENF10", "TIPSY10"], {}, [2], "real yields: TIPSY10"),
        (["SVENPY05", "SVENY05", "SVENF10"], {"yields": "par"}, [1], "zero yields: SVENY05"),
        (["SVENPY05", "SVENY05", "SVENF05"], {"columns": "5y"}, [2], "SVENF05"),
        (["DGS2", "RIFLGFCY10_XII_N.B", "TB1YR", "DGS5"], {}, [1, 4], "discount rates: TB1YR"),
        (["DGS10", "SVENY05"], {"yields": "zero"}, [2, 1], ""),
        (["2y", "5y", "10y forward", "7y real", "10y term premium"], {}, [1, 2], "forward rates: 10y forward"),
        (["spot", "1m forward", "3m forward"], {}, [1, 2, 3], ""),
        (["F1", "F2", "DGS10"], {}, [1, 2], "par yields: DGS10"),
        (["F1", "F2", "DGS10"], {"observes": "yields"}, [3], "prices: F1, F2"),
        (["F1", "F2", "T-Bill_1M"], {}, [1, 2], "T-Bill_1M"),
        (["Close F1", "Settle F1", "Close F2", "Settle F2"], {}, [2, 4], "Close F1"),
    ],
)
def test_the_kind_that_is_taken(names, arguments, taken, left_out):
    panel = read_panel(frame(*names), **arguments)
    assert places(panel) == taken
    assert left_out in " ".join(panel.notes)


@pytest.mark.parametrize(
    "names", [["TIPSY05", "TIPSY10"], ["FII5", "FII10"], ["5 YR", "7 YR", "10 YR"], ["SVENF01", "SVENF02"]]
)
def test_what_is_not_nominal_is_read_only_on_request(names):
    with pytest.raises(InputError, match=r"real|forward") as refused:
        read_panel(frame(*names))
    assert places(read_panel(frame(*names), yields=str(refused.value).split()[-1].strip(".")))[:2] == [1, 2]


@pytest.mark.parametrize("arguments", [{}, {"yields": "par"}, {"maturities": "5y,10y"}])
def test_no_flag_joins_a_real_yield_to_a_nominal_curve(arguments):
    with pytest.raises(InputError, match="no one curve"):
        read_panel(frame("DGS5", "DFII10"), columns="DGS5,DFII10", **arguments)


def test_rates_and_prices_under_plain_headings_are_not_mixed():
    assert places(read_panel(frame("1m", "2m", "DGS10").add([60, 60, 0]))) == [61, 62]
    assert places(read_panel(frame("y1", "y5", "f1", "f5"), observes="yields")) == [1, 2]
    with pytest.raises(InputError, match="--columns y1,y5"):
        read_panel(frame("y1", "y5", "f1", "f5"))


def test_a_long_table_with_a_column_of_kinds_or_of_countries():
    def long(*labels):
        parts = {label: frame("2y", "10y") + 2 * at for at, label in enumerate(labels)}
        return pd.concat(parts, axis=1, names=["curve", "tenor"]).melt(ignore_index=False).reset_index()

    assert places(read_panel(long("forward", "par", "zero"))) == [5, 6]
    with pytest.raises(InputError, match=r"several curves: US, DE.*--columns 'US'"):
        read_panel(long("US", "DE"))
    assert places(read_panel(long("US", "DE"), columns="DE")) == [3, 4]


def test_the_sheet_of_spot_rates_is_found_and_forward_rates_do_not_pass(workbook):
    def sheet(title, level, years=(0.5, 10)):
        rows = [[datetime.date(2021, 3, day), level, level + 0.5] for day in (15, 16, 17)]
        return [[None, title], ["Maturity"], ["years:", *years], *rows]

    sheets = {"info": [["Notes"]], "2. fwd curve": sheet("Invented", 1), "Par": sheet("Par yields", 2)}
    assert places(read_panel(workbook(sheets))) == [2, 2]
    sheets |= {"3. spot, short end": sheet("Invented", 3, (0.5, 5)), "4. spot curve": sheet("Invented", 4)}
    assert places(read_panel(workbook(sheets))) == [4, 4]
    with pytest.raises(InputError, match="forward rates"):
        read_panel(workbook(sheets), sheet="2. fwd curve")
    with pytest.raises(InputError, match="real yields"):
        read_panel(workbook({"4. spot curve": sheet("UK implied real spot curve", 1)}))
    assert places(read_panel(workbook({"Forward curve": sheet("Oil", 60), "Zero": sheet("Rates", 4)}))) == [60, 60]


def test_each_convention_gives_the_price_that_defines_it():
    def prices(names, **arguments):
        panel = read_panel(frame(*names), units="percent", **arguments)
        return panel.quotes.to_numpy() / 100, np.exp(-panel.observations("yields") * panel.maturities)

    rates, bonds = prices(["1y", "10y"], yields="annual-zero")
    np.testing.assert_allclose(bonds, (1 + rates) ** [-1, -10], rtol=1e-13)
    rates, bonds = prices(["1y", "2y", "3y"], yields="annual-par")
    np.testing.assert_allclose(rates * bonds.cumsum(axis=1) + bonds, 1, rtol=1e-13)
    rates, bills = prices(["DTB3", "DTB1YR"])
    np.testing.assert_allclose(bills, 1 - rates * [91.25, 365] / 360, rtol=1e-13)


def test_yields_of_no_stated_kind_are_said_to_be_taken_as_zero_yields():
    assert "zero yields. --yields" in " ".join(read_panel(frame("2y", "10y")).notes)


def test_a_publishers_yields_divided_by_100_are_noticed():
    assert read_panel(frame("DGS2", "DGS10") / 100).units == "decimals"
    with pytest.raises(InputError, match="--units decimals"):
        read_panel(frame("ACMY02", "ACMY10") / 100)


@pytest.mark.parametrize(
    ("title", "header", "name"),
    [
        ("", "5 YR,10 YR", "a.csv"),
        ("", "5y,10y", "inflation_study.csv"),
        ("Yields and inflation", "5y,10y", "a.csv"),
        ("Data for the term premium paper", "5y,10y", "a.csv"),
        ("Zero yields from fitted forward curve", "5y,10y", "a.csv"),
        ("Renditen bei Bundesanleihen", "5y,10y", "a.csv"),
    ],
)
def test_a_kind_that_is_only_hinted_at_gets_a_note(write, title, header, name):
    panel = read_panel(write(f"{title} / {frame(*header.split(',')).to_csv()}", name))
    assert (places(panel), list(panel.maturities), panel.zeros) == ([1, 2], [5, 10], None)
    assert "hint at" in " ".join(panel.notes)


@pytest.mark.parametrize(
    "title",
    [
        "Treasury Inflation-Protected Securities",
        "Sack and Wright's TIPS curve",
        "Real yields and inflation",
        "TIPS yields and inflation",
        "Forward rates for the inflation study",
        "Real yields study",
        "RN yields",
    ],
)
def test_a_kind_that_a_title_states_is_refused(refusal, title):
    assert "Choose nominal yields" in refusal(f"{title} / {frame('5y', '10y').to_csv()}")
