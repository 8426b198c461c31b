"""What a user waits for: whole processes, from the command to the last file."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from .measuring import ONE_THREAD, RUNS, Contender, print_table, ratios, seconds, spread
from .workloads import paper_study, with_statsmodels

_CORES = 2


def main() -> None:
    print_table("The whole process", [*_reproduce(), *_fit()])


def _process(cache: Path, *arguments: object) -> float:
    unusual = {*ONE_THREAD, "PYTHONDONTWRITEBYTECODE"}
    environment = {name: value for name, value in os.environ.items() if name not in unusual}
    environment["MCSTUDY_CACHE"] = str(cache)
    command = [sys.executable, *map(str, arguments)]
    return seconds(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))


def _reproduce() -> list[dict[str, str]]:
    """statsmodels would take half an hour, so its time is scaled up from one replication of every case."""
    study = paper_study()
    peers = [Contender(with_statsmodels, study | {"seed": core}, 1, core=core) for core in range(_CORES)]
    cold, warm, theirs = [], [], []
    for _ in range(RUNS):
        with tempfile.TemporaryDirectory() as scratch:
            for times in (cold, warm):
                options = "--workers", _CORES, "--out", tempfile.mkdtemp(dir=scratch)
                times.append(_process(Path(scratch, "cache"), "-m", "mcstudy", "reproduce", *options))
        with ThreadPoolExecutor(_CORES) as together:
            theirs.append(np.mean(list(together.map(Contender.run, peers))) * study["replications"] / _CORES)
    return [_row(f"`reproduce`, {name} cache", times, theirs) for name, times in (("empty", cold), ("warm", warm))]


def _fit() -> list[dict[str, str]]:
    file = Path(os.environ.get("MCSTUDY_DATA", ""), "oil-1995/weekly.csv")
    if not file.is_file():
        print("`fit` is left out: set MCSTUDY_DATA to the folder that holds oil-1995/weekly.csv.", file=sys.stderr)
        return []
    ours = "-m", "mcstudy", "fit", file, "--model", "gibson-schwartz", "--columns", "F1,F9,F17"
    theirs = Path(__file__).parent / "peers/with_statsmodels.py", file
    with tempfile.TemporaryDirectory() as cache:
        times = np.array(
            [[_process(Path(cache), *command) for command in (ours, theirs)] for _ in range(RUNS + 1)]
        )
    return [_row("`fit`, warm cache", *times[1:].T)]


def _row(work: str, ours: list[float], theirs: list[float]) -> dict[str, str]:
    row = {"Work": work, "mcstudy": spread(ours, " s"), "statsmodels": spread(theirs, " s")}
    return row | {"mcstudy is faster by": ratios(theirs, ours)}
