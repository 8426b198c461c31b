"""A user's model, and targets, in a study."""

import numpy as np
import pytest

import mcstudy
from tests.studies import MARKET, changed

MINE = """
import numpy as np
from mcstudy import AffineModel, Drift, Dynamics, Parameter

def plain(p):
    pull = p.kappa * p.alpha
    return Dynamics(Drift([pull], [[-p.kappa]]), Drift([pull - p.premium], [[-p.kappa]]), [[p.sigma**2]], [1])

def in_numpy(p):
    pull, matrix = np.array([float(p.kappa) * p.alpha]), -np.eye(1) * p.kappa
    return Dynamics(Drift(pull, matrix), Drift(pull - p.premium, matrix), np.diag([p.sigma]) ** 2, np.ones(1))

PARAMETERS = [Parameter("kappa", 0, unit=0.1), Parameter("sigma", 0, unit=0.1)]
PARAMETERS += [Parameter("alpha"), Parameter("premium")]
PLAIN, IN_NUMPY = (AffineModel("mine", ["log_spot"], PARAMETERS, dynamics) for dynamics in (plain, in_numpy))
"""
STUDY = """
seed = 0
replications = 2
estimators = { packaged = {}, plain = { model = "mine:PLAIN" }, numpy = { model = "mine:IN_NUMPY" } }

[truth]
model = "schwartz"
maturities = ["1m", "6m", "12m", "24m"]
step = "1w"
observations = 120
parameters = { kappa = 1, sigma = 0.3, alpha = 3, lambda = 0.1, sigma_e = 0.01 }
"""


@pytest.mark.slow
def test_a_declared_model_reaches_the_packaged_ones_maximum_on_a_worker(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "study.toml").write_text(STUDY)
    found = mcstudy.run_study(tmp_path / "study.toml", tmp_path / "out", workers=1, report=False)
    assert (found.status == "converged").all(), found.message.values
    for values in (found.loglik, found.estimate.sel(parameter="kappa")):
        assert abs(values - values.sel(estimator="packaged")).max() < 1e-4


def test_targets_have_true_values_and_errors_that_cover(tmp_path):
    study = changed(MARKET, replications=128, grid={"rho_s": [0.1]}, estimators={"assf": {"errors": "truth"}})
    study["targets"] = {
        "life": "half-life",
        "swing": "futures-volatility(10y)",
        "sum": lambda p: p["rho"] + p["r"],
    }
    found = mcstudy.run_study(study, tmp_path, workers=0, report=False).sel(parameter=["life", "swing", "sum"])
    loading = 1 - np.exp(-10)
    assert found.truth[0].values == pytest.approx([np.log(2), 0.3 * np.sqrt(1 + loading**2 - 1.8 * loading), 0.94])
    assert (mcstudy.summarise(found).value.sel(measure="coverage") > 0.87).all()


def test_no_memory_for_a_true_target_is_not_blamed_on_the_target(tmp_path):
    def greedy(parameters):
        raise MemoryError

    with pytest.raises((MemoryError, mcstudy.Interrupted)):
        mcstudy.run_study(changed(MARKET, replications=2) | {"targets": {"greedy": greedy}}, tmp_path, workers=0)
