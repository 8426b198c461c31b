"""`benchmark` on a small workload. A second CPU device, behind a stand-in for CUDA's plug-in, plays the GPU."""

import os

import numpy as np
import pytest

import mcstudy
from mcstudy.estimators.interface import Estimates
from mcstudy.papers import benchmark
from mcstudy.report.speeds import speed_blocks
from mcstudy.study.design.loading import load_study
from tests.numerics.test_backends import STAND_IN
from tests.studies import MARKET


@pytest.fixture
def machine(tmp_path, monkeypatch):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "stand_in.py").write_text(STAND_IN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(benchmark, "workloads", lambda: {"paper": load_study(MARKET | {"grid": {"rho_s": [0.5]}})})
    monkeypatch.setattr(benchmark, "_LEAST_SECONDS", 0.1)

    def with_gpu(stand_in):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0" if stand_in else "")
        if stand_in:
            monkeypatch.setenv("STAND_IN", stand_in)
            monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")]))
            monkeypatch.syspath_prepend(tmp_path)

    return with_gpu


def test_two_devices_are_timed_and_compared(machine, tmp_path):
    machine("works")
    speeds = mcstudy.benchmark(workers=1)
    assert list(speeds.index) == [("CPU", "paper"), ("GPU 0 (cpu)", "paper")] and (tmp_path / "touched").exists()
    assert speeds.attrs == {"cores": 1, "no_gpu": ""} and (speeds.fits_a_second > 0).all()
    assert speeds.host_share.between(0, 1, "neither").all() and (speeds.at_maximum == 1).all()
    np.testing.assert_array_equal(speeds.agreeing, [np.nan, 1])
    assert "Every fit agrees" in speed_blocks(speeds)[-1].text
    speeds.loc[("GPU 0 (cpu)", "paper"), "agreeing"] = 0.75
    assert speed_blocks(speeds)[-1].warning and "25.0% of fits differ" in speed_blocks(speeds)[-1].text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stand_in", "said"), [("", "no GPU that CUDA can see"), ("fails to start", "is too old")]
)
def test_without_a_gpu_that_works_it_times_the_cpu_and_says_why(machine, cli, stand_in, said):
    machine(stand_in)
    code, out, err = cli("benchmark", "--workers", 2)
    assert code == 0 and "on 2 cores" in out and "No GPU was timed" in out and said in out
    assert "Traceback" not in err


def test_fits_differ_by_an_estimate_a_status_or_a_likelihood_but_not_along_a_ridge():
    se = np.array([[2.0], [2], [2], [2], [np.nan]])
    cpu = Estimates(("a",), np.zeros((5, 1)), se, np.zeros(5), np.zeros(5, int))
    moved = np.array([[0.019], [0.021], [0], [0], [7], [9]])
    gpu = Estimates(("a",), moved, np.ones((6, 1)), np.array([0, 0, 0, 0.01, 0, 9]), np.array([0, 0, 1, 0, 0, 9]))
    assert benchmark.share_agreeing(cpu, gpu) == 2 / 5


def test_the_workloads_are_the_panels_that_the_table_names():
    markets = [job.scenario.simulator for study in benchmark.workloads().values() for job in study.jobs.values()]
    shapes = [(m.observations, m.schedule.contracts, len(m.specification.affine.factors)) for m in markets]
    assert shapes == [(500, 3, 2), (700, 10, 3)] and markets[1].rolling


def test_no_workers_are_refused(cli):
    code, _, err = cli("benchmark", "--workers", 0)
    assert code == 2 and "--workers 0 is out of range" in err
