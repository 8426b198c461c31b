"""Groups of parameters whose limits depend on one another."""

from dataclasses import dataclass, replace

from mcstudy.arrays import Numeric
from mcstudy.models.parameters.domains import Choose, Parameter, larger, speed

MOST_LAGS = 3


@dataclass(frozen=True)
class Descending:
    """Speeds in descending order, which ties each label to one factor. `floors` are those of later speeds."""

    names: tuple[str, ...]
    floors: tuple[float, ...] = ()

    def walk(self, choose: Choose) -> None:
        floors = self.floors or (0.0,) * len(self.names)
        previous = choose(replace(speed(self.names[0]), lower=floors[0]))
        reason = f", so that {' ≥ '.join(self.names)}"
        for name, floor in zip(self.names[1:], floors[1:], strict=True):
            lower = larger(1e-6 * previous, floor)  # at 0 the factor would have no unconditional distribution
            previous = choose(Parameter(name, lower, previous, closed=True, reason=reason, widest=(1e-12, None)))


@dataclass(frozen=True)
class Ascending:
    """Speeds in ascending order, which may meet, be 0 or be negative. `ceilings` are those of later speeds."""

    names: tuple[str, ...]
    ceilings: tuple[float | None, ...] = ()

    def walk(self, choose: Choose) -> None:
        ceilings = self.ceilings or (None,) * len(self.names)
        previous = choose(Parameter(self.names[0], upper=ceilings[0], closed=True, unit=0.1))
        reason = f", so that {' ≤ '.join(self.names)}"
        for name, ceiling in zip(self.names[1:], ceilings[1:], strict=True):
            previous = choose(Parameter(name, previous, ceiling, True, 0.1, reason, widest=(None, ceiling)))


@dataclass(frozen=True)
class Lags:
    """The coefficients c of 1 − sign·(c₁L + c₂L² + c₃L³), whose roots all lie outside the unit circle.

    L is the lag operator. The limits are Jury's conditions, so they cover the whole region. Past three lags it
    has no such form.
    """

    prefix: str
    order: int
    sign: int

    def walk(self, choose: Choose) -> None:
        reason = f", so that the errors are {'stationary' if self.sign > 0 else 'invertible'}"

        def lag(number: int, lower: Numeric, upper: Numeric, widest: tuple[float, float]) -> Numeric:
            if self.sign < 0:
                lower, upper, widest = -upper, -lower, (-widest[1], -widest[0])
            name = f"{self.prefix}_{number}"
            return self.sign * choose(Parameter(name, lower, upper, reason=reason, widest=widest))

        last = lag(self.order, -1.0, 1.0, (-1.0, 1.0)) if self.order else 0.0
        if self.order == 2:
            lag(1, last - 1, 1 - last, (-2.0, 2.0))
        if self.order == 3:
            first = lag(1, last - 2, last + 2, (-3.0, 3.0))
            lag(2, last**2 - 1 - first * last, 1 - larger(first + last, -first - last), (-3.0, 1.0))


@dataclass(frozen=True)
class Reverting:
    """A speed and a long-run mean.

    The mean's unit makes the search move their product, the constant of the drift. Real curves often want a
    speed of 0 with that constant intact, which is then a boundary and not an endless ridge.
    """

    speed: str
    mean: str

    def walk(self, choose: Choose) -> None:
        choose(Parameter(self.mean, unit=0.01 / choose(speed(self.speed))))


@dataclass(frozen=True)
class SquareRoot:
    """A square-root factor's parameters. Its speed in the market, speed − premium·volatility, stays positive.

    As in `Reverting`, the units make the search move what the data pin down: the drift's constant, the
    volatility relative to its root, and the speed in the market.
    """

    speed: str
    mean: str
    volatility: str
    premium: str

    def walk(self, choose: Choose) -> None:
        pull = choose(speed(self.speed))
        constant = pull * choose(Parameter(self.mean, lower=0.0, unit=1e-6 / pull))
        size = choose(Parameter(self.volatility, lower=0.0, unit=0.1 * constant**0.5))
        reason = f" ({self.speed}/{self.volatility}), so that the factor is stationary"
        choose(Parameter(self.premium, upper=pull / size, unit=0.01 / size, reason=reason, widest=(None, None)))
