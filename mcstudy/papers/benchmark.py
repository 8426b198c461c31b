"""How fast this machine's CPU and GPUs fit two usual panels, and whether they agree."""

import sys
import time
import tomllib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from mcstudy.estimators.interface import Estimates
from mcstudy.estimators.status import AT_MAXIMUM
from mcstudy.papers.context import EXPERIMENTS_FOLDER, design_of
from mcstudy.problems import InputError, MachineFault, StudyFault
from mcstudy.study.design.loading import load_study
from mcstudy.study.design.study import Study
from mcstudy.study.execution.devices import visible_gpus
from mcstudy.study.execution.options import MOST_WORKERS
from mcstudy.study.execution.work import Task
from mcstudy.study.results.shards import Shard

if TYPE_CHECKING:
    import distributed

_GPU_WIDER = 16  # a study gives a GPU so many times a core's shard
_LEAST_SECONDS = 2.0
_SAME_ESTIMATE = 0.01  # standard errors
_SAME_LOGLIK = 1e-3


class Timing(NamedTuple):
    """A shard's `estimates`, and the mean `seconds` that it took, of which `on_host` were outside kernels."""

    device: str
    estimates: Estimates
    seconds: float
    on_host: float


def benchmark(*, workers: int | None = None) -> pd.DataFrame:
    """Time a study's fits on this machine's CPU and on each GPU. It takes about a minute, most of it compiling.

    One row a `device` and `panel`: "paper" is two factors on 500 dates of three contracts, and "rolling" is three
    factors with AR(1) errors on 700 dates of ten rolling contracts. The columns are `fits_a_second`, with
    simulation and standard errors; the `host_share` of that time, which is spent outside compiled code; the share
    of fits `at_maximum`; and for a GPU the share `agreeing` with the CPU's, in status and within 0.01 standard
    errors. `attrs["cores"]` is the number of cores that were used together, and `attrs["no_gpu"]` says why no GPU
    was timed, or is empty.

    workers: how many CPU cores to use; as many as a study would unless given.
    """
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"--workers {workers} is out of range. Give 1 to {MOST_WORKERS}.")
    studies, no_gpu = workloads(), ""
    on_cpu = _on_every_worker(studies, "cpu", workers)
    rows = {("CPU", panel): _row(timings) for panel, timings in on_cpu.items()}
    try:
        on_gpus = _on_every_worker(studies, "gpu", None) if visible_gpus() else {}
        no_gpu = "" if on_gpus else "This machine has no GPU that CUDA can see."
    except (StudyFault, MachineFault) as fault:
        on_gpus, no_gpu = {}, f"There is a GPU, but it could not be used. {fault}"
    for panel, timings in on_gpus.items():
        for number, timing in enumerate(timings):
            agreeing = share_agreeing(on_cpu[panel][0].estimates, timing.estimates)
            rows[f"GPU {number} ({timing.device})", panel] = _row([timing]) | {"agreeing": agreeing}
    speeds = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["device", "panel"]).sort_index()
    speeds = speeds.reindex(columns=["fits_a_second", "host_share", "at_maximum", "agreeing"])
    speeds.attrs = {"cores": len(next(iter(on_cpu.values()))), "no_gpu": no_gpu}
    return speeds


def workloads() -> dict[str, Study]:
    """Each has one job, whose replications are a core's shard. The paper's is Case 3 of its Table 10."""
    paper = tomllib.loads((EXPERIMENTS_FOLDER / "dempster-tang.toml").read_text("utf-8"))
    paper |= {"replications": 1024, "cases": [{"rho_c": 0.5, "rho_s": 0.9}], "estimators": {"basic": {}}}
    return {"paper": load_study(paper), "rolling": design_of("benchmarks/rolling")}


def timed(task: Task, least_seconds: float = 0) -> Timing:
    """Repeats it until `least_seconds` have passed."""
    from mcstudy.numerics.kernels import seconds_in_kernels

    with seconds_in_kernels() as inside:
        began, finished, runs = time.perf_counter(), task(), 1
        while (seconds := time.perf_counter() - began) < least_seconds:
            finished, runs = task(), runs + 1
    on_host = seconds - sum(inside.values())
    return Timing(finished.provenance["device"], finished.estimates, seconds / runs, on_host / runs)


def share_agreeing(reference: Estimates, other: Estimates) -> float:
    """Of the replications that `reference` has, which are the first of `other`'s.

    A parameter with no standard error, as on a ridge, is judged by the log-likelihood alone.
    """
    other = other.rows(slice(len(reference.status)))
    apart = np.abs(other.estimate - reference.estimate) > _SAME_ESTIMATE * reference.se
    level = np.isclose(other.loglik, reference.loglik, rtol=0, atol=_SAME_LOGLIK, equal_nan=True)
    return float(np.mean((other.status == reference.status) & level & ~apart.any(1)))


def _row(timings: Sequence[Timing]) -> dict[str, float]:
    """Of workers that ran at the same time."""
    return {
        "fits_a_second": sum(len(timing.estimates.status) / timing.seconds for timing in timings),
        "host_share": float(np.mean([timing.on_host / timing.seconds for timing in timings])),
        "at_maximum": float(np.isin(timings[0].estimates.status, AT_MAXIMUM).mean()),
    }


def _on_every_worker(studies: Mapping[str, Study], device: str, workers: int | None) -> dict[str, list[Timing]]:
    """On the workers that a study would start, all at once, since cores slow each other down."""
    from distributed import KilledWorker

    from mcstudy.study.execution.clusters.clients import local_client

    tasks = {panel: _task(study, device) for panel, study in studies.items()}
    print(f"Compiling for the {device.upper()}", file=sys.stderr)
    with local_client(device, workers, MOST_WORKERS) as client:
        addresses, listed = _addresses(client), list(tasks.values())

        def together(each: Sequence[Task], seconds: float) -> list[Timing]:
            # Tied strictly to a worker that has crashed, a task would wait for ever.
            futures = [
                client.submit(_answer, task, seconds, workers=[address], allow_other_workers=True, pure=False)
                for task, address in zip(each, addresses, strict=True)
            ]
            try:
                return [_received(future.result()) for future in futures]
            except KilledWorker:
                raise MachineFault(f"The {device.upper()}'s workers keep ending. Check its memory.") from None

        for turn in range(len(listed)):  # neighbours compile different panels, and pass them on through the cache
            together([listed[(turn + number) % len(listed)] for number in range(len(addresses))], 0)
        print(f"Timing the {device.upper()}", file=sys.stderr)
        return {panel: together([task] * len(addresses), _LEAST_SECONDS) for panel, task in tasks.items()}


def _task(study: Study, device: str) -> Task:
    (job,) = study.jobs.values()
    replications = study.replications * (_GPU_WIDER if device == "gpu" else 1)
    return Task(study.seed, Shard(job.cell, range(replications)), job, device)


def _addresses(client: "distributed.Client") -> list[str]:
    """In the order of their GPUs, after which they are named."""
    assert client.cluster is not None
    client.wait_for_workers(len(client.cluster.workers))
    return [worker.worker_address for _, worker in sorted(client.cluster.workers.items())]


def _answer(task: Task, least_seconds: float) -> Timing | Exception:
    """A fault that is meant for the user is handed back, since dask would log one that is raised."""
    try:
        return timed(task, least_seconds)
    except (StudyFault, MachineFault) as fault:
        return fault


def _received(answer: Timing | Exception) -> Timing:
    if isinstance(answer, Exception):
        raise answer
    return answer
