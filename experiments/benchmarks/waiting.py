"""What a user waits for: whole processes on two cores, from the command to the last file."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mcstudy
from mcstudy.study.execution.workers.allocator import keeping_environment

from .findings import Finding, Options, Target
from .measuring import ONE_THREAD, RUNS, Contender, spread
from .workloads import paper_study, problems_of, with_statsmodels

_CORES = 2
_TODAY = Path(mcstudy.__file__).parents[1]
_LONGEST_SILENCE = 15  # seconds


class Waited(NamedTuple):
    """`silence` is the longest time in which a terminal would have shown nothing new."""

    seconds: float
    silence: float


def _process(*arguments: object, checkout: Path = _TODAY, cold: bool = False) -> Waited:
    unusual = {*ONE_THREAD, *keeping_environment(), "PYTHONDONTWRITEBYTECODE"}
    environment = {name: value for name, value in os.environ.items() if name not in unusual}
    environment |= {
        "PYTHONPATH": str(checkout),
        "FORCE_COLOR": "1",
        "TERM": "xterm",
    }  # so the progress bar is drawn
    with tempfile.TemporaryDirectory() as scratch:
        environment |= {"MCSTUDY_CACHE": f"{scratch}/cache"} if cold else {}
        command, shown, moments = [sys.executable, *map(str, arguments)], b"", [time.perf_counter()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=scratch, env=environment, **pipes) as process:
            while more := process.stdout.read1():
                shown = (shown + more)[-500:]
                moments.append(time.perf_counter())
        moments.append(time.perf_counter())
    if process.returncode:
        raise ChildProcessError(shown.decode(errors="replace"))
    return Waited(moments[-1] - moments[0], max(b - a for a, b in itertools.pairwise(moments)))


def _reproduce(name: str, checkout: Path = _TODAY, cold: bool = False) -> Waited:
    return _process("-m", "mcstudy", "reproduce", name, "--workers", _CORES, checkout=checkout, cold=cold)


def reproduce(target: Target, options: Options) -> Finding:
    """statsmodels would take over ten minutes, so its time is scaled from a replication of each case a core."""
    study, ours, theirs = paper_study(), [], []
    _reproduce("dempster-tang")
    problems = problems_of(study, _CORES)
    peers = [Contender(with_statsmodels, problems[core::_CORES], core=core) for core in range(_CORES)]
    for _ in range(min(RUNS, 3)):
        ours.append(_reproduce("dempster-tang").seconds)
        with ThreadPoolExecutor(_CORES) as together:
            theirs.append(np.mean(list(together.map(Contender.run, peers))) * study["replications"] / _CORES)
    for peer in peers:
        peer.end()
    return target.judge(
        np.divide(theirs, ours), ours=spread(ours, " s"), peer=f"statsmodels: {spread(theirs, ' s')}"
    )


def from_cold(name: str, runs: int, target: Target, options: Options) -> Finding:
    """Each run of either commit has an empty cache."""
    checkouts = [_TODAY, *filter(None, [options.before])]
    waited = [[_reproduce(name, checkout, cold=True) for checkout in checkouts] for _ in range(min(RUNS, runs))]
    (ours, *before), (silences, *_) = np.transpose(waited)
    notes = f"Longest without progress: {max(silences):.0f} s"
    if not before:
        return Finding(spread(ours, " s"), notes=f"{notes}. Give --before for the ratio")
    cells = {"ours": spread(ours, " s"), "peer": f"before: {spread(before[0], ' s')}", "notes": notes}
    return target.judge(before[0] / ours, max(silences) <= _LONGEST_SILENCE, **cells)


def fit(target: Target, options: Options) -> Finding:
    file = Path(os.environ.get("MCSTUDY_DATA", ""), "oil-1995/weekly.csv").resolve()
    if not file.is_file():
        return Finding(notes="Set MCSTUDY_DATA to the folder that holds oil-1995/weekly.csv")
    command = "-m", "mcstudy", "fit", file, "--model", "gibson-schwartz", "--columns", "F1,F9,F17"
    script = Path(__file__).parent / "peers/with_statsmodels.py", file
    _process(*command)
    ours, theirs = np.transpose([[_process(*each).seconds for each in (command, script)] for _ in range(RUNS)])
    return target.judge(theirs / ours, ours=spread(ours, " s"), peer=f"statsmodels: {spread(theirs, ' s')}")
