"""Fits by the banded filter, against those by the general one."""

import numpy as np
import pytest

from mcstudy.estimators.likelihood import fitting
from mcstudy.estimators.status import Status
from mcstudy.simulation.market import Market
from tests.examples import example, keys
from tests.filters.test_gradients import ROLLING


@pytest.mark.slow
@pytest.mark.parametrize(
    ("errors", "changes"),
    [
        ({"correlation": "equal"}, {}),
        ({"scale": "each"}, {"sigma_e_2": 0.0}),
        ({"correlation": "front"}, {"sigma_e": 1e-3}),
        ({}, {"sigma_2": 1e-4, "sigma_e": 1e-4}),
    ],
    ids=str,
)
def test_the_same_maxima_statuses_and_standard_errors(errors, changes, monkeypatch):
    specification, values = example("gibson-schwartz", 5, scheme="euler", serial="ar1", **errors)
    panels = Market(specification, ROLLING, 120, values | changes).simulate(keys(8))
    panels[:, [0, 7, 30]] = panels[::2, 3:60:4, 1] = panels[1, :20] = np.nan
    options = fitting.SearchOptions({"r": 0.04}, values)
    fast = fitting.fit_panels(specification, ROLLING, panels, options)
    monkeypatch.setattr(fitting, "fast_routes", lambda *_: [])
    general = fitting.fit_panels(specification, ROLLING, panels, options)
    assert (general.status <= Status.NOT_IDENTIFIED).all() and (fast.status == general.status).all()
    np.testing.assert_allclose(fast.loglik, general.loglik, rtol=0, atol=1e-5)
    np.testing.assert_allclose(fast.se, general.se, rtol=0.01)
