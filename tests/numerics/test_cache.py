import errno
import fcntl
import functools
import platform
import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from mcstudy.numerics import cache, processor
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.settings import current_device
from tests.studies import start_python

SCRIPT = """
import numpy as np
from jax import lax
from mcstudy.numerics.kernels import Kernel
def take_lanes(_, array, rows):
    return array[rows].T * lax.linalg.cholesky(0 * array[:1, :1] + 1)  # LAPACK must be there for loaded code too
take_lanes.__module__ = "mcstudy.test"  # ours are found without being traced
take_lanes = Kernel(take_lanes)
print(np.asarray(take_lanes(None, np.arange(6.0).reshape(3, 2) + 1e-12, np.array([2, 0]))).tolist())
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MCSTUDY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def fetch(source, made):
    """The executable for x ↦ 2x, noting in `made` each step that the cache did not save."""
    lowered = jax.jit(lambda x: 2 * x).lower(np.ones(2, "f4"))
    steps = (
        (lambda: made.append("trace") or lowered.as_text()),
        (lambda: made.append("compile") or lowered.compile()),
    )
    return cache.executable(current_device(), source, *steps).run(np.ones(2, "f4")).tolist()


def test_known_source_saves_tracing_and_a_known_trace_saves_compiling(folder):
    for source, expected in [
        ("a", ["trace", "compile"]),
        ("a", []),
        ("b", ["trace"]),
        ("b", []),
        (None, ["trace"]),
    ]:
        made = []
        assert fetch(source, made) == [2, 2] and made == expected
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_two_processes_share_the_cache_and_survive_truncated_entries(folder):
    expected = f"{[[4 + 1e-12, 1e-12], [5 + 1e-12, 1 + 1e-12]]}\n"
    assert [run.communicate()[0] for run in [start_python("-c", SCRIPT) for _ in range(2)]] == [expected] * 2
    whole = {entry: entry.read_bytes() for entry in folder.iterdir() if entry.suffix != ".lock"}
    assert len(whole) == 2
    for entry, content in whole.items():
        entry.write_bytes(content[: len(content) // 2])
    assert start_python("-c", SCRIPT).communicate() == (expected, "")
    assert all(entry.stat().st_size > len(content) // 2 for entry, content in whole.items())


def test_of_two_workers_that_need_one_kernel_one_compiles_it(folder):
    class Together(list):
        def append(self, step):
            super().append(step)
            if step == "trace":
                both_missed.wait(60)

    made, both_missed = Together(), threading.Barrier(2)
    with ThreadPoolExecutor(2) as workers:
        assert list(workers.map(fetch, [None] * 2, [made] * 2)) == [[2, 2]] * 2
    assert made == ["trace", "trace", "compile"]


def test_of_two_workers_that_know_a_kernels_source_one_traces_it(folder):
    made = []
    with ThreadPoolExecutor(2) as workers:
        assert list(workers.map(fetch, ["a"] * 2, [made] * 2)) == [[2, 2]] * 2
    assert made == ["trace", "compile"]


@pytest.mark.slow
def test_a_fit_in_a_new_process_traces_nothing():
    script = """
import numpy as np, pandas as pd, mcstudy
from mcstudy.numerics import compiling
lowered = compiling.lowered
compiling.lowered = lambda name, *rest: print(name) or lowered(name, *rest)
steps = np.random.default_rng(0).normal(size=(60, 3)) / 100
quotes = pd.DataFrame(np.exp(steps + steps[::-1, :1].cumsum(0)))
mcstudy.fit(mcstudy.Panel(quotes, np.array([0.1, 0.5, 1]), 0.02), "schwartz")
"""
    start_python("-c", script).communicate()
    assert start_python("-c", script).communicate() == ("", "")


def test_the_cache_can_be_turned_off_and_is_not_used_where_others_can_write(folder, monkeypatch):
    folder.mkdir()
    folder.chmod(0o777)
    made = []
    fetch("a", made)
    monkeypatch.setenv("MCSTUDY_CACHE", "off")
    monkeypatch.chdir(folder)
    fetch("a", made)
    assert made == ["compile"] * 2 and not list(folder.iterdir())


def test_a_users_function_is_known_by_what_it_computes(folder):
    def scaled(factor):
        return Kernel(lambda function, x: function(x))(lambda x: factor * jnp.sin(x), np.ones(1)).item()

    assert [scaled(1), scaled(2)] == pytest.approx([np.sin(1), 2 * np.sin(1)], rel=1e-15)


def test_importing_changes_no_setting_and_starts_no_backend():
    script = """
import importlib, os, pkgutil, jax, matplotlib, dask.config, distributed
from jax._src import xla_bridge
state = lambda: repr([os.environ, jax.config.values, dict.items(matplotlib.rcParams), dask.config.config])
before = state()
import mcstudy
for module in pkgutil.walk_packages(mcstudy.__path__, "mcstudy."):
    if not module.name.startswith("mcstudy.experiments"):
        importlib.import_module(module.name)
public = [getattr(mcstudy, name) for name in mcstudy.__all__]
print(state() == before, xla_bridge.backends_are_initialized())
"""
    out, err = start_python("-c", script).communicate()
    assert out == "True False\n", err


def test_kernels_that_differ_only_in_an_unused_argument_do_not_share_an_entry(folder):
    kernel, used = Kernel(lambda _, pair: 2 * pair[0]), np.ones(2)
    for unused in (None, np.zeros(3), np.zeros(4)):
        assert np.asarray(kernel(None, (used, unused))).tolist() == [2, 2]


def test_jaxs_own_cache_neither_feeds_ours_nor_is_turned_off(tmp_path):
    script = f"""{SCRIPT}
import jax
print(take_lanes.compilations, jax.jit(lambda x: x + 1)(1.0))
"""
    jaxs = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    for ours in ("first", "second", "second"):  # the fault showed when an entry made in the second was loaded
        out, err = start_python("-c", script, MCSTUDY_CACHE=str(tmp_path / ours), **jaxs).communicate()
        assert out == f"{[[4 + 1e-12, 1e-12], [5 + 1e-12, 1 + 1e-12]]}\n1 2.0\n", err
    assert [entry.name.split("-")[0] for entry in (tmp_path / "jax").glob("*-cache")] == ["jit__lambda"]


def test_an_entry_that_loads_but_cannot_be_called_is_replaced(folder):
    def doubled():
        kernel = Kernel(lambda _, x: 2 * x)
        return kernel(None, np.ones(2)).tolist(), kernel.compilations

    Kernel(lambda _, x: 3 * x)(None, np.ones(3))
    (other,) = folder.glob("*.kernel")
    assert doubled() == ([2, 2], 1)
    (entry,) = set(folder.glob("*.kernel")) - {other}
    other.replace(entry)
    assert [doubled(), doubled()] == [([2, 2], 2), ([2, 2], 1)]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, 524])
def test_the_cache_works_on_a_file_system_without_locks(folder, monkeypatch, number):
    def flock(*_):
        made.append("lock")
        raise OSError(number, "no locks here")

    made = []
    monkeypatch.setattr(fcntl, "flock", flock)
    assert [fetch("a", made), fetch("a", made)] == [[2, 2]] * 2
    assert made == ["lock", "trace", "lock", "compile"]


X86 = "processor : 0\nvendor_id : AuthenticAMD\nmodel : 17\ncpu MHz : 2596\nflags : sse2 avx2 avx512f\n\n"
ARM = "processor : 0\nBogoMIPS : 50\nFeatures : fp asimd sve\nCPU implementer : 0x41\nCPU part : 0xd40\n\n"


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        (X86, X86.replace("2596", "3100") * 8, True),
        (X86, X86.replace(" avx512f", ""), False),
        (X86, X86.replace("17", "49"), False),
        (ARM, ARM.replace("50", "60"), True),
        (ARM, ARM.replace(" sve", ""), False),
        (ARM, ARM.replace("d40", "d4f"), False),
        ("cpu : POWER9\n", "cpu : POWER9\n", False),
        (None, None, False),
    ],
    ids=["like", "flags", "model", "like-arm", "features", "part", "unlisted", "not-linux"],
)
def test_nodes_share_entries_only_if_their_processors_are_alike(folder, monkeypatch, first, second, shared):
    made = []
    for node, listing in (("node1", first), ("node2", second)):
        monkeypatch.setattr(platform, "node", lambda node=node: node)
        monkeypatch.setattr(processor, "CPU_INFO", folder.with_name(node))
        monkeypatch.setattr(cache, "_environment", functools.cache(cache._environment.__wrapped__))
        if listing:
            processor.CPU_INFO.write_text(listing)
        assert fetch("a", made) == [2, 2]
    assert made.count("compile") == (1 if shared else 2)


def test_a_setting_that_we_do_not_pin_gets_entries_of_its_own(folder):
    made = []
    fetch("a", made)
    with jax.jax2tf_associative_scan_reductions(True):
        fetch("a", made)
    assert made.count("compile") == 2
