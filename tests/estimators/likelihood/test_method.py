"""The estimator against SciPy and statsmodels, and what it says when a fit goes wrong."""

import numpy as np
import pytest
from scipy import optimize

from experiments.benchmarks.peers.with_statsmodels import GibsonSchwartz
from mcstudy.estimators.interface import Setting
from mcstudy.estimators.likelihood.fitting import SearchOptions, _Fitting, fit_panels
from mcstudy.estimators.likelihood.method import MaximumLikelihood
from mcstudy.estimators.likelihood.sandwich import scores
from mcstudy.estimators.status import Status
from mcstudy.models.catalogue import find_model
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import CPU_LANES
from mcstudy.simulation.market import Market
from tests.examples import THREE, WEEK, example, keys

SCHEDULE = Schedule.of(THREE, WEEK)
BASIC, VALUES = example("gibson-schwartz", scheme="euler")
SETTING = Setting(BASIC, SCHEDULE, {})


def panels(count, changes=None, **errors):
    specification, values = example("gibson-schwartz", scheme="euler", **errors)
    return Market(specification, SCHEDULE, 500, values | (changes or {})).simulate(keys(count))


def estimate(found, setting=SETTING, **options):
    return MaximumLikelihood(**options).estimate(setting, found, keys(len(found)))


def peer_at(panel, found):
    peer = GibsonSchwartz(panel, THREE, WEEK, dict(zip(found.names, found.estimate[0], strict=True)))
    peer.ssm.tolerance = 0
    return peer


@pytest.mark.parametrize("errors", [{}, {"serial": "ar1", "correlation": "alternating"}], ids=str)
def test_statsmodels_finds_a_maximum_there_with_the_same_errors(errors):
    (panel,) = found = panels(1, **errors)
    found = estimate(found, Setting(example("gibson-schwartz", scheme="euler", **errors)[0], SCHEDULE, {}))
    peer, sizes = peer_at(panel, found), 0.01 * np.diag(found.se[0])

    def at(*moves):
        return peer.loglike(peer.start + sum(moves))

    hessian = np.array([[at(a, b) - at(a, -b) - at(-a, b) + at(-a, -b) for a in sizes] for b in sizes]) / 4
    slope, covariance = np.array([at(a) - at(-a) for a in sizes]) / 2, np.linalg.inv(-hessian)
    assert found.status == [Status.CONVERGED] and found.loglik[0] == pytest.approx(at(), rel=1e-9)
    assert slope @ covariance @ slope < 1e-5
    np.testing.assert_allclose(np.sqrt(np.diag(sizes @ covariance @ sizes)), found.se[0], rtol=2e-3)


def test_steep_gradients_and_a_poor_start_reach_what_scipy_does_from_the_truth():
    (panel,) = found = panels(1, {"sigma_e": 1e-4})
    found = estimate(found, start={"kappa": 4, "sigma_1": 1, "rho": -0.5, "sigma_e": 1e-4})
    peer, truth = peer_at(panel, found), np.array([(VALUES | {"sigma_e": 1e-4})[name] for name in found.names])
    best = optimize.minimize(lambda x: -peer.loglike(truth + x * found.se[0]), 0 * truth, tol=1e-2)
    assert found.status == [Status.CONVERGED] and found.loglik[0] == pytest.approx(-best.fun, abs=1e-3)


def test_a_cap_on_steps_gives_the_reason_and_the_gradient():
    found = estimate(panels(1), max_steps=2)
    assert found.status == [Status.OUT_OF_STEPS] and np.isnan(found.se).all()
    assert "out of steps after 2: the gradient still points" in found.message[0]


def test_bad_replications_leave_the_others_as_they_were():
    clean = panels(5)
    spoilt = clean.copy()
    spoilt[1], spoilt[3, 7, 0] = 1e200, np.inf
    before, after = estimate(clean), estimate(spoilt)
    assert list(after.status[[1, 3]]) == [Status.FAILED] * 2 and "not finite" in after.message[3]
    np.testing.assert_allclose(after.estimate[::2], before.estimate[::2], rtol=1e-9)


def test_a_bound_that_binds_is_named_and_gets_no_error():
    bounded = Specification(BASIC.model, BASIC.errors, 3, "euler", {"kappa": (0.2, 0.7)})
    found, held = estimate(panels(1), Setting(bounded, SCHEDULE, {})), estimate(panels(1), fixed={"kappa": 0.7})
    assert found.status == [Status.BOUNDARY] and found.message == ["on a boundary: kappa"]
    assert found.estimate[0, 0] == pytest.approx(0.7) and np.isnan(found.se[0, 0])
    assert found.loglik == pytest.approx(held.loglik, abs=1e-5)
    np.testing.assert_allclose(found.se[0, 1:], held.se[0], rtol=2e-3)


def test_a_ridge_is_named_and_the_rest_keep_their_errors():
    found, usual = estimate(panels(1), free=["r"]), estimate(panels(1))
    assert found.status == [Status.NOT_IDENTIFIED] and found.message == ["not identified: alpha, r"]
    np.testing.assert_allclose(found.se[0, :6], usual.se[0, :6], rtol=2e-3)


def test_a_ridge_leaves_the_rest_their_sandwich_errors():
    found, usual = (estimate(panels(4), free=free, standard_errors="sandwich") for free in (["r"], []))
    np.testing.assert_allclose(found.se[:, :6], usual.se[:, :6], rtol=0.05)


@pytest.mark.parametrize("steps", [200, 2000])
def test_in_the_narrow_valley_of_very_precise_quotes_converged_means_at_the_maximum(steps):
    """The quotes show the walk, so its drift is known to σ/√span."""
    (specification, values), dates = example("schwartz-smith", 5), 260
    schedule = Schedule.of(np.array([1, 4, 10, 18, 36]) / 12, WEEK)
    precise = Market(specification, schedule, dates, values | {"sigma_e": 1e-5}).simulate(keys(64))
    found, best = (fit_panels(specification, schedule, precise, SearchOptions(max_steps=n)) for n in (steps, 5000))
    (drift, volatility), ended = map(specification.names.index, ("mu_xi", "sigma_xi")), found.status == 0
    assert (best.status == Status.CONVERGED).all() and ended.any() and ended.all() == (steps == 2000)
    assert (found.status[~ended] == Status.OUT_OF_STEPS).all()
    assert (np.abs(found.estimate - best.estimate) < 0.01 * best.se)[ended].all()
    np.testing.assert_allclose(best.se[:, drift], best.estimate[:, volatility] / (dates * WEEK) ** 0.5, rtol=0.03)


def test_precise_quotes_that_make_two_parameters_nearly_collinear_are_no_ridge():
    """The curve gives α − λ/κ exactly, so α has the error of the mean of a known process: σ/(κ√(T + 2/κ))."""
    specification, values = example("schwartz")
    precise = Market(specification, SCHEDULE, 500, values | {"sigma_e": 1e-3}).simulate(keys(8))
    found = fit_panels(specification, SCHEDULE, precise, SearchOptions())
    kappa, sigma = found.estimate.T[:2]
    assert (found.status == Status.CONVERGED).all()
    np.testing.assert_allclose(found.se[:, 2], sigma / kappa / np.sqrt(499 / 52 + 2 / kappa), rtol=0.02)


def test_the_grid_search_starts_from_its_best_point():
    grid = {"kappa": [0.1, 1.0, 3.0], "sigma_1": [0.05, 0.3, 2.0], "sigma_e": [0.001, 0.01, 0.1]}
    first = fit_panels(BASIC, SCHEDULE, panels(2), SearchOptions({"r": 0.04}, VALUES, max_steps=0, grid=grid))
    np.testing.assert_allclose(first.estimate[:, [0, 1, -1]], [[1, 0.3, 0.01]] * 2)
    np.testing.assert_allclose(estimate(panels(2), grid=grid).loglik, estimate(panels(2)).loglik, atol=1e-5)


def test_each_dates_scores_are_statsmodels():
    (panel,) = found = panels(1)
    found = estimate(found)
    peer, values = peer_at(panel, found), np.insert(found.estimate, 7, 0.04, 1)
    directions = np.insert(np.diag(found.se[0]), 7, 0, 0)[None]
    steps = 1e-4 * np.diag(found.se[0])
    expected = [(peer.loglikeobs(peer.start + a) - peer.loglikeobs(peer.start - a)) / 2e-4 for a in steps]
    ours = scores(BASIC, SCHEDULE, panel[None], values, directions, CPU_LANES)[0]
    np.testing.assert_allclose(ours.T, expected, atol=1e-5)


def test_under_serial_errors_the_sandwich_measures_the_spread_and_the_hessian_does_not():
    found = panels(256, {"rho_s": 0.7}, serial="ar1")
    usual, robust = estimate(found), estimate(found, standard_errors="sandwich")
    spread = usual.estimate[:, 0].std()
    assert usual.se[:, 0].mean() < 0.6 * spread
    assert robust.se[:, 0].mean() == pytest.approx(spread, rel=0.2)


def test_the_scores_do_not_depend_on_how_vague_a_prior_is_although_the_first_date_cannot_settle_it():
    (panel,) = panels(1)
    panel[0, 1:], found = np.nan, []
    for variance in (1e6, 1e12):
        vague, values = example("gibson-schwartz", scheme="euler", prior={"mean": [3, 0], "covariance": variance})
        point = np.array([[values[name] for name in vague.names]])
        found.append(scores(vague, SCHEDULE, panel[None], point, 0.01 * np.diag(point[0])[None], 16))
    np.testing.assert_allclose(*found, atol=1e-4)
    assert np.abs(found[0]).max() > 0.01


@pytest.mark.slow
def test_a_search_that_starts_where_two_speeds_meet_needs_no_general_filter(monkeypatch):
    ordered, values = example("schwartz-smith-ou", 5)
    specification = Specification(find_model("schwartz-smith-ou-unordered"), ordered.errors, 5, "exact")
    schedule = Schedule.of(np.array([1, 4, 10, 18, 36]) / 12, WEEK)
    drawn, held = Market(specification, schedule, 500, values).simulate(keys(4)), {"lambda_chi": 0, "lambda_xi": 0}
    usual, filters, search = fit_panels(specification, schedule, drawn, SearchOptions(held)), [], _Fitting.search

    def noted(fitting, method, route, minima, problems):
        filters.extend([route.method.filter] * bool(len(problems)))
        if route.method.filter != "collapsed":  # whether it fails there depends on rounding, so it is made to
            search(fitting, method, route, minima, problems)

    monkeypatch.setattr(_Fitting, "search", noted)
    met = fit_panels(specification, schedule, drawn, SearchOptions(held, values | {"gamma": values["kappa"]}))
    assert filters == ["collapsed", "steady"]
    np.testing.assert_allclose(met.loglik, usual.loglik, rtol=0, atol=1e-4)
