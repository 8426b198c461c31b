"""How a target is written, such as `half-life` or `call(1y, 5y)`. Reading one needs no JAX."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from mcstudy.arrays import Floats
from mcstudy.data.values.durations import maturity_in_years
from mcstudy.models.affine import AffineModel
from mcstudy.models.parameters.free_dynamics import free_dynamics
from mcstudy.models.specification import Specification
from mcstudy.plugins.calling import checked_function
from mcstudy.plugins.plugin import Plugin
from mcstudy.plugins.workspace import Workspace, is_import_path
from mcstudy.problems import InputError, located, suggest

Written = str | Callable[[dict[str, float]], float]
WrittenTargets = Written | Iterable[Written] | Mapping[str, Written]

# What each kind observes, how many arguments it may have, and an example.
_KINDS = {
    "half-life": (None, (0, 1), "half-life, or half-life(kappa)"),
    "futures-price": ("futures", (1,), "futures-price(10y)"),
    "futures-volatility": ("futures", (1,), "futures-volatility(10y)"),
    "call": ("futures", (2, 3), "call(1y, 10y) for a year's option at the money, or call(1y, 10y, 60)"),
    "put": ("futures", (2, 3), "put(1y, 10y) for a year's option at the money, or put(1y, 10y, 60)"),
    "zero-yield": ("yields", (1,), "zero-yield(30y)"),
    "term-premium": ("yields", (1,), "term-premium(10y)"),
    "futures-premium": ("futures", (1,), "futures-premium(1y)"),
}


class Target(NamedTuple):
    """`arguments` are lengths of time in years, then a strike; or a parameter's name; or the user's function."""

    kind: str
    arguments: tuple[float | str | Plugin[object], ...]

    @property
    def numbers(self) -> tuple[float, ...]:
        return tuple(argument for argument in self.arguments if isinstance(argument, float))

    @property
    def function(self) -> Plugin[object] | None:
        return next((argument for argument in self.arguments if isinstance(argument, Plugin)), None)

    @property
    def is_premium(self) -> bool:
        return self.kind.endswith("-premium")

    def applies_to(self, specification: Specification) -> bool:
        if self.kind == "function":
            return True
        model = specification.model
        if self.kind == "half-life":
            return bool(self.speed(specification))
        if not isinstance(model, AffineModel) or model.observes != _KINDS[self.kind][0]:
            return False
        if self.is_premium:
            return model.arbitrage_free
        return not (self.kind in ("call", "put") and model.square_roots)  # Black's formula needs a Gaussian model

    def speed(self, specification: Specification) -> str | None:
        """The parameter that is named, or else the first kappa. An entry of a full matrix is no speed."""
        wanted = str(self.arguments[0]) if self.arguments else r"kappa.*"
        market = free_dynamics(specification.model.parameters)
        entries = market.entries if market and self.arguments and not market.independent else ()
        names = (name for name in specification.names if name not in entries)
        return next((name for name in names if re.fullmatch(wanted, name, re.IGNORECASE)), None)

    def speeds(self, specification: Specification, values: Mapping[str, Floats]) -> Floats:
        """Of a half-life. With free market dynamics, it is the slowest mode's unless a speed is named."""
        market = None if self.arguments else free_dynamics(specification.model.parameters)
        return market.slowest_speed(values) if market else values[str(self.speed(specification))]


def read_targets(
    written: WrittenTargets,
    specifications: Iterable[Specification],
    workspace: Workspace | None = None,
) -> dict[str, Target]:
    """By name. Each must mean something under at least one of the `specifications`."""
    if isinstance(written, str) or callable(written):
        written = [written]
    if not isinstance(written, Mapping):
        written = {getattr(item, "__name__", str(item).strip()): item for item in written}
    specifications, targets = list(specifications), {}
    workspace = workspace or Workspace()
    for name, item in written.items():
        with located(name):
            targets[name] = target = _read(item, workspace)
            if any(name in specification.names for specification in specifications):
                raise InputError("a parameter has this name. Choose another.")
            if not specifications:
                raise InputError("only a built-in method estimates targets. Add one, or use `truth.estimands`.")
            if not any(map(target.applies_to, specifications)):
                raise InputError(f"the model has no such quantity. {_remedy(target)}")
    return targets


def _remedy(target: Target) -> str:
    if target.kind == "half-life":
        return "Name its speed, as in half-life(kappa)."
    if target.is_premium:
        return "Only arbitrage-free models have premia: a term-premium for yields, a futures-premium for futures."
    return "Leave it out."


def _read(item: Written, workspace: Workspace) -> Target:
    if not isinstance(item, str) or is_import_path(item):
        found = workspace.find(item)
        return Target("function", (workspace.plug(checked_function(found.value, (), {}, positional=1), found),))
    kind, bracket, rest = item.strip().lower().partition("(")
    kind = re.sub(r"[\s_]+", "-", kind.strip())
    if kind not in _KINDS:
        raise InputError(f"there is no target '{kind}'. {suggest(kind, _KINDS)} Or give your own as module:name.")
    _, counts, example = _KINDS[kind]
    words = [word.strip() for word in rest.removesuffix(")").split(",") if word.strip()]
    strike_is_valid = len(words) < 3 or (re.fullmatch(r"\d*\.?\d+", words[2]) and float(words[2]) > 0)
    if len(words) not in counts or bool(bracket) != rest.endswith(")") or not strike_is_valid:
        raise InputError(f"write it as {example}.")
    if kind == "half-life":
        return Target(kind, tuple(map(re.escape, words)))
    times = [maturity_in_years(word) for word in words[:2]]
    if not 0 < times[0] <= times[-1] <= 100:
        raise InputError(
            f"times must be above 0 and at most 100y, and an expiry comes first. Write it as {example}."
        )
    return Target(kind, (*map(float, times), *(float(word) for word in words[2:])))
