"""Batches keep to the memory that there is, and what cannot fit is refused."""

import numpy as np
import pandas as pd
import pytest

import mcstudy
from experiments.benchmarks.workloads import fixed, panels_of, tasks_of
from mcstudy.estimators.likelihood import method
from mcstudy.estimators.likelihood.sizing import batch_of, lane_bytes, problem_bytes
from mcstudy.numerics.memory import Room
from mcstudy.study.design.loading import load_study
from tests.examples import example
from tests.studies import MARKET, changed


@pytest.mark.parametrize("room", [Room(400_000_000, 4e9), Room(6e9, 12e9, wide=True)], ids=["cpu", "gpu"])
@pytest.mark.parametrize(
    ("model", "dates", "contracts", "filter_", "problems"),
    [("dai-singleton-a1", 100, 8, "basic", 16_384 * 32), ("n-factor", 100_000, 20, "banded", 1000)],
)
def test_a_batch_keeps_to_its_room(room, model, dates, contracts, filter_, problems):
    specification, _ = example(model, contracts)
    lane, problem = lane_bytes(specification, dates, filter_, 3), problem_bytes(specification, 16)
    lanes, capacity, panels = batch_of(room, lane, problem, dates * contracts, problems, False, 32)
    used = lanes * lane + capacity * problem + panels * dates * contracts * 8
    assert room.working / 16 < used * (1 if room.wide or dates > 100 else 100) and used <= 1.2 * room.working
    assert not capacity % lanes


def test_a_design_that_cannot_fit_is_refused_at_once_with_what_it_needs(monkeypatch):
    monkeypatch.setattr(method, "host_room", lambda: Room(400_000_000, 4_000_000_000))
    truth = MARKET["truth"] | {"observations": 100_000, "maturities": [k / 12 for k in range(1, 201)]}

    def study(serial):
        return changed(MARKET, truth=truth, estimators={"mine": {"errors": {"serial": serial}}})

    load_study(study("ar1"))
    with pytest.raises(
        mcstudy.InputError, match=r"estimators.mine.errors: .* needs 13\d.\d GB .* there are 4.0 GB"
    ):
        load_study(study("arma(1,1)"))


def panel_of(study):
    (task,) = tasks_of(study)
    schedule = task.job.scenario.schedule
    return mcstudy.Panel(pd.DataFrame(np.exp(panels_of(task)[0])), schedule.maturities, float(schedule.step))


@pytest.mark.slow
def test_eight_factors_are_found_where_the_quotes_are_precise_enough_to_tell_them_apart():
    study = fixed(8, 200, 12)
    study["truth"]["parameters"]["sigma_e"] = 1e-5
    fit = mcstudy.fit(panel_of(study), "n-factor", factors=8)
    assert fit.status == "converged"
    np.testing.assert_allclose(fit.estimate.to_series().filter(like="kappa"), np.geomspace(8, 0.2, 7), rtol=0.1)


@pytest.mark.slow
def test_hundreds_of_free_correlations_reach_a_maximum_above_the_fit_without_them():
    panel = panel_of(fixed(2, 300, 30))
    plain, free = (mcstudy.fit(panel, "n-factor", factors=2, correlation=choice) for choice in ("none", "free"))
    assert free.status == "converged"
    # The errors are independent, so twice the gain is chi-squared in 435 degrees. A stuck search gains less.
    assert 2 * (free.loglik - plain.loglik) == pytest.approx(435, abs=3 * 870**0.5)
