"""Ordinary values for every affine model, and for the measurement errors."""

import numpy as np
import pandas as pd

from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.simulation.market import Market

WEEK = 1 / 52
THREE = np.array([1, 9, 17]) / 12


def _values(text):
    return {name: float(value) for name, value in (pair.split("=") for pair in text.split())}


_SMITH = "kappa=1.5 mu_xi=0.02 sigma_chi=0.3 sigma_xi=0.15 rho=0.3 lambda_chi=0.1 lambda_xi=0.03"
VALUES = {
    "schwartz": _values("kappa=1 sigma=0.3 alpha=3 lambda=0.1"),
    "gibson-schwartz": _values("kappa=1 sigma_1=.3 sigma_2=.3 lambda_1=.2 lambda_2=.1 rho=.9 alpha=.1 r=.04"),
    "schwartz-smith": _values(_SMITH),
    "schwartz-smith-ou": _values(_SMITH + " kappa=2.5 gamma=0.3 mu_xi=0.9"),
    "dempster-medova-tang": _values(
        "kappa_x=3 kappa_y=.6 mu=.02 sigma_x=.25 sigma_y=.3 sigma_p=.17 lambda_x=-.02 lambda_y=.2 lambda_p=.1 "
        "rho_xy=-.25 rho_xp=.3 rho_yp=-.4"
    ),
    "n-factor": _values(
        "mu=.02 kappa_2=3 kappa_3=.6 sigma_1=.17 sigma_2=.25 sigma_3=.3 lambda_1=.1 lambda_2=-.06 lambda_3=.12 "
        "rho_1_2=.3 rho_1_3=-.4 rho_2_3=-.25"
    ),
    "vasicek": _values("kappa=0.4 theta=0.05 sigma=0.015 lambda=-0.2"),
    "cir": _values("kappa=0.4 theta=0.05 sigma=0.08 lambda=-0.5"),
    "vasicek3": _values(
        "kappa_s=.6 kappa_l=.08 kappa_r=2.5 sigma_1=.02 sigma_2=.01 sigma_3=.01 mu_s=0 mu_l=.06 gamma_1=-.3 "
        "gamma_2=-.05 gamma_3=-.5 rho_12=.2 rho_13=-.4 rho_23=.1"
    ),
    "dai-singleton-a1": _values(
        "u=.5 v_bar=2e-4 eta=.008 lambda_1=-5 a=.1 theta_bar=.06 zeta=.01 k=1.5 b=.003 c=.3 sigma_rv=.4 "
        "lambda_2=-.1 lambda_3=-10"
    ),
    "dai-singleton-a2": _values(
        "u=.6 v_bar=3e-4 eta=.01 lambda_1=-5 a=.15 theta_bar=.06 zeta=.05 lambda_2=-.5 k_theta_v=-5 k=2 k_rv=-30 "
        "sigma_rv=.4 lambda_3=-10"
    ),
}
_ERRORS = {"sigma_e": 0.01, "rho_s": 0.6, "rho_c": 0.4, "rho_e": 0.2, "ar": 0.3, "ma": 0.25}


def example(model, contracts=3, scheme="exact", harmonics=0, prior=None, **errors):
    """A specification and values for it. Numbered error parameters all differ."""
    specification = Specification(
        find_model(model, None, harmonics), Errors(**errors), contracts, scheme, (), prior
    )
    values = dict(VALUES[model])
    for place, name in enumerate(specification.names):
        usual = _ERRORS.get(name.rstrip("_0123456789"), 0.03)
        values.setdefault(name, usual * (1 - 0.1 * (place % 4) * name[-1].isdigit()))
    return specification, values


def keys(count, seed=0):
    return np.random.default_rng(seed).integers(2**32, size=(count, 2), dtype=np.uint32)


def market_frame(dates=583, seed=0, changes=None, **errors):
    """Weekly prices of Gibson-Schwartz, in the shape of the real oil panel, so that tests share kernels."""
    specification, values = example("gibson-schwartz", **errors)
    market = Market(specification, Schedule.of(THREE, WEEK), dates, values | (changes or {}))
    index = pd.date_range("2000-01-04", periods=dates, freq="7D", name="date")
    return pd.DataFrame(np.exp(market.simulate(keys(1, seed))[0]), index, ["1m", "9m", "17m"])
