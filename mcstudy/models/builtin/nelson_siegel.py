"""Dynamic Nelson-Siegel, in the state-space form of Diebold, Rudebusch and Aruoba (2006)."""

from types import SimpleNamespace

import numpy as np

from mcstudy.arrays import Floats, Numeric
from mcstudy.models.affine import Dynamics
from mcstudy.models.descriptive import DescriptiveModel, one_step
from mcstudy.models.guesses.autoregression import autoregression
from mcstudy.models.guesses.cross_section import average_decay, closest, regression
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.domains import Values, speed
from mcstudy.models.parameters.free_dynamics import FreeDynamics

FACTORS = ("level", "slope", "curvature")
SHORT_RATE = (1.0, 1.0, 0.0)

_DECAYS = np.geomspace(0.05, 5.0, 129)
_VAR = FreeDynamics(3, "phi")


def loadings(decay: Numeric, maturities: Floats) -> Floats:
    """1, (1 − exp(−λτ))/(λτ), and that less exp(−λτ), on a last axis, for the decay λ and the maturity τ."""
    exponent = maturities * decay
    xp, slope = exponent.__array_namespace__(), average_decay(exponent)
    stacked: Floats = xp.stack([xp.ones_like(slope), slope, slope - xp.exp(-exponent)], axis=-1)
    return stacked


def two_steps(s: Sketch, centred: bool) -> tuple[Floats, Floats]:
    """Diebold and Li's (2006) regressions at the decay that fits best: it, and factors (panel, date, factor)."""
    xp, candidates = s.curves.__array_namespace__(), loadings(_DECAYS[:, None], s.maturities)
    best = closest(s, candidates, np.log(_DECAYS / 0.6) ** 2, centred)
    return xp.asarray(_DECAYS)[best], s.curves @ xp.asarray(regression(candidates))[best].mT


def _dynamics(p: SimpleNamespace) -> Dynamics:
    return one_step(_VAR.drift(vars(p)), _VAR.covariance(vars(p)), SHORT_RATE)


def _loadings(p: SimpleNamespace, maturities: Floats) -> Floats:
    return loadings(getattr(p, "lambda"), maturities)


def _start(s: Sketch) -> Values:
    decay, factors = two_steps(s, centred=False)
    return {"lambda": decay, **_VAR.guesses(autoregression(factors, separable=True))}


NELSON_SIEGEL = DescriptiveModel(
    name="nelson-siegel",
    description="Level, slope and curvature that follow a free VAR(1); not arbitrage-free",
    observes="yields",
    factors=FACTORS,
    parameters=(speed("lambda"), _VAR),
    dynamics=_dynamics,
    loadings=_loadings,
    start=_start,
)
