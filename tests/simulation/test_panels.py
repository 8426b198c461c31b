"""Simulated panels against the distributions that they should have."""

import numpy as np
import pytest
from scipy import stats

from mcstudy.analysis.targets.pricing import curve_terms
from mcstudy.models.model import WALK_ORIGIN
from mcstudy.models.schedule import Schedule
from mcstudy.simulation.panels import simulate_panels
from tests.examples import THREE, WEEK, example, keys
from tests.support import dense

DATES, PANELS = 6, 20_000
ROLLING = THREE + WEEK * (-np.arange(DATES) % 4)[:, None]


@pytest.mark.parametrize(
    ("model", "maturities", "options"),
    [
        ("gibson-schwartz", THREE, {"scheme": "euler"}),
        ("gibson-schwartz", THREE, {"scheme": "euler", "serial": "ar1", "correlation": "alternating"}),
        (
            "gibson-schwartz",
            THREE,
            {"scheme": "euler", "serial": "ar1-each", "correlation": "free", "scale": "each"},
        ),
        ("schwartz", ROLLING, {"serial": "arma(1,1)", "scale": "buckets(0.11)", "harmonics": 1}),
        ("vasicek", 5 * THREE, {}),
    ],
)
def test_whitened_panels_are_standard_normal(model, maturities, options):
    specification, values = example(model, **options)
    step, times = 0.25, 0.25 * np.arange(DATES)
    panels, *_ = simulate_panels(specification, DATES, values, Schedule.of(maturities, step), keys(PANELS))
    mean, covariance, diffuse = dense.joint(specification, values, maturities + np.zeros((DATES, 3)), step, times)
    cells = slice(-3 * DATES, None)
    misses = panels.reshape(PANELS, -1) - (mean + WALK_ORIGIN * diffuse.sum(1))[cells]
    if diffuse.size:  # where a random walk starts is arbitrary, so only contrasts are compared
        contrasts = np.linalg.svd(diffuse[cells])[0][:, 1:]
        misses, covariance, cells = (
            misses @ contrasts,
            contrasts.T @ covariance[cells, cells] @ contrasts,
            slice(None),
        )
    white = np.linalg.solve(np.linalg.cholesky(covariance[cells, cells]), misses.T)
    assert np.abs(white.mean(1)).max() < 4.5 / PANELS**0.5
    assert np.abs(np.cov(white) - np.eye(len(white))).max() < 4.5 * (2 / PANELS) ** 0.5


def test_many_uncorrelated_errors_are_those_of_the_dense_recursion(monkeypatch):
    specification, values = example("schwartz", 9, serial="ar1-each", scale="each")
    given = specification, DATES, values, Schedule.of(np.arange(1, 10) / 12, WEEK), keys(3)
    separate = simulate_panels(*given)
    monkeypatch.setattr("mcstudy.simulation.panels._FEW", 9)
    np.testing.assert_allclose(separate.errors, simulate_panels(*given).errors, rtol=0, atol=1e-16)


def factors_of(model, dates, count, scheme="exact", step=0.25, **changes):
    """With no errors, as many yields as factors reveal them."""
    maturities = np.array([0.25, 2, 10][: len(example(model)[0].model.factors)])
    specification, values = example(model, len(maturities), scheme)
    values, schedule = values | {"sigma_e": 0.0} | changes, Schedule.of(maturities, step)
    panels, *_ = simulate_panels(specification, dates, values, schedule, keys(count))
    rows = np.array([[values[name]] for name in specification.model.names], float)
    intercepts, loadings = (np.asarray(part)[0] for part in curve_terms(specification.model, rows, schedule)[:2])
    return (panels - intercepts) @ np.linalg.inv(loadings).T, values


def test_cir_steps_have_their_exact_law_even_where_zero_is_reached():
    factors, p = factors_of("cir", 4, 4000, sigma=0.3)
    before, after = np.maximum(factors[:, 2, 0], 0), factors[:, 3, 0]
    speed = p["kappa"] - p["sigma"] * p["lambda"]
    kept, degrees = np.exp(-speed / 4), 4 * p["kappa"] * p["theta"] / p["sigma"] ** 2
    scale = p["sigma"] ** 2 * (1 - kept) / (4 * speed)
    assert degrees < 1 and factors.min() > -1e-15
    assert stats.kstest(stats.ncx2.cdf(after / scale, degrees, before * kept / scale), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(("model", "scheme", "roots"), [("cir", "euler", 1), ("dai-singleton-a2", "exact", 2)])
def test_square_root_factors_reach_zero_and_never_pass_it(model, scheme, roots):
    wild = {"sigma": 0.4} if model == "cir" else {"eta": 0.04, "zeta": 0.3}
    factors, _ = factors_of(model, 100, 64, scheme, **wild)
    lowest = factors.min((0, 1))[:roots]
    assert (lowest > -1e-12).all() and (lowest < 1e-3 * factors.mean((0, 1))[:roots]).all()
