from typing import cast

import numpy as np

from mcstudy.arrays import Numeric
from mcstudy.models.errors.correlation.interface import Grouped
from mcstudy.models.parameters.domains import Correlations, Values


class Alternating(Grouped):
    """One correlation, whose sign alternates from each contract to the next.

    Contracts i and j have (−1)^(i+j)·rho_c (Dempster and Tang 2010, equation 12). That is equal correlation with
    every other error negated, so it has the same limits.
    """

    name = "alternating"
    reserves = "rho_c"

    @classmethod
    def on_ladder(cls, contracts: int, serial: bool) -> bool:
        return contracts >= 3

    def groups(self, contracts: int) -> Correlations:
        return Correlations((contracts,), within="rho_c")

    def matrix(self, values: Values, contracts: int) -> list[list[Numeric]]:
        equal, signs = super().matrix(values, contracts), (-1.0) ** np.arange(contracts)
        return cast(
            list[list[Numeric]], np.outer(signs, signs) * (np.array(equal) if isinstance(equal, list) else equal)
        )
