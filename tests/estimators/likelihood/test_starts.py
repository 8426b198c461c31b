"""First guesses, and the coordinates that they are put in."""

import numpy as np
import pytest

from mcstudy import AffineModel, Drift, Dynamics, Parameter
from mcstudy.estimators.likelihood.coordinates import faces_of, to_point, to_values
from mcstudy.estimators.likelihood.fitting import SearchOptions, _Fitting, first_values, fit_panels
from mcstudy.estimators.likelihood.objective import Objective
from mcstudy.estimators.likelihood.starts import first_values_on_host
from mcstudy.estimators.optimiser.minimise import Minima
from mcstudy.estimators.status import Status
from mcstudy.models.errors import Errors
from mcstudy.models.guesses.regular import Regular
from mcstudy.models.parameters.domains import check_values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.simulation.market import Market
from mcstudy.simulation.rolling import Rolling
from tests.examples import THREE, WEEK, example, keys

SCHEDULE = Schedule.of(THREE, WEEK)


@pytest.mark.parametrize("correlation", ["free", "equal"])
def test_every_point_is_valid_and_is_found_again(correlation):
    specification, _ = example("schwartz-smith", 7, serial="ar1", correlation=correlation)
    points = np.clip(
        np.random.default_rng(0).normal(0.5, 0.5, (20, len(specification.names))), *faces_of(specification)
    )
    points = np.where(np.isin(points, faces_of(specification).lower), 0.3, points)
    values = to_values(specification, points.T, np.full(points.shape[1], np.nan))
    for one in values.T:
        check_values(specification.parameters, dict(zip(specification.names, one, strict=True)), str)
    np.testing.assert_allclose(to_point(specification, values).T, points, atol=1e-9)


def test_regular_curves_are_numpys_interpolation():
    maturities = np.array([0.1, 0.5, 2]) + 0.05 * (np.arange(9) % 3)[:, None]
    panel = np.random.default_rng(0).normal(size=maturities.shape)
    (curves,), fixed = Regular.of(panel[None], maturities[:, ::-1]).curves(panel[None, :, ::-1])
    np.testing.assert_allclose(curves, [np.interp(fixed, *date) for date in zip(maturities, panel, strict=True)])
    panel[[0, 3, 4, 8], 1] = np.nan
    (curves,), seen = (
        Regular.of(panel[None], THREE).curves(panel[None])[0],
        np.flatnonzero(np.isfinite(panel[:, 1])),
    )
    np.testing.assert_allclose(curves[:, 1], np.interp(np.arange(9), seen, panel[seen, 1]))


def test_the_compiled_guess_is_numpys():
    specification, values = example("gibson-schwartz", scheme="euler")
    panels = Market(specification, SCHEDULE, 500, values).simulate(keys(2))
    compiled = first_values(specification, SCHEDULE, panels, SearchOptions({"r": 0.04}))
    np.testing.assert_allclose(compiled[1], first_values_on_host(specification, SCHEDULE, panels[1], {"r": 0.04}))


def free_drift(p):
    return Dynamics(Drift([p.b], [[p.k]]), Drift([p.b_q], [[p.k]]), [[p.sigma**2]], [1])


def test_a_free_drift_with_no_start_reaches_the_maximum_of_the_model_that_it_is():
    known, values = example("schwartz")
    panels = Market(known, SCHEDULE, 500, values).simulate(keys(1))
    parameters = Parameter("k"), Parameter("b"), Parameter("b_q"), Parameter("sigma", 0.0, unit=0.01)
    own = Specification(AffineModel("free", ["v"], parameters, free_drift), Errors(), 3)
    found, expected = (fit_panels(one, SCHEDULE, panels, SearchOptions()) for one in (own, known))
    assert found.status == [Status.CONVERGED] and found.loglik == pytest.approx(expected.loglik, abs=1e-5)


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_the_errors_are_guessed_through_rolls_and_gaps(gaps):
    specification, values = example("n-factor", 10, serial="ar1")
    schedule = Rolling((1, 2, 3, 4, 6, 9, 12, 15, 18, 24), tuple(range(1, 13)), 20).schedule(WEEK, 700)
    (panel,) = Market(specification, schedule, 700, values | {"sigma_e": 0.002, "rho_s": 0.9}).simulate(keys(1))
    panel[np.random.default_rng(0).random(panel.shape) < gaps] = np.nan
    *_, size, persistence = first_values_on_host(specification, schedule, panel, {})
    assert size == pytest.approx(0.002, rel=0.15) and persistence == pytest.approx(0.9, abs=0.05)


def test_a_grid_that_panels_share_gives_each_its_best_point_without_trying_all(monkeypatch):
    specification, values = example("gibson-schwartz", scheme="euler")
    panels = Market(specification, SCHEDULE, 500, values).simulate(keys(3))
    grid = {
        name: [values[name] * k for k in (0.3, 0.6, 1, 2, 5)]
        for name in ("kappa", "sigma_1", "sigma_2", "sigma_e")
    }
    options = SearchOptions({name: value for name, value in values.items() if name not in grid}, grid=grid)
    alone = np.concatenate([first_values(specification, SCHEDULE, panel[None], options) for panel in panels])
    tried, real = [], Objective.values

    def counted(objective, points, floor=False):
        tried[-1] += len(points) * objective._dates * (not floor)
        return real(objective, points, floor)

    monkeypatch.setattr(Objective, "values", counted)
    for long in (501, 500):  # by the floors alone, and with the early dates' squares
        tried.append(0)
        monkeypatch.setattr("mcstudy.estimators.likelihood.grids._LONG", long)
        np.testing.assert_allclose(first_values(specification, SCHEDULE, panels, options), alone)
    assert tried[1] < tried[0] < 3 * 625 * 500


def test_only_the_losing_searches_of_a_panel_whose_best_is_on_a_face_get_new_starts():
    specification, values = example("gibson-schwartz", scheme="euler")
    panels = Market(specification, SCHEDULE, 500, values).simulate(keys(2))
    fitting = _Fitting(specification, SCHEDULE, panels, SearchOptions(starts=4))
    points = fitting.starts()
    minima = Minima.unsolved(fitting.coordinates(np.concatenate(points)))
    minima.value[:], minima.on_face[[1, 7], 0], before = [5, 1, 1, 9, 1, 5, 9, 9], True, minima.point.copy()
    assert fitting.scatter_again(minima, points[:, 0]).tolist() == [0, 3]
    assert minima.value.tolist() == [np.inf, 1, 1, np.inf, 1, 5, 9, 9]
    assert np.flatnonzero(~(minima.point[:, None] == before).all(2).any(1)).tolist() == [0, 3]
