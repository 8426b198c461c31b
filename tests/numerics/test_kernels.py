"""The clock of compiled code, here on a clock that only the test moves."""

import threading
from concurrent.futures import CancelledError
from types import SimpleNamespace

import jax
import numpy as np

from mcstudy.numerics import kernels
from mcstudy.numerics.background import background
from mcstudy.numerics.kernels import Kernel
from tests.studies import start_python


def test_only_the_time_inside_executables_is_summed_and_each_is_waited_for(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(kernels, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setenv("MCSTUDY_CACHE", "off")

    def spend(seconds):
        now[0] += float(seconds)
        return seconds

    @kernels.FeedingKernel
    def slow(_, seconds):
        now[0] += 1000  # tracing
        return jax.pure_callback(spend, seconds, seconds)

    with kernels.seconds_in_kernels() as seconds:
        slow(None, np.array(2.0))
        spend(100)
        slow(None, np.array(3.0))
    slow(None, np.array(7.0)).block_until_ready()
    assert seconds == {"slow": 5}


def test_work_in_the_background_stops_at_its_next_kernel_once_it_is_abandoned():
    double, began = Kernel(lambda _, array: 2 * array), threading.Event()

    def for_ever():
        while True:
            double(None, np.ones(2))
            began.set()

    with background(2) as pool:
        works = [pool.submit(for_ever) for _ in range(2)]
        assert began.wait(60)
    assert all(isinstance(work.exception(), CancelledError) for work in works) and double.compilations == 1
    assert double(None, np.ones(2)).tolist() == [2, 2]


def test_threads_that_all_call_lapack_do_not_hold_each_other_up_for_ever(monkeypatch):
    script = """
import jax.numpy as jnp, numpy as np
from mcstudy.numerics.background import background
from mcstudy.numerics.kernels import FeedingKernel
largest = FeedingKernel(lambda _, matrices: jnp.linalg.eigvalsh(2 * matrices).max())
tiled = FeedingKernel(lambda _, matrix: jnp.tile(matrix @ matrix, (256, 1, 1)))
def work(_):
    return {float(largest(None, tiled(None, np.eye(32)))) for _ in range(50)}
with background(4) as pool:
    print(set.union(*pool.map(work, range(4))))
"""
    monkeypatch.setenv("PJRT_NPROC", "2")
    with start_python("-c", script) as process:
        try:
            assert process.communicate(timeout=60) == ("{2.0}\n", "")
        finally:
            process.kill()
