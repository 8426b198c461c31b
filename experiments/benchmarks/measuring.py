"""Timing and memory, in a fresh process on cores of its own, and the tables that report them."""

import multiprocessing
import os
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

RUNS = int(os.environ.get("MCSTUDY_BENCHMARK_RUNS", 5))
ONE_THREAD = dict.fromkeys(("PJRT_NPROC", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


class Contender:
    """A process on one core that holds what `prepare(*arguments)` returns: a function to be timed again and again.

    Contenders take turns, so that a machine whose speed drifts treats them alike.
    """

    def __init__(self, prepare: Callable[..., Callable[[], Any]], *arguments: Any, core: int = -1) -> None:
        os.environ.update(ONE_THREAD)
        self._process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        self._process.submit(_prepare, prepare, arguments, core).result()
        self.times: list[float] = []

    def run(self) -> float:
        elapsed, self.result, self.peak_megabytes = self._process.submit(_run).result()
        return elapsed


def take_turns(contenders: Sequence[Contender], runs: int = RUNS) -> None:
    for _ in range(min(runs, RUNS)):
        for contender in contenders:
            contender.times.append(contender.run())
    for contender in contenders:
        contender._process.shutdown()


_held: list[Callable[[], Any]] = []


def _prepare(prepare: Callable[..., Callable[[], Any]], arguments: tuple, core: int) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [sorted(os.sched_getaffinity(0))[core]])
    _held.append(prepare(*arguments))


def _run() -> tuple[float, Any, float]:
    began = time.perf_counter()
    result = _held[0]()
    return time.perf_counter() - began, result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def spread(values: Iterable[float], unit: str = "") -> str:
    """The median, with the smallest and largest in brackets."""
    values = list(values)
    low, middle, high = (
        f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in (min(values), statistics.median(values), max(values))
    )
    return f"{middle}{unit} ({low}–{high})"


def ratios(slower: Iterable[float], faster: Iterable[float]) -> str:
    return spread((a / b for a, b in zip(slower, faster, strict=True)), "×")


def print_table(title: str, rows: list[dict[str, Any]]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, ["---"] * len(columns), *([row.get(column, "") for column in columns] for row in rows)]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n", flush=True)
