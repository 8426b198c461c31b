"""Where a batch of panels has its quotes: all that the banded filter needs to know before any parameter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcstudy.arrays import Floats, HostOrDevice, Indices, IndicesAnywhere, JaxArray, Mask

QUOTED, IGNORED = 0, -1
OUTSIDE, FIRST = 0, 1  # kinds of date. The others follow, one for each of the `lengths`


class Blocks(NamedTuple):
    """What the filter is compiled for. `lengths` has the distinct numbers of steps between kept dates."""

    multipliers: int
    slots: int
    factors: int
    lengths: tuple[int, ...]
    independent: bool  # the rows' errors are uncorrelated, so only their variances are read


class Calendar(NamedTuple):
    """The dates that are kept and their kinds, between two `OUTSIDE` dates that spare the loops special cases."""

    dates: IndicesAnywhere
    kinds: IndicesAnywhere

    def before(self, date: int) -> "Calendar":
        """The same shapes, for the likelihood of the earlier dates alone. The loops stop where those end."""
        return self._replace(kinds=np.where(np.asarray(self.dates) < date, self.kinds, OUTSIDE))


class Marks(NamedTuple):
    """One row a panel, on the calendar's dates.

    `roles` (date, row) is `QUOTED`, `IGNORED` or the place in the block, from 1, of the slot for the error.
    `taken` (date) is the last place in use or `IGNORED`, and `opening` (date) marks the first quoted date.
    `counts` (kind, row) has the cells that are not ignored, with the opening's as `FIRST`, and `quotes` those
    that are quoted. `level` is their mean.
    """

    roles: NDArray[np.int32] | JaxArray
    taken: NDArray[np.int32] | JaxArray
    opening: Mask | JaxArray
    counts: HostOrDevice
    quotes: HostOrDevice
    level: HostOrDevice


def calendar_of(empty: Mask) -> tuple[Calendar, tuple[int, ...]]:
    """From `empty` (panel, date, contract). A date that no panel quotes is left out, and makes a step longer."""
    dates = np.union1d(0, np.flatnonzero(~np.asarray(empty.all(0)).all(1)))
    lengths, steps = np.unique(np.diff(dates), return_inverse=True)
    return Calendar(np.pad(dates, 1), np.pad(np.append(FIRST, FIRST + 1 + steps), 1)), tuple(lengths.tolist())


def slots_needed(empty: Mask, serial: bool, independent: bool) -> Indices:
    """For each panel of kept dates. The count is rounded up, so that panels with random gaps share kernels."""
    if not empty.any() or (independent and not serial):
        return np.zeros(len(empty), np.intp)
    gaps = np.einsum("pdc->pd", empty, dtype=np.int16)
    most = (gaps * _counted(gaps < empty.shape[2], serial)).max(1)
    grain = 2 ** np.maximum(np.log2(np.maximum(most, 1)).astype(int) - 2, most > 2)
    return np.asarray(np.minimum(-(-most // grain) * grain, empty.shape[2]))


def _counted(quoted: Mask, serial: bool) -> Mask:
    """Of the dates (panel, date), those whose errors some quote depends on."""
    if not serial:
        return quoted
    return np.asarray(np.maximum.accumulate(quoted, 1) & np.maximum.accumulate(quoted[:, ::-1], 1)[:, ::-1])


def laid_out(panels: Floats, calendar: Calendar, blocks: Blocks, serial: bool) -> tuple[Floats, Marks]:
    """`panels` (panel, date, contract) on the calendar's dates, and their marks.

    Empty cells become 0, and each multiplier gets a row that counts as a quote of 0.
    """
    panels, extra = panels.take(calendar.dates, 1), blocks.multipliers
    panels[:, [0, -1]] = np.nan
    empty = np.ascontiguousarray(np.isnan(panels).transpose(2, 0, 1))  # NumPy is slow along a short last axis
    counted = _counted(~np.asarray(empty.all(0)), serial)
    roles = (extra + empty.cumsum(0, dtype=np.int32) if blocks.slots else np.int32(IGNORED)) * empty
    taken = np.where(counted, np.maximum(roles.max(0), extra), np.int32(IGNORED))
    roles = np.where(counted, np.pad(roles, ((0, extra), (0, 0), (0, 0))), np.int32(IGNORED)).transpose(1, 2, 0)
    opening = np.arange(panels.shape[1]) == counted.argmax(1)[:, None]
    np.copyto(panels, 0, where=np.isnan(panels))
    counts, quotes = _counts(roles, opening, calendar, blocks)
    # Rounded, since the order of a sum depends on the other panels' holidays.
    level = (panels.sum((1, 2)) / np.maximum(quotes, 1)).astype(np.float32).astype(float)
    marks = Marks(roles, taken, opening, counts, quotes, level)
    return (np.pad(panels, ((0, 0), (0, 0), (0, extra))) if extra else panels), marks


def recounted(marks: Marks, calendar: Calendar, blocks: Blocks) -> Marks:
    """For a `calendar` that ends early."""
    counts, quotes = _counts(np.asarray(marks.roles), np.asarray(marks.opening), calendar, blocks)
    return marks._replace(counts=counts, quotes=quotes)


def _counts(roles: NDArray[np.int32], opening: Mask, calendar: Calendar, blocks: Blocks) -> tuple[Floats, Floats]:
    inside = slice(1, 1 + np.count_nonzero(np.asarray(calendar.kinds) != OUTSIDE))
    roles, kinds = roles[:, inside], np.where(opening, FIRST, calendar.kinds)[:, None, inside]
    by_kind = kinds == np.arange(FIRST + 1 + len(blocks.lengths))[:, None]
    counts = by_kind.astype(np.float32) @ (roles != IGNORED).astype(np.float32)
    quoted = roles[..., : roles.shape[2] - blocks.multipliers] == QUOTED
    return counts.astype(float), quoted.sum((1, 2), dtype=np.int32).astype(float)
