"""What a study asks of an estimator. Declaring and checking one must not import JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Self, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict

from mcstudy.arrays import Floats, Indices, Keys, Texts
from mcstudy.estimators.status import Status
from mcstudy.identity.key import Identity
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.plugins.running.mistakes import message_of
from mcstudy.simulation.interface import Simulator

# What only some estimators give. These are also the names of variables in a study's dataset.
Extra = Literal["interval_lower", "interval_upper", "interval_df", "p_value", "replication_truth", "se_sandwich"]
EXTRAS: tuple[Extra, ...] = get_args(Extra)

WARNED = "warning: "  # starts the message of a fit that ended well, but warned


class Setting(NamedTuple):
    """What an estimator knows beside the panels. `truth` is empty unless the study asks to reveal it."""

    specification: Specification
    schedule: Schedule
    truth: Mapping[str, float]


class Estimates(NamedTuple):
    """One row a replication, and one column a name. `status` holds codes of `Status`.

    The `covariance` (replication, name, name) gives targets their standard errors, and is not stored.
    Each of the `extras` has the shape of `estimate`, with NaN where a name has none.
    The `manner` says how a user's code ran, in lines for the run to print once each.
    """

    names: tuple[str, ...]
    estimate: Floats
    se: Floats
    loglik: Floats
    status: Indices
    message: Texts | None = None
    covariance: Floats | None = None
    extras: Mapping[Extra, Floats] = {}
    manner: str = ""
    covariance_sandwich: Floats | None = None  # beside the extra `se_sandwich`

    def rows(self, chosen: slice | Indices) -> "Estimates":
        message = None if self.message is None else self.message[chosen]
        extras = {name: columns[chosen] for name, columns in self.extras.items()}
        own = self.estimate[chosen], self.se[chosen], self.loglik[chosen], self.status[chosen]
        return Estimates(self.names, *own, message, extras=extras, manner=self.manner)

    @classmethod
    def failure(cls, error: BaseException) -> "Estimates":
        """One replication that raised `error`."""
        message = np.array([message_of(error)], object)
        return cls((), np.empty((1, 0)), np.empty((1, 0)), np.full(1, np.nan), np.array([Status.FAILED]), message)

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        """The parts' replications in order, with NaN where a part lacks a name."""
        if len(parts) == 1:
            return parts[0]
        names = list(dict.fromkeys(name for part in parts for name in part.names))
        loglik, status = np.concatenate([p.loglik for p in parts]), np.concatenate([p.status for p in parts])
        estimate, se = np.full((2, len(status), len(names)), np.nan)
        extras = {name: np.full_like(se, np.nan) for name in EXTRAS if any(name in part.extras for part in parts)}
        message = np.full(len(status), "", object) if any(part.message is not None for part in parts) else None
        first = 0
        for part in parts:
            rows, columns = slice(first, first + len(part.status)), [names.index(name) for name in part.names]
            estimate[rows, columns], se[rows, columns], first = part.estimate, part.se, rows.stop
            for name, given in part.extras.items():
                extras[name][rows, columns] = given
            if message is not None and part.message is not None:
                message[rows] = part.message
        manner = "\n".join(dict.fromkeys(line for part in parts for line in part.manner.splitlines()))
        return cls(tuple(names), estimate, se, loglik, status, message, extras=extras, manner=manner)


class Estimator(BaseModel):
    """The fields of a subclass are its keys in a study file's `[estimators.NAME]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    batch: ClassVar[int] = 1024  # the most replications in one task on a CPU, which should take seconds

    def check(self, setting: Setting) -> None:
        """Raise `InputError`, starting with the offending key, if this cannot run in `setting`."""

    def check_size(self, setting: Setting, dates: int) -> None:
        """Raise `InputError` if this machine has not the memory for one panel of so many `dates`."""

    def estimate(self, setting: Setting, panels: Floats, keys: Keys) -> Estimates:
        """Fit `panels` (replication, date, contract). Any randomness must come from each one's row of `keys`."""
        raise NotImplementedError

    def held(self, specification: Specification) -> dict[str, float]:
        """The values that are not estimated."""
        return dict(specification.model.fixed)

    def knowing(self, constants: Mapping[str, float]) -> Self:
        """Told the true values of what its model holds fixed."""
        return self


@dataclass(frozen=True, eq=False)
class Setup:
    """An estimator in one scenario. Its identity has all that the estimates depend on, apart from the data."""

    identity: Identity

    @property
    def batch(self) -> int:
        """The most replications in one task on a CPU."""
        raise NotImplementedError

    @property
    def least(self) -> int:
        """So many replications cost no more than one, since they run side by side."""
        return 1

    def replicate(self, simulator: Simulator, simulating: Keys, estimating: Keys) -> Estimates:
        """Simulate and estimate, with a row of each array of keys for each replication."""
        return self.estimate(simulator.simulate(simulating), estimating)

    def estimate(self, data: Floats, keys: Keys) -> Estimates:
        raise NotImplementedError

    def true_values(self) -> dict[str, float]:
        """Of what it estimates beside the scenario's parameters."""
        return {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Setup) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)
