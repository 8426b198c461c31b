"""What a user may say about a file, checked once, and the notes on what the reader chose for them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from mcstudy.data.formats.text import listed, quoted
from mcstudy.data.values.durations import step_in_years
from mcstudy.data.values.headings import NOMINAL
from mcstudy.problems import InputError, located, suggest

if TYPE_CHECKING:
    import xarray as xr

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset"

FEWEST_DATES = 3
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_SYNONYMS = {".": "point", "dot": "point", ",": "comma", "%": "percent"}


class Choices:
    """The arguments of `read_panel`, each empty where the file is to speak for itself."""

    def __init__(self, given: dict[str, object], fewest_dates: int = FEWEST_DATES) -> None:
        given = dict.fromkeys(["maturities", "columns", "missing"]) | given
        text = {name: str(value).strip() for name, value in given.items() if value is not None}
        self.source, self.fewest_dates = "data", fewest_dates
        self.notes: list[str] = []
        self.maturities_table = given["maturities"] if _is_table(given["maturities"]) else None
        self.maturities = _items("maturities", given["maturities"]) if self.maturities_table is None else []
        self.columns, self.missing = _items("columns", given["columns"]), _items("missing", given["missing"])
        self.observes, self.since, self.until, self.sheet = map(text.get, ["observes", "since", "until", "sheet"])
        self.cells, self.date_column, self.date_format = map(text.get, ["cells", "date_column", "date_format"])
        self.week_ending = _word("week_ending", text, WEEKDAYS)
        self.units = _word("units", text, ["prices", "percent", "decimals"])
        self.yields = _word("yields", text, NOMINAL)
        self.dates = _word("dates", text, ["dmy", "mdy", "ymd"])
        self.decimal = _word("decimal", text, ["point", "comma"])
        self.maturity_unit = _word("maturity_unit", text, ["days", "weeks", "months", "years"])
        if not re.fullmatch("[0-9]{1,9}", text.get("header", "0")):
            raise InputError(f"--header cannot be {quoted(text['header'])}. Give a row's number, or 0 for none.")
        self.header = int(text["header"]) if "header" in text else None
        with located("--step"):
            self.step = step_in_years(text["step"]) if "step" in text else None

    def note_left_out(self, why: str, names: Iterable[str]) -> None:
        if names := list(dict.fromkeys(names)):
            self.notes.append(f"Left out {why}: {listed(names, 20)}.")


def _is_table(value: object) -> bool:
    if isinstance(value, str):
        return bool(re.search(r"\.[a-zA-Z]{2,7}$", value)) or (len(value) < 250 and Path(value).is_file())
    return isinstance(value, os.PathLike | pd.DataFrame) or hasattr(value, "dims")


def _items(flag: str, value: object) -> list[str]:
    if isinstance(value, str):
        value = value.split(";" if ";" in value else ",")
    values = value if isinstance(value, Iterable) else [] if value is None else [value]
    items = [repr(float(item)) if isinstance(item, np.floating) else str(item).strip() for item in values]
    if value is not None and not any(items):
        raise InputError(f"--{flag} is empty. List its values with commas between them, or leave it out.")
    return list(filter(None, items))


def _word(name: str, given: dict[str, str], words: Iterable[str]) -> str | None:
    if (typed := given.get(name)) is None:
        return None
    matches = [word for word in words if word.startswith(_SYNONYMS.get(typed.lower(), typed.lower()))]
    if len(matches) != 1:
        raise InputError(f"--{name.replace('_', '-')} cannot be {quoted(typed)}. {suggest(typed, words)}")
    return matches[0]
