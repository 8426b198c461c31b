"""Market data as people have it, to a clean panel."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mcstudy.arrays import Floats
from mcstudy.data.choices import FEWEST_DATES, Choices, Source
from mcstudy.data.curves import contracts, maturities, steps
from mcstudy.data.curves.joined import Curves, join, side_by_side
from mcstudy.data.curves.zero_yields import zero_yields
from mcstudy.data.export import to_frame
from mcstudy.data.formats.text import counted, listed, quoted
from mcstudy.data.layouts.selection import select
from mcstudy.data.layouts.series import Series
from mcstudy.data.layouts.sources import gather
from mcstudy.data.panel import Panel, cell_name, day
from mcstudy.data.values.durations import step_in_years
from mcstudy.data.values.headings import NOMINAL, plain
from mcstudy.data.values.publishers import Units
from mcstudy.data.values.units import SIGNED, UNITS, infer_units, size_of
from mcstudy.problems import InputError


def read_panel(
    source: "Source | Panel | Sequence[Source | Panel]",
    *,
    observes: str | None = None,
    columns: str | Sequence[str] | None = None,
    maturities: "Source | Sequence[str | float] | float | None" = None,
    step: str | float | None = None,
    week_ending: str | None = None,
    since: str | int | datetime.date | None = None,
    until: str | int | datetime.date | None = None,
    units: str | None = None,
    yields: str | None = None,
    missing: str | Sequence[str | float] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    header: int | str | None = None,
    cells: str | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    maturity_unit: str | None = None,
) -> Panel:
    """Read a path, a DataFrame, an xarray object or a Panel, or a list of them to be joined by date.

    Each argument is needed only where the source does not say, and is the command line's flag of the same name.
    The panel's `notes` say what was assumed or left out.

    source: a path, a DataFrame, a Series, an xarray object or a Panel, or a list of them.
    observes: "futures" or "yields", the model's need. It decides only what the source leaves open.
    columns: names, maturities or a label over several, as a list or with commas. A lacking yield is interpolated.
    maturities: one for each column (`9m`, years, or an expiry date), or a file or frame of times to maturity.
    step: the time between rows. A longer one than the source's keeps the last date of each step.
    week_ending: the weekday on which weeks end when thinning; Friday unless given.
    since: the first year, month or date to use.
    until: the last year, month or date to use.
    units: "prices", "percent" or "decimals".
    yields: "zero" (continuous), "par" (half-yearly coupons), "annual-zero", "annual-par" or "discount".
    missing: more marks of a gap; "nonpositive" is every value of 0 or less.
    dates: "dmy", "mdy" or "ymd".
    decimal: "point" or "comma".
    sheet: a workbook's sheet, an archive's file, or a variable saved by R or MATLAB.
    header: the number of the row with the headings, from 1, or 0 for none.
    cells: the range to read, like "B3:H200", "B:H" or "3:200".
    date_column: the column of dates, by its heading, letter or number.
    date_format: the dates' spelling, like "%d%m%Y"; or whose day numbers they are: "excel", "sas", "stata" or "r".
    maturity_unit: "days", "weeks", "months" or "years", for maturities that are bare numbers.
    """
    return read_as(source, {name: value for name, value in locals().items() if name != "source"})


def read_as(
    source: "Source | Panel | Sequence[Source | Panel]", given: dict[str, object], fewest_dates: int = FEWEST_DATES
) -> Panel:
    """`given` has keywords of `read_panel`. What continues another panel, at its step, may have fewer dates."""
    choices = Choices(given, fewest_dates)
    if isinstance(source, Panel) and all(value is None for name, value in given.items() if name != "observes"):
        return source
    if not (sources := list(source) if isinstance(source, list | tuple) else [source]):
        raise InputError("there is nothing to read. Give a file, a DataFrame or an xarray object.")
    series = gather([to_frame(one) if isinstance(one, Panel) else one for one in sources], choices)
    choices.source = source.source if isinstance(source, Panel) else choices.source
    return _panel(*select(series, choices), choices)


def _panel(series: list[Series], wanted: list[str], choices: Choices) -> Panel:
    source, notes = choices.source, choices.notes
    dates, columns = join(series, notes)
    columns = contracts.with_expiries(columns, dates, choices)
    if not (wanted and choices.maturities):
        maturities.refuse_twins(columns, source)
    if wanted or not choices.columns:
        columns = contracts.stitched(columns, dates, notes)
    whole = side_by_side(columns, dates, source)
    units = _units(whole, series, choices)
    if "nonpositive" in {plain(word).replace(" ", "") for word in choices.missing}:
        wrong = whole.quotes <= 0
        if cells := [f"{day(wrong.index[row])} in {quoted(wrong.columns[at])}" for row, at in np.argwhere(wrong)]:
            notes.append(f"Took {counted(len(cells), 'value')} of 0 or less as missing: {listed(cells, 3)}.")
        whole = whole.apply(lambda frame: frame.mask(wrong))
    # The chosen columns decide which dates are used; the whole curve follows, to bootstrap from.
    ranged = steps.in_range(maturities.picked(whole, wanted, units, choices) if wanted else whole, choices)
    contracts.refuse_impossible(ranged, source)
    stated = re.search(r"\(step (\d[\d.e-]*[dwmy])\)", series[0].titles)  # As a printed panel keeps it.
    grid = steps.grid_of(ranged, step_in_years(stated[1]) if stated else None, choices)
    panel = maturities.in_order(grid.fill(ranged), units, choices)
    kinds = [one.term.kind for one in series if one.term.kind in NOMINAL and units != "prices"]
    kind = choices.yields or next(iter(kinds), None)
    if units != "prices" and not kind:
        notes.append("The yields are taken as continuously compounded zero yields. --yields says otherwise.")
    elif not choices.yields and (publishers := {term.publisher.name for term in whole.terms if term.publisher}):
        notes.append(f"Recognised the publisher: {'; '.join(sorted(publishers))}.")
    zeros = _zeros(panel, grid.fill(whole), units, kind, source) if kind and kind != "zero" else None
    quotes = panel.quotes.rename_axis("date" if isinstance(grid.labels, pd.DatetimeIndex) else "row")
    years = panel.years if panel.remaining is None else panel.remaining.to_numpy()
    return Panel(quotes, years, grid.step, units, source, tuple(notes), zeros, kind or "par")


def _units(whole: Curves, series: list[Series], choices: Choices) -> Units:
    """What the flag or the file says, if the quotes' size allows it."""
    texts = dict.fromkeys(text for one in series for text in (one.titles, one.heading.lower()))
    words = " ".join(texts).replace("_", " ") + " yield" * bool(choices.yields)
    words += f" {SIGNED}" * any(cell.endswith("%") for cell in series[0].sample)
    size, given = size_of(whole.quotes.to_numpy()), UNITS.get(choices.units or "")
    units, note = (given, "") if given else infer_units(whole.quotes, whole.terms, words, choices.observes)
    if units and size > {"prices": np.inf, "percent": 300 if given else 100, "decimals": 1}[units]:
        units, note = None, f"are hardly yields in {units}"
    if units is None:
        raise InputError(
            f"{choices.source}: quotes of about {size:.3g} {note}. "
            "Say what they are with --units percent (5 is 5%), --units decimals (0.05 is 5%) or --units prices."
        )
    if not given and units != "prices":
        _refuse_mixed_units(series, size)
    choices.notes += [note] * bool(note)
    return units


def _refuse_mixed_units(series: list[Series], size: float) -> None:
    """Each file's yields may have their own units. One of decimals would pass for tiny percentages."""
    names = dict.fromkeys(one.table.name for one in series)
    for name in names if len(names) > 1 and size > 0.4 else []:
        own = [one for one in series if one.table.name == name]
        quotes = np.concatenate([one.values() for one in own])
        longest = max((one.term for one in own), key=lambda term: term.years or 0)
        units, _ = infer_units(pd.DataFrame(quotes), [longest], f"{own[0].titles} yield", "yields")
        if units != "percent" and 0 < size_of(quotes) < size / 20:
            raise InputError(
                f"{name} seems to be in decimals, and the other files in percent. "
                "Save all in one unit or, if all are in percent, add --units percent."
            )


def _zeros(chosen: Curves, whole: Curves, units: Units, kind: str, source: str) -> Floats:
    """Zero yields of the chosen columns. The `whole` curve, on the same dates, discounts their coupons."""
    if chosen.remaining is not None or units == "prices" or not chosen.years.all():
        raise InputError(
            f"{source}: {kind} yields need fixed maturities above 0, and --units percent or --units decimals. "
            "Give those, or --yields zero."
        )
    extra = ~np.isin(whole.years, chosen.years) & (whole.years > 0) & (whole.years <= 200)
    rates = np.hstack([chosen.quotes, whole.quotes.to_numpy()[:, extra]]) / (100 if units == "percent" else 1)
    zeros = zero_yields(rates, np.append(chosen.years, whole.years[extra]), kind)[:, : len(chosen.terms)]
    if len(cells := np.argwhere(chosen.quotes.notna().to_numpy() & ~np.isfinite(zeros))):
        raise InputError(
            f"{source}, {cell_name(chosen.quotes, *cells[0])}: no zero yield gives these {kind} yields. "
            f"Correct the row, or check --missing, and that they are in {units}."
        )
    return zeros
