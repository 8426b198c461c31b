"""Binkowski et al.'s fit of 8,000 dates and 13 contracts, from the best of 3⁷ starts."""

import itertools
import warnings

import numpy as np

from .measuring import Contender, print_table, ratios, spread, take_turns
from .workloads import Run, panels_of, paper_study, tasks_of

STUDY = paper_study("binkowski") | {"grid": {"observations": [8000]}}


def main() -> None:
    ours, theirs = Contender(_with_mcstudy), Contender(_with_statsmodels)
    ours.run()
    take_turns([ours, theirs], runs=3)
    rows = [
        {"Program": name, "Time": spread(c.times, " s"), "Maximum": f"{c.result[0]:.2f}"}
        | {"Peak MB": round(c.peak_megabytes)}
        for name, c in (("mcstudy", ours), ("statsmodels", theirs))
    ]
    rows[1]["mcstudy is faster by"] = ratios(theirs.times, ours.times)
    print_table("A grid of 2,187 starts and one fit, on one core", rows)


def _with_mcstudy() -> Run:
    task = tasks_of(STUDY, 1)[0]
    panels = panels_of(task)
    return lambda: task.setup.estimator.fit(task.setup.setting, panels).loglik


def _with_statsmodels() -> Run:
    from .peers.with_statsmodels import SchwartzSmithOU

    warnings.simplefilter("ignore")
    task, bounds = tasks_of(STUDY, 1)[0], STUDY["estimators"]["ordered"]["bounds"]
    (panel,), schedule = panels_of(task), task.setup.setting.schedule
    grid = np.array([*itertools.product(*(np.linspace(*ends, 5)[1:4] for ends in bounds.values()))])
    model = SchwartzSmithOU(
        panel, schedule.maturities, float(schedule.step), dict(zip(bounds, grid[0], strict=True))
    )
    return lambda: np.array([model.maximum(grid[np.nanargmax([model.loglike(point) for point in grid])])])
