"""Joslin, Singleton and Zhu's (2011) canonical Gaussian model, with real risk-neutral speeds.

Prices depend on the speeds λ₁ ≤ λ₂ ≤ …, a drift k∞ and the diffusion, and the market's dynamics are free. Where
the speeds differ, the short rate is a sum of modes with drifts −λᵢXᵢ, and the slowest has k∞ besides.

Modes make poor factors: they have no limit as two speeds meet, and they move whenever a speed does. The authors
turn to portfolios of yields. Ours need no maturities, and are polynomials in the speeds. Factor j, from 0, is

    Yⱼ = ∫ a·exp(−as)·Lⱼ(as)·m(s) ds,

where m(s) is the risk-neutral expectation of the short rate r in s years, and Lⱼ is Laguerre's polynomial. So the
factors are the level, slope, curvature and so on of that path. By parts, Yⱼ has the drift a(Y₀ + … + Yⱼ − r).
"""

from dataclasses import dataclass
from itertools import product
from types import SimpleNamespace

import numpy as np

from mcstudy.arrays import Floats, Numeric
from mcstudy.models.affine import AffineModel, Drift, Dynamics
from mcstudy.models.guesses.autoregression import autoregression
from mcstudy.models.guesses.cross_section import average_decay, closest, convexity, regression
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.constraints import Ascending
from mcstudy.models.parameters.domains import Parameter, Values
from mcstudy.models.parameters.free_dynamics import FreeDynamics

FEWEST_FACTORS, MOST_FACTORS = 2, 5
_FACTORS = ("level", "slope", "curvature", "fourth", "fifth")


def _discount(count: int) -> float:
    """The a of the factors, which keeps their weight within about a dozen years."""
    return count / 5


def _speeds(count: int) -> tuple[str, ...]:
    return tuple(f"lambda_{i + 1}" for i in range(count))


@dataclass(frozen=True)
class _Dynamics:
    count: int

    def __call__(self, p: SimpleNamespace) -> Dynamics:
        """A mode of speed λ adds (1 − q)·qʲ to Yⱼ, with q = λ/(a + λ), and 1 to the short rate.

        So its weights w have 1 − (1 − q)·Σwⱼqʲ = Π(q + (q − 1)·λᵢ/a), as polynomials in q.
        """
        values, a, market = vars(p), _discount(self.count), FreeDynamics(self.count)
        ratios = [values[name] / a for name in _speeds(self.count)]
        polynomial: list[Numeric] = [1.0]
        for ratio in ratios:
            pairs = zip([0.0, *polynomial], [*polynomial, 0.0], strict=True)
            polynomial = [raised * (1 + ratio) - kept * ratio for raised, kept in pairs]
        weights = [sum(polynomial[j + 1 :]) for j in range(self.count)]
        offset = -p.k_inf / a
        for ratio in ratios[1:]:
            offset = -offset * ratio
        matrix = [[a * ((i <= j) - weight) for i, weight in enumerate(weights)] for j in range(self.count)]
        risk_neutral = Drift([-a * offset] * self.count, matrix)
        return Dynamics(market.drift(values), risk_neutral, market.covariance(values), weights, offset)


def _ladders(count: int) -> Floats:
    """Speeds to try, by (candidate, mode): the fastest, a ratio between neighbours, and the slowest's share."""
    ratios = (1.3, 2.0, 3.5, 7.0) if count > 2 else (1.0,)
    found = []
    for fastest, ratio, share in product(np.geomspace(0.15, 8.0, 19), ratios, (0.003, 0.03, 0.1, 0.3)):
        faster = fastest / ratio ** np.arange(count - 1)[::-1]
        found.append([share * faster[0], *faster])
    return np.array(found)


@dataclass(frozen=True)
class _Start:
    count: int

    def __call__(self, s: Sketch) -> Values:
        """The authors' two steps: the speeds from the cross-section, and a VAR of the factors that they imply."""
        xp, ladders = s.curves.__array_namespace__(), _ladders(self.count)
        q = (ladders / (_discount(self.count) + ladders))[:, None]
        to_modes = np.linalg.inv((1 - q) * q ** np.arange(self.count)[:, None])
        candidates = average_decay(s.maturities[:, None] * ladders[:, None]) @ to_modes
        oddness = (np.log(ladders / np.geomspace(0.04, 0.4 * self.count, self.count)) ** 2).sum(1)
        best = closest(s, candidates, oddness, centred=True)
        speeds, to_modes = xp.asarray(ladders)[best], xp.asarray(to_modes)[best]

        def loadings(times: Floats) -> Floats:
            found: Floats = average_decay(times[:, None] * speeds[:, None]) @ to_modes
            return found

        on_factors = loadings(s.maturities)
        found = autoregression(s.curves @ regression(on_factors).mT).a_year(s.step)
        # A flat path at the long-run mean k∞/λ₁ adds that much to the level and to every yield.
        on_drift = (1 - on_factors[..., :1]) / speeds[:, None, :1]
        mean = s.curves.mean(1) + convexity(loadings, found.covariance, s.maturities)
        spare = s.curves.shape[2] > self.count
        both = (regression(xp.concat([on_factors, on_drift * spare], axis=2)) * mean[:, None]).sum(2)
        return {
            **{name: speeds[:, i] for i, name in enumerate(_speeds(self.count))},
            "k_inf": both[:, -1],
            **FreeDynamics(self.count).guesses(found._replace(mean=both[:, :-1])),
        }


def jsz(count: int = 3) -> AffineModel:
    return AffineModel(
        name="jsz",
        description="Joslin, Singleton and Zhu's canonical Gaussian model, with two to five `factors`",
        observes="yields",
        factors=_FACTORS[:count],
        parameters=(Ascending(_speeds(count)), Parameter("k_inf", unit=0.01), FreeDynamics(count)),
        dynamics=_Dynamics(count),
        start=_Start(count),
    )
