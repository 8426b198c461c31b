"""Dynamic Nelson-Siegel on 350 months of 17 maturities, with a scale for each, beside statsmodels."""

import warnings
from collections.abc import Sequence

import numpy as np

from .throughput import Peer
from .workloads import Problem, Run

MONTHS = (3, 6, 9, 12, 15, 18, 21, 24, 30, 36, 48, 60, 72, 84, 96, 108, 120)
# Round figures like those of US Treasury yields, 1972 to 2000. The errors are in basis points.
_ERRORS = (27, 8, 9, 10, 10, 9, 8, 7, 7, 7, 9, 8, 11, 10, 11, 18, 17)
_TRANSITION = ((0.99, 0.03, -0.02), (-0.03, 0.94, 0.04), (0.03, 0.02, 0.84))
PARAMETERS = {
    "lambda": 0.92,
    **{f"phi_{i + 1}{j + 1}": value for i, row in enumerate(_TRANSITION) for j, value in enumerate(row)},
    **{"theta_1": 0.08, "theta_2": -0.014, "theta_3": -0.004},
    **{"sigma_1": 0.003, "sigma_2": 0.006, "sigma_3": 0.009, "rho_12": -0.07, "rho_13": 0.15, "rho_23": 0.02},
    **{f"sigma_e_{i + 1}": size / 1e4 for i, size in enumerate(_ERRORS)},
}
STUDY = {
    "seed": 2006,
    "replications": 256,
    "truth": {
        "model": "nelson-siegel",
        "errors": {"scale": "each"},
        "maturities": [f"{months}m" for months in MONTHS],
        "step": "1m",
        "observations": 350,
        "parameters": PARAMETERS,
    },
    "estimators": {"each": {"errors": "truth"}},
}


def with_statsmodels(problems: Sequence[Problem]) -> Run:
    from .peers.nelson_siegel import NelsonSiegel

    warnings.simplefilter("ignore")
    return lambda: np.array([NelsonSiegel(one.panel, one.maturities, one.start).maximum() for one in problems])


STATSMODELS = Peer("statsmodels", with_statsmodels, 2)
