"""The one- and two-factor models of commodity futures."""

from dataclasses import replace
from types import SimpleNamespace

from mcstudy.models.affine import AffineModel, Drift, Dynamics, covariance
from mcstudy.models.guesses.components import components
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.constraints import Descending
from mcstudy.models.parameters.domains import Correlations, Parameter, Values, speed, volatility

INTEREST_RATE = 0.04


def _schwartz(p: SimpleNamespace) -> Dynamics:
    """Schwartz (1997): the log spot price v has dv = κ(α − v)dt + σ dW. The risk-neutral drift subtracts λ."""
    pull, matrix = p.kappa * p.alpha, [[-p.kappa]]
    return Dynamics(Drift([pull], matrix), Drift([pull - getattr(p, "lambda")], matrix), [[p.sigma**2]], [1])


def _schwartz_start(s: Sketch) -> Values:
    xp = s.curves.__array_namespace__()
    # One speed must explain how much less the far end of the curve moves than the near end.
    near, far = s.maturities.argmin(), s.maturities.argmax()
    span, spread, mean = xp.ptp(s.maturities), s.curves.std(1), s.curves.mean(1)
    kappa = xp.where(span > 0, xp.clip(xp.log(spread[:, near] / spread[:, far]) / span, 0.05, 5), 1.0)
    sigma = xp.diff(s.curves.mean(2)).std(1) / xp.sqrt(s.step) * xp.exp(kappa * s.maturities.mean())
    slope = (mean[:, far] - mean[:, near]) / (span + (span == 0))
    return {"kappa": kappa, "sigma": sigma, "alpha": mean[:, near], "lambda": sigma**2 / 2 - slope}


SCHWARTZ = AffineModel(
    name="schwartz",
    description="A mean-reverting log spot price",
    factors=("log_spot",),
    parameters=(speed("kappa"), volatility("sigma"), Parameter("alpha"), Parameter("lambda")),
    dynamics=_schwartz,
    start=_schwartz_start,
)


def _gibson_schwartz(p: SimpleNamespace) -> Dynamics:
    """Gibson and Schwartz (1990), for the log spot price v and the convenience yield δ, at an interest rate r.

    The risk-neutral drifts are r − δ − σ₁²/2 and κ(α − δ), to which the market adds λ₁ and λ₂. The volatilities
    are σ₁ and σ₂, with correlation ρ.
    """
    matrix = [[0, -1], [0, -p.kappa]]
    spot_drift, yield_drift = p.r - p.sigma_1**2 / 2, p.kappa * p.alpha
    return Dynamics(
        market=Drift([spot_drift + p.lambda_1, yield_drift + p.lambda_2], matrix),
        risk_neutral=Drift([spot_drift, yield_drift], matrix),
        covariance=covariance([p.sigma_1, p.sigma_2], [[1, p.rho], [p.rho, 1]]),
        weights=[1, 0],
    )


def _gibson_schwartz_start(s: Sketch) -> Values:
    xp = s.curves.__array_namespace__()
    # The log spot price is long + short, and the convenience yield is alpha + kappa·short.
    long, short = s.long_volatility, s.short_volatility
    sigma_1 = xp.sqrt(long**2 + short**2 + 2 * s.correlation * long * short)
    lambda_2 = s.speed**2 * s.short_mean
    return {
        "kappa": s.speed,
        "sigma_1": sigma_1,
        "sigma_2": s.speed * short,
        "rho": (short + s.correlation * long) / sigma_1,
        "alpha": INTEREST_RATE - s.slope + (long**2 - sigma_1**2) / 2,
        "lambda_1": s.trend - s.slope + long**2 / 2 + lambda_2 / s.speed,
        "lambda_2": lambda_2,
    }


GIBSON_SCHWARTZ = AffineModel(
    name="gibson-schwartz",
    description="Log spot price and a mean-reverting convenience yield",
    factors=("log_spot", "convenience_yield"),
    random_walks=("log_spot",),
    parameters=(
        speed("kappa"),
        volatility("sigma_1"),
        volatility("sigma_2"),
        Parameter("lambda_1"),
        Parameter("lambda_2"),
        Correlations.free("rho"),
        Parameter("alpha"),
        Parameter("r"),
    ),
    fixed={"r": INTEREST_RATE},
    dynamics=_gibson_schwartz,
    start=_gibson_schwartz_start,
)


def _schwartz_smith(p: SimpleNamespace) -> Dynamics:
    """Schwartz and Smith (2000): the log spot price is a short-term χ plus a long-term ξ.

    The market drifts are −κχ and μ − γξ, from which the risk-neutral ones subtract λχ and λξ. γ is 0, except in
    the version of Binkowski et al.
    """
    matrix = [[-p.kappa, 0], [0, -getattr(p, "gamma", 0)]]
    return Dynamics(
        market=Drift([0, p.mu_xi], matrix),
        risk_neutral=Drift([-p.lambda_chi, p.mu_xi - p.lambda_xi], matrix),
        covariance=covariance([p.sigma_chi, p.sigma_xi], [[1, p.rho], [p.rho, 1]]),
        weights=[1, 1],
    )


def _schwartz_smith_start(s: Sketch) -> Values:
    return {
        "kappa": s.speed,
        "mu_xi": s.trend,
        "sigma_chi": s.short_volatility,
        "sigma_xi": s.long_volatility,
        "rho": s.correlation,
        "lambda_chi": s.speed * s.short_mean,
        "lambda_xi": s.trend - s.slope + s.long_volatility**2 / 2,
    }


def _schwartz_smith_ou_start(s: Sketch) -> Values:
    found = components(s, reverting=2, walk=False)
    (kappa, gamma), (sigma_chi, sigma_xi) = found.speeds, found.volatilities
    return {
        "kappa": kappa,
        "gamma": gamma,
        "mu_xi": gamma * s.curves.mean(1)[:, s.maturities.argmin()],
        "sigma_chi": sigma_chi,
        "sigma_xi": sigma_xi,
        "rho": found.correlations[0, 1],
    }


SCHWARTZ_SMITH = AffineModel(
    name="schwartz-smith",
    description="A short-term deviation and a long-term random walk",
    factors=("chi", "xi"),
    random_walks=("xi",),
    parameters=(
        speed("kappa"),
        Parameter("mu_xi"),
        volatility("sigma_chi"),
        volatility("sigma_xi"),
        Correlations.free("rho"),
        Parameter("lambda_chi"),
        Parameter("lambda_xi"),
    ),
    dynamics=_schwartz_smith,
    start=_schwartz_smith_start,
)
SCHWARTZ_SMITH_OU = replace(
    SCHWARTZ_SMITH,
    name="schwartz-smith-ou",
    description="Schwartz-Smith with a mean-reverting long-term factor, the slower of the two",
    random_walks=(),
    parameters=(Descending(("kappa", "gamma")), *SCHWARTZ_SMITH.parameters[1:]),
    start=_schwartz_smith_ou_start,
)
SCHWARTZ_SMITH_OU_UNORDERED = replace(
    SCHWARTZ_SMITH_OU,
    name="schwartz-smith-ou-unordered",
    description="The same without kappa ≥ gamma, so that the factors can swap labels",
    parameters=(speed("kappa"), speed("gamma"), *SCHWARTZ_SMITH.parameters[1:]),
)
