"""A simulated market: everything that its panels depend on, apart from their random keys."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mcstudy.arrays import Floats, Keys, Mask
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.simulation.rolling import Rolling
from mcstudy.simulation.rough.roughness import Roughness

if TYPE_CHECKING:
    from mcstudy.simulation.panels import Simulated
    from mcstudy.simulation.rough.innovations import Innovations

_GAUSSIAN = Roughness()


@dataclass(frozen=True, eq=False)
class Market:
    """`gaps` marks the cells, by (date, contract), that are always empty. Any `rolling` made the schedule.

    With `innovations` its panels are resampled from those, and have no true factors and errors to tell.
    """

    specification: Specification
    schedule: Schedule
    observations: int
    values: Mapping[str, float]
    gaps: Mask | None = None
    roughness: Roughness = _GAUSSIAN
    rolling: Rolling | None = None
    innovations: "Innovations | None" = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.specification.names

    @property
    def quoted_maturities(self) -> Floats:
        """By (date, contract), with NaN in the `gaps`."""
        empty = np.zeros((self.observations, self.schedule.contracts), bool) if self.gaps is None else self.gaps
        return np.where(empty, np.nan, self.schedule.by_cell)

    def simulate(self, keys: Keys) -> Floats:
        """One panel (date, contract) for each row of `keys`, which holds two uint32 words."""
        panels = (
            self._resampled(self.innovations, keys) if self.innovations else self.with_states(keys, False).panels
        )
        return panels if self.gaps is None else np.where(self.gaps, np.nan, panels)

    def _resampled(self, innovations: "Innovations", keys: Keys) -> Floats:
        from mcstudy.filters.innovations import panels_from
        from mcstudy.simulation.rough.draws import spoilt

        quoted = np.isfinite(self.quoted_maturities)
        clean = panels_from(
            self.specification, self.schedule, self.values, innovations.drawn(keys, quoted), quoted
        )
        return spoilt(clean, self.roughness, keys)

    def with_states(self, keys: Keys, states: bool = True) -> "Simulated":
        from mcstudy.simulation.panels import simulate_panels

        return simulate_panels(
            self.specification, self.observations, self.values, self.schedule, keys, self.roughness, states
        )

    def continued(self, steps: int) -> "Market":
        """The same paths from the same keys, with more dates and no gaps.

        Rolling contracts follow their calendar. Otherwise a column keeps the last maturity that it was quoted at.
        """
        schedule, dates = self.schedule, self.observations + steps
        step, maturities, times = float(schedule.step), schedule.by_cell, schedule.times
        if times is not None:
            times = np.concatenate([times, times[-1] + step * np.arange(1, steps + 1)])
        if schedule.cells is not None:
            last = self.observations - 1 - np.isfinite(self.quoted_maturities)[::-1].argmax(0)
            kept = maturities[last, np.arange(schedule.contracts)]
            maturities = np.concatenate([maturities, np.tile(kept, (steps, 1))])
        longer = self.rolling.schedule(step, dates) if self.rolling else Schedule.of(maturities, step, times)
        whole = self.roughness._replace(gap_probability=0.0)
        return replace(self, schedule=longer, observations=dates, gaps=None, roughness=whole)
