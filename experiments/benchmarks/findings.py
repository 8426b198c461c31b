"""A row of the benchmarks' tables: what was measured, beside its target."""

import statistics
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from .measuring import spread

SAME_MAXIMUM = 0.01


class Options(NamedTuple):
    """`before` is a checkout of an earlier commit. `panels` is how many a peer fits, if not the row's own few."""

    before: Path | None
    panels: int | None


class Finding(NamedTuple):
    """`met` is None where there is no target, or nothing to judge it by."""

    ours: str = ""
    peer: str = ""
    measured: str = ""
    met: bool | None = None
    notes: str = ""


class Target(NamedTuple):
    least: float | None = None
    most: float | None = None
    unit: str = "×"

    def __str__(self) -> str:
        word, limit = ("at most", self.most) if self.least is None else ("at least", self.least)
        return "" if limit is None else f"{word} {limit:,g}{self.unit}"

    def judge(self, values: Iterable[float], sound: bool = True, **cells: str) -> Finding:
        """By the median. No speed meets a target unless the answers were `sound`."""
        middle = statistics.median(values := list(values))
        within = (self.least is None or middle >= self.least) and (self.most is None or middle <= self.most)
        met = bool(within and sound) if str(self) else None
        return Finding(measured=spread(values, self.unit), met=met, **cells)


class Row(NamedTuple):
    work: str
    measure: Callable[[Target, Options], Finding]
    target: Target = Target()
