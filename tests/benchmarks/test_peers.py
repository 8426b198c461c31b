"""The benchmarks' peers have mcstudy's likelihood, so a race with one is a race to the same maximum."""

import numpy as np
import pytest

from experiments.benchmarks.findings import Target
from experiments.benchmarks.peers.rolling_statsmodels import Differenced, ErrorsInTheState
from experiments.benchmarks.peers.with_statsmodels import GibsonSchwartz
from experiments.benchmarks.rows import PARTS
from experiments.benchmarks.workloads import rolling, tasks_of
from mcstudy.study.design.loading import load_study
from tests.examples import THREE, VALUES, WEEK
from tests.filters.test_loglik import ours


def some_prices(dates, contracts):
    draws = np.random.default_rng(0).normal(size=(dates, 1 + contracts))
    return 3 + 0.03 * draws[:, :1].cumsum(0) + 0.004 * draws[:, 1:]


@pytest.mark.parametrize(("peer", "gaps"), [(Differenced, 0), (ErrorsInTheState, 0), (ErrorsInTheState, 0.05)])
@pytest.mark.parametrize("rho_c", [None, 0.3, -0.1])
def test_statsmodels_on_rolling_contracts(peer, gaps, rho_c):
    (task,) = tasks_of(rolling(equal=rho_c is not None, observations=30))
    market, panel = task.job.scenario.simulator, some_prices(30, 10)
    panel[np.random.default_rng(1).random(panel.shape) < gaps] = np.nan
    values = {name: (market.values | {"rho_c": rho_c})[name] for name in market.names}
    model = peer(panel, market.schedule.by_cell, WEEK, values)
    found = model.loglike(model.untransform_params(model.start), transformed=False)
    assert found == pytest.approx(ours(market.specification, values, market.schedule, panel, False), abs=1e-5)


def test_the_numba_filter_is_statsmodels():
    numba = pytest.importorskip("experiments.benchmarks.peers.with_numba", reason="`nox -s benchmark` has Numba")
    values, panel = VALUES["gibson-schwartz"] | {"sigma_e": 0.01}, some_prices(30, 3)
    model = GibsonSchwartz(panel, THREE, WEEK, values)
    model.ssm.tolerance = 0
    found = -30 * numba.loss.py_func(numba.point_of(values), panel, THREE, WEEK)
    assert found == pytest.approx(model.loglike(model.start), rel=1e-9)


def test_every_rows_study_is_valid_and_has_one_job():
    given = [getattr(row.measure, "args", ()) for rows in PARTS.values() for row in rows.values()]
    studies = [argument for arguments in given for argument in arguments if isinstance(argument, dict)]
    assert {len(load_study(study).jobs) for study in studies} == {1}


def test_a_target_is_met_by_the_median_and_never_with_unsound_answers():
    met = [
        Target(100).judge(times, sound).met
        for times, sound in [([1, 100, 101], True), ([1, 99, 999], True), ([999], False)]
    ]
    assert met == [True, False, False]
    assert [Target(most=3).judge([3.1]).met, Target(most=3).judge([3]).met, Target().judge([1]).met] == [
        False,
        True,
        None,
    ]
