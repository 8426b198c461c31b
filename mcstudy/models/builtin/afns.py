"""Arbitrage-free Nelson-Siegel (Christensen, Diebold and Rudebusch, 2011).

The short rate is level + slope. Under the risk-neutral measure the level has no drift, the slope's is
λ(curvature − slope) and the curvature's −λ·curvature. That gives Nelson and Siegel's loadings, and the core
derives the yield adjustment.
"""

from dataclasses import dataclass
from types import SimpleNamespace

from mcstudy.models.affine import AffineModel, Drift, Dynamics
from mcstudy.models.builtin.nelson_siegel import FACTORS, SHORT_RATE, loadings, two_steps
from mcstudy.models.guesses.autoregression import autoregression
from mcstudy.models.guesses.cross_section import convexity, regression
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.domains import Values, speed
from mcstudy.models.parameters.free_dynamics import FreeDynamics


@dataclass(frozen=True)
class _Dynamics:
    market: FreeDynamics

    def __call__(self, p: SimpleNamespace) -> Dynamics:
        decay, values = getattr(p, "lambda"), vars(p)
        risk_neutral = Drift([0, 0, 0], [[0, 0, 0], [0, -decay, decay], [0, 0, -decay]])
        return Dynamics(self.market.drift(values), risk_neutral, self.market.covariance(values), SHORT_RATE)


@dataclass(frozen=True)
class _Start:
    market: FreeDynamics

    def __call__(self, s: Sketch) -> Values:
        decay, factors = two_steps(s, centred=True)
        found = autoregression(factors, self.market.independent, separable=True).a_year(s.step)
        adjustment = convexity(lambda times: loadings(decay[:, None], times), found.covariance, s.maturities)
        hidden = (regression(loadings(decay[:, None], s.maturities)) * adjustment[:, None]).sum(2)
        return {"lambda": decay, **self.market.guesses(found._replace(mean=found.mean + hidden))}


def _afns(name: str, description: str, market: FreeDynamics) -> AffineModel:
    parameters = (speed("lambda"), market)
    return AffineModel(
        name, FACTORS, parameters, _Dynamics(market), _Start(market), observes="yields", description=description
    )


INDEPENDENT = _afns(
    "afns", "Arbitrage-free Nelson-Siegel with independent factors", FreeDynamics(3, independent=True)
)
CORRELATED = _afns(
    "afns-correlated", "The same with a free matrix of speeds and correlated shocks", FreeDynamics(3)
)
