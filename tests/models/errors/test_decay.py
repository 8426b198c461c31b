"""The correlation that falls with the distance between maturities."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mcstudy
from mcstudy.filters.innovations import innovations_of
from mcstudy.fits.using.fitted import Fitted
from mcstudy.models.errors.correlation.decay import Decay, positions_of
from tests.examples import VALUES, WEEK
from tests.support import dense

MODEL, ERRORS = "gibson-schwartz", {"serial": "ar1", "correlation": "decay"}
TRUTH = {"model": MODEL, "errors": ERRORS, "maturities": "1m,4m,17m", "step": "1w", "observations": 583}
TRUTH["parameters"] = VALUES[MODEL] | {"sigma_e": 0.01, "rho_s": 0.6, "rho_d": 0.7}
STUDY = {"seed": 1, "replications": 64, "truth": TRUTH, "estimators": {"own": {"errors": "truth"}}}


@pytest.fixture(scope="module")
def frame():
    return mcstudy.simulate(STUDY)


@pytest.fixture(scope="module")
def fit(frame):
    return mcstudy.fit(frame, MODEL, **ERRORS)


def test_each_kind_of_column_has_its_position():
    dates = np.arange(60)[:, None]
    np.testing.assert_allclose(positions_of(np.array([0.75, 0, 2])), [0.75, 0, 2])
    ranks = np.array([1, 2, 6]) / 12 - dates % 4 * WEEK
    ranks[::7, 1] = np.nan
    np.testing.assert_allclose(positions_of(ranks), np.array([0, 1, 5]) / 12)
    deliveries = np.array([0.4, 0.6, 0.9, 1.1])
    left = deliveries - dates * WEEK
    contracts = np.where((left > 0) & (left < 0.4), left, np.nan)  # whose mean maturities are all alike
    np.testing.assert_allclose(positions_of(contracts), deliveries - 0.4)
    np.testing.assert_array_equal(positions_of(np.nan_to_num(contracts)), positions_of(contracts))


@given(arrays(float, (4, 5), elements=st.sampled_from([np.nan, 0, 0.1, 0.5, 3])), st.floats(0, 1 - 1e-6))
def test_the_matrix_is_positive_definite_on_any_panel(maturities, rho):
    assert np.linalg.eigvalsh(Decay().placed(maturities).matrix({"rho_d": rho}, 5))[0] > 1e-8


def test_a_saved_fits_filter_has_the_dense_innovations(frame, fit):
    short = frame.iloc[:12]
    values, specification = TRUTH["parameters"], Fitted.of(fit).specification
    joint = dense.joint(specification, values, np.tile([1 / 12, 4 / 12, 17 / 12], (12, 1)), WEEK)
    padded = mcstudy.Panel(short.reindex(frame.index), np.array([1, 4, 17]) / 12, WEEK)  # to share kernels
    cells = slice(-36, None)
    found = innovations_of(specification, padded.schedule, values, padded.observations("futures"))[:12].ravel()
    root = np.linalg.cholesky(joint.covariance[cells, cells] + 1e4 * joint.diffuse[cells] @ joint.diffuse[cells].T)
    expected = np.linalg.solve(root, np.log(short).to_numpy().ravel() - joint.mean[cells])
    np.testing.assert_allclose(found[6:], expected[6:], atol=0.01)  # once the random walk's start is forgotten


@pytest.mark.slow
def test_a_study_recovers_it(tmp_path):
    estimates = mcstudy.run_study(STUDY, tmp_path, workers=0, report=False).estimate.sel(parameter="rho_d")
    assert estimates.mean() == pytest.approx(0.7, abs=0.02 + 3 * estimates.std().item() / 8)


def test_it_nests_no_correlation_and_free_ones_nest_it(frame, fit):
    none, equal, free = (mcstudy.fit(frame, MODEL, serial="ar1", correlation=c) for c in ("none", "equal", "free"))
    with pytest.warns(UserWarning, match="rho_d at a limit"):
        assert mcstudy.likelihood_ratio(none, fit).degrees == 1
    assert mcstudy.likelihood_ratio(fit, free).degrees == 2
    with pytest.raises(mcstudy.InputError, match="not nested"):
        mcstudy.likelihood_ratio(fit, equal)
