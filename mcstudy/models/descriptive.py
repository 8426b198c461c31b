"""Models that describe how yield curves move, and price nothing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import ClassVar

from mcstudy.arrays import Floats, Matrix, Vector
from mcstudy.models.affine import AffineModel, Drift, Dynamics


@dataclass(frozen=True)
class DescriptiveModel(AffineModel):
    """Yields are `loadings`·Y, with no adjustment, and the factors Y follow a VAR(1) from one date to the next.

    So `dynamics` is for one step of the panel, whatever its length and the scheme. Unlike a diffusion's
    transitions, that reaches every VAR(1). `loadings` gives (maturity, factor) from parameters and maturities,
    which inside a kernel are JAX arrays.
    """

    loadings: Callable[[SimpleNamespace, Floats], Floats] = field(kw_only=True)
    arbitrage_free: ClassVar[bool] = False


def one_step(change: Drift, shocks: Matrix, weights: Vector) -> Dynamics:
    """There is no risk-neutral measure, so whatever asks for its drift gets NaN and never a number."""
    unknown = [math.nan] * len(weights)
    return Dynamics(change, Drift(unknown, [unknown] * len(weights)), shocks, weights)
