"""Where the workers come from: a local dask cluster that starts by itself, or the user's own."""

import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path

import dask
import dask.system
import distributed

from mcstudy.problems import InputError
from mcstudy.study.execution.devices import worker_environments
from mcstudy.study.execution.options import Running, Scheduler
from mcstudy.study.execution.workers.allocator import keeping_environment
from mcstudy.study.execution.workers.garbage import collect_seldom
from mcstudy.study.execution.workers.starting import environment_kept, interrupts_held, main_module_hidden

_LOOPBACK = "127.0.0.1"
_MEMORY_A_WORKER = 1.5e9
_LOCAL_SETTINGS: dict[str, object] = {
    "distributed.worker.use-file-locking": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # At dask's pace these take a twentieth of a core from the workers, for pages that no one reads.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    # dask's HTTP pages would import bokeh, and nothing here reads them.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def connected(
    running: Running, tasks: int, forked: bool = False
) -> contextlib.AbstractContextManager[distributed.Client]:
    if running.client is not None:
        return contextlib.nullcontext(running.client)
    if running.scheduler is not None:
        return remote_client(running.scheduler)
    return local_client(running.device, running.workers, tasks, forked)


@contextlib.contextmanager
def local_client(
    device: str, workers: int | None, tasks: int, forked: bool = False
) -> Iterator[distributed.Client]:
    """One single-threaded process a core, or a GPU. Nothing listens beyond this machine.

    They are `forked` from the template, or else started anew.
    """
    affordable = int(distributed.system.MEMORY_LIMIT // _MEMORY_A_WORKER)
    environments = worker_environments(device, workers, max(1, min(dask.system.CPU_COUNT, affordable, tasks)))
    private = {"host": _LOOPBACK, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    worker = private | {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    allocator = {f"distributed.nanny.pre-spawn-environ.{name}": to for name, to in keeping_environment().items()}
    method = {"distributed.worker.multiprocessing-method": "forkserver" if forked else "spawn"}
    with (
        dask.config.set(_LOCAL_SETTINGS | allocator | method),
        environment_kept(),
        main_module_hidden(),
        contextlib.ExitStack() as stack,
    ):
        with interrupts_held():
            cluster = distributed.SpecCluster(
                scheduler={"cls": distributed.Scheduler, "options": private | {"port": 0}},
                workers={
                    number: {"cls": distributed.Nanny, "options": worker | {"env": environment}}
                    for number, environment in enumerate(environments)
                },
                silence_logs=logging.CRITICAL,
            )
            stack.callback(cluster.close)
        client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        client.run(collect_seldom)
        yield client


@contextlib.contextmanager
def remote_client(scheduler: Scheduler) -> Iterator[distributed.Client]:
    """From an address, a scheduler file or a cluster object. dask's own settings, TLS among them, apply."""
    where = {"address": scheduler}
    if isinstance(scheduler, os.PathLike) or (isinstance(scheduler, str) and ":" not in scheduler[2:]):
        if not Path(scheduler).is_file():
            raise InputError(f"--scheduler {scheduler}: there is no such file. Give one, or tcp://HOST:PORT.")
        where = {"scheduler_file": str(scheduler)}
    # Two steps, to close one that fails: left to the garbage collector, it can deadlock the next at its start.
    client = object.__new__(distributed.Client)
    try:
        distributed.Client.__init__(client, **where, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        with contextlib.suppress(AttributeError):  # it failed before it had anything to close
            client.close()
        raise InputError(
            f"--scheduler {scheduler}: cannot connect ({error}). Check that `dask scheduler` runs there, "
            "and that dask's TLS settings here match its own."
        ) from None
    with client:
        yield client
