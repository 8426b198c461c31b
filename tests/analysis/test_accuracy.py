"""Tests of forecasts against statsmodels, and their size where the null is true."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats

from mcstudy.analysis.accuracy import diebold_mariano


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_statistic_is_a_regressions_with_harveys_correction(horizon):
    n, differences = 80, 0.3 + np.convolve(np.random.default_rng(0).normal(size=83), np.ones(4), "valid")
    options = {"maxlags": horizon - 1, "kernel": "uniform", "use_correction": False}
    plain = sm.OLS(differences, np.ones(n)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    expected = plain * np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    assert diebold_mariano(differences, horizon)[:2] == pytest.approx(
        [expected, 2 * stats.t.sf(abs(expected), n - 1)]
    )


def test_a_negative_variance_takes_bartletts_weights():
    differences = 0.1 + (-1.0) ** np.arange(40) + np.random.default_rng(0).normal(0, 0.1, 40)
    options = {"maxlags": 1, "use_correction": False}
    plain = sm.OLS(differences, np.ones(40)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    assert diebold_mariano(differences, 2).dm_statistic == pytest.approx(plain * np.sqrt((37 + 2 / 40) / 40))


def test_short_or_equal_series_have_no_test():
    noise = np.random.default_rng(0).normal(size=30)
    assert np.isnan([diebold_mariano(*given) for given in [(noise[:9], 1), (noise, 16), (0 * noise, 1)]]).all()


@pytest.mark.parametrize(
    ("horizon", "persistence", "usual", "robust"),
    [
        (1, 0, (0.035, 0.065), (0.035, 0.065)),
        (12, 0, (0.04, 0.12), (0.035, 0.075)),
        (1, 0.7, (0.3, 0.5), (0.04, 0.1)),
    ],
)
def test_the_size_of_each_p_value(horizon, persistence, usual, robust):
    noise = np.random.default_rng(0).normal(size=(2000, 250))
    series = signal.lfilter(np.ones(horizon), [1, -persistence], noise)[:, 50:]
    _, *shares = (np.array([diebold_mariano(one, horizon) for one in series]) < 0.05).mean(0)
    assert usual[0] < shares[0] < usual[1] and robust[0] < shares[1] < robust[1]
