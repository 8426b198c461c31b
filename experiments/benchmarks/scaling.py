"""Large designs, and how a shard's time grows with dates, contracts and replications."""

import os
from typing import Any

import numpy as np

import mcstudy
from mcstudy.estimators.status import AT_MAXIMUM, LABELS

from .findings import Finding, Options, Target
from .measuring import Contender, spread, take_turns
from .workloads import Run, Study, panels_of, tasks_of, with_mcstudy

_PATIENCE = 150  # seconds


def growth(base: Study, larger: Study, target: Target, options: Options) -> Finding:
    small, large = contenders = [Contender(with_mcstudy, study) for study in (base, larger)]
    for contender in contenders:
        contender.run(_PATIENCE)
    take_turns(contenders, runs=3)
    ended = np.isin(large.result.status, AT_MAXIMUM)
    notes = (
        f"{ended.sum():,} of {len(ended):,} at a maximum. "
        f"Peak {large.peak_megabytes:.0f} MB, from {small.peak_megabytes:.0f}"
    )
    cells = {"ours": spread(large.times, " s"), "peer": f"a tenth: {spread(small.times, ' s')}", "notes": notes}
    return target.judge(np.divide(large.times, small.times), ended.all(), **cells)


def memory(study: Study, target: Target, options: Options) -> Finding:
    """Of a study's one replication, with its simulation and compiling."""
    ours = Contender(with_mcstudy, study)
    ours.call(_without_the_cache)
    seconds, (status,) = ours.run(_PATIENCE), ours.result.status
    ours.end()
    cells = {"ours": spread([seconds], " s"), "notes": LABELS[status]}
    return target.judge([ours.peak_megabytes], status in AT_MAXIMUM, **cells)


def first_fit(study: Study, target: Target, options: Options) -> Finding:
    """All of `mcstudy.fit`, with its eight starts and its compiling."""
    ours = Contender(_fit, study)
    ours.call(_without_the_cache)
    seconds = ours.run(_PATIENCE)
    ours.end()
    notes = f"{ours.result['status']}; {ours.result['message']}. Peak {ours.peak_megabytes:.0f} MB"
    sound = ours.result["status"] != "failed"
    return target.judge([seconds], sound, ours=spread([seconds], " s"), notes=notes.replace("; .", "."))


def _without_the_cache() -> None:
    os.environ["MCSTUDY_CACHE"] = "off"


def _fit(study: Study) -> Run:
    import pandas as pd

    (task,), truth = tasks_of(study), study["truth"]
    quotes, schedule = pd.DataFrame(np.exp(panels_of(task)[0])), task.job.scenario.schedule
    panel = mcstudy.Panel(quotes, schedule.maturities, float(schedule.step), "prices")
    options: dict[str, Any] = {"factors": truth["factors"], **study["estimators"]["ml"]["errors"]}
    return lambda: mcstudy.fit(panel, truth["model"], **options).attrs
