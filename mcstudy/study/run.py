"""Run a study, or resume it."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Generator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mcstudy.fields import FilePath
from mcstudy.problems import CannotWrite, Interrupted, MachineFault, is_machine_fault
from mcstudy.storage import netcdf
from mcstudy.storage.folders import default_folder
from mcstudy.storage.formats import DERIVED
from mcstudy.study.design.loading import Source, load_study
from mcstudy.study.design.study import Study
from mcstudy.study.execution.devices import worker_environments
from mcstudy.study.execution.options import Running, Scheduler
from mcstudy.study.execution.plan import Plan
from mcstudy.study.execution.progress import progress_bar
from mcstudy.study.execution.telling import Teller, warn_of_idle_estimands
from mcstudy.study.execution.workers.orders import Orders
from mcstudy.study.execution.workers.template import template
from mcstudy.study.execution.workers.worker import described
from mcstudy.study.results.folder import ResultFolder
from mcstudy.study.results.packing import FEW_FILES, Packer
from mcstudy.study.results.parts import Part, shards_of
from mcstudy.study.results.shards import Finished, gaps
from mcstudy.study.resume import adopt, unwatch_outputs

if TYPE_CHECKING:
    import distributed
    import xarray as xr

Chore = Callable[[], object]


class Outcome(NamedTuple):
    """`estimates` is None after a part that leaves others to come. `failure` is said if every fit has failed."""

    folder: Path
    estimates: "xr.Dataset | None"
    failure: str

    def opened(self) -> "xr.Dataset":
        from mcstudy.study.results.outputs import open_study

        if self.failure:
            warnings.warn(self.failure, stacklevel=3)
        return open_study(self.folder) if self.estimates is None else self.estimates


def run_study(
    study: Source,
    out: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    client: "distributed.Client | None" = None,
    device: str = "cpu",
    shard_size: int | None = None,
    report: bool = True,
    redo: bool = False,
    part: str | tuple[int, int] | None = None,
    time_limit: float | None = None,
) -> "xr.Dataset":
    """Run what a folder still lacks of a study, write the results there, and return the estimates.

    study: a study file, or its tables as a mapping, which may hold functions and models.
    out: the result folder; `runs/NAME` unless given.
    workers: how many local workers to start; one a core, or one a GPU, unless given. 0 runs in this process.
    scheduler: a dask scheduler's address or scheduler file, in place of local workers.
    client: your own dask client, in place of either. It is left open.
    device: "cpu" or "gpu".
    shard_size: the replications in one task; as many as take a few seconds unless given.
    report: False leaves out the page, its tables and its figures.
    redo: True discards the stored results of any estimator or code that has changed, and does that work again.
    part: "K/N" or (K, N) does only the Kth of N parts, which may write to one folder at once.
    time_limit: the seconds after which one replication is stopped, and stored as failed.
    """
    running = Running(workers, scheduler, client, device, shard_size, time_limit)
    return carry_out(study, out, running, report=report, redo=redo, part=part).opened()


def carry_out(
    source: Source,
    out: FilePath | None,
    running: Running,
    *,
    report: bool = False,
    redo: bool = False,
    part: str | tuple[int, int] | None = None,
    meanwhile: Chore = lambda: None,
    derive: bool = True,
) -> Outcome:
    """`run_study`, with a chore for this process while any workers are busy with their first tasks.

    Unless it is to `derive` a summary and the other outputs, the folder is left with its shards alone.
    """
    share, study = None if part is None else Part.read(part), load_study(source)
    folder = ResultFolder(default_folder(study.name) if out is None else Path(out))
    folder.claim("study", [*DERIVED, "shards/_"], report)
    with folder.locked(shared=share is not None) as alone, _as_interruptions(folder):
        study, manifest = adopt(folder, study, redo, share.of if share else None)
        folder.tidy(alone)
        wanted = shards_of(manifest, share)
        plan = Plan(study, wanted, folder.stored_of(wanted, discard_damaged=True), running)
        if plan.remaining:
            if share or not report:  # an earlier report would no longer describe the results
                folder.withdraw()
            packer = Packer(folder, FEW_FILES // (share.of if share else 1))
            _work_through(plan, study, source, folder, packer, running, meanwhile)
        failure = _failure(plan)
        if not derive:
            return Outcome(folder.path, None, failure)
        files = folder.shard_files() if share else {}
        whole = range(study.replications)
        if share and any(gaps(whole, [f.replications for f in files.get(cell.stem, ())]) for cell in study.jobs):
            return Outcome(folder.path, None, failure)

        from mcstudy.study.results.outputs import write_outputs

        estimates = write_outputs(folder, report)
        if not failure:
            warn_of_idle_estimands(study, estimates)
        return Outcome(folder.path, estimates, failure)


def _work_through(
    plan: Plan,
    study: Study,
    source: Source,
    folder: ResultFolder,
    packer: Packer,
    running: Running,
    meanwhile: Chore,
) -> None:
    results, teller = _results(plan, Orders(study, running.time_limit), running, meanwhile), Teller(source, study)
    try:
        with progress_bar(plan.total, plan.remaining) as advance, contextlib.closing(results):
            for finished in results:
                packer.store(finished)
                plan.note(finished)
                if plan.is_done(finished.shard.cell):
                    packer.finish(finished.shard.cell)
                teller.tell(finished)
                unwatch_outputs(folder, study)
                advance(len(finished.shard.replications))
        packer.close()
    finally:
        unwatch_outputs(folder, study)
        if running.workers == 0:
            study.workspace.note_drift()


def _results(plan: Plan, orders: Orders, running: Running, meanwhile: Chore) -> Generator[Finished, None, None]:
    if running.workers == 0 and running.time_limit is None:
        yield from (task() for task in plan.tasks())
        return
    if running.workers == 0:
        from mcstudy.study.execution.workers import guard

        try:
            yield from (guard.guarded(orders.of(task)) for task in plan.tasks())
        finally:
            guard.release()
        return
    # Users' code runs in processes of its own, and a GPU must be chosen before JAX is imported.
    plain = running.device == "cpu" and running.is_local and not running.own_client and not orders.any_guarded
    forked = plain and template.start(*worker_environments("cpu", 1, 1))

    from mcstudy.study.execution.clusters.clients import connected
    from mcstudy.study.execution.clusters.dispatch import dispatch

    def chores() -> None:
        netcdf.warm_up()
        meanwhile()

    if forked:
        netcdf.warm_up()
    with connected(running, plan.most_tasks(), forked) as client:
        yield from dispatch(client, plan, orders, running.is_local, chores)


def _failure(plan: Plan) -> str:
    if plan.any_succeeded or not plan.total:
        return ""
    done = plan.total - plan.remaining
    stopped = f", so the run stopped after {done:,} of {plan.total:,}" if plan.remaining else ""
    return f"every fit has failed{stopped}. The first said: {plan.first_failure}"


@contextlib.contextmanager
def _as_interruptions(folder: ResultFolder) -> Generator[None, None, None]:
    try:
        yield
    except Interrupted:
        raise
    except KeyboardInterrupt:
        print(Interrupted("Stopped"), file=sys.stderr)
        raise
    except MachineFault as fault:
        raise Interrupted(str(fault).rstrip(".")) from None
    except OSError as fault:
        raise CannotWrite(folder.path, fault) from None
    except Exception as fault:
        if not is_machine_fault(fault):
            raise
        raise Interrupted(described(fault)) from None
