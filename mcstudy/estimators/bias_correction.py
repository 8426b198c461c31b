"""The bootstrap's correction of the market's speeds, which are too fast in short samples.

Panels are simulated at the estimates and fitted again, and the mean miss of the matrix is its bias. Bauer,
Rudebusch and Wu (2012) show what that bias does to term premia. Where removing all of it would leave the factors
with no mean, a share is removed (Kilian, 1998).
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Integers, Keys
from mcstudy.estimators.interface import Estimates, Setting
from mcstudy.estimators.status import Status
from mcstudy.models.catalogue import MODELS
from mcstudy.models.parameters.free_dynamics import FreeDynamics, free_dynamics
from mcstudy.models.specification import Specification
from mcstudy.problems import InputError
from mcstudy.simulation.streams import replication_keys

if TYPE_CHECKING:
    from mcstudy.estimators.likelihood.method import MaximumLikelihood

FEWEST_PANELS, MOST_PANELS = 10, 100_000
SLOWEST_SPEED = 0.001  # a year: all but a random walk
NO_MAXIMUM = (Status.OUT_OF_STEPS, Status.FAILED)
UNCORRECTED = "most fits of the simulated panels reached no maximum, so the bias is unknown"

_CELLS_AT_ONCE = 2**22
_SHARES = np.linspace(1, 0, 101)


class Correction(NamedTuple):
    """`values` has every parameter, and `share` of the `bias` has been taken from the matrix's entries."""

    values: dict[str, float]
    bias: dict[str, float]
    mcse: dict[str, float]
    share: float


def check_correctable(specification: Specification, held: Mapping[str, float], panels: int) -> None:
    market = free_dynamics(specification.model.parameters)
    if market is None:
        suited = [name for name, model in MODELS.items() if free_dynamics(model.parameters)]
        raise InputError(
            f"bias_correction: it is for the free market dynamics of {', '.join(suited)}. "
            f"Leave it out; `mcstudy check` measures the bias of {specification.model.name}."
        )
    if panels < FEWEST_PANELS:
        raise InputError(f"bias_correction: give how many panels to simulate, {FEWEST_PANELS} or more.")
    if specification.prior:
        raise InputError("bias_correction: it simulates from the stationary distribution. Leave out the prior.")
    if held.keys() >= market.entries.keys():
        raise InputError(f"bias_correction: all of {market.matrix} is fixed. Free some, or leave this out.")


def correction(
    setting: Setting, values: Mapping[str, float], refits: Mapping[str, Floats], status: Integers
) -> Correction | None:
    """From the `refits` of what was not held, with one entry a simulated panel. None if too few are usable."""
    specification, usable = setting.specification, ~np.isin(status, NO_MAXIMUM)
    if usable.mean() <= 0.5:
        return None
    market = _market(specification)
    misses = {name: refits[name][usable] - values[name] for name in market.entries if name in refits}
    bias = {name: float(miss.mean()) for name, miss in misses.items()}
    tried = {name: values[name] - _SHARES * size for name, size in bias.items()}

    speeds = market.slowest_speed({**values, **tried})
    least = SLOWEST_SPEED * (float(setting.schedule.step) if market.matrix == "phi" else 1)
    allowed = speeds >= min(least, speeds[-1])
    for name, lower, upper in specification.bounds:
        allowed &= (lower <= tried[name]) & (tried[name] <= upper) if name in tried else True
    best = int(allowed.argmax()) if allowed.any() else -1
    mcse = {name: float(miss.std(ddof=1) / np.sqrt(len(miss))) for name, miss in misses.items()}
    corrected = {name: float(shrunk[best]) for name, shrunk in tried.items()}
    return Correction({**values, **corrected}, bias, mcse, float(_SHARES[best]))


def corrected(
    method: "MaximumLikelihood", setting: Setting, panels: Floats, found: Estimates, keys: Keys
) -> Estimates:
    """In a study, each replication has a bootstrap of its own. Several are searched as one batch."""
    specification, count = setting.specification, method.bias_correction
    estimate, status, message = found.estimate.copy(), found.status.copy(), np.array(found.message, object)
    held, usable = method.held(specification), np.flatnonzero(~np.isin(status, NO_MAXIMUM))
    together = max(1, _CELLS_AT_ONCE // (count * panels[0].size))
    for first in range(0, len(usable), together):
        rows = usable[first : first + together]
        values = {row: held | dict(zip(found.names, estimate[row].tolist(), strict=True)) for row in rows}
        simulated = [_like(panels[row], setting, values[row], keys[row], count) for row in rows]
        start = dict(zip(found.names, estimate[rows].repeat(count, 0).T, strict=True))
        again = method.model_copy(update={"start": start, "starts": 1, "grid": False})
        refits = again.fit(setting._replace(truth={}), np.concatenate(simulated))
        for row, own in zip(rows, np.arange(len(rows) * count).reshape(-1, count), strict=True):
            columns = {name: refits.estimate[own, specification.names.index(name)] for name in found.names}
            if mended := correction(setting, values[row], columns, refits.status[own]):
                estimate[row] = [mended.values[name] for name in found.names]
            else:
                status[row], message[row] = Status.FAILED, UNCORRECTED
    return found._replace(estimate=estimate, status=status, message=message)


def _like(panel: Floats, setting: Setting, values: Mapping[str, float], key: Keys, count: int) -> Floats:
    """So many panels at these values, with this one's gaps."""
    from mcstudy.simulation.panels import simulate_panels

    keys = replication_keys(0, f"bias correction {key.tolist()}", range(count)).simulating
    simulated = simulate_panels(setting.specification, len(panel), values, setting.schedule, keys).panels
    return np.where(np.isnan(panel), np.nan, simulated)


def _market(specification: Specification) -> FreeDynamics:
    market = free_dynamics(specification.model.parameters)
    assert market is not None  # `check_correctable` has seen to it
    return market
