"""Timing and memory, in a fresh process on cores of its own, and the tables that report them."""

import importlib
import multiprocessing
import os
import resource
import signal
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

RUNS = int(os.environ.get("MCSTUDY_BENCHMARK_RUNS", 5))
ONE_THREAD = dict.fromkeys(("PJRT_NPROC", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


class Contender:
    """A process on one core that holds what `prepare(*arguments)` returns: a function to be timed again and again.

    It is set up as a worker is. Contenders take turns, so that a machine whose speed drifts
    treats them alike. With a `checkout`, the process has that folder's mcstudy.
    """

    def __init__(
        self,
        prepare: Callable[..., Callable[[], Any]],
        *arguments: Any,
        core: int = -1,
        checkout: Path | None = None,
    ) -> None:
        from mcstudy.study.execution.workers.allocator import keeping_environment

        os.environ.update(ONE_THREAD | keeping_environment())
        self._process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        self._id = self.call(_settle, core, checkout)
        self.call(_prepare, prepare, arguments)
        self.times: list[float] = []

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Untimed work in that process, which has its kernels."""
        return self._process.submit(function, *arguments).result()

    def run(self, patience: float | None = None) -> float:
        """After `patience` seconds the process is ended, and this raises `TimeoutError`."""
        try:
            elapsed, self.result, self.peak_megabytes = self._process.submit(_run).result(patience)
        except TimeoutError:
            os.kill(self._id, signal.SIGTERM)
            raise TimeoutError(f"stopped after {patience:g} s") from None
        return elapsed

    def end(self) -> None:
        self._process.shutdown()


def take_turns(contenders: Sequence[Contender], runs: int = RUNS) -> None:
    for _ in range(min(runs, RUNS)):
        for contender in contenders:
            contender.times.append(contender.run())
    for contender in contenders:
        contender.end()


_held: list[Callable[[], Any]] = []


def _settle(core: int, checkout: Path | None) -> int:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [sorted(os.sched_getaffinity(0))[core]])
    if checkout:
        sys.path.insert(0, str(checkout))
        found = Path(importlib.import_module("mcstudy").__file__)
        sys.path.pop(0)  # the benchmarks themselves stay today's
        if not found.is_relative_to(checkout):
            raise ImportError(f"mcstudy came from {found.parent}, and not from {checkout}")
    return os.getpid()


def _prepare(prepare: Callable[..., Callable[[], Any]], arguments: tuple) -> None:
    _held.append(prepare(*arguments))


def _run() -> tuple[float, Any, float]:
    began = time.perf_counter()
    result = _held[0]()
    return time.perf_counter() - began, result, _peak_megabytes()


def _peak_megabytes() -> float:
    """On Linux, `getrusage` starts from the peak of the process that started this one."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def spread(values: Iterable[float], unit: str = "") -> str:
    """The median, with the smallest and largest in brackets."""
    values = list(values)
    low, middle, high = (
        f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in (min(values), statistics.median(values), max(values))
    )
    return f"{middle}{unit}" + f" ({low}–{high})" * (len(values) > 1)


def ratios(slower: Iterable[float], faster: Iterable[float]) -> str:
    return spread((a / b for a, b in zip(slower, faster, strict=True)), "×")


def print_table(title: str, rows: list[dict[str, Any]]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    print_head(title, columns)
    for row in rows:
        print_line(row.get(column, "") for column in columns)


def print_head(title: str, columns: Sequence[str]) -> None:
    print(f"\n{title}\n")
    print_line(columns)
    print_line(["---"] * len(columns))


def print_line(cells: Iterable[Any]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
