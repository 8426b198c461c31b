"""A process that imports the workers' libraries while the client imports its own. Local workers are its forks.

So JAX is imported once and not once a core. Python has only one such process, which is therefore ours to use only
in the command line. It starts no backend, and no thread.
"""

import contextlib
import importlib
import multiprocessing
import os
import sys
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import TypeVar

from mcstudy.study.execution.workers.allocator import keeping_environment
from mcstudy.study.execution.workers.garbage import collect_seldom
from mcstudy.study.execution.workers.starting import environment_kept, interrupts_held, main_module_hidden

Result = TypeVar("Result")

_TO_IMPORT = "MCSTUDY_TEMPLATE_IMPORTS"


class _Template:
    def __init__(self) -> None:
        self._modules: Sequence[str] = ()
        self._started = False

    def allow(self, modules: Sequence[str]) -> None:
        """It would import these. Elsewhere than on Linux, the system's own libraries do not survive a fork."""
        self._modules = modules if sys.platform == "linux" else ()

    def start(self, environment: dict[str, str]) -> bool:
        """Returns at once, with whether there will be one."""
        if self._modules and not self._started:
            from multiprocessing import forkserver

            # Python would look in the current folder first, where a user may have a `statistics.py`.
            path = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            # It needs a socket in the temporary folder, which may take none, or have too long a path.
            with environment_kept(), interrupts_held(), main_module_hidden(), contextlib.suppress(OSError):
                os.environ.update(environment | keeping_environment() | path)
                os.environ[_TO_IMPORT] = " ".join(self._modules)
                forkserver.set_forkserver_preload([__name__])
                forkserver.ensure_running()
                self._started = True
        return self._started

    def call(self, function: Callable[[], Result]) -> Result:
        """In a fork if there is a template, which spares this process the imports."""
        if not self._started:
            return function()
        ours, theirs = multiprocessing.Pipe(duplex=False)
        with ours, contextlib.suppress(EOFError, OSError):
            with theirs, main_module_hidden():
                forks = multiprocessing.get_context("forkserver")
                forks.Process(target=_answer, args=(function, theirs), daemon=True).start()
            result: Result = ours.recv()
            return result
        return function()  # whatever went wrong there will again here, which reports it


def _answer(function: Callable[[], object], pipe: Connection) -> None:
    with contextlib.suppress(Exception):
        pipe.send(function())


def _become_one(modules: list[str]) -> None:
    collect_seldom()
    with contextlib.suppress(Exception):  # a worker will fail on the same import, and say so
        for name in modules:
            importlib.import_module(name)


template = _Template()
if _TO_IMPORT in os.environ:  # importing this module is all that Python lets that process do for us
    _become_one(os.environ.pop(_TO_IMPORT).split())
