"""Nelson-Siegel, AFNS and JSZ against their papers' formulas in statsmodels' filter."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest

import mcstudy
from experiments.benchmarks.peers.nelson_siegel import NelsonSiegel
from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors
from mcstudy.models.guesses.autoregression import autoregression
from mcstudy.models.guesses.regular import Regular
from mcstudy.models.guesses.sketch import sketch
from mcstudy.models.parameters.domains import typical, walk
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.settings import pinned
from mcstudy.study.design.loading import load_study
from tests.filters.test_loglik import ours
from tests.support import dense
from tests.support import yield_models as peer
from tests.support.treasury import study_of
from tests.support.yield_models import MATURITIES, MONTH, VALUES

slow = pytest.mark.slow
MODELS = list(VALUES)


def walked(dates=24, seed=0):
    """Curves like yields, from no model of ours."""
    rng = np.random.default_rng(seed)
    factors = np.array([0.06, -0.02, 0]) + np.cumsum(rng.normal(size=(dates, 3)) * [0.002, 0.003, 0.006], 0)
    return factors @ peer.nelson_siegel(0.6, MATURITIES).T + 5e-4 * rng.normal(size=(dates, len(MATURITIES)))


def our_loglik(model, values, panel, fast=True, factors=None, scheme="exact", **errors):
    specification = Specification(find_model(model, factors), Errors(**errors), len(MATURITIES), scheme)
    return ours(specification, values, Schedule.of(MATURITIES, MONTH), panel, fast)


def declared_curve(model, values, tau, factors=None):
    """The declaration through SciPy's solver."""
    found = find_model(model, factors).dynamics(SimpleNamespace(**values))
    size = len(found.weights)
    covariances = [found.covariance, *np.zeros((size, size, size))]
    intercepts, loadings = dense.curve(*found.risk_neutral, covariances, found.weights, tau, yields=True)
    return intercepts + found.offset, loadings


def jsz_values(count):
    rng = np.random.default_rng(count)
    root, speeds = 0.003 * (np.eye(count) + 0.3 * rng.normal(size=(count, count))), [-0.02, 0.3, 0.8, 1.7, 4]
    market = peer.named(
        np.eye(count) + 0.2 * rng.normal(size=(count, count)), 0.05 * np.eye(count)[0], root @ root.T
    )
    return {f"lambda_{i + 1}": speeds[i] for i in range(count)} | market | {"k_inf": 0.001, "sigma_e": 5e-4}


@pytest.mark.parametrize("model", ["nelson-siegel", *(pytest.param(m, marks=slow) for m in MODELS[1:3]), "jsz"])
def test_the_likelihood_is_statsmodels(model):
    assert our_loglik(model, VALUES[model], walked()) == pytest.approx(
        peer.loglik(model, VALUES[model], walked()), abs=1e-6
    )


@slow
@pytest.mark.parametrize("model", MODELS)
def test_so_it_is_with_serial_correlated_errors_and_with_gaps(model):
    values = {name: value for name, value in VALUES[model].items() if name != "sigma_e"}
    values |= {"rho_s": 0.7, "rho_c": 0.3} | {f"sigma_e_{i}": 1e-4 * (2 + i) for i in range(1, 9)}
    whole, patchy = walked(), np.where(np.random.default_rng(1).random((24, 8)) < 0.1, np.nan, walked())
    for panel in (whole, patchy):
        found = our_loglik(model, values, panel, panel is whole, serial="ar1", correlation="equal", scale="each")
        assert found == pytest.approx(peer.loglik(model, values, panel), abs=1e-6)


@slow
@pytest.mark.parametrize("count", [2, 4, 5])
def test_so_it_is_for_jsz_with_other_numbers_of_factors(count):
    found = our_loglik("jsz", jsz_values(count), walked(), factors=count)
    assert found == pytest.approx(peer.loglik("jsz", jsz_values(count), walked()), abs=1e-5)


def test_nelson_siegel_reaches_a_var_that_no_diffusion_gives():
    values = VALUES["nelson-siegel"] | {"phi_33": -0.5}
    expected = peer.loglik("nelson-siegel", values, walked())
    assert our_loglik("nelson-siegel", values, walked()) == pytest.approx(expected, abs=1e-6)
    assert np.isnan(our_loglik("nelson-siegel", values | {"phi_11": 1.05}, walked()))


def test_the_benchmarks_peer_has_the_same_likelihood():
    values = VALUES["nelson-siegel"] | {f"sigma_e_{i}": 5e-4 for i in range(1, 9)}
    other = NelsonSiegel(walked(), MATURITIES, values)
    found = other.in_decimals(other.loglike(other.untransform_params(other.start), transformed=False))
    assert found == pytest.approx(peer.loglik("nelson-siegel", values, walked()), abs=1e-5)


@pytest.mark.parametrize("model", ["afns", "afns-correlated"])
def test_the_yield_adjustment_has_its_closed_form(model):
    tau, values = np.array([0.25, 1, 5, 10, 30]), VALUES[model]
    intercepts, loadings = declared_curve(model, values, tau)
    np.testing.assert_allclose(-intercepts, peer.adjustment(0.6, peer.matrices(values)[2], tau), rtol=1e-8)
    np.testing.assert_allclose(loadings, peer.nelson_siegel(0.6, tau), rtol=1e-9)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_jsz_is_the_canonical_form_in_other_factors(count):
    values = jsz_values(count)
    intercepts, loadings = declared_curve("jsz", values, MATURITIES, count)
    theirs, on_modes, _, modes, diffusion = peer.canonical(values, MATURITIES)
    _, mean, covariance = peer.matrices(values)
    np.testing.assert_allclose(intercepts + loadings @ mean, theirs + on_modes @ modes, rtol=1e-7)
    np.testing.assert_allclose(loadings @ covariance @ loadings.T, on_modes @ diffusion @ on_modes.T, atol=1e-12)


def test_jsz_nests_afns_where_one_speed_is_zero_and_two_meet():
    values = VALUES["afns-correlated"]
    expected = peer.loglik("afns-correlated", values, walked())
    assert our_loglik("jsz", peer.as_jsz(values), walked()) == pytest.approx(expected, abs=1e-6)


def test_a_bound_on_a_fast_speed_holds_down_the_slower_ones():
    specification = Specification(find_model("jsz"), Errors(), 8, bounds={"lambda_3": [None, 0.5]})
    highest = walk(specification.parameters[:1], lambda parameter: parameter.upper)
    assert highest == {"lambda_1": 0.5, "lambda_2": 0.5, "lambda_3": 0.5}
    assert max(walk(specification.parameters[:1], typical).values()) <= 0.5


def test_a_first_guess_is_stationary_however_the_series_trend():
    rng = np.random.default_rng(0)
    series = 1.02 ** np.arange(200)[:, None] * rng.normal(size=(50, 1, 3)) + rng.normal(size=(50, 200, 3)).cumsum(
        1
    )
    found = autoregression(series, separable=True)
    assert np.abs(np.linalg.eigvals(found.matrix)).max() < 0.996 > np.einsum("pii->pi", found.matrix).max()
    assert np.linalg.eigvals(found.a_year(MONTH).matrix).real.min() > 0


@slow
@pytest.mark.parametrize("model", MODELS)
def test_first_guesses_are_the_same_under_a_trace(model):
    rough, start = sketch(walked(120)[None], MATURITIES, MONTH), find_model(model).start
    with pinned():
        traced = jax.jit(start)(rough)
    for name, value in start(rough).items():
        np.testing.assert_allclose(traced[name], value, rtol=1e-5)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (study_of("nelson-siegel", phi_11=1.05), "phi_11: the factors are not stationary"),
        (study_of("jsz", kappa_11=-0.5), "kappa_11: the factors are not stationary"),
        (study_of("jsz", lambda_3=0.1), "lambda_1 ≤ lambda_2 ≤ lambda_3"),
    ],
)
def test_a_truth_that_cannot_be_simulated_is_refused(study, words):
    with pytest.raises(mcstudy.InputError, match=words):
        load_study(study | {"estimators": {"ml": {}}})


def test_the_number_of_factors():
    assert [len(find_model("jsz", count).factors) for count in (None, 2, 5)] == [3, 2, 5]
    for model, count, words in (("jsz", 1, "from 2 to 5"), ("jsz", 6, "from 2 to 5"), ("afns", 4, "Use jsz")):
        with pytest.raises(mcstudy.InputError, match=words):
            find_model(model, count)


@slow
@pytest.mark.parametrize("model", MODELS)
def test_a_study_recovers_the_parameters(model, tmp_path):
    """Six centuries, since the speeds' bias falls only as the square root of the span beside their spread."""
    study = study_of(model, 2400, "3m") | {"estimators": {"ml": {}}}
    summary = mcstudy.summarise(mcstudy.run_study(study, tmp_path, workers=0, report=False)).squeeze()
    median, sd, coverage = summary.value.sel(measure=["median", "sd", "coverage"]).T.values
    misses = np.abs(median - summary.truth.values) / sd
    print(model, summary.fits.values, f"worst miss {misses.max():.2f}, coverage", coverage.min(), coverage.max())
    assert summary.fits.sel(status="converged") == 128 and misses.max() < 0.6
    assert coverage.min() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 128)


@slow
def test_treasury_yields(data):
    panel = mcstudy.read_panel(
        data / "treasury/frb_h15_download.csv", columns="3m,6m,1y,2y,3y,5y,7y,10y", step="1m", since="1982"
    )
    fits = {model: mcstudy.fit(panel, model) for model in MODELS}
    for model, fit in fits.items():
        assert fit.status == "converged" and fit.agreeing_starts > fit.starts / 2
        expected = peer.loglik(model, fit.estimate.to_series().to_dict(), fit.observed.values)
        assert fit.loglik == pytest.approx(expected, abs=1e-5)
    assert fits["afns"].loglik <= fits["afns-correlated"].loglik <= fits["jsz"].loglik


@slow
def test_the_maximum_of_jsz_is_never_below_that_of_the_afns_that_made_the_data(tmp_path):
    study = study_of("afns-correlated") | {"estimators": {"afns": {}, "jsz": {"model": "jsz"}}}
    found = mcstudy.run_study(study, tmp_path, workers=0, report=False).squeeze()
    lead = found.loglik.sel(estimator="jsz") - found.loglik.sel(estimator="afns")
    print(found.status.to_pandas().T.value_counts(), lead.min().item(), lead.mean().item())
    assert lead.min() > -1e-5


def test_maturities_that_start_late_or_lapse_do_not_mislead_the_first_guess():
    """As in H.15. The columns are out of order, and a short gap is still bridged through time."""
    order = [3, 0, 7, 1, 2, 6, 5, 4]
    whole = (walked(400) + np.linspace(0.06, 0, 400)[:, None])[None]
    patchy = whole.copy()
    patchy[:, :250, 0], patchy[:, 100:200, 6], patchy[:, 300, 3] = np.nan, np.nan, np.nan
    curves, maturities = Regular.of(patchy[..., order], MATURITIES[order]).curves(patchy[..., order])
    assert curves[0, 300, 0] == pytest.approx(whole[0, [299, 301], 3].mean())
    assert curves[0, 150, 5] == pytest.approx(np.interp(7, [5, 10], whole[0, 150, [5, 7]]))
    assert find_model("nelson-siegel").start(sketch(curves, maturities, MONTH))["lambda"] == pytest.approx(
        0.6, rel=0.2
    )
