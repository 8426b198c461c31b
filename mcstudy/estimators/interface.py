"""What a study asks of an estimator. Declaring and checking one must not import JAX."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification


class Setting(NamedTuple):
    """What an estimator knows beside the panels. `truth` is empty unless the study asks to reveal it."""

    specification: Specification
    schedule: Schedule
    truth: Mapping[str, float]


class Estimates(NamedTuple):
    """One row a replication, and one column a name. `status` holds codes of `Status`."""

    names: tuple[str, ...]
    estimate: np.ndarray
    se: np.ndarray
    loglik: np.ndarray
    status: np.ndarray
    message: np.ndarray | None = None


class Estimator(BaseModel):
    """The fields of a subclass are its keys in a study file's `[estimators.NAME]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    def check(self, setting: Setting) -> None:
        """Raise `InputError`, starting with the offending key, if this cannot run in `setting`."""

    def estimate(self, setting: Setting, panels: np.ndarray, keys: np.ndarray) -> Estimates:
        """Fit `panels` (replication, date, contract). Any randomness must come from each one's row of `keys`."""
        raise NotImplementedError
