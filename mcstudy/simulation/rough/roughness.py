"""How a market departs from its Gaussian model: further parameters of the truth, which no estimator has."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from mcstudy.models.affine import AffineModel
from mcstudy.models.model import Model
from mcstudy.models.parameters.domains import Parameter
from mcstudy.problems import InputError
from mcstudy.simulation.truth import Place


class Roughness(NamedTuple):
    """The defaults are the Gaussian market."""

    tail_df: float = math.inf
    volatility_sd: float = 0.0
    volatility_persistence: float = 0.0
    jump_rate: float = 0.0
    jump_share: float = 0.0
    outlier_probability: float = 0.0
    outlier_sd: float = 0.0
    gap_probability: float = 0.0

    @property
    def settings(self) -> dict[str, float]:
        """The values that have an effect. Random streams are named by these, so they never change."""
        return {name: value for name, value in self._asdict().items() if value != SMOOTH[name]}

    @property
    def scales_shocks(self) -> bool:
        return any(feature.scales_shocks and feature.is_on(self._asdict()) for feature in _FEATURES)

    @property
    def spoils_quotes(self) -> bool:
        return bool(self.outlier_probability or self.gap_probability)


SMOOTH: Mapping[str, float] = Roughness()._asdict()


class _Feature(NamedTuple):
    """Any of its `switches` turns it off by being at its default. Its `shapes` say only what it is like."""

    switches: tuple[Parameter, ...]
    shapes: tuple[Parameter, ...] = ()
    scales_shocks: bool = True

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *self.switches, *self.shapes

    def is_on(self, values: Mapping[str, float]) -> bool:
        given = any(parameter.name in values for parameter in self.parameters)
        return given and all(values.get(switch.name) != SMOOTH[switch.name] for switch in self.switches)


_FEATURES = (
    _Feature((Parameter("tail_df", 2.0, reason=", so that the shocks have a variance, or inf for normal ones"),)),
    _Feature((Parameter("volatility_sd", 0.0, 3.0, closed=True),), (Parameter("volatility_persistence", -1, 1),)),
    _Feature((Parameter("jump_rate", 0.0, 1e4, closed=True), Parameter("jump_share", 0.0, 1.0, closed=True))),
    _Feature(
        (Parameter("outlier_probability", 0.0, 1.0, closed=True), Parameter("outlier_sd", 0.0, closed=True)),
        scales_shocks=False,
    ),
    _Feature((Parameter("gap_probability", 0.0, 0.99, closed=True),), scales_shocks=False),
)


def roughness_of(parameters: Mapping[str, float], model: Model, taken: Collection[str], place: Place) -> Roughness:
    """From the truth's `parameters`. A name that is `taken`, as a user's model may have done, is not ours."""
    given = {name: float(value) for name, value in parameters.items() if name in SMOOTH and name not in taken}
    acting: dict[str, float] = {}
    for feature in _FEATURES:
        written = [parameter for parameter in feature.parameters if parameter.name in given]
        for parameter in written:
            if (value := given[parameter.name]) != SMOOTH[parameter.name] and not parameter.allows(value):
                raise InputError(
                    f"{place(parameter.name)}: {value:g} is out of range. Give {parameter.describe()}."
                )
        if not feature.is_on(given):
            continue
        where = place(written[0].name)
        if feature.scales_shocks and (not isinstance(model, AffineModel) or model.square_roots):
            raise InputError(
                f"{where}: {model.name} has no Gaussian shocks to make rough; its variances move by a law of "
                "its own. Leave this out or choose a Gaussian model. Outliers and gaps suit any model."
            )
        for name in (parameter.name for parameter in feature.parameters if parameter not in written):
            remedy = f"Rename the parameter {name} of your model." if name in taken else "Add it, or grid it."
            raise InputError(f"{where}: it needs a value for {name} beside it. {remedy}")
        acting |= {parameter.name: given[parameter.name] for parameter in written}
    return Roughness(**acting)
