"""Dai and Singleton's (2000) preferred A₁(3) and A₂(3) models, as Dempster and Tang (2010) fit them.

The factors are a variance v, a central tendency θ and the short rate r. Their long-run means v̄ and θ̄ are `v_bar`
and `theta_bar`. The W are independent, and the equations are those of the risk-neutral measure.
"""

from dataclasses import dataclass
from types import SimpleNamespace

from mcstudy.arrays import Matrix, Numeric
from mcstudy.models.affine import AffineModel, Drift, Dynamics
from mcstudy.models.builtin.yields import mean_ends
from mcstudy.models.guesses.components import components
from mcstudy.models.guesses.sketch import Sketch
from mcstudy.models.parameters.constraints import Reverting, SquareRoot
from mcstudy.models.parameters.domains import Choose, Parameter, Values, speed, volatility, walk

_STARTS = 32  # one alone usually ends at a local maximum


@dataclass(frozen=True)
class _Variance:
    """The variance v, and the coefficients on √v and on v, whose units follow v's own scale."""

    on_root: tuple[str, ...]
    on_level: tuple[str, ...]

    def walk(self, choose: Choose) -> None:
        p = walk([SquareRoot("u", "v_bar", "eta", "lambda_1")], choose)
        for names, power in ((self.on_root, 0.5), (self.on_level, 1)):
            for name in names:
                choose(Parameter(name, unit=0.01 / (p["u"] * p["v_bar"]) ** power))


def _spread(*shocks: list[Numeric]) -> Matrix:
    """The covariance that independent shocks with these loadings give."""
    return [[sum(shock[i] * shock[j] for shock in shocks) for j in range(3)] for i in range(3)]


def _a1(p: SimpleNamespace) -> Dynamics:
    """With prices of risk λ₁√v, λ₂ and λ₃√v:

    dv = u(v̄ − v)dt + η√v dW₁
    dθ = a(θ̄ − θ)dt + ζ dW₂ + c√v dW₃
    dr = k(θ − r)dt + σ_rv √v dW₁ + b dW₂ + √v dW₃
    """
    v, theta = p.u * p.v_bar, p.a * p.theta_bar
    return Dynamics(
        market=Drift(
            [v, theta + p.zeta * p.lambda_2, p.b * p.lambda_2],
            [
                [p.eta * p.lambda_1 - p.u, 0, 0],
                [p.c * p.lambda_3, -p.a, 0],
                [p.sigma_rv * p.lambda_1 + p.lambda_3, p.k, -p.k],
            ],
        ),
        risk_neutral=Drift([v, theta, 0], [[-p.u, 0, 0], [0, -p.a, 0], [0, p.k, -p.k]]),
        covariance=_spread([0, p.zeta, p.b]),
        slopes=[_spread([p.eta, 0, p.sigma_rv], [0, p.c, 1])],
        weights=[0, 0, 1],
    )


def _shared_start(s: Sketch) -> dict[str, Numeric]:
    """Two components describe θ and r. The variance starts at the short rate's, and well away from 0."""
    xp = s.curves.__array_namespace__()
    found = components(s, reverting=1, walk=True, yields=True)
    variance = found.covariance.sum((0, 1))
    return {
        "u": 0.3,
        "v_bar": variance,
        "eta": xp.sqrt(0.3 * variance) / 2,
        "lambda_1": 0.0,
        "a": 0.03,
        "theta_bar": xp.maximum(mean_ends(s)[1], 1e-3),
        "zeta": found.volatilities[1],
        "k": found.speeds[0],
    }


A1 = AffineModel(
    name="dai-singleton-a1",
    description="A short rate with a square-root variance and a Gaussian central tendency",
    observes="yields",
    factors=("v", "theta", "short_rate"),
    square_roots=("v",),
    parameters=(
        _Variance(("sigma_rv", "c"), ("lambda_3",)),
        Reverting("a", "theta_bar"),
        volatility("zeta"),
        speed("k"),
        Parameter("b", unit=0.01),
        Parameter("lambda_2"),
    ),
    dynamics=_a1,
    start=_shared_start,
    starts=_STARTS,
)


@dataclass(frozen=True)
class _TwoSquareRoots:
    """θ cannot be pushed below 0: its drift there, a·θ̄ + k_θv·(v̄ − v), must not be negative for any v ≥ 0."""

    def walk(self, choose: Choose) -> None:
        p = walk(
            [_Variance(("sigma_rv",), ("k_rv", "lambda_3")), SquareRoot("a", "theta_bar", "zeta", "lambda_2")],
            choose,
        )
        least, reason = -p["a"] * p["theta_bar"] / p["v_bar"], ", so that theta cannot become negative"
        choose(Parameter("k_theta_v", least, 0.0, closed=True, reason=reason, widest=(None, 0.0)))


def _a2(p: SimpleNamespace) -> Dynamics:
    """With prices of risk λ₁√v, λ₂√θ and λ₃√v:

    dv = u(v̄ − v)dt + η√v dW₁
    dθ = a(θ̄ − θ)dt + k_θv(v̄ − v)dt + ζ√θ dW₂
    dr = k_rv(v̄ − v)dt + k(θ − r)dt + σ_rv √v dW₁ + √v dW₃
    """
    constant = [p.u * p.v_bar, p.a * p.theta_bar + p.k_theta_v * p.v_bar, p.k_rv * p.v_bar]
    return Dynamics(
        market=Drift(
            constant,
            [
                [p.eta * p.lambda_1 - p.u, 0, 0],
                [-p.k_theta_v, p.zeta * p.lambda_2 - p.a, 0],
                [p.sigma_rv * p.lambda_1 + p.lambda_3 - p.k_rv, p.k, -p.k],
            ],
        ),
        risk_neutral=Drift(constant, [[-p.u, 0, 0], [-p.k_theta_v, -p.a, 0], [-p.k_rv, p.k, -p.k]]),
        covariance=_spread(),
        slopes=[_spread([p.eta, 0, p.sigma_rv], [0, 0, 1]), _spread([0, p.zeta, 0])],
        weights=[0, 0, 1],
    )


def _a2_start(s: Sketch) -> Values:
    xp = s.curves.__array_namespace__()
    start = _shared_start(s)
    zeta = start["zeta"] / xp.sqrt(start["theta_bar"])
    return start | {"zeta": zeta, "lambda_2": 0.0, "k_theta_v": -0.1}


A2 = AffineModel(
    name="dai-singleton-a2",
    description="A short rate whose variance and central tendency are both square-root factors",
    observes="yields",
    factors=("v", "theta", "short_rate"),
    square_roots=("v", "theta"),
    parameters=(_TwoSquareRoots(), speed("k")),
    dynamics=_a2,
    start=_a2_start,
    starts=_STARTS,
)
