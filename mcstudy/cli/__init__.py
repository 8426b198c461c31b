"""The command line. Each command is the function `command` of one module, which imports its work lazily."""

import importlib
import io
import sys
import warnings

import typer

from mcstudy.problems import InputError, Interrupted, MachineFault
from mcstudy.study.execution.devices import device_asked, take_over_process
from mcstudy.study.execution.workers.allocator import keep_freed_memory
from mcstudy.study.execution.workers.garbage import collect_seldom
from mcstudy.study.execution.workers.template import template

COMMANDS = [
    "reproduce",
    "run",
    "new",
    "status",
    "merge",
    "sbatch",
    "benchmark",
    "report",
    "simulate",
    "replay",
    "list",
    "inspect",
    "fit",
    "learn",
    "check",
    "update",
    "curve",
    "premia",
    "paths",
    "price",
    "backtest",
]

# What a worker needs for a study of maximum likelihood. JAX would import the last at its first call of LAPACK.
_OF_A_WORKER = [
    "distributed",
    "mcstudy.study.execution.workers.worker",
    "mcstudy.study.execution.work",
    "mcstudy.simulation.panels",
    "mcstudy.estimators.likelihood.fitting",
    "scipy.linalg",
]

SUMMARY = "Monte Carlo studies and market fits of affine term-structure models."


def application() -> typer.Typer:
    app = typer.Typer(
        help=SUMMARY,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"mcstudy.cli.commands.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # the process is ours
        collect_seldom()
        keep_freed_memory()
        take_over_process(device_asked(sys.argv))
        template.allow(_OF_A_WORKER)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe or an old console may have no Greek letters
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            application()(arguments, prog_name="mcstudy")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        except (Interrupted, MachineFault, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(1)
        except KeyboardInterrupt:  # while the commands are imported. Later, Typer ends in the same way
            sys.exit(130)
