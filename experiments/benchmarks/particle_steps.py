"""Particle steps a second beside the `particles` package, and a learner's memory as the dates grow.

The argument is the Python of an environment that has that package.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .measuring import ONE_THREAD, RUNS, Contender, print_table, ratios, spread, take_turns
from .workloads import Run, panels_of, paper_study, tasks_of

STUDY = paper_study("infante-schwartz")
VALUES = STUDY["truth"]["parameters"]
WRITTEN = "`particles`, as in its manual", "`particles`, tuned"
LEARNING = 5000  # particles


def main(python: str) -> None:
    task = tasks_of(STUDY, 1)[0]
    (prices,), (step, maturities, *_) = panels_of(task), task.setup.setting.schedule
    with tempfile.TemporaryDirectory() as scratch:
        np.savez(
            f"{scratch}/panel.npz", prices=prices, maturities=maturities, step=step, values=[*VALUES.values()]
        )
        command = python, Path(__file__).parent / "peers/with_particles.py", f"{scratch}/panel.npz"
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | ONE_THREAD, **pipes) as peer:
            rows = [_race(peer, count, prices, maturities, step) for count in (1000, 5000, 20_000)]
    print_table("The filter with known parameters, on one core: ns a particle step", rows)

    learners = {(m, dates): Contender(_learner, m, dates) for m in ("schwartz", "heston") for dates in (500, 5000)}
    for contender in learners.values():
        contender.run()
    take_turns(list(learners.values()), runs=1)
    rows = [
        {"Model": model, "Dates": dates, "ns a step": round(c.times[0] / dates / LEARNING * 1e9)}
        | {"Peak MB": round(c.peak_megabytes)}
        for (model, dates), c in learners.items()
    ]
    print_table(f"pls with {LEARNING:,} particles, not smoothed", rows)


def _race(peer: subprocess.Popen, count: int, prices: np.ndarray, *schedule: Any) -> dict[str, Any]:
    ours, times = Contender(_known, count, prices, *schedule), []
    for _ in range(RUNS + 1):
        print(count, file=peer.stdin, flush=True)
        seconds, logliks = np.array([peer.stdout.readline().split() for _ in WRITTEN], float).T
        times.append([ours.run(), *seconds])
    own, *theirs = np.array(times)[1:].T / (count * len(prices)) * 1e9
    row = {"Particles": f"{count:,}", "mcstudy": spread(own)}
    row |= {name: f"{spread(each)}: {ratios(each, own)}" for name, each in zip(WRITTEN, theirs, strict=True)}
    return row | {"Log-likelihoods": ", ".join(f"{loglik:.1f}" for loglik in (ours.result, *logliks))}


def _known(count: int, prices: np.ndarray, maturities: np.ndarray, step: float) -> Run:
    from mcstudy.estimators.learners.runs import prior_of
    from mcstudy.filters.particle.known_parameters import Filtering, filter_known
    from mcstudy.filters.particle.quotes import Quotes
    from mcstudy.filters.particle.schwartz import Schwartz

    given = {name: np.float64(value) for name, value in VALUES.items()}, prior_of({})
    quotes, key = Quotes(prices, maturities, np.float64(step)), np.zeros(2, np.uint32)
    return lambda: np.asarray(filter_known(Filtering(Schwartz(), count), *given, quotes, key).loglik)


def _learner(model: str, dates: int) -> Run:
    study = paper_study(f"infante-{model}") | {"estimators": {"pls": {"method": "pls", "particles": LEARNING}}}
    task = tasks_of(study | {"truth": study["truth"] | {"observations": dates}}, 1)[0]
    return lambda: task().estimates.loglik


if __name__ == "__main__":
    main(sys.argv[1])
