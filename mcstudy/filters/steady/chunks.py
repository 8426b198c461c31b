"""Dates in chunks side by side, so that one panel fills a CPU's vectors and stays in its cache."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, HostOrDevice, IndicesAnywhere
from mcstudy.numerics.trees import aligned

CHUNKS = 32
_STEPS_WITH_ROOM = 32, 256


class Chunks(NamedTuple):
    """`quotes` is by (panel, step, contract, chunk). Step 0 has the date before a chunk's first.

    There is room for more steps than the `dates` need, so that panels of many lengths share a kernel.
    """

    quotes: HostOrDevice
    dates: IndicesAnywhere

    @classmethod
    def of(cls, panels: Floats, count: int) -> "Chunks":
        """From `panels` (panel, date, contract), with room for `count`. Spare room is never read or written."""
        dates, steps = panels.shape[1], _steps(panels.shape[1])
        quotes = aligned((count, dates_with_room(dates) // CHUNKS + 1, panels.shape[2], CHUNKS), panels.dtype)
        index = np.minimum(np.arange(steps + 1)[:, None] + steps * np.arange(CHUNKS), dates - 1)
        quotes[: len(panels), : steps + 1] = panels.take(index, 1).swapaxes(2, 3)
        return cls(quotes, np.array(dates))

    @property
    def steps(self) -> IndicesAnywhere:
        """How many dates a chunk has. The last chunks have fewer, or none."""
        return (self.dates + CHUNKS - 2) // CHUNKS

    @property
    def most_steps(self) -> int:
        return self.quotes.shape[1] - 1


def dates_with_room(dates: int) -> int:
    steps = _steps(dates)
    return CHUNKS * next((most for most in _STEPS_WITH_ROOM if most >= steps), 1 << (steps - 1).bit_length())


def _steps(dates: int) -> int:
    return -(-(dates - 1) // CHUNKS)
