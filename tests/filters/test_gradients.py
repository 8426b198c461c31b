"""The fast filters against the general one over the parameter space, and gradients against differences."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcstudy.estimators.likelihood.coordinates import faces_of
from mcstudy.models.schedule import Schedule
from mcstudy.simulation.market import Market
from mcstudy.simulation.rolling import Rolling
from tests.examples import THREE, WEEK, example, keys
from tests.support.objectives import loss_of, point_of

FIXED, ROLLING = Schedule.of(THREE, WEEK), Rolling((1, 3, 6, 12, 18), tuple(range(1, 13)), 20).schedule(WEEK, 120)
# Whether the panel rolls and has gaps, and its errors.
CASES = [
    (False, "none", "none", "common"),
    (False, "ar1", "alternating", "common"),
    (False, "ar1-each", "free", "each"),
    (True, "ar1", "equal", "common"),
    (True, "ar1", "front", "each"),
    pytest.param((True, "ar1-each", "none", "each"), marks=pytest.mark.slow),
    pytest.param((True, "ar1", "none", "common"), marks=pytest.mark.slow),
    pytest.param((True, "none", "free", "buckets(6m)"), marks=pytest.mark.slow),
]
every_case = pytest.mark.parametrize("case", CASES, ids=str)


@functools.cache
def both_filters(rough, serial, correlation, scale):
    schedule, errors = ROLLING if rough else FIXED, {"serial": serial, "correlation": correlation, "scale": scale}
    specification, values = example("gibson-schwartz", schedule.contracts, scheme="euler", **errors)
    (panel,) = Market(specification, schedule, 120 if rough else 500, values).simulate(keys(1))
    if rough:
        panel[[0, 7, 30, 31, -1]] = panel[3:60:4, 1] = panel[11:14, 4] = np.nan
    filters = [
        loss_of(specification, schedule, panel, fast, lanes=64 if fast and not rough else 16) for fast in (1, 0)
    ]
    return filters, point_of(specification, values), specification


def compared(case, seed, spread, nudge=0.0):
    filters, truth, specification = both_filters(*case)
    points = truth + spread * np.random.default_rng(seed).normal(size=(64, len(truth)))
    points = np.clip(points, *faces_of(specification)) * (1 - nudge)
    return map(np.array, zip(*(loss(points) for loss in filters), strict=True))


@every_case
@settings(max_examples=6)
@given(st.integers(0, 2**32))
def test_value_and_gradient_agree_at_plausible_values(case, seed):
    (fast, general), (fast_slope, general_slope) = compared(case, seed, 0.5)
    assert np.isfinite(general).all()
    np.testing.assert_allclose(fast, general, rtol=1e-9, atol=1e-6)
    assert (np.abs(fast_slope - general_slope).max(1) < 1e-7 * np.abs(general_slope).max(1)).all()


@every_case
@settings(max_examples=6)
@given(st.integers(0, 2**32), st.sampled_from([2, 5]))
def test_far_from_the_data_a_fast_filter_has_no_false_optimum_and_agrees(case, seed, spread):
    (fast, general), _ = compared(case, seed, spread)
    filters, truth, _ = both_filters(*case)
    assert (fast > filters[1](truth[None])[0].item() - 30).all()  # no false optimum
    # Where a singular covariance meets a unit root, rounding decides either value, so neither is an oracle.
    nudged = [next(compared(case, seed, spread, nudge)) for nudge in (1e-14, 1e-13, 1e-12)]
    answered = np.isfinite(fast + general) & np.isclose(nudged, [fast, general], rtol=1e-6, atol=0).all((0, 1))
    assert answered.sum() >= (1 if case[0] and spread == 5 else 5)  # the banded filter needs regular shocks
    # Beyond a billion both have lost digits, and need only agree that the point is hopeless.
    np.testing.assert_allclose(*np.minimum([fast[answered], general[answered]], 1e9), rtol=1e-4)


@pytest.mark.parametrize("case", [CASES[2], CASES[4]], ids=str)
def test_the_gradient_at_two_zero_variances_is_that_of_differences(case):
    filters, truth, specification = both_filters(*case)
    point = np.where(np.isin(specification.names, ["sigma_e_1", "sigma_e_3"]), 0, truth)
    for loss in filters:
        assert_gradient(loss, point)


@pytest.mark.parametrize("correlation", [0.0, -0.25 + 1e-12], ids=["none", "singular"])
def test_a_common_error_may_vanish_or_cancel_the_mean_of_the_others(correlation):
    filters, truth, specification = both_filters(*CASES[3])
    odds = (1 + 4 * correlation) / (4 - 4 * correlation)
    (fast, fast_slope), (general, slope) = (
        loss(np.append(truth[:-1], np.arcsinh(odds / 10))[None]) for loss in filters
    )
    assert specification.names[-1] == "rho_c" and fast == pytest.approx(general, abs=1e-6)
    np.testing.assert_allclose(fast_slope, slope, rtol=1e-5, atol=1e-5)


def test_the_banded_filter_declines_a_factor_without_shocks():
    (fast, general), truth, specification = both_filters(*CASES[3])
    point = np.where(np.array(specification.names) == "sigma_2", 0, truth)[None]
    assert np.isinf(fast(point)[0]) and np.isfinite(general(point)[0])


def test_the_extended_filters_gradient_with_an_empty_price_and_maturity():
    specification, values = example("cir")
    maturities = np.tile([0.25, 2, 10], (40, 1)) - np.arange(40)[:, None] % 3 * WEEK
    maturities[3, 1] = np.nan
    schedule = Schedule.of(maturities, WEEK)
    (panel,) = Market(specification, schedule, 40, values, np.isnan(maturities)).simulate(keys(1))
    assert_gradient(loss_of(specification, schedule, panel, False), point_of(specification, values))


@pytest.mark.parametrize("fast", [True, False])
def test_the_gradient_of_the_shortest_panel_that_a_study_allows(fast):
    specification, values = example("schwartz", serial="ar1")
    (panel,) = Market(specification, FIXED, 2, values).simulate(keys(1))
    assert_gradient(loss_of(specification, FIXED, panel, fast), point_of(specification, values))


@pytest.mark.parametrize("wide", [pytest.param(False, marks=pytest.mark.slow), True])
def test_the_banded_gradient_with_seasons_and_scales_by_maturity(wide):
    specification, values = example("schwartz", 5, harmonics=1, serial="ar1", scale="buckets(6m)")
    schedule = Rolling((1, 3, 6, 12, 18), tuple(range(1, 13)), 20).schedule(WEEK, 5)
    (panel,) = Market(specification, schedule, 5, values).simulate(keys(1))
    panel[3] = panel[2, 1] = np.nan
    assert_gradient(loss_of(specification, schedule, panel, True, wide), point_of(specification, values))


def assert_gradient(loss, point):
    steps = 1e-5 * np.eye(len(point))
    above, below = (loss(point + sign * steps)[0] for sign in (1, -1))
    np.testing.assert_allclose(loss(point[None])[1][0], (above - below) / 2e-5, rtol=1e-5, atol=1e-4)
