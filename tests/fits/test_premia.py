"""Risk premia against closed forms and statsmodels' filter, and their bands against a delta method of our own."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import mcstudy
from mcstudy.analysis.targets.premia import split
from mcstudy.models.catalogue import find_model
from mcstudy.study.design.loading import load_study
from tests.examples import VALUES, market_frame
from tests.support import yield_models as peer
from tests.support.treasury import study_of, yield_panel

slow = pytest.mark.slow
TAU = np.array([2.0, 10.0])


def at_one_set(model, values):
    found = split(find_model(model), {name: np.array([value]) for name, value in values.items()}, TAU)
    return found.intercepts[0], found.loadings[0]


def afns_premia(values, panel, smoothed=False, step=peer.MONTH):
    """The premium by (date, maturity) and the factors' part of its variance, from the paper's formulas."""
    (speeds, mean, covariance), states = peer.matrices(values), peer.smoother("afns", values, panel, step=step)
    averages = [linalg.solve(speeds * tau, np.eye(3) - linalg.expm(-speeds * tau)) for tau in TAU]
    believed, priced = np.array([1, 1, 0]) @ np.array(averages), peer.nelson_siegel(values["lambda"], TAU)
    kind = "smoothed" if smoothed else "filtered"
    factors, spread = getattr(states, f"{kind}_state")[:3].T / 100, getattr(states, f"{kind}_state_cov")[:3, :3]
    yields = factors @ priced.T - peer.adjustment(values["lambda"], covariance, TAU)
    premium = yields - mean[:2].sum() - (factors - mean) @ believed.T
    return premium, np.einsum("mi,ijd,mj->dm", priced - believed, spread / 1e4, priced - believed)


@pytest.fixture(scope="module")
def afns():
    return mcstudy.fit(yield_panel(), "afns", targets=["term-premium(10y)", "half-life"])


@pytest.mark.parametrize("given", ["filtered", "smoothed"])
def test_term_premia_and_their_bands(afns, given):
    found, values = mcstudy.premia(afns, "2y,10y", given=given), afns.estimate.to_series()

    def theirs(values):
        return afns_premia(values.to_dict(), afns.observed.values, given == "smoothed")

    (premium, variance), steps = theirs(values), np.diag(1e-4 * afns.se.values)
    slopes = np.stack([(theirs(values + s)[0] - theirs(values - s)[0]) / (2 * s.sum()) for s in steps], -1)
    of_parameters = np.einsum("dmi,ij,dmj->dm", slopes, afns.covariance.values, slopes)
    lower, central, upper = np.moveaxis(found.premium.values, -1, 0)
    np.testing.assert_allclose(central, premium, atol=1e-9)
    np.testing.assert_allclose((upper - lower) / 2, 1.959964 * np.sqrt(variance + of_parameters), rtol=2e-3)
    assert (of_parameters > 4 * variance).all()
    whole = (found.expected + found.premium).sel(band="central")
    np.testing.assert_allclose(whole, found.fitted.sel(band="central"), atol=1e-14)
    if given == "filtered":
        np.testing.assert_allclose(whole, afns.fitted[:, [3, 7]], atol=1e-12)


def test_the_targets_of_a_fit(afns):
    lower, central, upper = mcstudy.premia(afns, 10).premium[-1, 0].values
    target = afns.sel(target="term-premium(10y)")
    assert target.target_estimate == pytest.approx(central, abs=5e-4)  # least-squares factors, not the filter's
    assert target.target_se == pytest.approx((upper - lower) / 3.92, rel=0.1)
    slowest = afns.estimate.sel(parameter=["kappa_11", "kappa_22", "kappa_33"]).min().item()
    assert afns.target_estimate.sel(target="half-life") == pytest.approx(np.log(2) / slowest)


def test_the_command_and_the_report(afns, cli, tmp_path):
    mcstudy.write_report(afns, tmp_path / "fit")
    assert (tmp_path / "fit/figures/premia.png").stat().st_size > 10_000
    outcome = cli("premia", tmp_path / "fit", "--maturities", "10y", "--out", tmp_path / "premia", "--json")
    expected, written = (
        mcstudy.premia(afns, "10y").premium[:, 0],
        pd.read_csv(tmp_path / "premia/tables/history.csv"),
    )
    assert json.loads(outcome.out)["premia"][0]["premium"] == pytest.approx(expected[-1, 1].item())
    np.testing.assert_allclose(written[["premium_lower", "premium", "premium_upper"]], expected, rtol=1e-8)
    assert (tmp_path / "premia/figures/premia.pdf").exists()
    refused = cli("premia", tmp_path / "fit", "--out", tmp_path / "fit")
    assert refused.code == 2 and "holds a fit" in refused.err and not refused.out
    for flag, word in (("--given", "later"), ("--maturities", "soon"), ("--standard-errors", "wide")):
        assert cli("premia", tmp_path / "fit", flag, word).code == 2


def test_the_short_rate_has_no_premium(afns):
    assert not mcstudy.premia(afns, 0).premium.any()


def test_bands_say_what_they_lack(afns):
    def with_role(role):
        return afns.assign(role=afns.role.astype(object).where(afns.parameter != "sigma_e", role))

    with pytest.warns(UserWarning, match="on a boundary: sigma_e"):
        assert mcstudy.premia(with_role("boundary"), 10).premium.notnull().all()
    with pytest.warns(UserWarning, match="sigma_e are not identified"):
        assert mcstudy.premia(with_role("ridge"), 10).premium.notnull().mean("date").values.tolist() == [[0, 1, 0]]


def test_a_futures_premium_is_the_buyers_expected_log_return():
    p, (intercepts, loadings) = (
        SimpleNamespace(**VALUES["gibson-schwartz"]),
        at_one_set("gibson-schwartz", VALUES["gibson-schwartz"]),
    )
    expected = p.lambda_1 * TAU - p.lambda_2 * (TAU + np.expm1(-p.kappa * TAU) / p.kappa) / p.kappa
    np.testing.assert_allclose(intercepts[2], expected, rtol=1e-10)
    np.testing.assert_allclose(loadings[2], 0, atol=1e-12)


@slow
def test_a_square_root_short_rate():
    p, (intercepts, loadings) = VALUES["cir"], at_one_set("cir", VALUES["cir"])
    speed = p["kappa"] - p["sigma"] * p["lambda"]
    average = -np.expm1(-speed * TAU) / (speed * TAU)
    np.testing.assert_allclose(loadings[1, :, 0], average, rtol=1e-10)
    np.testing.assert_allclose(intercepts[1], p["kappa"] * p["theta"] / speed * (1 - average), rtol=1e-10)


@slow
def test_the_expected_spot_price_is_the_mean_of_the_seasonal_forecast():
    fit = mcstudy.fit(market_frame(), "gibson-schwartz", harmonics=1)
    found = mcstudy.premia(fit, fit.ahead.values[[12, 51]]).isel(date=-1).sel(band="central")
    _, median, upper = fit.spot_forecast[[12, 51]].values.T
    # The forecast's spread also holds that of today's factors, which is far smaller.
    np.testing.assert_allclose(
        found.expected, median * np.exp((np.log(upper / median) / 1.96) ** 2 / 2), rtol=1e-4
    )
    np.testing.assert_allclose(found.expected * np.exp(-found.premium), found.fitted)


@slow
def test_nelson_siegel_has_none(cli, tmp_path):
    mcstudy.write_report(mcstudy.fit(yield_panel(), "nelson-siegel"), tmp_path)
    outcome = cli("premia", tmp_path)
    assert outcome.code == 2 and "nelson-siegel is not arbitrage-free" in outcome.err
    assert not (tmp_path / "figures/premia.png").exists()


@pytest.mark.parametrize(
    ("model", "more", "words"),
    [
        ("nelson-siegel", {"targets": ["term-premium(10y)"]}, "Only arbitrage-free models"),
        ("afns", {"targets": ["futures-premium(1y)"]}, "a term-premium for yields"),
        ("jsz", {"targets": ["half-life(kappa_12)"]}, "no such quantity"),
        ("nelson-siegel", {"outcomes": {"premia": ["10y"]}}, "outcomes.premia: nelson-siegel has no risk premia"),
        ("afns", {"outcomes": {"premia": [0]}}, "outcomes.premia: give maturities above 0"),
    ],
)
def test_what_a_study_refuses(model, more, words):
    with pytest.raises(mcstudy.InputError, match=words):
        load_study(study_of(model) | {"estimators": {"ml": {}}} | more)


@slow
def test_a_studys_target_covers_and_its_errors_vanish_at_the_truth(tmp_path):
    study = study_of("afns", 2400, "3m") | {"targets": ["term-premium(10y)"], "outcomes": {"premia": ["10y"]}}
    study["estimators"] = {"ml": {}, "told": {"fixed": peer.VALUES["afns"]}}
    found = mcstudy.run_study(study, tmp_path, workers=0, report=False).squeeze()
    summary, values = mcstudy.summarise(mcstudy.open_study(tmp_path)).squeeze(), peer.VALUES["afns"]
    (_, mean, covariance), target = (
        peer.matrices(values),
        summary.sel(parameter="term-premium(10y)", estimator="ml"),
    )
    true = peer.nelson_siegel(0.6, TAU) @ mean - peer.adjustment(0.6, covariance, TAU) - mean[:2].sum()
    assert target.truth == pytest.approx(true[1])
    assert target.value.sel(measure="coverage") > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 128)
    # At the true parameters, the error is the filter's alone.
    errors = found.estimate.sel(parameter="premium_rmse(10y)") ** 2
    filtering = afns_premia(values, np.zeros((50, 8)), step=0.25)[1][-1, 1]
    assert errors.sel(estimator="told").mean() == pytest.approx(filtering, rel=0.02)
    assert errors.sel(estimator="ml").mean() > 2 * filtering
