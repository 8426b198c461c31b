"""Vasicek's and Cox, Ingersoll and Ross's models of zero yields. Means are those of the risk-neutral measure."""

from types import SimpleNamespace

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.models.affine import AffineModel, Drift, Dynamics, covariance
from mcstudy.models.guesses.components import components
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.constraints import Reverting, SquareRoot
from mcstudy.models.parameters.domains import Correlations, Parameter, Values, speed, volatility


def mean_ends(s: Sketch) -> tuple[Floats, Floats]:
    """The mean of the shortest and of the longest yield."""
    mean = s.curves.mean(1)
    return mean[:, s.maturities.argmin()], mean[:, s.maturities.argmax()]


def _vasicek(p: SimpleNamespace) -> Dynamics:
    """Vasicek (1977): the short rate r has dr = κ(θ − r)dt + σ dW. The market drift adds σλ."""
    pull, matrix = p.kappa * p.theta, [[-p.kappa]]
    market = Drift([pull + p.sigma * getattr(p, "lambda")], matrix)
    return Dynamics(market, Drift([pull], matrix), [[p.sigma**2]], [1])


def _vasicek_start(s: Sketch) -> Values:
    xp = s.curves.__array_namespace__()
    # Over a maturity τ, a yield moves by about 1/(1 + κτ/2) of the short rate's move.
    spread, span = s.curves.std(1), xp.ptp(s.maturities) + (xp.ptp(s.maturities) == 0)
    kappa = xp.clip(2 * (spread[:, s.maturities.argmin()] / spread[:, s.maturities.argmax()] - 1) / span, 0.03, 3)
    sigma = xp.diff(s.curves.mean(2)).std(1) / xp.sqrt(s.step) * (1 + kappa * s.maturities.mean() / 2)
    short, long = mean_ends(s)
    theta = long + (long - short) * 2 / (kappa * span)
    return {"kappa": kappa, "theta": theta, "sigma": sigma, "lambda": kappa * (short - theta) / sigma}


VASICEK = AffineModel(
    name="vasicek",
    description="A Gaussian short rate",
    observes="yields",
    factors=("short_rate",),
    parameters=(Reverting("kappa", "theta"), volatility("sigma"), Parameter("lambda")),
    dynamics=_vasicek,
    start=_vasicek_start,
)


def _cir(p: SimpleNamespace) -> Dynamics:
    """Cox, Ingersoll and Ross (1985): the short rate r has dr = κ(θ − r)dt + σ√r dW. The market drift adds σλr."""
    pull = [p.kappa * p.theta]
    market = Drift(pull, [[p.sigma * getattr(p, "lambda") - p.kappa]])
    return Dynamics(market, Drift(pull, [[-p.kappa]]), [[0]], [1], slopes=[[[p.sigma**2]]])


def _cir_start(s: Sketch) -> Values:
    xp = s.curves.__array_namespace__()
    gaussian, short = _vasicek_start(s), xp.maximum(mean_ends(s)[0], 1e-3)
    kappa, theta, sigma = gaussian["kappa"], xp.maximum(gaussian["theta"], 1e-3), gaussian["sigma"] / short**0.5
    return {"kappa": kappa, "theta": theta, "sigma": sigma, "lambda": kappa * (1 - theta / short) / sigma}


CIR = AffineModel(
    name="cir",
    description="A square-root short rate",
    observes="yields",
    factors=("short_rate",),
    square_roots=("short_rate",),
    parameters=(SquareRoot("kappa", "theta", "sigma", "lambda"),),
    dynamics=_cir,
    start=_cir_start,
)

_PAIRS = Correlations.free("rho_12", "rho_13", "rho_23")


def _vasicek3(p: SimpleNamespace) -> Dynamics:
    """The generalised Vasicek model of Dempster and Tang (2010): the short rate r tracks two factors, s and l.

    The risk-neutral drifts are κs(μs − s), κl(μl − l) and κr(s + l − r), to which the market adds σᵢγᵢ.
    """
    matrix = [[-p.kappa_s, 0, 0], [0, -p.kappa_l, 0], [p.kappa_r, p.kappa_r, -p.kappa_r]]
    fast, slow = p.kappa_s * p.mu_s, p.kappa_l * p.mu_l
    return Dynamics(
        market=Drift([fast + p.sigma_1 * p.gamma_1, slow + p.sigma_2 * p.gamma_2, p.sigma_3 * p.gamma_3], matrix),
        risk_neutral=Drift([fast, slow, 0], matrix),
        covariance=covariance([p.sigma_1, p.sigma_2, p.sigma_3], _PAIRS.matrix(vars(p))),
        weights=[0, 0, 1],
    )


def _vasicek3_start(s: Sketch) -> Values:
    xp = s.curves.__array_namespace__()
    # The short rate is the sum of three components; s and l are multiples of the two slower ones.
    found, (short, long) = components(s, reverting=2, walk=True, yields=True), mean_ends(s)
    kappa_r, kappa_s, zero = found.speeds
    one = zero + 1
    factors = found.combined(xp.array([[zero, 1 - kappa_s / kappa_r, zero], [zero, zero, one], [one, one, one]]))
    return {
        **dict(zip(("sigma_1", "sigma_2", "sigma_3"), factors.volatilities, strict=True)),
        **dict(zip(_PAIRS.between, factors.correlations[np.triu_indices(3, 1)], strict=True)),
        "kappa_s": kappa_s,
        "kappa_l": xp.minimum(0.03, kappa_s / 3),
        "kappa_r": kappa_r,
        "mu_l": long,
        "gamma_1": kappa_s * (short - long) / factors.volatilities[0],
    }


VASICEK3 = AffineModel(
    name="vasicek3",
    description="A short rate that tracks the sum of two Gaussian factors",
    observes="yields",
    factors=("s", "l", "short_rate"),
    parameters=(
        Reverting("kappa_s", "mu_s"),
        Reverting("kappa_l", "mu_l"),
        speed("kappa_r"),
        *(volatility(f"sigma_{i}") for i in "123"),
        *(Parameter(f"gamma_{i}") for i in "123"),
        _PAIRS,
    ),
    fixed={"mu_s": 0.0},  # only mu_s + mu_l is identified
    dynamics=_vasicek3,
    start=_vasicek3_start,
)
