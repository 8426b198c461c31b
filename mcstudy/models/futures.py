"""Models of commodity futures."""

from types import SimpleNamespace

import numpy as np

from mcstudy.models.affine import AffineModel, Drift, Dynamics, covariance
from mcstudy.models.parameters import Correlations, Parameter, Values, speed, volatility
from mcstudy.models.sketch import Sketch

INTEREST_RATE = 0.04


def _gibson_schwartz(p: SimpleNamespace) -> Dynamics:
    matrix = [[0, -1], [0, -p.kappa]]
    spot_drift, yield_drift = p.r - p.sigma_1**2 / 2, p.kappa * p.alpha
    return Dynamics(
        market=Drift([spot_drift + p.lambda_1, yield_drift + p.lambda_2], matrix),
        risk_neutral=Drift([spot_drift, yield_drift], matrix),
        covariance=covariance([p.sigma_1, p.sigma_2], [[1, p.rho], [p.rho, 1]]),
        weights=[1, 0],
    )


def _gibson_schwartz_start(s: Sketch) -> Values:
    # The log spot price is long + short, and the convenience yield is alpha + kappa·short.
    long, short = s.long_volatility, s.short_volatility
    sigma_1 = np.sqrt(long**2 + short**2 + 2 * s.correlation * long * short)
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
