"""Fits by the banded filter, against those by the general one."""

import numpy as np
import pytest

from mcstudy.estimators.likelihood import fitting
from mcstudy.estimators.status import Status
from mcstudy.simulation.market import Market
from mcstudy.simulation.rolling import Rolling
from tests.examples import WEEK, example, keys
from tests.filters.test_gradients import ROLLING


def fitted(errors, changes):
    specification, values = example("gibson-schwartz", 5, scheme="euler", serial="ar1", **errors)
    panels = Market(specification, ROLLING, 120, values | changes).simulate(keys(8))
    panels[:, [0, 7, 30]] = panels[::2, 3:60:4, 1] = panels[1, :20] = np.nan

    def fit(rows=slice(None), fixed=None):
        options = fitting.SearchOptions(fixed or {"r": 0.04}, values)
        return fitting.fit_panels(specification, ROLLING, panels[rows], options)

    return fit, specification.names


@pytest.mark.slow
@pytest.mark.parametrize(
    ("errors", "changes"), [({"correlation": "equal"}, {}), ({"scale": "each"}, {"sigma_e_2": 0.0})], ids=str
)
def test_the_same_maxima_statuses_and_standard_errors(errors, changes, monkeypatch):
    fit, _ = fitted(errors, changes)
    fast = fit()
    monkeypatch.setattr(fitting, "fast_routes", lambda *_: [])
    general = fit()
    assert (general.status <= Status.NOT_IDENTIFIED).all() and (fast.status == general.status).all()
    np.testing.assert_allclose(fast.loglik, general.loglik, rtol=0, atol=1e-5)
    np.testing.assert_allclose(fast.se, general.se, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("errors", "changes"),
    [({"correlation": "front"}, {"sigma_e": 1e-3}), ({}, {"sigma_2": 1e-4, "sigma_e": 1e-4})],
    ids=["barely identified errors", "a factor with almost no shocks"],
)
def test_where_maxima_are_flat_or_many_the_value_is_the_general_filters_and_no_ridge_is_invented(
    errors, changes, monkeypatch
):
    """Two searches may end at different ones, so the general filter is asked at the point that was found."""
    fit, names = fitted(errors, changes)
    fast = fit()
    monkeypatch.setattr(fitting, "fast_routes", lambda *_: [])
    there = [fit([row], dict(zip(names, at, strict=True))).loglik[0] for row, at in enumerate(fast.estimate)]
    np.testing.assert_allclose(fast.loglik, there, rtol=0, atol=1e-5)
    assert not fast.on_ridge[:, names.index("sigma_e")].any()


@pytest.mark.parametrize("size", [1e-4, *(pytest.param(size, marks=pytest.mark.slow) for size in (3e-5, 1e-5))])
def test_very_precise_quotes_leave_a_random_walks_drift_its_closed_form_error(size):
    """The quotes then show the walk, so its drift is known to σ/√span."""
    (specification, values), dates = example("schwartz-smith", 5), 480
    schedule = Rolling((2, 4, 6, 8, 10), tuple(range(1, 13)), 20).schedule(WEEK, dates)
    panels = Market(specification, schedule, dates, values | {"sigma_e": size}).simulate(keys(8))
    fits = fitting.fit_panels(specification, schedule, panels, fitting.SearchOptions())
    drift, volatility = map(specification.names.index, ("mu_xi", "sigma_xi"))
    assert (fits.status == Status.CONVERGED).all()
    np.testing.assert_allclose(fits.se[:, drift], fits.estimate[:, volatility] / (dates * WEEK) ** 0.5, rtol=0.03)
