"""A fit carried on to new dates, at its estimates."""

import warnings

import numpy as np
import xarray as xr

from mcstudy.analysis.assumed import Assumed
from mcstudy.arrays import Floats
from mcstudy.data.formats.text import counted, quoted
from mcstudy.data.panel import Panel, day
from mcstudy.fields import Table, checked, keywords_checked
from mcstudy.fits.fit import described
from mcstudy.fits.request import Data, Request
from mcstudy.fits.using.fitted import Fit, Fitted, panel_of
from mcstudy.fits.using.following import SAME_FLAGS, Aligned, aligned, read_following
from mcstudy.identity.build import build
from mcstudy.models.affine import AffineModel
from mcstudy.problems import InputError

_OF_THE_ESTIMATION = ("loglik", "aic", "bic")
_OF_A_CHECK = ("chosen", "rival", "replications", "iid_message")
_FILTERED = ". Then filtered up to "
_CONVERTED = "turned into continuous zero yields"  # as a panel describes itself
_ROUNDING = 1e-9
_LEAP = 20  # standard deviations


class _Options(Table):
    revise: bool


@keywords_checked
def update(fit: Fit, data: Data, *, revise: bool = False, model: str | AffineModel | None = None) -> xr.Dataset:
    """Filter new dates without refitting, and return the fit with its states and forecasts on all the dates.

    The estimates and the likelihood stay those of the dates up to the attribute `estimated_until`, and the
    coordinate `estimated_on` marks those dates. Targets are left out, since they were of the old last date.

    fit: what `fit`, `check` or `update` returned, or the file or folder in which it is saved.
    data: one date or more, as a `Panel` or whatever `read_panel` reads. Those that the fit has must agree with it.
    revise: where they do not agree, take the new quotes.
    model: your own model, if the fit is of one.
    """
    revise = checked(_Options, {"revise": revise}).revise
    fitted = Fitted.of(fit, model)
    old, before, observes = fitted.request, fitted.dataset, fitted.model.observes
    given = data if isinstance(data, Panel) else read_following(before, data)
    new = aligned(old, given)
    observed, maturities = _merged(old, new, given.source, revise)
    _warn_of_doubts(fitted, new, given)

    coords = {"date": new.dates.to_numpy(), "contract": before["contract"].values}
    panel = panel_of(xr.DataArray(observed, coords, [*coords]), maturities, fitted.step, observes)
    request = old._replace(panel=panel, observed=observed, setting=old.setting._replace(schedule=panel.schedule))
    until = before.attrs.get("estimated_until", fitted.last_date)
    about = {name: value for name, value in before.attrs.items() if name not in (*_OF_A_CHECK, "truncations")}
    about |= {"kind": "fit", "estimated_until": until, "build": build()}
    about["assumed"] = Assumed.of(fitted.specification, fitted.step).as_json()
    about["data"] = f"{about['data'].partition(_FILTERED)[0]}{_FILTERED}{day(new.dates[-1])}, without refitting."
    kept = [
        name
        for name, variable in before.data_vars.items()
        if name in _OF_THE_ESTIMATION or (variable.dims and {*variable.dims} <= {"parameter", "other_parameter"})
    ]
    whole = described(request, xr.Dataset({name: before[name] for name in kept}, attrs=about))
    count = int(before["estimated_on"].sum()) if "estimated_on" in before.coords else len(old.observed)
    return whole.assign_coords(estimated_on=("date", np.arange(len(observed)) < count))


def _merged(old: Request, new: Aligned, source: str, revise: bool) -> tuple[Floats, Floats]:
    """The quotes and maturities of both. A gap in the new data contradicts nothing."""
    added = (0, len(new.dates) - len(old.observed)), (0, 0)
    then = np.stack(
        [np.pad(part, added, constant_values=np.nan) for part in (old.observed, old.panel.maturities_by_date)]
    )
    now, is_old = np.stack([new.observed, new.maturities]), np.arange(len(new.dates))[:, None] < len(old.observed)
    differs = is_old & np.isfinite(new.observed) & ~(np.abs(now - then) <= _ROUNDING)
    if (cells := np.argwhere(differs.any(0))).size and not revise:
        row, column = cells[0]
        part = 0 if differs[0, row, column] else 1
        theirs, ours = (_in_words(old, part, both[part, row, column]) for both in (now, then))
        numbered = "" if new.dates.dtype.kind == "M" else " Rows without dates are matched by their numbers."
        raise InputError(
            f"{source}, {day(new.dates[row])}, column {quoted(str(old.panel.quotes.columns[column]))}: it has "
            f"{theirs}, where the fit has {ours} ({counted(len(cells), 'disagreement')} in all).{numbered} "
            f"{SAME_FLAGS}. If the new quotes are right, as when the fit's last step was unfinished, add --revise."
        )
    if cells.size:
        warnings.warn(
            f"revised {counted(len(cells), 'quote')}, the first on {day(new.dates[cells[0, 0]])}.", stacklevel=4
        )
    observed, maturities = np.where(~is_old | differs.any(0), now, then)
    fixed = old.panel.maturities.ndim == 1
    return observed, np.broadcast_to(old.panel.maturities, observed.shape) if fixed else maturities


def _in_words(old: Request, part: int, value: float) -> str:
    if np.isnan(value):
        return "a gap"
    if part:
        return f"a maturity of {value:.8g} years"
    return f"{np.exp(value):.10g}" if old.panel.units == "prices" else f"a zero yield of {100 * value:.8g}%"


def _warn_of_doubts(fitted: Fitted, new: Aligned, given: Panel) -> None:
    """An overlap shows that the market is the same, and read in the same way. Without one, there are signs."""
    old, source = fitted.request.observed, given.source
    quoted_rows = np.flatnonzero(np.isfinite(new.observed).any(1))
    if not len(later := quoted_rows[quoted_rows >= len(old)]):
        warnings.warn(f"{source} has no date after the fit's last, {day(new.dates[len(old) - 1])}.", stacklevel=4)
        return
    first, last = later[0], np.flatnonzero(np.isfinite(old).any(1))[-1]
    if first != quoted_rows[0]:
        return
    if (_CONVERTED in fitted.dataset.attrs["data"]) != (given.zeros is not None):
        which = (
            f"the fit's yields, and not those of {source},"
            if given.zeros is None
            else f"only the yields of {source}"
        )
        warnings.warn(f"{which} were {_CONVERTED}. If they are of one kind, give --yields.", stacklevel=4)
    if first > len(old):
        skipped = counted(first - len(old), "step")
        warnings.warn(f"{source} leaves {skipped} without quotes before {day(new.dates[first])}.", stacklevel=4)
    leaps, changes = np.abs(new.observed[first] - old[last]), np.diff(old, axis=0)
    leaps, changes = leaps[np.isfinite(leaps)], changes[np.isfinite(changes)]
    if leaps.size and changes.size and np.median(leaps) > _LEAP * np.sqrt((first - last) * np.mean(changes**2)):
        warnings.warn(
            f"the quotes of {day(new.dates[first])} are over {_LEAP} usual moves from the fit's last. "
            f"Check that {source} is of the same market, in the same units.",
            stacklevel=4,
        )
