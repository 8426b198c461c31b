"""The first replication of a scenario, with the states that a fit cannot see."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.data.values.durations import written
from mcstudy.simulation.interface import Scenario
from mcstudy.simulation.market import Market
from mcstudy.simulation.streams import replication_keys
from mcstudy.study.design.study import Study

if TYPE_CHECKING:
    from mcstudy.data.panel import Panel
    from mcstudy.simulation.panels import Simulated


class Sample(NamedTuple):
    """`errors` are by (date, contract) and `factors` by (date, factor)."""

    panel: "Panel"
    errors: Floats
    factors: Floats


def first_draw(study: Study, scenario: Scenario) -> "Simulated":
    """Each part is by (date, contract or factor)."""
    assert isinstance(scenario.simulator, Market)
    made = scenario.simulator.with_states(replication_keys(study.seed, scenario.stream, range(1)).simulating)
    return type(made)._make(np.asarray(part[0]) for part in made)


def first_sample(study: Study, scenario: Scenario) -> Sample:
    import pandas as pd

    from mcstudy.data.panel import Panel

    assert isinstance(scenario.simulator, Market)
    (prices, errors, factors), schedule = first_draw(study, scenario), scenario.simulator.schedule
    quotes = pd.DataFrame(np.exp(prices), columns=[*map(written, schedule.maturities)])
    return Sample(Panel(quotes, np.asarray(schedule.maturities), float(schedule.step), "prices"), errors, factors)
