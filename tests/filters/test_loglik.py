"""The filters against a dense Gaussian density and statsmodels."""

import jax
import numpy as np
import pytest

from experiments.benchmarks.peers.with_statsmodels import GibsonSchwartz
from mcstudy.filters.loglik import loglik
from mcstudy.filters.routes import fast_routes, general_route
from mcstudy.models.schedule import Schedule
from mcstudy.numerics.kernels import Kernel
from mcstudy.simulation.market import Market
from mcstudy.statespace.terms import terms_at
from tests.examples import THREE, WEEK, example, keys
from tests.support import dense

DATES = 12
TIMES = 1995.3 + WEEK * np.arange(DATES)
ROLLING = THREE + WEEK * (-np.arange(DATES) % 4)[:, None] - THREE[0]  # the first is sometimes 0
kernel = Kernel(loglik)


def ours(specification, values, schedule, panel, fast, wide=False):
    general = [general_route(specification, schedule, np.arange(1))]
    (route,) = fast_routes(specification, schedule, panel[None], wide) if fast else general
    observed = jax.tree.map(lambda part: np.moveaxis(part, 0, -1), route.observed(specification, panel[None]))
    terms = terms_at(specification, np.array([[values[name]] for name in specification.names], float))
    if route.method.filter in ("collapsed", "banded", "projected") and specification.errors.serial == "none":
        terms = terms._replace(persistence=None)
    shared, observed = route.shared_by(panel[None], 1), observed._replace(rows=np.zeros(1, int))
    return np.asarray(kernel(route.method, terms, shared, observed)).item()


def assert_dense(specification, values, maturities=THREE, gaps=(), fast=False, wide=False):
    by_date = np.broadcast_to(maturities, (DATES, specification.contracts))
    joint = dense.joint(specification, values, by_date, WEEK, TIMES)
    panel = dense.drawn(joint, by_date.shape)
    for cells in gaps:
        panel[cells] = np.nan
    found = ours(specification, values, Schedule.of(maturities, WEEK, TIMES), panel, fast, wide)
    assert found == pytest.approx(dense.given(joint, panel)[0], rel=1e-9)


FIRST_ORDER = [
    {},
    {"scale": "each"},
    {"correlation": "equal"},
    {"serial": "ar1", "correlation": "alternating"},
    {"serial": "ar1", "correlation": "front", "scale": "each"},
    {"serial": "ar1-each", "correlation": "free", "scale": "each"},
    {"serial": "ar1", "correlation": "blocks(2,1)"},
]


@pytest.mark.parametrize("errors", FIRST_ORDER, ids=str)
def test_every_error_structure_on_both_paths(errors):
    specification, values = example("gibson-schwartz", **errors)
    assert_dense(specification, values, fast=True)
    assert_dense(specification, values)
    assert_dense(specification, values, gaps=[(1, 1), 3])
    assert_dense(specification, values, gaps=[0, 1, (2, 0), -1])


@pytest.mark.parametrize("serial", ["arma(1,1)", "arma(2,1)", "arma(0,1)"])
def test_arma_errors(serial):
    assert_dense(*example("gibson-schwartz", serial=serial, correlation="equal"), gaps=[(4, 2), 6])


@pytest.mark.parametrize("serial", ["none", "ar1"])
def test_rolling_maturities_with_buckets_and_seasons(serial):
    specification, values = example("schwartz-smith", harmonics=2, serial=serial, scale="buckets(2w,0.69)")
    assert_dense(specification, values, ROLLING, gaps=[(1, 1), 3])


def test_seasons_on_the_fast_path():
    assert_dense(*example("schwartz", harmonics=1, serial="ar1"), fast=True)


@pytest.mark.parametrize("fast", [True, False])
def test_an_error_variance_of_zero(fast):
    specification, values = example("gibson-schwartz", serial="ar1", scale="each")
    assert_dense(specification, values | {"sigma_e_2": 0.0}, fast=fast)


@pytest.mark.parametrize("serial", ["none", "ar1"])
def test_many_contracts_collapsed(serial):
    specification, values = example("schwartz-smith-ou", 9, serial=serial)
    (route,) = fast_routes(specification, Schedule.of(np.arange(1, 10) / 12, WEEK), np.ones((1, 2, 9)), False)
    assert route.method.filter == "collapsed"
    assert_dense(specification, values, np.arange(1, 10) / 12, fast=True)  # a ladder of one rise


@pytest.mark.parametrize(
    ("model", "prior"),
    [
        ("cir", {"mean": [0.05], "covariance": 1e-4}),
        pytest.param("dai-singleton-a2", None, marks=pytest.mark.slow),
    ],
)
def test_projecting_a_square_root_models_panel_changes_nothing(model, prior):
    (specification, values), schedule = example(model, 6, prior=prior), Schedule.of(np.geomspace(0.2, 20, 6), WEEK)
    (panel,) = Market(specification, schedule, 30, values).simulate(keys(1))
    panel[5] -= 0.1  # so that a factor is set to 0
    fast, general = (ours(specification, values, schedule, panel, fast) for fast in (True, False))
    assert fast == pytest.approx(general, rel=1e-10)


def test_the_general_filter_declines_intercepts_so_large_that_rounding_would_decide_its_value():
    """A fast factor's convexity adds one constant to all quotes, which a random walk's start absorbs."""
    (specification, values), schedule = example("schwartz-smith", serial="ar1"), Schedule.of(THREE + 1, WEEK)
    (panel,) = Market(specification, schedule, DATES, values).simulate(keys(1))
    large, huge = (values | {"kappa": 150.0, "rho": 0.0, "sigma_chi": sigma} for sigma in (2e2, 2e5))
    expected = ours(specification, large, schedule, panel, True)
    assert ours(specification, large, schedule, panel, False) == pytest.approx(expected, abs=1e-4)
    assert np.isnan(ours(specification, huge, schedule, panel, False))


GAPS = [0, (2, 2), 4, 5, (6, 2), (6, 0), (7, 0), -1]


@pytest.mark.parametrize(
    ("errors", "changes", "wide"),
    [
        ({"scale": "each"}, {"sigma_e_1": 0.0, "sigma_e_3": 0.0}, False),
        ({"serial": "ar1-each", "scale": "each"}, {"sigma_e_2": 0.0}, False),
        pytest.param(
            {"serial": "ar1", "correlation": "alternating"}, {"rho_c": -0.5}, True, marks=pytest.mark.slow
        ),
    ],
    ids=str,
)
def test_the_banded_filter_with_holidays_gaps_and_singular_errors(errors, changes, wide):
    specification, values = example("gibson-schwartz", **errors)
    assert_dense(specification, values | changes, ROLLING, GAPS, fast=True, wide=wide)


@pytest.mark.parametrize("correlation", ["equal", "alternating", "front"])
def test_the_banded_filter_with_enough_contracts_to_tell_a_common_error_from_a_factor(correlation):
    maturities = np.linspace(0.1, 2, 5) + WEEK * (-np.arange(DATES) % 4)[:, None]
    assert_dense(*example("schwartz", 5, serial="ar1", correlation=correlation), maturities, GAPS, fast=True)


def test_the_banded_filter_with_seasons_and_scales_by_maturity():
    assert_dense(
        *example("schwartz", harmonics=2, serial="ar1", scale="buckets(2w,0.69)"), ROLLING, GAPS, fast=True
    )


@pytest.mark.slow
def test_the_banded_filter_with_many_contracts_and_many_gaps_on_a_date():
    specification, values = example("schwartz", 26, serial="ar1", correlation="equal")
    assert_dense(specification, values, np.linspace(0.1, 2, 26), [(3, slice(2, 14)), (4, 5)], fast=True)


@pytest.mark.parametrize("fast", [True, False])
def test_maturities_by_date_that_are_all_the_same(fast):
    assert_dense(*example("schwartz", 1), np.full((DATES, 1), 0.5), [3], fast=fast)


def test_the_steady_filter_as_a_gpu_runs_it():
    assert_dense(*example("gibson-schwartz", serial="ar1", correlation="alternating"), fast=True, wide=True)


def test_three_yield_factors():
    assert_dense(*example("vasicek3", 4, serial="ar1"), np.array([0.25, 1, 5, 10]), fast=True)


@pytest.mark.parametrize("before", [False, True])
@pytest.mark.parametrize(
    ("fast", "gaps"), [(False, GAPS), (True, []), (True, GAPS)], ids=["general", "steady", "banded"]
)
def test_a_proper_prior_however_vague(before, fast, gaps):
    def under(covariance):
        return example(
            "gibson-schwartz", prior={"mean": [3, 0.1], "covariance": covariance, "one_step_before": before}
        )

    assert_dense(*under([[0.5, 0.1], [0.1, 0.2]]), gaps=gaps, fast=fast)
    panel = 3 + np.random.default_rng(0).normal(0, 0.02, (DATES, 3))
    for cells in gaps:
        panel[cells] = np.nan
    usual, vague = (ours(*under(v), Schedule.of(THREE, WEEK, TIMES), panel, fast) + np.log(v) for v in (1e8, 1e14))
    assert vague == pytest.approx(usual, abs=1e-7)


def test_a_vague_prior_on_a_square_root_factor():
    panel, schedule = 0.05 + np.random.default_rng(0).normal(0, 0.002, (DATES, 3)), Schedule.of(THREE, WEEK)
    usual, vague = (
        ours(*example("cir", prior={"mean": [0.05], "covariance": v}), schedule, panel, False) + np.log(v) / 2
        for v in (1e6, 1e12)
    )
    assert vague == pytest.approx(usual, abs=1e-7)


@pytest.mark.parametrize("fast", [True, False])
def test_scaling_data_and_model_shifts_the_likelihood_exactly(fast):
    """Vasicek's convexity is not linear in the scale, so it is added back to the data."""

    def at(scale):
        specification, values = example("vasicek", serial="ar1")
        values |= {name: scale * values[name] for name in ("theta", "sigma", "sigma_e")}
        mean = dense.joint(specification, values, np.tile(THREE, (DATES, 1)), WEEK).mean[DATES:]
        panel = mean.reshape(DATES, 3) + scale * np.random.default_rng(1).normal(0, 0.01, (DATES, 3))
        return ours(specification, values, Schedule.of(THREE, WEEK), panel, fast)

    assert at(1e-6) - at(1) == pytest.approx(-3 * DATES * np.log(1e-6), rel=1e-9)


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("errors", [{}, {"serial": "ar1", "correlation": "alternating"}], ids=str)
def test_statsmodels_on_the_papers_design(errors, fast):
    specification, values = example("gibson-schwartz", scheme="euler", **errors)
    schedule = Schedule.of(THREE, WEEK)
    (panel,) = Market(specification, schedule, 500, values).simulate(keys(1))
    peer = GibsonSchwartz(panel, THREE, WEEK, {name: value for name, value in values.items() if name != "r"})
    peer.ssm.tolerance = 0
    assert ours(specification, values, schedule, panel, fast) == pytest.approx(peer.loglike(peer.start), rel=1e-9)


def test_nearly_singular_errors_and_long_precise_panels_stay_finite():
    specification, values = example("schwartz", serial="ar1", correlation="equal")
    schedule = Schedule.of(THREE, WEEK)
    for changes in ({"rho_c": 0.9999}, {"sigma_e": 1e-6}):
        (panel,) = Market(specification, schedule, 10_000, values | changes).simulate(keys(1))
        fast, general = (ours(specification, values | changes, schedule, panel, path) for path in (True, False))
        assert np.isfinite(general) and fast == pytest.approx(general, rel=1e-7)
