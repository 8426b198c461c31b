"""Random panels in every layout, with unknown codes and odd spacings. Each is read back exactly, or refused."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

from mcstudy import InputError, read_panel
from mcstudy.data.values.publishers import ROOTS

SPACINGS = ["B", "D", "W-FRI", "2W", "ME", "MS", "QE", "2D", "5D", "9D", "35D", "2B", "3B", "6B", "SMS", "uneven"]
KNOWN = {
    "prices": [lambda m: f"{m}m", lambda m: f"F{m}", lambda m: f"CL{m} Comdty", lambda m: f"LCOc{m}"],
    "percent": [lambda m: f"{m} m", lambda m: f"US{m // 12}Y", lambda m: f"ACMY{m // 12:02}"],
}
# The number is in days, months, years or hundredths of a year, and nothing says which.
NUMBERS = ["{m}", "{y:02}", "{y}", "{h:03}YR", "{m}Y", "_{y}_0MONTH"]


def wide(frame):
    return frame.to_csv()


def across(frame):
    return frame.T.to_csv()


def long(frame):
    return frame.rename_axis(columns="series").stack().dropna().rename("value").to_csv()


def titled(frame):
    head, body = frame.to_csv(index_label="").split("\n", 1)
    return f"Our desk\n{head}\nlast update{',2031-05-06 10:00:00' * frame.shape[1]}\n{body}Source: us\n"


def fields(frame):
    return pd.concat({"Close": frame, "Volume": frame * 0 + 7}, axis=1, names=["Price", "Ticker"]).to_csv()


def pairs(frame):
    return pd.concat([frame[name].dropna().reset_index() for name in frame], axis=1).to_csv(index=False)


def beside_another(frame):
    side = pd.DataFrame({"": None, " ": pd.date_range("1999-01-01", periods=len(frame) + 5), "rate": 1.5})
    return pd.concat([frame.reset_index(), side], axis=1).to_csv(index=False)


def excel_days(frame):
    return frame.set_axis((frame.index - pd.Timestamp("1899-12-30")).days.rename("")).to_csv()


LAYOUTS = [wide, across, long, titled, fields, pairs, beside_another, excel_days]


def random_panel(random, spacing, known):
    units = random.choice(list(KNOWN))
    months = np.sort(random.choice(np.arange(1, 9), random.integers(2, 5), replace=False))
    months = months if units == "prices" else 12 * np.append(months, 10)
    if known:
        names = list(map(random.choice(KNOWN[units]), months))
    else:
        code = "".join(random.choice(list("ABDEGHJKMNQUVXYZ"), random.integers(3, 6))) * (random.random() < 0.9)
        code = "A" + code if code[:2].lower() in re.findall(r"\w+", ROOTS) else code  # HEG5 is a real contract.
        number = random.choice(["{m}", "{d}"] if units == "prices" else NUMBERS if code else NUMBERS[:1])
        names = [code + number.format(d=30 * m, m=m, y=m // 12, h=m // 12 * 100) for m in months]
    start = pd.Timestamp("1990-01-01") + pd.Timedelta(days=random.integers(3000))
    dates = start + pd.to_timedelta(random.integers(1, 20, 40).cumsum(), "D")
    dates = dates if spacing == "uneven" else pd.date_range(start, periods=40, freq=spacing)
    values = (random.normal(60 if units == "prices" else 4, 0.5, (40, len(months)))).round(3)
    values[1:-1, 1:][random.random((38, len(months) - 1)) < 0.1] = np.nan
    frame = pd.DataFrame(values, dates.rename("date"), names)
    return frame.drop(frame.index[random.integers(1, 39, 2)]), months / 12, units


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_is_read_exactly_or_refused(write, layout):
    random = np.random.default_rng(LAYOUTS.index(layout))
    for spacing, known in itertools.product(SPACINGS, [True, False]):
        frame, maturities, units = random_panel(random, spacing, known)
        case = f"{spacing}, {list(frame)}"
        try:
            panel = read_panel(write(layout(frame)))
        except InputError as error:
            assert not known or spacing in ("SMS", "uneven") or layout is excel_days, f"{case}: {error}"
            assert "--" in str(error), f"{case}: {error}"
            continue
        quotes, span = panel.quotes.dropna(how="all"), (frame.index[-1] - frame.index[0]).days / 365.25
        assert (list(quotes.index), panel.units) == (list(frame.index), units), case
        np.testing.assert_array_equal(quotes, frame, case)
        np.testing.assert_allclose(panel.maturities, maturities, err_msg=case)
        # A business day is 1/252 of a year, although a year has 261 weekdays.
        assert (len(panel.quotes) - 1) * panel.step == pytest.approx(
            span, rel=0.08 if spacing == "B" else 0.025
        ), case
