"""The particle engine with known parameters, against Kalman's exact answers."""

import jax
import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

from mcstudy.estimators.learners.learnable import LEARNABLE
from mcstudy.estimators.learners.runs import prior_of
from mcstudy.filters.particle.known_parameters import Filtering, filter_known, smooth_known
from mcstudy.filters.particle.quotes import Quotes
from mcstudy.filters.particle.schwartz import Schwartz
from tests.examples import keys
from tests.support.exact_posterior import MATURITIES, TRUTH, WEEK, futures, schwartz_panel

# Errors so large that a date's state depends on its neighbours', or there would be nothing to smooth.
VALUES = TRUTH | {"sigma_e": 0.08}


@pytest.fixture(scope="module")
def prices():
    prices, _ = schwartz_panel(0, 60, sigma_e=VALUES["sigma_e"])
    prices[10:13], prices[20, 1] = np.nan, np.nan
    return prices


def kalman(prices):
    kappa, sigma, alpha, premium, error = VALUES.values()
    model, kept = MLEModel(prices, k_states=1, initialization="stationary"), np.exp(-kappa * WEEK)
    model["obs_intercept"], loading = futures(kappa, sigma, alpha, premium, MATURITIES)
    model["design"], model["obs_cov"] = loading[:, None], error**2 * np.eye(4)
    model["transition"], model["state_intercept"], model["selection"] = [[kept]], [alpha * (1 - kept)], [[1]]
    model["state_cov"] = [[sigma**2 * (1 - kept**2) / (2 * kappa)]]
    return model.ssm.smooth()


@pytest.mark.parametrize("kernel", [filter_known, smooth_known], ids=lambda kernel: kernel.__name__)
def test_means_and_likelihood_approach_kalmans_at_the_root_of_the_particles(prices, kernel):
    exact, errors = kalman(prices), []
    mean = (exact.filtered_state if kernel is filter_known else exact.smoothed_state)[0]
    variance = (exact.filtered_state_cov if kernel is filter_known else exact.smoothed_state_cov)[0, 0]
    given = jax.tree.map(np.float64, VALUES), prior_of(LEARNABLE["schwartz"].intervals)
    for count in (50, 5000):
        quotes = Quotes(prices, MATURITIES, np.float64(WEEK))
        tracks = [
            jax.tree.map(np.asarray, kernel(Filtering(Schwartz(), count), *given, quotes, key)) for key in keys(40)
        ]
        misses = [t.mean["log_spot"] - mean for t in tracks], [t.loglik - exact.llf for t in tracks]
        errors.append([np.sqrt(np.mean(np.square(miss))) for miss in misses])
    assert np.log10(np.divide(*errors)) / 2 == pytest.approx([0.5, 0.5], abs=0.1)
    assert np.mean([t.variance["log_spot"] for t in tracks], 0) == pytest.approx(variance, rel=0.05)
