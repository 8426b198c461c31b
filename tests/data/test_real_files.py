"""Each real file against its own cells, read here with plain pandas."""

import io

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from mcstudy import InputError, read_panel
from mcstudy.data.export import to_frame

H15 = "treasury/frb_h15_download.csv"
EIA = "exports/eia_PET_PRI_FUT_S1_D.xls"


def numbers(cells):
    """Through Python's own float, since older pandas rounds long decimals otherwise."""
    cells.index = pd.to_datetime(cells.index)
    return cells.astype({name: float for name in cells if name not in ("contract", "delivery_month")})


def raw(path, **options):
    return pd.read_csv(path, index_col=0, parse_dates=True, dtype=str, **options).pipe(numbers)


def assert_cells(panel, cells):
    cells, quotes = cells.dropna(how="all").sort_index(), panel.quotes.dropna(how="all")
    assert list(quotes.index) == list(cells.index)
    np.testing.assert_array_equal(quotes, cells[quotes.columns])


@pytest.mark.parametrize(
    ("name", "options", "months", "steps", "par"),
    [
        ("equity/sp500.csv", {}, [0], 252, False),
        ("equity/vix.csv", {}, [0], 252, False),
        ("oil-1990/spot.csv", {}, [0], 52, False),
        ("oil-1990/stitched_futures.csv", {}, [1, 5, 9, 13, 17], 52, False),
        ("oil-1995/weekly.csv", {}, [1, 3, 6, 9, 12, 15, 17], 52, False),
        ("exports/investing_com_wti_en.csv", {"usecols": [0, 1]}, [0], 252, False),
        ("exports/fred_graph_dots.csv", {"na_values": ".", "usecols": [0, 2, 3, 4]}, [3, 60, 120], 12, True),
        ("exports/treasury_gov_daily_rates.csv", {}, [3, 6, 12, 24, 36, 60, 84, 120, 240, 360], 252, True),
        (H15, {"skiprows": 5, "na_values": "ND"}, [1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360], 252, True),
    ],
)
def test_wide_files_need_no_flags(data, name, options, months, steps, par):
    panel = read_panel(data / name)
    assert_cells(panel, raw(data / name, **options))
    np.testing.assert_allclose(panel.maturities * 12, months)
    assert (panel.step, panel.units, panel.zeros is not None) == (1 / steps, "percent" if par else "prices", par)


@pytest.mark.parametrize("folder", ["oil-1995", "soybeans"])
def test_prices_with_their_days_to_maturity(data, folder, assert_same):
    prices, days = data / folder / "daily.csv", data / folder / "daily_days_to_maturity.csv"
    panel = read_panel(prices, maturities=days)
    assert_cells(panel, raw(prices))
    expected = raw(days).reindex(panel.quotes.index).where(panel.quotes.notna())
    np.testing.assert_array_equal(panel.maturities, expected / 365)
    assert np.nanmin(panel.maturities) == 0
    assert_same(read_panel([days, prices]), panel)
    assert any(days.name in note for note in read_panel(prices).notes)
    with pytest.raises(InputError, match="holds times to maturity"):
        read_panel(days)


def test_thinning_daily_oil_gives_the_weekly_file(data, assert_same):
    weekly = read_panel(data / "oil-1995/weekly.csv")
    daily = data / "oil-1995/daily.csv"
    assert_same(read_panel(daily, columns=list(weekly.quotes), step="weekly", week_ending="Tue"), weekly)


def test_stitching_the_1990_contracts_gives_the_published_series(data):
    folder = data / "oil-1990"
    panel = read_panel(folder / "contracts.csv", maturities=folder / "contract_maturities.csv")
    for row, (_, years) in enumerate(raw(folder / "contract_maturities.csv").iterrows()):
        np.testing.assert_array_equal(panel.maturities[row, : years.count()], years.dropna())
    stitched = raw(folder / "stitched_futures.csv")
    np.testing.assert_array_equal(panel.quotes[stitched.columns], stitched)
    from_codes = read_panel(folder / "contracts.csv")
    np.testing.assert_array_equal(from_codes.quotes, panel.quotes)
    assert np.nanmax(np.abs(from_codes.maturities - panel.maturities)) < 15 / 365


def test_gold_by_delivery_month(data):
    rows = raw(data / "gold/contracts.csv").sort_values("delivery_month")
    rows["rank"] = [f"F{rank + 1}" for rank in rows.groupby(level=0).cumcount()]
    panel = read_panel(data / "gold/contracts.csv")
    assert panel.quotes.count().sum() == len(rows)
    # Ranks differ from a plain count only on dates when a listed contract has no quote.
    ours = panel.quotes.dropna(how="all").apply(lambda row: row.dropna().tolist(), axis=1)
    assert ours.tolist() == rows.groupby(level=0)["px_last"].agg(list).tolist()
    assert panel.maturities[0, 0] * 365 == pytest.approx((pd.Timestamp("2018-06-29") - panel.quotes.index[0]).days)
    spot = read_panel(data / "gold/contracts.csv", columns="spot")
    assert_cells(spot, rows.groupby(level=0)[["spot"]].first())


def test_norway_is_long_with_semicolons(data):
    path = data / "exports/norway_zero_coupon_semicolon_long.csv"
    rows = pd.read_csv(path, sep=";", parse_dates=["TIME_PERIOD"])
    panel = read_panel(path)
    assert_cells(panel, rows.pivot(index="TIME_PERIOD", columns="TENOR", values="OBS_VALUE"))
    assert list(panel.maturities) == [0.5, 0.75, *range(1, 11)]
    np.testing.assert_array_equal(panel.observations("yields"), panel.quotes / 100)
    with pytest.raises(InputError, match="holds yields"):
        read_panel(path, observes="futures").observations("futures")


@pytest.mark.parametrize("sheet", [None, "data 4"])
def test_eia_workbook(data, sheet):
    rows = CalamineWorkbook.from_path(data / EIA).get_sheet_by_name((sheet or "data 1").title()).to_python()
    cells = (
        pd.DataFrame(rows[3:], columns=rows[2])
        .set_index("Date")
        .map(lambda cell: float(cell if cell != "" else "nan"))
    )
    panel = read_panel(data / EIA, sheet=sheet)
    assert_cells(panel, cells.set_axis(pd.to_datetime(cells.index)))
    np.testing.assert_allclose(panel.maturities * 12, [1, 2, 3, 4])


def test_the_negative_oil_price_stops_a_fit_until_it_is_called_missing(data):
    with pytest.raises(InputError, match=r"2020-04-20, column .*Contract 1.*-37\.63.*--missing nonpositive"):
        read_panel(data / EIA).observations("futures")
    panel = read_panel(data / EIA, missing="nonpositive", since="2020-04-20", columns="F1,Contract 2")
    np.testing.assert_array_equal(panel.observations("futures")[0], [np.nan, np.log(20.43)])


def test_barchart_is_one_days_curve(data):
    with pytest.raises(InputError, match="one day's curve"):
        read_panel(data / "exports/barchart_wti_curve_2020-04-20.csv")


def test_monthly_h15_with_a_maturity_it_lacks(data):
    dates = {"step": "1m", "since": "1982", "until": "2006-02"}
    panel, whole = read_panel(data / H15, columns="3y,48m,5y", **dates), read_panel(data / H15, **dates)
    months = raw(data / H15, skiprows=5, na_values="ND").loc["1982":"2006-02"].resample("ME").last()
    assert list(panel.quotes.index) == list(months.index)
    np.testing.assert_allclose(panel.quotes["4y"], (months["RIFLGFCY03_N.B"] + months["RIFLGFCY05_N.B"]) / 2)
    np.testing.assert_allclose(panel.zeros[:, [0, 2]], whole.zeros[:, [5, 6]], rtol=1e-12)


def test_h15_zero_yields_reprice_its_par_bonds(data):
    half_years = np.arange(1, 21) / 2
    panel = read_panel(data / H15, columns=[f"{years}y" for years in half_years], since="1982")
    discounts = np.exp(-panel.observations("yields") * half_years)
    prices = panel.quotes.to_numpy() / 200 * discounts.cumsum(axis=1) + discounts
    assert np.isfinite(prices).sum() > 200_000
    assert np.nanmax(np.abs(prices - 1)) < 1e-10


@pytest.mark.parametrize(
    "name", ["gold/contracts.csv", "exports/fred_graph_dots.csv", "exports/investing_com_wti_en.csv"]
)
def test_printed_panels_read_back(data, name, read, assert_same):
    panel, text = read_panel(data / name), io.StringIO()
    to_frame(panel).to_csv(text)
    assert_same(read(text.getvalue()), panel)
