"""One replication alone: its data, and its fits."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from mcstudy.arrays import Floats
from mcstudy.estimators.status import LABELS
from mcstudy.plugins.running import mistakes
from mcstudy.problems import InputError
from mcstudy.simulation.streams import replication_keys
from mcstudy.study.design.loading import Source, load_study
from mcstudy.study.design.study import Point, Study
from mcstudy.study.execution.work import Task
from mcstudy.study.results.shards import Finished, Shard


def simulate(study: Source, scenario: int = 0, replication: int = 0) -> pd.DataFrame:
    """The data of one replication: prices, or zero yields in decimals, which `fit` can read.

    study: a study file, or its tables as a mapping. A simulator of your own gives what it returns, as a table.
    scenario: counted from 0, as in the results.
    replication: counted from 0.
    """
    from mcstudy.numerics.settings import own_settings

    design, point = _find(study, scenario, replication)
    keys = replication_keys(design.seed, point.scenario.stream, range(replication, replication + 1))
    with own_settings():
        return point.scenario.as_frame(keys.simulating)


def replay(study: Source, scenario: int = 0, replication: int = 0) -> pd.DataFrame:
    """Simulate one replication again and fit it, in this process. One row an estimator and parameter.

    An error in your own code has its traceback written to standard error.

    study: a study file, or its tables as a mapping.
    scenario: counted from 0, as in the results.
    replication: counted from 0.
    """
    design, point = _find(study, scenario, replication)
    frames = []
    for job in point.jobs:
        task = Task(design.seed, Shard(job.cell, range(replication, replication + 1)), job, "cpu")
        with mistakes.collected() as errors:
            finished = task()
        for text in filter(None, map(mistakes.traceback_of, errors[-1:] if task.job.has_users_code else ())):
            print(f"estimators.{job.name}:\n{text}", file=sys.stderr)
        frames.append(_table_of(finished, point).assign(estimator=job.name))
    design.workspace.note_drift()
    return pd.concat(frames).set_index(["estimator", "parameter"])


def _table_of(finished: Finished, point: Point) -> pd.DataFrame:
    found, known = finished.estimates, {**point.scenario.simulator.values, **finished.true_values}
    extras: dict[str, Floats] = {name: values[0] for name, values in found.extras.items()}
    truth = np.array([known.get(name) for name in found.names], float)
    own = extras.pop("replication_truth", truth)
    columns = {"truth": np.where(np.isfinite(own), own, truth), "estimate": found.estimate[0], "se": found.se[0]}
    frame = pd.DataFrame({"parameter": found.names, **columns, **extras})
    frame = frame.reindex(range(max(len(frame), 1)))  # a failure has no parameters, but it has a message
    message = "" if found.message is None else found.message[0]
    return frame.assign(loglik=found.loglik[0], status=LABELS[found.status[0]], message=message)


def _find(study: Source, scenario: int, replication: int) -> tuple[Study, Point]:
    if isinstance(study, str | Path) and Path(study).is_dir():
        raise InputError(f"{study} is a folder. Name the study file, which alone decides every replication.")
    design = load_study(study)
    limits = {"scenario": (scenario, len(design.points)), "replication": (replication, design.replications)}
    for name, (index, count) in limits.items():
        if not 0 <= index < count:
            raise InputError(f"--{name} {index} is out of range. The study has 0 to {count - 1}.")
    return design, design.points[scenario]
