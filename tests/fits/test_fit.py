"""`fit` on simulated files: what it reports, against statsmodels and a dense Gaussian, and what it refuses."""

import inspect
import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from statsmodels.api import OLS
from statsmodels.multivariate.pca import PCA
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import durbin_watson

import mcstudy
from mcstudy.analysis.residuals import innovations
from mcstudy.estimators.likelihood.method import MaximumLikelihood
from mcstudy.fits.request import Options, request_for
from mcstudy.fits.states import states_at
from mcstudy.identity.build import build
from mcstudy.models.errors import Errors
from tests.examples import THREE, WEEK, example, market_frame
from tests.support import dense

MODEL = "gibson-schwartz"


@pytest.fixture(scope="module")
def frame():
    return market_frame(serial="ar1")


@pytest.fixture(scope="module")
def basic(frame):
    return mcstudy.fit(frame, MODEL)


@pytest.fixture(scope="module")
def serial(frame):
    return mcstudy.fit(frame, MODEL, serial="ar1")


@pytest.fixture
def file(frame, tmp_path):
    frame.to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


@pytest.mark.parametrize("errors", [{}, {"serial": "ar1", "correlation": "equal", "scale": "each"}], ids=str)
def test_states_and_forecasts_are_the_dense_gaussians(errors):
    (specification, values), dates, horizon = example(MODEL, **errors), 12, 3
    frame = market_frame(**errors)[:dates]
    frame.iloc[2, 1] = frame.iloc[5] = np.nan
    states = states_at(request_for(frame, MODEL, errors | {"horizon": horizon}), values)
    joint = dense.joint(specification, values, np.tile(THREE, (dates + horizon, 1)), WEEK)

    def bands(seen):
        panel = np.full((dates + horizon, 3), np.nan)
        panel[:seen] = np.log(frame[:seen])
        _, mean, variance = dense.given(joint, panel)
        ends = mean[:, None] + np.sqrt(np.abs(variance))[:, None] * stats.norm.ppf([0.025, 0.5, 0.975])
        return ends[: 2 * len(panel)].reshape(-1, 2, 3), ends[2 * len(panel) :].reshape(-1, 3, 3)

    factors, quotes = bands(dates)
    np.testing.assert_allclose(states.factors.sel(given="smoothed"), factors[:dates], atol=1e-8)
    np.testing.assert_allclose(np.log(states.spot.sel(given="smoothed")), factors[:dates, 0], atol=1e-8)
    np.testing.assert_allclose(np.log(states.forecast), quotes[dates:], atol=1e-8)
    np.testing.assert_allclose(np.log(states.spot_forecast), factors[dates:, 0], atol=1e-8)
    for date in (0, 2, 5, 8):
        np.testing.assert_allclose(states.factors.sel(given="filtered")[date], bands(date + 1)[0][date], atol=1e-8)


@pytest.mark.parametrize("model", ["schwartz", "vasicek", "cir"])
@pytest.mark.parametrize("contracts", [1, 2])
def test_states_of_one_factor_pass_through_exact_quotes(model, contracts):
    """The smallest arrays, which XLA folds into constants."""
    _, values = example(model)
    quotes = pd.DataFrame(0.05 + 0.001 * np.arange(24.0).reshape(12, 2), columns=["1y", "5y"]).iloc[:, :contracts]
    panel = mcstudy.read_panel(quotes, step="1w", units="prices" if model == "schwartz" else "decimals")
    values |= {"sigma_e_1": 0.0, "sigma_e_2": 0.01, "sigma_e": 0.0}
    states = states_at(request_for(panel, model, {"scale": "each"}), values)
    np.testing.assert_allclose(states.fitted[:, 0], states.observed[:, 0], atol=1e-9)


def test_residual_tests_are_statsmodels(serial):
    errors, fresh = serial.residual.sel(contract="9m").values
    np.testing.assert_allclose(fresh[1:], errors[1:] - serial.estimate.loc["rho_s"].item() * errors[:-1])
    for kind, series in (("epsilon", errors), ("u", fresh[1:])):
        ours, regression = serial.sel(kind=kind, contract="9m"), OLS(series[1:], series[:-1]).fit()
        expected = [
            durbin_watson(series),
            *regression.params,
            *regression.bse,
            *acorr_ljungbox(series, [10]).iloc[0],
        ]
        found = ours[["durbin_watson", "ar1", "ar1_se", "ljung_box", "ljung_box_p"]].to_dataarray()
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-300)
        assert ours.rmse == pytest.approx(np.sqrt(np.mean(series**2)))


def test_the_right_errors_leave_white_residuals_and_the_wrong_ones_do_not(basic, serial):
    assert serial.ljung_box_p.sel(kind="u").min() > 1e-3 > basic.ljung_box_p.max()


def test_arma_innovations_undo_the_process():
    from scipy.signal import lfilter

    fresh = np.random.default_rng(0).normal(size=(60, 2))
    found = innovations(lfilter([1, 0.4], [1, -0.7], fresh, 0), Errors("arma(1,1)"), {"ar_1": 0.7, "ma_1": 0.4})
    np.testing.assert_allclose(found[30:], fresh[30:], atol=1e-9)


def test_components_and_volatilities(frame, serial):
    returns = np.log(frame).diff()[1:]
    shares = PCA(returns, standardize=False).eigenvals
    np.testing.assert_allclose(serial.explained, shares / shares.sum())
    np.testing.assert_allclose(serial.volatility.sel(source="data"), returns.std(ddof=0) * 52**0.5)
    np.testing.assert_allclose(serial.volatility.sel(source="model"), returns.std() * 52**0.5, rtol=0.05)


def test_criteria_and_the_likelihood_ratio(basic, serial):
    assert (serial.aic + 2 * serial.loglik, serial.bic + 2 * serial.loglik) == pytest.approx((18, 9 * np.log(583)))
    statistic = 2 * (serial.loglik - basic.loglik).item()
    for pair in ((basic, serial), (serial, basic)):
        assert list(mcstudy.likelihood_ratio(*pair)) == pytest.approx([statistic, 1, stats.chi2.sf(statistic, 1)])


def test_everything_fixed_gives_the_likelihood_there(frame, basic):
    values = basic.estimate.to_series().to_dict()
    targets = {"life": "half-life", "speed": lambda p: p["kappa"], "swing": "futures-volatility(10y)"}
    held = mcstudy.fit(frame, MODEL, fixed=values, targets=targets)
    assert held.loglik == pytest.approx(basic.loglik.item()) and held.se.isnull().all()
    kappa, sigma_1, sigma_2, rho = (values[name] for name in ("kappa", "sigma_1", "sigma_2", "rho"))
    loading = sigma_2 * (1 - np.exp(-10 * kappa)) / kappa
    volatility = np.sqrt(sigma_1**2 + loading**2 - 2 * rho * sigma_1 * loading)
    assert held.target_estimate.values == pytest.approx([np.log(2) / kappa, kappa, volatility])
    assert not held.target_se.any() and not held.target_se_sandwich.any()


def test_the_keywords_are_the_options_and_the_docstring_lists_each():
    keywords = inspect.signature(mcstudy.fit).parameters
    assert set(keywords) == {
        "data",
        "model",
        "seed",
        "workers",
        *Options.model_fields,
        *MaximumLikelihood.model_fields,
    }
    listed = re.findall(r"^(\w+(?:, \w+)*): ", inspect.getdoc(mcstudy.fit), re.MULTILINE)
    assert ", ".join(listed) == ", ".join(keywords)
    with pytest.raises(mcstudy.InputError, match=r"seriall: there is no such key\. Did you mean 'serial'"):
        mcstudy.fit("prices.csv", MODEL, seriall="ar1")


def test_loose_values_mean_what_strict_ones_do(frame, serial):
    loose = {"serial": " AR1", "scheme": "Exact", "starts": "8", "max_steps": 500.0, "standard_errors": "Sandwich"}
    fit = mcstudy.fit(frame, MODEL, **loose, free="r", start={"r": "0.04"}, targets="half-life", horizon="3")
    assert fit.loglik == pytest.approx(serial.loglik.item()) and fit.role.loc["r"] != "fixed"
    assert fit.sizes["ahead"] == 3 and fit.attrs["build"] == build()


def test_a_saved_fit_comes_back_whole(serial, tmp_path):
    mcstudy.save(serial, tmp_path / "a.nc")
    xr.testing.assert_identical(mcstudy.load(tmp_path / "a.nc"), serial)
    (tmp_path / "a.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:2000])
    mcstudy.save(serial.assign_attrs(format=99), tmp_path / "b.nc")
    for name, fault in (("a.nc", "damaged"), ("b.nc", "newer mcstudy"), ("c.nc", "does not exist")):
        with pytest.raises(mcstudy.InputError, match=fault):
            mcstudy.load(tmp_path / name)


def test_the_command_prints_json_and_writes_a_report(cli, file, tmp_path, basic, serial):
    mcstudy.save(basic, tmp_path / "basic.nc")
    flags = "--serial", " AR1", "--against", tmp_path / "basic.nc", "--out", tmp_path / "out", "--json"
    code, out, err = cli("fit", file, "--model", "Gibson-Schwartz", *flags)
    printed = json.loads(out)
    assert code == 0 and printed["status"] == "converged" and "583 dates" in err
    assert printed["loglik"] == pytest.approx(serial.loglik.item()) and printed["likelihood_ratio"]["degrees"] == 1
    assert printed["parameters"]["r"]["se"] is None and printed["parameters"]["kappa"]["se"] > 0
    page = (tmp_path / "out/report.html").read_text()
    assert page.count("<img") == 6 and "Risk premia" in page and "Likelihood ratio" in page
    (tmp_path / "out/report.html").unlink()
    assert cli("report", tmp_path / "out").code == 0 and (tmp_path / "out/report.html").read_text() == page


def test_the_command_takes_fixed_values_bounds_and_a_cap(cli, file):
    code, out, err = cli("fit", file, "--model", MODEL, "--fix", "Rho = 0.8", "--bound", "kappa=,0.5")
    assert code == 0 and "on a boundary: kappa" in err and "0.8000" in out
    code, out, err = cli("fit", file, "--model", MODEL, "--max-steps", "2", "--json")
    assert json.loads(out)["status"] == "out_of_steps" and "standard errors away" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fix", "kapa=1"], "fixed.kapa: there is no parameter 'kapa'. Did you mean 'kappa'?"),
        (["--fix", "rho=1.2"], "fixed.rho: 1.2 is out of range"),
        (["--fix", "rho"], "--fix rho: give each name once"),
        (["--fix", "rho=nan"], "fixed.rho: nan cannot be used"),
        (["--start", "kappa=-1"], "start.kappa: -1 is out of range"),
        (["--bound", "kappa=3,1"], "bounds.kappa: 3 is not below 1"),
        (["--free", "kappa"], "free: 'kappa' is not one"),
        (["--grid"], "Give some parameters two bounds"),
        (["--starts", "0"], "starts: 0 cannot be used"),
        (["--serial", "ar2"], "serial cannot be 'ar2'"),
        (["--prior", "mean=[1]"], "prior.mean: give one number for each factor"),
        (["--prior", "mean"], "--prior mean: write it like"),
        (["--target", "zero-yield(30y)"], "the model has no such quantity"),
        (["--until", "2000-02"], "too few dates: 9"),
        (["--model", "heston"], "Use a particle learner"),
        (["--model", "vasicek", "--units", "prices"], "holds prices"),
    ],
)
def test_bad_options_get_one_message(cli, file, flags, message):
    code, out, err = cli("fit", file, "--model", MODEL, *flags)
    assert (code, out) == (2, "") and message in err.splitlines()[-1]


def test_a_constant_panel_is_refused(frame):
    with pytest.raises(mcstudy.InputError, match="no quote ever changes"):
        mcstudy.fit(0 * frame + 50, MODEL)


@pytest.mark.slow
def test_two_factors_and_one_contract_name_what_is_not_identified(frame):
    fit = mcstudy.fit(frame[["9m"]], MODEL)
    ridge = set(fit.parameter[fit.role == "ridge"].values)
    assert fit.status == "not_identified" and {"alpha", "lambda_1", "lambda_2"} <= ridge
    assert fit.se[fit.role == "ridge"].isnull().all()


def test_targets_against_closed_forms(frame):
    def doubled(p):
        return 2 * p["kappa"]

    names = ["half-life", "futures-price(9m)", "futures-volatility(10y)", "call(1y, 10y, 30)", "put(1y, 10y, 30)"]
    fit = mcstudy.fit(frame, MODEL, targets=[*names, "futures-price(10y)", doubled])
    p, kappa_se = fit.estimate.to_series(), fit.se.loc["kappa"].item()
    half_life, near, volatility, call, put, far, twice = fit.target_estimate.values

    def variance(maturity):
        b = (1 - np.exp(-p.kappa * maturity)) / p.kappa
        return p.sigma_1**2 + (p.sigma_2 * b) ** 2 - 2 * p.rho * p.sigma_1 * p.sigma_2 * b

    spread = np.sqrt(variance(np.linspace(9, 10, 1001)).mean())
    payoff = stats.lognorm(spread, scale=far * np.exp(-(spread**2) / 2)).expect(lambda price: price - 30, lb=30)
    assert [half_life, volatility, twice] == pytest.approx([np.log(2) / p.kappa, variance(10) ** 0.5, 2 * p.kappa])
    assert [call, call - put] == pytest.approx(np.exp(-0.04) * np.array([payoff, far - 30]), rel=1e-5, abs=1e-8)
    assert near == pytest.approx(frame["9m"].iloc[-1], rel=0.03)
    assert fit.target_se.values[[0, -1]] == pytest.approx([half_life * kappa_se / p.kappa, 2 * kappa_se])
