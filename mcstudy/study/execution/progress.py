"""A progress bar on standard error."""

import contextlib
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console
from rich.live import Live


@contextlib.contextmanager
def progress_bar(total: int, remaining: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that counts finished fits."""
    console = Console(stderr=True)
    if remaining < total:
        console.print(f"Resuming: {total - remaining:,} of {total:,} fits are already stored.", highlight=False)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), "fits", progress.TimeElapsedColumn()
    bar = progress.Progress(*columns, progress.TimeRemainingColumn(), console=console)
    task = bar.add_task("", total=total, completed=total - remaining)
    with Live(bar, console=console, refresh_per_second=2, redirect_stdout=False, transient=True):
        yield lambda fits: bar.advance(task, fits)
    console.print(bar)  # only after success, so that an error stands alone


@contextlib.contextmanager
def working(task: str) -> Iterator[None]:
    """For work that cannot be counted. It shows only on a terminal, and leaves nothing behind."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    bar = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
        console=console,
    )
    bar.add_task(task, total=None)
    with Live(bar, console=console, refresh_per_second=2, redirect_stdout=False, transient=True):
        yield
