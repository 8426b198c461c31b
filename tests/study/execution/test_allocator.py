"""mcstudy's own processes reuse large blocks, where glibc would map them anew."""

import os
import platform
import subprocess
import sys

import pytest

from mcstudy.study.execution.clusters.clients import local_client

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the settings are glibc's")

# The page faults of filling 80 MB again, on a thread as XLA does.
FAULTS = """
import resource
from concurrent.futures import ThreadPoolExecutor
def faults():
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
    b"x" * 80_000_000
    return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before
with ThreadPoolExecutor(1) as pool:
    found = min(pool.submit(faults).result() for _ in range(3))
"""


def faults_after(setup):
    plain = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    return int(subprocess.check_output([sys.executable, "-c", f"{setup}\n{FAULTS}\nprint(found)"], env=plain))


def test_in_a_running_process_and_not_by_importing():
    imported = "from mcstudy.study.execution.workers.allocator import keep_freed_memory"
    assert faults_after(f"{imported}; keep_freed_memory()") < faults_after(imported) / 10


def test_in_a_local_worker_and_not_in_the_client(monkeypatch):
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)  # any cluster of dask's own leaves it behind
    before = dict(os.environ)
    with local_client("cpu", 1, 1) as client:
        found = client.submit(
            eval, "(exec(source, scope), scope['found'])[1]", {"source": FAULTS, "scope": {}}
        ).result()
    assert found < faults_after("") / 10 and dict(os.environ) == before
