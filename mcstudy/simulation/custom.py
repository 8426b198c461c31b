"""A user's own simulator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcstudy.models.schedule import Schedule
from mcstudy.plugins import call_with_randomness, design_arguments


@dataclass(frozen=True, eq=False)
class CustomMarket:
    """`function` returns one replication's data. Its arguments say which of the design's values it wants."""

    function: Callable[..., Any]
    schedule: Schedule | None
    observations: int
    values: Mapping[str, float]

    def simulate(self, keys: np.ndarray) -> np.ndarray:
        offered = {"observations": self.observations, **design_arguments(self.schedule)}
        return np.stack([call_with_randomness(self.function, key, offered, **self.values) for key in keys])
