"""Dates in chunks side by side, so that one panel fills a CPU's vectors and stays in its cache."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, HostOrDevice, IndicesAnywhere
from mcstudy.numerics.trees import aligned

CHUNKS = 32
_SHORT, _LONG = 32, 256  # steps that there is room for
_FEW_CONTRACTS = 16  # with more, room for long panels would make the batches of short ones too small


class Chunks(NamedTuple):
    """`quotes` has room for (panel, step, contract, chunk). Step 0 has the date before a chunk's first.

    There is room for more steps than the `dates` need, so that panels of many lengths share a kernel. Each panel's
    steps follow the last one's at once, so the spare room is at the end, and takes no memory.
    """

    quotes: HostOrDevice
    dates: IndicesAnywhere

    @classmethod
    def of(cls, panels: Floats, count: int) -> "Chunks":
        """From `panels` (panel, date, contract), with room for `count`."""
        (_, dates, contracts), steps = panels.shape, _steps(panels.shape[1])
        quotes = aligned((count, dates_with_room(dates, contracts) // CHUNKS + 1, contracts, CHUNKS), panels.dtype)
        by_chunk = np.minimum(np.arange(steps + 1)[:, None] + steps * np.arange(CHUNKS), dates - 1)
        cells = (contracts * by_chunk[:, None] + np.arange(contracts)[:, None]).ravel()
        used = quotes.ravel()[: len(panels) * len(cells)].reshape(len(panels), -1)
        panels.reshape(len(panels), -1).take(cells, 1, out=used, mode="clip")  # other modes are slower
        return cls(quotes, np.array(dates))

    @property
    def steps(self) -> IndicesAnywhere:
        """How many dates a chunk has. The last chunks have fewer, or none."""
        return (self.dates + CHUNKS - 2) // CHUNKS

    @property
    def most_steps(self) -> int:
        return self.quotes.shape[1] - 1


def dates_with_room(dates: int, contracts: int) -> int:
    steps = _steps(dates)
    if steps <= _SHORT and contracts > _FEW_CONTRACTS:
        return CHUNKS * _SHORT
    return CHUNKS * max(_LONG, 1 << (steps - 1).bit_length())


def _steps(dates: int) -> int:
    return -(-(dates - 1) // CHUNKS)
