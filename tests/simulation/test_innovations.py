"""Panels made from a market's own innovations."""

import numpy as np
import pytest
from scipy import linalg, signal

import mcstudy
from mcstudy.filters.innovations import innovations_of, panels_from
from mcstudy.models.schedule import Schedule
from mcstudy.simulation.rough.innovations import Innovations
from tests.examples import THREE, VALUES, WEEK, example, keys
from tests.support import dense

FULL = np.ones((600, 3), bool)


def rows(seed, volatility_sd=0.0, dates=600):
    """Neither white nor uncorrelated, as a wrong model's innovations are not."""
    rng = np.random.default_rng(seed)
    logs = signal.lfilter([1], [1, -0.85], rng.normal(size=dates) * volatility_sd * np.sqrt(1 - 0.85**2))
    shocks = rng.normal(size=(dates, 3)) @ np.array([[2, 1, 0], [0, 1, 1], [0, 0, 0.5]])
    return signal.lfilter([1], [1, -0.2], np.exp(logs)[:, None] * shocks, axis=0)


def clustering(innovations):
    logs = np.log((innovations**2).mean(-1))
    logs -= logs.mean()
    return (logs[..., 1:] * logs[..., :-1]).mean() / logs.var()


def test_innovations_are_the_dense_cholesky_factors_and_give_their_panel_back():
    specification, values = example("schwartz", harmonics=1, serial="ar1", correlation="equal", scale="each")
    maturities, times = THREE + 0.08 - WEEK * (np.arange(12) % 4)[:, None], 1995.3 + WEEK * np.arange(12)
    schedule, joint = (
        Schedule.of(maturities, WEEK, times),
        dense.joint(specification, values, maturities, WEEK, times),
    )
    panel = dense.drawn(joint, maturities.shape)
    panel[3] = panel[5, 0] = panel[8, 1] = np.nan
    quoted = np.isfinite(panel)
    cells = len(joint.mean) - panel.size + np.flatnonzero(quoted)
    root = linalg.cholesky(joint.covariance[np.ix_(cells, cells)], lower=True)

    found = innovations_of(specification, schedule, values, panel)
    np.testing.assert_allclose(found[quoted], linalg.solve(root, panel[quoted] - joint.mean[cells]), atol=1e-7)
    np.testing.assert_allclose(
        panels_from(specification, schedule, values, np.nan_to_num(found)[None], quoted)[0], panel
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["gibson-schwartz", "cir"])
def test_random_walks_and_square_roots_are_undone_too(model):
    (specification, values), schedule = example(model), Schedule.of(THREE, WEEK)
    given = np.random.default_rng(0).normal(size=(1, 600, 3))
    found = innovations_of(
        specification, schedule, values, panels_from(specification, schedule, values, given, FULL)[0]
    )
    np.testing.assert_allclose(found[10:], given[0, 10:], atol=1e-6)  # a random walk's start is estimated


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_new_innovations_have_the_models_moments_whatever_the_rows_have(gaps):
    given = rows(0, 0.5)
    given[np.random.default_rng(1).random(given.shape) < gaps] = np.nan
    drawn = Innovations.of(given.tolist()).drawn(keys(500), FULL)
    cells = np.concatenate([drawn[:, 1:], drawn[:, :-1]], 2).reshape(-1, 6)
    np.testing.assert_allclose(cells.T @ cells / len(cells), np.eye(6), atol=0.035)
    np.testing.assert_allclose(cells.mean(0), 0, atol=0.01)


def test_tails_and_clustering_are_kept_and_not_invented():
    wild, calm = rows(2, 0.6, 3000), np.random.default_rng(2).normal(size=(3000, 3))
    rough, smooth = Innovations.of(wild.tolist()), Innovations.of(calm.tolist())
    white = wild @ linalg.inv(linalg.cholesky(np.cov(wild.T)))
    assert clustering(rough.drawn(keys(50), FULL)) == pytest.approx(clustering(white), abs=0.06)
    assert clustering(smooth.drawn(keys(50), FULL)) == pytest.approx(0, abs=0.02)
    assert (rough.drawn(keys(200), FULL) ** 4).mean() > 7
    assert (smooth.drawn(keys(200), FULL) ** 4).mean() == pytest.approx(3, abs=0.2)
    assert rough.kurtosis > 2.5 and smooth.kurtosis == pytest.approx(1, abs=0.05)


def test_a_panel_depends_on_its_own_key_alone():
    innovations = Innovations.of(rows(3, 0.6).tolist())
    np.testing.assert_array_equal(innovations.drawn(keys(5), FULL)[3], innovations.drawn(keys(5)[3:4], FULL)[0])


@pytest.mark.parametrize(
    ("truth", "study", "remedy"),
    [
        ({"innovations": [[1.0, 2.0]]}, {}, "at least 5 rows"),
        ({"innovations": [[0.0]] * 9}, {}, "not all 0"),
        ({"innovations": [[np.inf]] * 9}, {}, "must be finite"),
        ({"innovations": [0.3] * 9}, {}, "must be a valid list"),
        ({"simulator": lambda rng: rng.normal(size=(50, 3))}, {}, "your own simulator makes the data"),
        ({}, {"grid": {"tail_df": [5]}}, "Keep one or the other"),
        ({}, {"outcomes": {"factors": True}}, "or truth.innovations"),
    ],
)
def test_what_cannot_be_resampled_is_refused(truth, study, remedy):
    market = {"model": "schwartz", "maturities": "1m,9m,17m", "step": "1w", "observations": 50}
    market |= {"parameters": VALUES["schwartz"] | {"sigma_e": 0.01}, "innovations": rows(0, dates=30).tolist()}
    with pytest.raises(mcstudy.InputError, match=remedy) as refusal:
        mcstudy.simulate({"seed": 0, "replications": 1, "truth": market | truth, "estimators": {"a": {}}, **study})
    assert "truth.innovations" in str(refusal.value)
