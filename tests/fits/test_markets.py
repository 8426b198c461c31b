"""Real markets, against log-likelihoods that statsmodels and NFCP found."""

import json

import numpy as np
import pytest

import mcstudy
from mcstudy.fits.request import request_for

slow = pytest.mark.slow
WEEKLY, STITCHED, THREE = "oil-1995/weekly.csv", "oil-1990/stitched_futures.csv", "F1,F9,F17"
H15 = {"columns": "3m,6m,1y,2y,3y,5y,7y,10y", "step": "1w", "since": "1987-07", "until": "2007-07-06"}


def searched(panel, model, **options):
    request = request_for(panel, model, options)
    fits = request.estimator.fit(request.setting, request.observed[None])
    return fits.loglik.item(), fits.messages(request.setting.specification.names).item()


@pytest.mark.parametrize(
    ("flags", "expected"),
    [([], 3897.384), (["--serial", "ar1"], 4541.742), (["--serial", "ar1", "--correlation", "free"], 4596.666)],
)
def test_the_command_reaches_gibson_schwartz_with_no_hints(cli, data, flags, expected):
    out = cli("fit", data / WEEKLY, "--model", "gibson-schwartz", "--columns", THREE, "--json", *flags).out
    assert json.loads(out)["loglik"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("file", "columns", "model", "errors", "expected"),
    [
        (WEEKLY, THREE, "schwartz", "none none common", 2183.831),
        (WEEKLY, THREE, "schwartz", "ar1 free common", 4566.978),
        (WEEKLY, None, "dempster-medova-tang", "none none each", 14908.027),
        (WEEKLY, None, "dempster-medova-tang", "ar1 front each", 16068.840),
        (STITCHED, None, "schwartz-smith", "none none each", 4033.821),
        (STITCHED, None, "schwartz-smith", "ar1 none each", 4531.468),
        pytest.param(STITCHED, None, "gibson-schwartz", "none none each", 4033.821, marks=slow),
        pytest.param(STITCHED, None, "gibson-schwartz", "ar1 none each", 4531.468, marks=slow),
        pytest.param(WEEKLY, THREE, "schwartz-smith", "none none common", 3897.384, marks=slow),
    ],
)
def test_reference_maxima(data, file, columns, model, errors, expected):
    options = dict(zip(("serial", "correlation", "scale"), errors.split(), strict=True))
    loglik, message = searched(mcstudy.read_panel(data / file, columns=columns), model, **options)
    print(loglik, message)
    assert loglik > expected - 0.002
    if file == STITCHED:
        assert loglik < expected + 0.002 and message == "on a boundary: sigma_e_4"


def test_nfcps_likelihood_at_the_published_estimates(data):
    fixed = {"kappa": 1.49, "sigma_chi": 0.286, "lambda_chi": 0.157, "mu_xi": -0.0125, "sigma_xi": 0.145}
    fixed |= {"lambda_xi": -0.0125 - 0.0115, "rho": 0.3}
    fixed |= {f"sigma_e_{i}": size for i, size in enumerate([0.042, 0.006, 0.003, 0, 0.004], 1)}
    panel = mcstudy.read_panel(data / STITCHED, step="5/265")
    prior = {"mean": [0, np.log(panel.quotes.iloc[0, 0])], "covariance": 100, "one_step_before": True}
    loglik, _ = searched(panel, "schwartz-smith", scale="each", fixed=fixed, prior=prior)
    assert loglik == pytest.approx(4018.632, abs=0.005)


def test_twenty_starts_agree(data):
    fit = mcstudy.fit(mcstudy.read_panel(data / WEEKLY, columns=THREE), "gibson-schwartz", starts=20)
    assert fit.agreeing_starts >= 15 and fit.loglik == pytest.approx(3897.384, abs=0.002)


def test_a_negative_price_stops_a_fit_with_its_place_and_remedy(cli, data):
    code, _, err = cli("fit", next((data / "exports").glob("eia*")), "--model", "schwartz")
    assert code == 2 and "2020-04-20" in err and "--missing nonpositive" in err


@slow
@pytest.mark.parametrize("serial", ["none", "ar1"])
@pytest.mark.parametrize(
    ("prices", "maturities"),
    [
        ("oil-1990/contracts.csv", "oil-1990/contract_maturities.csv"),
        ("oil-1995/daily.csv", "oil-1995/daily_days_to_maturity.csv"),
    ],
)
def test_rolling_maturities(data, prices, maturities, serial):
    panel = mcstudy.read_panel(data / prices, maturities=data / maturities)
    fit = mcstudy.fit(panel, "schwartz-smith", serial=serial)
    print(fit.loglik.item(), fit.attrs, fit.estimate.to_series())
    assert fit.status == "converged" and 0.5 < fit.estimate.loc["kappa"] < 3 and np.isfinite(fit.volatility).all()


@slow
def test_both_of_vasicek3s_means_are_not_identified(data):
    panel = mcstudy.read_panel(data / "treasury/frb_h15_download.csv", **H15)
    assert searched(panel, "vasicek3", free=["mu_s"])[1] == "not identified: mu_s, mu_l"
