"""Options against NFCP's figure, a binomial tree, two-date integrals and Heston's formula."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import mcstudy
from mcstudy.fits.using.options.contract import Option
from mcstudy.fits.using.options.quadrature import by_quadrature
from mcstudy.fits.using.options.regression import by_regression
from tests.examples import market_frame
from tests.support.fitted import fit_at

RELEASED = Path(__file__).parents[2] / "stored" / "1" / "fit.nc"
TERMS = {"expiry": "1y", "maturity": "2y", "rate": 0.05}


def test_the_put_on_oil_has_nfcps_european_value(data):
    values = {"kappa": 1.49, "sigma_chi": 0.286, "lambda_chi": 0.157, "mu_xi": -0.0125, "sigma_xi": 0.145}
    values |= {"lambda_xi": -0.0125 - 0.0115, "rho": 0.3}
    values |= {f"sigma_e_{i}": size for i, size in enumerate([0.042, 0.006, 0.003, 0, 0.004], 1)}
    panel = mcstudy.read_panel(data / "oil-1990/stitched_futures.csv", step="5/265")
    prior = {"mean": [0, np.log(panel.quotes.iloc[0, 0])], "covariance": 100, "one_step_before": True}
    fit = fit_at(panel, "schwartz-smith", values, scale="each", prior=prior)
    put = mcstudy.price_option(fit, "put", strike=20, **TERMS)
    assert put.value.values.ravel() == pytest.approx([2.399, 2.440], abs=5e-4) and put.error.max() < 1e-5


def tree(option, volatility, between):
    """Cox, Ross and Rubinstein's, with exercise on the option's dates alone."""
    steps = option.dates * between
    up = np.exp(volatility * np.sqrt(option.expiry / steps))
    values, chance = 0 * np.arange(steps + 2), 1 / (1 + up)
    for step in range(steps, -1, -1):
        values = np.exp(-option.rate * option.expiry / steps) * (chance * values[1:] + (1 - chance) * values[:-1])
        if step % between == 0:
            values = np.maximum(values, option.payoff(option.price * up ** np.arange(-step, step + 1, 2)))
    return values[0]


@pytest.mark.parametrize(
    ("sign", "strike", "rate"), [(-1, 22, 0.08), (1, 17, 0.08), (1, 30, 0.2), (-1, 22, -0.02)]
)
def test_both_methods_agree_with_a_tree(sign, strike, rate):
    option, variances = Option(sign, strike, 20.0, 2.0, 25, rate), np.full(25, 0.09 * 2 / 25)
    exact = by_quadrature(option, variances)
    assert exact.american.value == pytest.approx(tree(option, 0.3, 200), abs=3e-4)
    shocks = np.random.default_rng(0).normal(-variances[0] / 2, variances[0] ** 0.5, (25, 60_000))
    logs = np.pad(shocks.cumsum(0), ((1, 0), (0, 0)))
    simulated = by_regression(option, 20 * np.exp(logs), logs[:, None])
    for (value, error), (expected, _) in zip(simulated, exact, strict=True):
        assert abs(value - expected) < 3 * error < 0.05 * expected


@pytest.mark.parametrize("variances", [(0.02, 0.07), (1e-12, 0.2), (0.3, 1e-9), (2.0, 3.0)], ids=str)
@pytest.mark.parametrize("strike", [15, 23.3])
def test_the_error_given_bounds_the_miss_of_a_two_date_integral(variances, strike):
    first, second, discount = *np.sqrt(variances), np.exp(-0.1)

    def prices(z):
        return 20 * np.exp(first * z - first**2 / 2)

    def waiting(price):
        high = np.log(price / strike) / second + second / 2
        return discount * (strike * stats.norm.cdf(second - high) - price * stats.norm.cdf(-high))

    def best(z):
        return max(strike - prices(z), waiting(prices(z))) * stats.norm.pdf(z)

    edge = optimize.brentq(lambda price: strike - price - waiting(price), 1e-9, strike)
    kinks = np.clip((np.log(np.array([edge, strike]) / 20) + first**2 / 2) / first, -9, 9)
    expected = max(discount * integrate.quad(best, -10, 10, points=kinks, epsabs=1e-12)[0], strike - 20)
    value, error = by_quadrature(Option(-1, strike, 20.0, 2.0, 2, 0.1), np.array(variances)).american
    assert abs(value - expected) <= 2 * error + 1e-10 and error < 1e-4


def test_a_fits_options_are_its_paths_payoffs(cli):
    strikes, price = np.array([15, 20]), mcstudy.curve(RELEASED, "2y")[-1, 0, 1].item()
    call, put = (mcstudy.price_option(RELEASED, kind, strike=strikes, **TERMS) for kind in ("call", "put"))
    np.testing.assert_allclose(call.value[0] - put.value[0], np.exp(-0.05) * (price - strikes))
    paths = mcstudy.simulate_paths(RELEASED, "1y", step="1y", maturities=1, measure="risk-neutral", paths=200_000)
    payoffs = np.exp(-0.05) * np.maximum(strikes - paths.curve[:, -1].values, 0)
    assert (np.abs(payoffs.mean(0) - put.value[0]) < 4 * stats.sem(payoffs)).all()
    assert (put.value[1] > put.value[0]).all() and put.futures_price == pytest.approx(price)
    deep = mcstudy.price_option(RELEASED, "put", strike=100, futures_price=20, **TERMS)
    assert deep.value[1].item() == pytest.approx(80)
    flags = "put", "--expiry", "1y", "--maturity", "24m", "--rate", "5%", "--strike", "15,20"
    printed = json.loads(cli("price", RELEASED, *flags, "--json").out)
    assert [row["value"] for row in printed["values"]] == put.value.values.T.ravel().tolist()
    assert "Discounted at 5% a year" in cli("price", RELEASED, *flags).out


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rate": 5}, "such as 0.05 or 5%"),
        ({"rate": None}, "rate"),
        ({"maturity": "6m"}, "before the option expires"),
        ({"expiry": 0}, "one time after"),
        ({"strike": [20, -1]}, "strike"),
        ({"strike": "nan"}, "strike"),
        ({"exercise_dates": 0}, "exercise_dates"),
        ({"kind": "straddle"}, "'call' or 'put'"),
    ],
    ids=str,
)
def test_bad_terms_are_refused(given, message):
    with pytest.raises(mcstudy.InputError, match=message):
        mcstudy.price_option(RELEASED, **({"kind": "put"} | TERMS | given))


def _heston(p):
    drift = mcstudy.Drift([0, p.kappa * p.theta], [[-1e-6, -0.5], [0, -p.kappa]])  # x may not be a random walk
    slopes = [[[1, p.rho * p.sigma], [p.rho * p.sigma, p.sigma**2]]]
    return mcstudy.Dynamics(drift, drift, [[0, 0], [0, 0]], [1, 0], slopes=slopes)


@pytest.mark.slow
def test_ones_own_stochastic_volatility_gives_hestons_value():
    parameters = [mcstudy.Parameter(name, lower=0) for name in ("kappa", "theta", "sigma")]
    parameters.append(mcstudy.Parameter("rho", lower=-1, upper=1))
    model = mcstudy.AffineModel("mine", ["x", "v"], parameters, _heston, square_roots=["v"])
    kappa, theta, sigma, rho = 2, 0.09, 0.7, -0.6
    values = {"kappa": kappa, "theta": theta, "sigma": sigma, "rho": rho, "sigma_e": 0.05}
    fit = fit_at(market_frame()[:40], model, values, prior={"mean": [3, 0.09], "covariance": [1, 0.001]})
    today, strikes = fit.factors[0, -1, 1, 1].item(), np.array([16, 20, 25])
    put = mcstudy.price_option(fit, "put", strike=strikes, futures_price=20, model=model, **TERMS)

    def lewis(u, strike):
        z = u - 0.5j
        b = kappa - 1j * rho * sigma * z
        d = np.sqrt(b**2 + sigma**2 * (z**2 + 1j * z))
        g, e = (b - d) / (b + d), np.exp(-d)
        exponent = kappa * theta * (b - d - 2 * np.log((1 - g * e) / (1 - g)))
        exponent += today * (b - d) * (1 - e) / (1 - g * e)
        return np.exp(1j * u * np.log(20 / strike) + exponent / sigma**2).real / (u**2 + 0.25)

    integrals = np.array([integrate.quad(lewis, 0, 200, (strike,), limit=200)[0] for strike in strikes])
    expected = np.exp(-0.05) * (strikes - np.sqrt(20 * strikes) * integrals / np.pi)
    assert put.method == "simulation" and (np.abs(put.value[0] - expected) < 3 * put.error[0]).all()
    assert put.error.max() < 0.02 and 0.03 < put.value[1, 2] - put.value[0, 2] < 0.05 * 25
