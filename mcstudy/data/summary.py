"""What was understood of a panel, for people, and the values that look wrong. These are never changed."""

import numpy as np
import pandas as pd

from mcstudy.arrays import Floats
from mcstudy.data.formats.text import counted, listed, printable
from mcstudy.data.panel import Panel, day
from mcstudy.data.values.durations import written

_MOST_SUSPECTS = 20
_SPIKE = 12  # Times the usual large move, both there and back.
_JUMP = 40
_STALE = 20


def remarks(panel: Panel) -> list[str]:
    """The panel's notes, and a pointer to any suspicious values."""
    suspects = [f"{value:g} on {day(date)}" for date, _, value, _ in suspicious_values(panel).to_numpy()]
    pointer = f"which `mcstudy inspect` explains: {listed(suspects, 2)}."
    return [*panel.notes, *[f"{counted(len(suspects), 'suspicious value')}, {pointer}"] * bool(suspects)]


def summary(panel: Panel) -> str:
    facts = {"source": panel.source} | panel.facts()
    facts["step"] = facts["step"].removeprefix("step ")
    parts = ["\n".join(f"{name:<12}{fact}" for name, fact in facts.items()), _columns(panel)]
    if panel.notes:
        parts.append("\n".join(["Notes", *(f"- {note}" for note in panel.notes)]))
    suspects = suspicious_values(panel)
    lines = [f"Suspicious values: {len(suspects) or 'none'}"]
    for date, name, value, reason in suspects.to_numpy()[:_MOST_SUSPECTS]:
        lines.append(f"- {day(date)}, {printable(str(name))}: {value:g} is {reason}")
    if len(suspects) > _MOST_SUSPECTS:
        lines.append(f"- and {len(suspects) - _MOST_SUSPECTS:,} more")
    return "\n\n".join([*parts, "\n".join(lines)])


def _columns(panel: Panel) -> str:
    rows = [["maturity", "first", "last", "quotes", "gaps", "lowest", "highest", "column"]]
    for at, (name, column) in enumerate(panel.quotes.items()):
        years, quotes = panel.maturities[..., at], column.dropna()
        maturity = f"{np.nanmin(years):.3f}y-{np.nanmax(years):.3f}y" if years.ndim else written(float(years))
        span = [day(quotes.index[0]), day(quotes.index[-1]), f"{len(quotes):,}", f"{len(column) - len(quotes):,}"]
        rows.append([maturity, *span, f"{quotes.min():g}", f"{quotes.max():g}", printable(str(name))])
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows)


def suspicious_values(panel: Panel) -> pd.DataFrame:
    """The `date`, `column`, `value` and `reason` of each, oldest first."""
    found = []
    for name, column in panel.quotes.items():
        column = column.dropna()
        values = column.to_numpy(float)
        for row, reason in _reasons(values, panel.units).items():
            found.append((column.index[row], name, values[row], reason))
    sizes = panel.quotes.abs().quantile(0.9)
    if len(sizes) > 1 and sizes.max() > (10 if panel.units == "prices" else 50) * sizes.min() > 0:
        name = sizes.idxmax() if sizes.max() / sizes.median() > sizes.median() / sizes.min() else sizes.idxmin()
        column = panel.quotes[name].dropna()
        found.append((column.index[0], name, column.iloc[0], "in a column whose scale differs from the others'"))
    return pd.DataFrame(sorted(found, key=lambda cell: cell[0]), columns=["date", "column", "value", "reason"])


def _reasons(values: Floats, units: str) -> dict[int, str]:
    if units == "prices":
        wrong, reason = values <= 0, "a price of 0 or less"
    else:
        percent = values * (1 if units == "percent" else 100)
        wrong, reason = (percent > 50) | (percent < -5), "a yield above 50% or below -5%"
    reasons = dict.fromkeys(np.flatnonzero(wrong).tolist(), reason)
    rows = np.flatnonzero(~wrong)
    moves = np.diff(np.log(values[rows]) if units == "prices" else values[rows])
    if np.count_nonzero(moves) >= 5:
        size = np.abs(moves) / np.quantile(np.abs(moves[moves != 0]), 0.8 if len(moves) > 20 else 0.5)
        spikes = (np.minimum(size[:-1], size[1:]) > _SPIKE) & (moves[:-1] * moves[1:] < 0)
        jumps = (size > _JUMP) & ~np.append(spikes, False) & ~np.append(False, spikes)
        reasons |= dict.fromkeys(rows[1:-1][spikes].tolist(), "far from the quotes on both sides")
        reasons |= dict.fromkeys(rows[1:][jumps].tolist(), "far from the quote before")
    starts = np.flatnonzero(np.append(True, np.diff(values) != 0))
    lengths = np.diff(starts, append=len(values))
    long = np.flatnonzero(lengths >= _STALE)
    return {int(starts[at]): f"unchanged for {lengths[at]} dates" for at in long} | reasons
