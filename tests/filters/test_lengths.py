"""Kernels whose number of dates is data: the steady filter's chunks, and the banded filter's early dates."""

import numpy as np
import pytest

from experiments.benchmarks.peers.with_statsmodels import GibsonSchwartz
from mcstudy.estimators.likelihood.objective import loss_and_gradient
from mcstudy.filters.routes import fast_routes
from mcstudy.models.schedule import Schedule
from mcstudy.simulation.market import Market
from mcstudy.simulation.rolling import Rolling
from tests.examples import THREE, WEEK, example, keys
from tests.filters.test_gradients import FIXED, assert_gradient
from tests.support.objectives import at, loss_of, objective_of, point_of

MONTHLY = Rolling((1, 3, 6, 12, 18), tuple(range(1, 13)), 20)


@pytest.mark.parametrize("size", [0.01, 0.5], ids=["forgets at once", "remembers many chunks"])
def test_full_unfinished_and_empty_chunks_give_statsmodels_value_in_one_kernel(size):
    specification, values = example("gibson-schwartz", scheme="euler")
    (whole,) = Market(specification, FIXED, 500, values).simulate(keys(1))
    whole, values = np.concatenate([whole, whole[::-1], whole]), values | {"sigma_e": size}
    point, compiled = point_of(specification, values), []
    for dates in (3, 32, 33, 34, 65, 66, 97, 500, 1025):
        loss = loss_of(specification, FIXED, whole[:dates], True, lanes=64)
        peer = GibsonSchwartz(whole[:dates], THREE, WEEK, {k: v for k, v in values.items() if k != "r"})
        peer.ssm.tolerance = 0  # or it would stop updating the covariance
        assert -loss(point[None])[0].item() == pytest.approx(peer.loglike(peer.start_params), rel=1e-9, abs=1e-8)
        assert_gradient(loss, point)
        compiled.append(loss_and_gradient.compilations)
    assert len(set(compiled)) == 1


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("gibson-schwartz", {"scheme": "euler", "serial": "ar1", "correlation": "equal"}),
        pytest.param("schwartz", {"harmonics": 1, "scale": "buckets(6m)"}, marks=pytest.mark.slow),
        pytest.param("schwartz", {"serial": "ar1", "correlation": "front"}, marks=pytest.mark.slow),
    ],
)
def test_an_abridged_function_is_the_likelihood_of_the_early_dates(model, options):
    (specification, values), schedule = example(model, 5, **options), MONTHLY.schedule(WEEK, 400)
    (panel,) = Market(specification, schedule, 400, values).simulate(keys(1))
    panel[[0, 7, 80, 81]] = panel[3::4, 1] = panel[76:85, 4] = np.nan
    short, share = objective_of(specification, schedule, panel, True).abridged()
    general = loss_of(specification, MONTHLY.schedule(WEEK, 80), panel[:80], False)
    points = point_of(specification, values) + np.random.default_rng(0).normal(
        0, 0.2, (8, len(specification.names))
    )
    assert share == 80 / 400
    for found, expected in zip(at(short, points), general(points), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-6)


def test_early_dates_that_lack_a_contract_do_not_stand_in_for_all():
    specification, _ = example("gibson-schwartz")
    panels = np.ones((2, 800, 3))
    panels[0, 5, 0] = panels[1, :300, 2] = np.nan
    routes = fast_routes(specification, Schedule.of(THREE, WEEK), panels, False)
    assert {route.rows.item(): route.early for route in routes} == {0: 100, 1: 0}
