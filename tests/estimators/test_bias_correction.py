"""The bias correction: its arithmetic, its size against theory, and its effect in a study."""

import numpy as np
import pytest

import mcstudy
from mcstudy.estimators.bias_correction import SLOWEST_SPEED, correction
from mcstudy.estimators.interface import Setting
from mcstudy.estimators.status import Status
from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.report.fit.contents import headline_blocks
from mcstudy.study.design.loading import load_study
from tests.support.treasury import study_of, yield_panel
from tests.support.yield_models import MATURITIES, MONTH, VALUES, matrices

SPEEDS = ["kappa_11", "kappa_22", "kappa_33"]


def mended(model, misses, status=(0, 0, 0, 0), **assumed):
    setting = Setting(Specification(find_model(model), Errors(), 8, **assumed), Schedule.of(MATURITIES, MONTH), {})
    refits = {name: VALUES[model][name] + np.broadcast_to(miss, len(status)) for name, miss in misses.items()}
    return correction(setting, VALUES[model], refits, np.array(status))


def test_the_mean_miss_of_the_usable_fits_is_removed_from_the_matrix_alone():
    found = mended("afns", {"kappa_11": [0.0, 0.1, 0.2, 50], "theta_1": 0.01}, (0, 1, 0, Status.FAILED))
    assert found.values == pytest.approx(VALUES["afns"] | {"kappa_11": 0.2})
    assert (found.share, found.mcse["kappa_11"]) == pytest.approx((1, 0.1 / np.sqrt(3)))
    assert mended("afns", {"kappa_11": 0.1}, (0, 0, Status.FAILED, Status.OUT_OF_STEPS)) is None


@pytest.mark.parametrize("model", ["afns-correlated", "jsz"])
def test_a_share_is_removed_where_all_would_leave_a_unit_root(model):
    found = mended(model, dict.fromkeys(SPEEDS, 1.0))
    slowest = np.linalg.eigvals(matrices(found.values)[0]).real.min()
    assert 0 < found.share < 1 and SLOWEST_SPEED <= slowest < SLOWEST_SPEED + 0.01


def test_so_it_is_for_a_var_and_within_bounds():
    found = mended("nelson-siegel", {"phi_11": -0.5})
    assert 0.995 < np.abs(np.linalg.eigvals(matrices(found.values, "phi")[0])).max() < 1
    bounded = mended("afns", {"kappa_22": 0.4}, bounds={"kappa_22": [0.299, None]})
    assert (bounded.share, bounded.values["kappa_22"]) == pytest.approx((0.5, 0.3))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"model": "vasicek"}, "free market dynamics of nelson-siegel, afns"),
        ({"bias_correction": 1}, "10 or more"),
        ({"bias_correction": True}, "Give a number"),
        ({"prior": {"mean": [0, 0, 0], "covariance": 1}}, "Leave out the prior"),
        ({"fixed": dict.fromkeys(SPEEDS, 1)}, "all of kappa is fixed"),
    ],
)
def test_refusals(table, words):
    with pytest.raises(mcstudy.InputError, match=rf"estimators\.ml\.bias_correction: .*{words}"):
        load_study(study_of("afns") | {"estimators": {"ml": {"bias_correction": 32} | table}})


@pytest.mark.slow
def test_a_fit_loses_the_bias_that_theory_gives():
    """Kendall's bias of an AR(1) is 4/T in a speed, to first order. The exact likelihood's is no larger."""
    plain = mcstudy.fit(yield_panel(), "afns", targets="half-life")
    fit = mcstudy.fit(yield_panel(), "afns", targets="half-life", bias_correction=256)
    speeds = fit.sel(parameter=SPEEDS)
    print(speeds[["ml_estimate", "ml_bias", "ml_bias_mcse"]].to_dataframe(), fit.bias_share)
    assert (abs(speeds.ml_bias - 4 / 20) < 0.03 + 3 * speeds.ml_bias_mcse).all()
    np.testing.assert_array_equal(fit.ml_estimate, plain.estimate)
    np.testing.assert_allclose(fit.estimate, plain.estimate - fit.bias_share * fit.ml_bias.fillna(0))
    assert fit.loglik == plain.loglik and fit.target_estimate > plain.target_estimate
    assert "corrected for bias" in [getattr(block, "title", "")[-18:] for block in headline_blocks(fit)]


@pytest.mark.slow
def test_a_studys_estimator_loses_its_bias_however_the_work_is_cut(tmp_path):
    study = study_of("afns", kappa_11=0.8, kappa_22=1.0) | {"replications": 64}
    study["estimators"] = {"ml": {}, "corrected": {"bias_correction": 32}}
    found = mcstudy.run_study(study, tmp_path / "whole", workers=0, report=False)
    misses = (found.estimate - found.truth).squeeze().sel(parameter=SPEEDS).mean("parameter")
    bias, error = misses.mean("replication").values, misses.std("replication").values / 8
    print(bias, error)
    assert bias[0] > 3 * error[0] and abs(bias[1]) < 3 * error[1]
    few = mcstudy.run_study(study | {"replications": 3}, tmp_path / "cut", workers=0, report=False, shard_size=2)
    np.testing.assert_allclose(few.estimate, found.estimate.isel(replication=slice(3)), rtol=1e-5)
