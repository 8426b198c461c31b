"""New quotes as a continuation of a fit's panel: the same contracts, on the same grid of dates."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mcstudy.analysis.assumed import Assumed
from mcstudy.arrays import Floats, Indices
from mcstudy.data.formats.text import counted, listed, quoted
from mcstudy.data.panel import Panel, day
from mcstudy.data.read import read_as
from mcstudy.data.values.durations import BUSINESS_DAY, CALENDAR_DAY, written
from mcstudy.fits.request import Data, Request
from mcstudy.problems import InputError

SAME_FLAGS = "Read the data with the flags that the fit was given"
_SLACK = 0.3  # of a step, by which a holiday may shift a date
_SAME_STEP = 0.06  # as the reader has it: 5/265 and 1/52 are both a week


class Aligned(NamedTuple):
    """The fit's `dates` and then the new ones, with what the new data have on each, and NaN elsewhere."""

    dates: pd.Index
    observed: Floats
    maturities: Floats


def read_following(fit: xr.Dataset, data: Data, **flags: object) -> Panel:
    """The step and the columns are the fit's unless the `flags` of `read_panel` give them. One date is enough."""
    given: dict[str, object] = {"observes": fit.attrs["observes"], "step": Assumed.read(fit).step}
    given |= {name: value for name, value in flags.items() if value is not None}
    try:
        panel, contracts = read_as(data, given, fewest_dates=1), fit["contract"].values.tolist()
    except InputError:
        _refuse_if_sparser(data, given, Assumed.read(fit).step)
        raise
    # Which dates count depends on which columns do.
    if "columns" not in given and "maturities" not in given and {*contracts} < {*map(str, panel.quotes.columns)}:
        return read_as(data, given | {"columns": contracts}, fewest_dates=1)
    return panel


def _refuse_if_sparser(data: Data, given: dict[str, object], step: float) -> None:
    """The reader would advise a longer step, which a fit cannot take."""
    try:
        own = read_as(data, given | {"step": None})
    except InputError:
        return
    if own.step / step - 1 > _SAME_STEP:
        raise InputError(
            f"{own.source} has a step of {written(own.step, 252)}, and the fit one of {written(step, 252)}. "
            "Give data at the fit's step or a shorter one, or fit again."
        ) from None


def aligned(old: Request, new: Panel) -> Aligned:
    """Dates before the fit's first are left out."""
    observed = new.observations(old.setting.specification.model.observes)
    if abs(new.step / old.panel.step - 1) > _SAME_STEP:
        steps = (written(panel.step, 252) for panel in (new, old.panel))
        raise InputError("{} has a step of {}, and the fit one of {}. {}.".format(new.source, *steps, SAME_FLAGS))
    columns = _columns(old, new)
    rows, dates = _rows(old.panel, new)
    whole, kept = np.full((2, len(dates), len(columns)), np.nan), rows >= 0
    both = np.stack([observed, new.maturities_by_date])[:, kept]
    whole[:, rows[kept]] = np.where(columns >= 0, both[..., columns], np.nan)
    return Aligned(dates, *whole)


def _columns(old: Request, new: Panel) -> Indices:
    """Where the new data have each of the fit's contracts, or −1 for one that is no longer quoted."""
    names, others = ([str(name) for name in panel.quotes.columns] for panel in (old.panel, new))
    columns = np.array([others.index(name) if name in others else -1 for name in names])
    rolling = old.panel.maturities.ndim == 2
    # The farthest of the stitched contracts come and go.
    needed = np.isfinite(old.observed).all(0) if rolling else np.isfinite(old.observed[-1])
    if (lacking := (columns < 0) & needed).any() or (columns < 0).all():
        raise InputError(
            f"{new.source} has other contracts than the fit: it lacks {quoted(names[lacking.argmax()])}. "
            f"The fit has {listed([*map(quoted, names)])}, and these data {listed([*map(quoted, others)])}. "
            f"{SAME_FLAGS}, or include earlier dates on which all are quoted, or fit again."
        )
    if rolling and new.maturities.ndim == 1:
        raise InputError(f"the fit's maturities roll, but those of {new.source} are fixed. {SAME_FLAGS}.")
    if not rolling:
        theirs = new.maturities_by_date[:, columns]
        if len(cells := np.argwhere((columns >= 0) & (np.abs(theirs - old.panel.maturities) > 1e-9))):
            row, column = cells[0]
            raise InputError(
                f"{new.source}, column {quoted(names[column])}: its maturity is {written(theirs[row, column])}, "
                f"but {written(old.panel.maturities[column])} in the fit. {SAME_FLAGS}."
            )
    return columns


def _rows(old: Panel, new: Panel) -> tuple[Indices, pd.Index]:
    """Each new date's row, counted from the fit's first, and the dates of all rows."""
    known, given = old.quotes.index, new.quotes.index
    if isinstance(known, pd.DatetimeIndex) != isinstance(given, pd.DatetimeIndex):
        raise InputError(f"only one of the fit and {new.source} has dates. Give both dates, or both row numbers.")
    places = _places(known, given, old.step)
    rows, inside = np.round(places).astype(np.intp), places > -0.5
    # The new rows are a step apart, so one of them places all. Beyond it, only their own reader can count steps.
    anchor = int(inside.argmax())
    counted_on = rows[anchor] + np.arange(len(given)) - anchor
    checked = inside & ((places < len(known) - 0.5) | (np.arange(len(given)) == anchor))
    if not inside.any():
        raise InputError(f"{new.source} ends on {day(given[-1])}, before the fit's dates. Give later ones.")
    if (astray := checked & (np.abs(places - counted_on) > _SLACK) & new.quotes.notna().any(axis=1).values).any():
        raise InputError(
            f"{new.source}: {day(given[astray.argmax()])} is out of step with the fit's dates, which end with "
            f"{day(known[-2])} and {day(known[-1])}. {SAME_FLAGS}, such as --week-ending."
        )
    if (skipped := counted_on[anchor] - len(known)) > len(known):
        raise InputError(
            f"{new.source} starts on {day(given[0])}, {counted(skipped, 'step')} after the fit's last date, "
            f"{day(known[-1])}. Give the dates between them too, or fit again."
        )
    later = given[counted_on >= len(known)]
    return counted_on, known.append([_between(known[-1], given[0], max(skipped, 0), old.step), later])


def _places(known: pd.Index, given: pd.Index, step: float) -> Floats:
    """In steps from the first `known` date, with fractions."""
    if not isinstance(known, pd.DatetimeIndex):
        return np.asarray(given.to_numpy() - known[0], float)
    own, theirs = (index.to_numpy().astype("datetime64[D]") for index in (known, given))
    days, wanted = own.astype(float), theirs.astype(float)
    beyond = (wanted - np.clip(wanted, days[0], days[-1])) / (np.ptp(days) / (len(days) - 1))
    if _is_business_daily(step):
        beyond = np.busday_count(np.clip(theirs, own[0], own[-1]) + 1, theirs + 1).astype(float)
        beyond = np.where(theirs < own[0], np.minimum(beyond, -1), np.where(theirs > own[-1], beyond.clip(1), 0))
    return np.asarray(np.interp(wanted, days, np.arange(len(days))) + beyond)


def _between(last: object, first: object, count: int, step: float) -> pd.Index:
    """The dates of the `count` steps that neither has."""
    if not isinstance(last, pd.Timestamp) or not isinstance(first, pd.Timestamp):
        return pd.Index(int(str(last)) + np.arange(1, count + 1))
    if _is_business_daily(step):
        return pd.bdate_range(last + pd.Timedelta(days=1), periods=count)
    return pd.date_range(last, first, periods=count + 2)[1:-1].round("D")


def _is_business_daily(step: float) -> bool:
    return 1.2 * CALENDAR_DAY <= step < 1.2 * BUSINESS_DAY
