"""Each model's curve against a closed form, or against SciPy's solver on equations typed from the papers."""

from types import SimpleNamespace

import numpy as np
import pytest

from experiments.benchmarks.peers.with_statsmodels import gibson_schwartz_matrices
from mcstudy.analysis.targets.pricing import curve_terms
from mcstudy.models.catalogue import find_model
from mcstudy.models.schedule import Schedule
from mcstudy.numerics.kernels import Kernel
from mcstudy.statespace.curves import Rungs, yield_curve
from mcstudy.statespace.dynamics import dynamics_at
from tests.examples import VALUES
from tests.support import dense

TAU = np.array([0.02, 0.25, 1, 3, 10, 30])


def curve(name, **changes):
    model, values = find_model(name), VALUES[name] | changes
    found = curve_terms(model, np.array([[values[key]] for key in model.names], float), Schedule.of(TAU, 1.0))
    return np.asarray(found.intercepts)[0], np.asarray(found.loadings)[0], SimpleNamespace(**values)


@Kernel
def climbed(model, values, maturities, rungs):
    return yield_curve(dynamics_at(model, values), maturities, rungs)


def sum_of_factors(speeds, drifts, volatilities, correlations):
    """A log spot price that is the sum of factors with risk-neutral drifts `drift − speed·factor`."""

    def integral(rate):
        rate = np.maximum(rate, 1e-300)[..., None]
        return -np.expm1(-rate * TAU) / rate

    speeds, covariance = np.array(speeds, float), np.outer(volatilities, volatilities) * correlations
    variance = np.einsum("ij,ijt->t", covariance, integral(np.add.outer(speeds, speeds)))
    return drifts @ integral(speeds) + variance / 2, np.exp(-np.outer(TAU, speeds))


def assert_curve(found, expected, tolerance=1e-11):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("kappa", [1.0, 3.3, 1e-9])
def test_schwartz_even_as_its_speed_vanishes(kappa):
    *found, p = curve("schwartz", kappa=kappa)
    assert_curve(found, sum_of_factors([kappa], [kappa * p.alpha - vars(p)["lambda"]], [p.sigma], 1))


def test_gibson_schwartz():
    *found, p = curve("gibson-schwartz")
    matrices = gibson_schwartz_matrices(vars(p) | {"sigma_e": 0}, TAU, 1.0, np)
    assert_curve(found, (matrices["obs_intercept"], matrices["design"]))


@pytest.mark.parametrize(
    ("name", "gamma"), [("schwartz-smith", 0), *(("schwartz-smith-ou", g) for g in (0.3, 2.5))]
)
def test_schwartz_smith_even_as_two_speeds_meet(name, gamma):
    *found, p = curve(name, gamma=gamma)
    drifts, correlations = [-p.lambda_chi, p.mu_xi - p.lambda_xi], [[1, p.rho], [p.rho, 1]]
    assert_curve(found, sum_of_factors([p.kappa, gamma], drifts, [p.sigma_chi, p.sigma_xi], correlations))


def test_the_three_factor_models():
    *found, p = curve("dempster-medova-tang")
    drifts = [-p.kappa_x * p.lambda_x, -p.kappa_y * p.lambda_y, p.mu - p.lambda_p]
    correlations = [[1, p.rho_xy, p.rho_xp], [p.rho_xy, 1, p.rho_yp], [p.rho_xp, p.rho_yp, 1]]
    expected = sum_of_factors([p.kappa_x, p.kappa_y, 0], drifts, [p.sigma_x, p.sigma_y, p.sigma_p], correlations)
    assert_curve(found, expected)
    assert_curve(curve("n-factor")[:2], (expected[0], np.roll(expected[1], 1, 1)))  # the same values, walk first


def test_vasicek():
    *found, p = curve("vasicek")
    b = -np.expm1(-p.kappa * TAU) / p.kappa
    a = (p.theta - p.sigma**2 / (2 * p.kappa**2)) * (b - TAU) - p.sigma**2 * b**2 / (4 * p.kappa)
    assert_curve(found, (-a / TAU, (b / TAU)[:, None]))


def test_cir():
    *found, p = curve("cir")
    h = np.sqrt(p.kappa**2 + 2 * p.sigma**2)
    below = 2 * h + (p.kappa + h) * np.expm1(h * TAU)
    a = 2 * p.kappa * p.theta / p.sigma**2 * (np.log(2 * h / below) + (p.kappa + h) * TAU / 2)
    assert_curve(found, (-a / TAU, (2 * np.expm1(h * TAU) / below / TAU)[:, None]), 1e-8)


@pytest.mark.parametrize("maturities", [TAU, np.array([20, 0, 0.5, 0.5, 7])], ids=["ascending", "in any order"])
def test_cir_in_one_pass_through_all_maturities(maturities):
    kappa, theta, sigma = (VALUES["cir"][name] for name in ("kappa", "theta", "sigma"))
    kappa, model = np.array([kappa, 4.0]), find_model("cir")
    values = np.array([np.broadcast_to((VALUES["cir"] | {"kappa": kappa})[name], 2) for name in model.names])
    found = climbed(model, values, maturities, Rungs.fine(maturities))
    h, tau = np.sqrt(kappa**2 + 2 * sigma**2), np.maximum(maturities, 1e-9)[:, None]
    growth = (kappa + h) * np.expm1(h * tau) / (2 * h)
    a = 2 * kappa * theta / sigma**2 * ((kappa + h) * tau / 2 - np.log1p(growth))
    np.testing.assert_allclose(found.intercepts, -a / tau, rtol=0, atol=1e-7)
    np.testing.assert_allclose(
        found.loadings[:, 0], np.expm1(h * tau) / (h * (1 + growth) * tau), rtol=0, atol=1e-6
    )


def vasicek3(p, s, long, r):
    root = np.linalg.cholesky([[1, p.rho_12, p.rho_13], [p.rho_12, 1, p.rho_23], [p.rho_13, p.rho_23, 1]])
    sigma = np.array([p.sigma_1, p.sigma_2, p.sigma_3])
    drift = [p.kappa_s * (p.mu_s - s), p.kappa_l * (p.mu_l - long), p.kappa_r * (s + long - r)]
    return drift, sigma[:, None] * root, np.linalg.solve(root, [p.gamma_1, p.gamma_2, p.gamma_3])


def a1(p, v, theta, r):
    drift, q = [p.u * (p.v_bar - v), p.a * (p.theta_bar - theta), p.k * (theta - r)], np.sqrt(v)
    shocks = [[p.eta * q, 0, 0], [0, p.zeta, p.c * q], [p.sigma_rv * q, p.b, q]]
    return drift, shocks, [p.lambda_1 * q, p.lambda_2, p.lambda_3 * q]


def a2(p, v, theta, r):
    gap, q, t = p.v_bar - v, np.sqrt(v), np.sqrt(theta)
    drift = [p.u * gap, p.a * (p.theta_bar - theta) + p.k_theta_v * gap, p.k_rv * gap + p.k * (theta - r)]
    shocks = [[p.eta * q, 0, 0], [0, p.zeta * t, 0], [p.sigma_rv * q, 0, q]]
    return drift, shocks, [p.lambda_1 * q, p.lambda_2 * t, p.lambda_3 * q]


@pytest.mark.parametrize(
    ("name", "equations"), [("vasicek3", vasicek3), ("dai-singleton-a1", a1), ("dai-singleton-a2", a2)]
)
def test_three_factor_yields_and_market_drifts(name, equations):
    intercepts, loadings, p = curve(name)
    points = [[np.array(part) for part in equations(p, *state)] for state in np.vstack([np.zeros(3), np.eye(3)])]
    neutral, market, variance = map(np.array, zip(*((d, d + s @ r, s @ s.T) for d, s, r in points), strict=True))
    for table in (neutral, market, variance):
        table[1:] -= table[0]
    expected = dense.curve(neutral[0], neutral[1:].T, variance, [0, 0, 1], TAU, yields=True)
    assert_curve((intercepts, loadings), expected, 1e-6)
    assert_curve(find_model(name).dynamics(p).market, (market[0], market[1:].T))
