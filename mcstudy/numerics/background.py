"""Kernels on other threads. XLA compiles and runs without Python's lock, so those use other cores."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor


class _Thread(threading.local):
    abandoned: threading.Event | None = None


_thread = _Thread()


@contextlib.contextmanager
def background(threads: int) -> Iterator[Executor]:
    """Work that is unfinished at the end, as after Ctrl-C, stops at its next call of a kernel."""
    abandoned = threading.Event()

    def begin() -> None:
        _thread.abandoned = abandoned

    pool = ThreadPoolExecutor(threads, "mcstudy", begin)
    try:
        yield pool
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def is_in_background() -> bool:
    return _thread.abandoned is not None


def stop_if_abandoned() -> None:
    if _thread.abandoned is not None and _thread.abandoned.is_set():
        raise CancelledError
