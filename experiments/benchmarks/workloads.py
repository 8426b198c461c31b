"""The work that is timed. A function that returns a `Run` prepares one contender."""

import itertools
import tomllib
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mcstudy.estimators.interface import Estimates
from mcstudy.simulation.streams import replication_keys
from mcstudy.study.design.loading import load_study
from mcstudy.study.execution.work import Task
from mcstudy.study.results.shards import Shard

EXPERIMENTS = Path(__file__).parents[1]
Run = Callable[[], Any]
Study = dict[str, Any]


class Problem(NamedTuple):
    """What a peer is given, free of charge."""

    panel: np.ndarray
    maturities: np.ndarray
    step: float
    start: dict[str, float]


def paper_study(name: str = "dempster-tang") -> Study:
    return tomllib.loads((EXPERIMENTS / f"{name}.toml").read_text("utf-8"))


def one_case(estimator: str, **truth: Any) -> Study:
    """Case 3 of Dempster and Tang's Tables 10 and 12."""
    study = paper_study()
    study["truth"] |= truth
    table = {"errors": "truth"} if estimator == "assf" else {}
    return study | {
        "replications": 1024,
        "cases": [{"rho_c": 0.5, "rho_s": 0.9}],
        "estimators": {estimator: table},
    }


def rolling(equal: bool = False, gaps: bool = False, **truth: Any) -> Study:
    study = paper_study("benchmarks/rolling")
    study["truth"] |= truth
    if equal:
        study["truth"]["errors"]["correlation"], study["truth"]["parameters"]["rho_c"] = "equal", 0.3
    if gaps:
        study["truth"]["parameters"]["gap_probability"] = 0.05
    return study


def fixed(factors: int, dates: int, contracts: int, **errors: str) -> Study:
    """`n-factor` of any size, at maturities from a month to ten years."""
    numbers = range(1, factors + 1)
    values = {"mu": 0.02, "sigma_e": 0.002}
    values |= {f"kappa_{i}": speed for i, speed in enumerate(np.geomspace(8, 0.2, factors - 1).tolist(), 2)}
    values |= {f"{name}_{i}": value for name, value in (("sigma", 0.2), ("lambda", 0.02)) for i in numbers}
    values |= {f"rho_{i}_{j}": 0.1 for i, j in itertools.combinations(numbers, 2)}
    truth = {"model": "n-factor", "factors": factors, "step": "1w", "observations": dates, "parameters": values}
    truth["maturities"] = np.geomspace(1 / 12, 10, contracts).round(3).tolist()
    return {"seed": 1, "replications": 1, "truth": truth, "estimators": {"ml": {"errors": errors}}}


def tasks_of(study: Study, replications: int | None = None) -> list[Task]:
    shard = range(replications or study["replications"])
    return [Task(study["seed"], Shard(job.cell, shard), job, "cpu") for job in load_study(study).jobs.values()]


def panels_of(task: Task) -> np.ndarray:
    scenario = task.job.scenario
    return scenario.simulator.simulate(replication_keys(task.seed, scenario.stream, task.shard.replications)[0])


def problems_of(study: Study, count: int, from_truth: bool = False) -> list[Problem]:
    """Each job's first panels, with mcstudy's own starts or with the true values."""
    problems = []
    for task in tasks_of(study, count):
        estimator, setting, panels = task.job.setup.estimator, task.job.setup.setting, panels_of(task)
        names, held = setting.specification.names, estimator.held(setting.specification)
        if from_truth:
            starts = [[task.job.scenario.simulator.values[name] for name in names]] * len(panels)
        else:
            starts = estimator.first_values(setting, panels)
        for panel, values in zip(panels, starts, strict=True):
            start = {name: value for name, value in zip(names, values, strict=True) if name not in held}
            problems.append(Problem(panel, setting.schedule.by_cell, float(setting.schedule.step), start))
    return problems


def with_mcstudy(study: Study) -> Run:
    """A shard as a worker does it: simulation, starts, search and standard errors."""
    (task,) = tasks_of(study)
    return lambda: task().estimates


def estimates_of(study: Study) -> Estimates:
    return with_mcstudy(study)()


def with_statsmodels(problems: Sequence[Problem], form: str = "GibsonSchwartz") -> Run:
    from .peers import rolling_statsmodels, with_statsmodels

    warnings.simplefilter("ignore")
    model = (vars(with_statsmodels) | vars(rolling_statsmodels))[form]
    return lambda: np.array([model(*problem).maximum() for problem in problems])


def with_numba(problems: Sequence[Problem]) -> Run:
    from .peers.with_numba import fit

    fit(*problems[0])
    return lambda: np.array([fit(*problem)[0] for problem in problems])


def with_plain_jax(problems: Sequence[Problem]) -> Run:
    import jax

    from .peers.with_plain_jax import fitter

    jax.config.update("jax_enable_x64", True)
    panels = np.array([problem.panel for problem in problems])
    starts = np.array([list(problem.start.values()) for problem in problems])
    _, maturities, step, names = problems[0]
    compiled = fitter(list(names), maturities, step).lower(starts, panels).compile()
    return lambda: np.asarray(compiled(starts, panels)[0])
