"""Where the workers come from: a local dask cluster that starts by itself, or the user's own."""

import contextlib
import logging
import os
import signal
import sys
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

_LOOPBACK = "127.0.0.1"
_MEMORY_A_WORKER = 1.5e9
_LOCAL_SETTINGS: dict[str, object] = {
    "distributed.worker.multiprocessing-method": "spawn",
    "distributed.worker.use-file-locking": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # dask's HTTP pages would import bokeh, and nothing here reads them.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def connected(running: Running, tasks: int) -> contextlib.AbstractContextManager[distributed.Client]:
    if running.client is not None:
        return contextlib.nullcontext(running.client)
    if running.scheduler is not None:
        return remote_client(running.scheduler)
    return local_client(running.device, running.workers, tasks)


@contextlib.contextmanager
def local_client(device: str, workers: int | None, tasks: int) -> Iterator[distributed.Client]:
    """One single-threaded process a core, or a GPU. Nothing listens beyond this machine."""
    affordable = int(distributed.system.MEMORY_LIMIT // _MEMORY_A_WORKER)
    environments = worker_environments(device, workers, max(1, min(dask.system.CPU_COUNT, affordable, tasks)))
    private = {"host": _LOOPBACK, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    worker = private | {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    allocator = {f"distributed.nanny.pre-spawn-environ.{name}": to for name, to in keeping_environment().items()}
    with (
        dask.config.set(_LOCAL_SETTINGS | allocator),
        _environment_kept(),
        _main_module_hidden(),
        contextlib.ExitStack() as stack,
    ):
        with _interrupts_held():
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


@contextlib.contextmanager
def _environment_kept() -> Iterator[None]:
    """dask passes settings to the processes that it spawns by leaving them in ours."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextlib.contextmanager
def _main_module_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again. It need not: their functions travel by value."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started inside inherit a blocked Ctrl-C, so that only the client hears it, and stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # it would unblock the signal if it started later
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
