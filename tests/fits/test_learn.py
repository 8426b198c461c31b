"""`learn`, against the exact posterior and on awkward data."""

import inspect
import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcstudy
from mcstudy.fits.learn import Options
from mcstudy.identity.build import build
from tests.support.exact_posterior import MATURITIES, NAMES, exact_posterior, schwartz_panel

METHODS = ["sisr", "storvik", "pls"]
SMALL = {"particles": 2000, "runs": 2}
HESTON = {"mu": 0.05, "kappa": 3.0, "theta": 0.04, "sigma": 0.4, "rho": -0.7}


def framed(prices):
    index = pd.date_range("2000-01-04", periods=len(prices), freq="7D", name="date")
    return pd.DataFrame(np.exp(prices), index, ["1m", "6m", "12m", "24m"])


def distance(learnt, prices):
    """Of the means in exact deviations, of the deviations as a ratio, and of the log marginal likelihood."""
    mean, sd, loglik = exact_posterior(prices, MATURITIES, json.loads(learnt.attrs["priors"]))
    ours = learnt.sel(parameter=list(NAMES))
    return (ours.estimate.values - mean) / sd, ours.se.values / sd, learnt.loglik.item() - loglik


@pytest.fixture(scope="module")
def market():
    return schwartz_panel(0, 120)


@pytest.fixture(scope="module")
def learnt(market):
    return mcstudy.learn(
        framed(market[0]), "schwartz", spot=framed(market[1][:, None] + np.zeros(4))["1m"], **SMALL
    )


def test_the_keywords_are_the_options_and_the_docstring_lists_each(learnt):
    keywords = inspect.signature(mcstudy.learn).parameters
    assert set(keywords) == {"data", "model", "spot", "smooth", "resume", *Options.model_fields}
    assert re.findall(r"^(\w+): ", inspect.getdoc(mcstudy.learn), re.MULTILINE) == list(keywords)
    with pytest.raises(mcstudy.InputError, match="Did you mean 'particles'"):
        mcstudy.learn("prices.csv", "schwartz", particle=100)
    assert learnt.attrs["build"] == build()


@pytest.mark.parametrize("method", ["storvik", "pls"])
def test_the_posterior_is_the_exact_one(method):
    prices, _ = schwartz_panel(1, 120)
    prices[5], prices[9, 2] = np.nan, np.nan
    learnt = mcstudy.learn(framed(prices), "schwartz", method=method, particles=2000, runs=1, smooth=False)
    means, deviations, loglik = distance(learnt, prices)
    assert np.abs(means).max() < 0.5 and deviations == pytest.approx(1, abs=0.3) and abs(loglik) < 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_posteriors_of_600_dates(seed):
    """With -s it prints the manual's figures. sisr is an approximation, so it is measured and not held to them."""
    prices, _ = schwartz_panel(seed, 600)
    for method in METHODS:
        learnt = mcstudy.learn(framed(prices), "schwartz", method=method, particles=20_000, runs=1, smooth=False)
        means, deviations, loglik = distance(learnt, prices)
        print(f"{method}: {abs(means).max():.2f}, {deviations.min():.2f} to {deviations.max():.2f}, {loglik:.2f}")
        if method != "sisr":
            assert np.abs(means).max() < 0.5 and deviations == pytest.approx(1, abs=0.3)


def test_the_spot_price_is_tracked_within_its_bands(learnt, market):
    misses = learnt.state_mean.sel(state="log_spot") - xr.DataArray(market[1], dims="date")
    assert learnt.spot_rmse.values == pytest.approx(np.sqrt((misses**2).mean("date")))
    assert learnt.spot_rmse[1] < learnt.spot_rmse[0] < 0.015
    inside = (learnt.spot[..., 0] < learnt.actual_spot) & (learnt.actual_spot < learnt.spot[..., 2])
    assert (inside.mean("date") > 0.88).all() and learnt.status == "converged"


def test_carrying_on_from_a_saved_state_gives_the_same_as_one_run(learnt, market, tmp_path):
    mcstudy.save(mcstudy.learn(framed(market[0][:80]), "schwartz", smooth=False, **SMALL), tmp_path / "early.nc")
    later = mcstudy.learn(framed(market[0]), "schwartz", resume=tmp_path / "early.nc")
    xr.testing.assert_allclose(later, learnt.drop_vars(["actual_spot", "spot_rmse"]), rtol=1e-9)

    revised = market[0].copy()
    revised[3, 1] += 0.01
    with pytest.raises(mcstudy.InputError, match="differs on 2000-01-25"):
        mcstudy.learn(framed(revised), "schwartz", resume=learnt)
    with pytest.raises(mcstudy.InputError, match="method was pls and is now sisr"):
        mcstudy.learn(framed(market[0]), "schwartz", resume=learnt, method="sisr")


def test_dates_missing_at_the_start_contribute_nothing(learnt, market):
    panel = mcstudy.read_panel(framed(np.vstack([np.full((3, 4), np.nan), market[0]])))
    late = mcstudy.learn(panel, "schwartz", smooth=False, **SMALL)
    assert late.loglik == learnt.loglik and late.estimate.equals(learnt.estimate)


def test_rows_without_dates_are_matched_to_a_spot_series_by_number(learnt, market):
    panel = mcstudy.read_panel(framed(market[0]).reset_index(drop=True), step="1w")
    spot = pd.Series(np.exp(market[1]), panel.quotes.index)
    numbered = mcstudy.learn(panel, "schwartz", spot=spot, smooth=False, **SMALL)
    assert numbered.spot_rmse.item() == pytest.approx(learnt.spot_rmse[0].item())


def test_an_outlier_of_fifty_sigmas_is_reported_with_its_date(market):
    prices = market[0].copy()
    prices[60, 1] += 50 * 0.01
    learnt = mcstudy.learn(framed(prices), "schwartz", method="sisr", smooth=False, **SMALL)
    assert learnt.status == "degenerate" and "2001-02-27: an effective sample size of" in learnt.message
    assert np.isfinite(learnt.estimate).all() and np.isfinite(learnt.loglik)


def test_a_prior_is_honoured(market):
    learnt = mcstudy.learn(framed(market[0]), "schwartz", priors={"sigma": (0.499, 0.501)}, smooth=False, **SMALL)
    assert learnt.estimate.loc["sigma"] == pytest.approx(0.5, abs=0.002)


def test_the_command_prints_json_and_writes_a_report(cli, market, learnt, tmp_path):
    framed(market[0]).assign(spot=np.exp(market[1])).to_csv(tmp_path / "prices.csv")
    flags = [
        "--model",
        "schwartz",
        "--columns",
        "1m,6m,12m,24m",
        "--spot",
        "spot",
        "--particles",
        "2000",
        "--runs",
        "2",
        "--json",
    ]
    printed = json.loads(cli("learn", tmp_path / "prices.csv", *flags, "--out", tmp_path / "out").out)
    expected = learnt[["estimate", "se"]].to_dataframe().loc["kappa"].to_dict()
    assert printed["parameters"]["kappa"] == pytest.approx(expected, rel=0.1)
    assert printed["status"] == "converged" and printed["spot_rmse"]["filtered"] < 0.015
    assert (tmp_path / "out/report.html").exists() and mcstudy.load(tmp_path / "out").loglik == printed["loglik"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "liu"}, "method"),
        ({"particles": 10**9}, "particles"),
        ({"priors": {"kapa": (1, 2)}}, "priors.kapa: no such parameter is learnt. Did you mean"),
        ({"priors": {"sigma": (-1, 2)}}, "priors.sigma: -1 to 2 cannot be its interval"),
        ({"model": "cir"}, "no model 'cir'"),
    ],
)
def test_bad_options_are_named(market, options, message):
    with pytest.raises(mcstudy.InputError, match=message):
        mcstudy.learn(framed(market[0]), **{"model": "schwartz"} | options)


def heston_study(maturities, **values):
    truth = {"model": "heston", "maturities": maturities, "step": "1d", "observations": 1000}
    return {"seed": 0, "replications": 4, "truth": truth | {"parameters": HESTON | values}}


@pytest.mark.slow
@pytest.mark.parametrize(("maturities", "error"), [([0], 0), (["1m", "6m"], 0.002)], ids=["spot", "futures"])
def test_hestons_learners_in_a_study(maturities, error, tmp_path):
    study = heston_study(maturities, sigma_e=error) | {"estimators": {"pls": {"method": "pls", "particles": 2000}}}
    found = mcstudy.run_study(study, tmp_path, workers=0, report=False).sel(parameter=list(HESTON))
    scores = (found.estimate - found.truth) / found.se
    assert (found.status == "converged").all() and (abs(scores.mean("replication")) < 2).all()
    assert (found.estimate.sel(parameter="rho") < -0.3).all()


def test_a_variance_that_often_reaches_zero_stays_positive():
    study = heston_study([0], sigma_e=0, kappa=1, theta=0.02, sigma=1) | {"estimators": {"a": {"method": "pls"}}}
    learnt = mcstudy.learn(mcstudy.simulate(study), "heston", particles=2000, runs=1)
    assert (learnt.volatility >= 0).all() and np.isfinite(learnt.volatility).all()
    assert np.isfinite(learnt.posterior_mean).all() and learnt.estimate.loc["sigma"] > 0.5


def test_one_study_compares_learners_with_the_kalman_filter(tmp_path):
    truth = {"model": "schwartz", "maturities": MATURITIES.tolist(), "step": "1w", "observations": 120}
    truth["parameters"] = dict(zip(NAMES, (1.0, 0.3, 3.0, 0.1, 0.01), strict=True))
    estimators = {"ml": {}} | {method: {"method": method, "particles": 2000} for method in METHODS}
    study = {"seed": 0, "replications": 2, "truth": truth, "estimators": estimators}
    found = mcstudy.run_study(study, tmp_path, workers=0).sel(parameter=["kappa", "sigma", "sigma_e"])
    gap = abs(found.estimate - found.estimate.sel(estimator="ml")) / found.se.sel(estimator="ml")
    assert gap.sel(estimator=["storvik", "pls"]).max() < 0.7 and np.isfinite(gap).all()


@pytest.mark.slow
def test_the_sp500_has_leverage_and_a_volatility_like_the_vix(data):
    learnt = mcstudy.learn(mcstudy.read_panel(data / "equity/sp500.csv", since="1990"), "heston", smooth=False)
    vix = pd.read_csv(data / "equity/vix.csv", index_col=0, parse_dates=True).iloc[:, 0]
    correlation = learnt.volatility.sel(given="filtered", band="central").to_series().corr(vix)
    print(f"rho {learnt.estimate.loc['rho']:.3f}, correlation with the VIX {correlation:.3f}")
    assert learnt.interval.sel(parameter="rho")[-1, 2] < 0 and correlation > 0.8


def test_a_spike_that_the_volatility_absorbs_is_named(market):
    frame = framed(market[0])
    frame.iloc[60] *= 1e6
    message = mcstudy.learn(frame, "schwartz", method="pls", **SMALL).attrs["message"]
    assert message.startswith(f"One date drives the fit: {frame.index[60].date()} holds 100%")
