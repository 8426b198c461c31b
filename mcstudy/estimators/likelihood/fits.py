"""What maximum likelihood found for a batch of panels, and why a fit did not simply converge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcstudy.arrays import (
    Floats,
    Integers,
    Mask,
    Texts,
)
from mcstudy.estimators.status import Status

_NO_START = (
    "the likelihood is not finite at any start. Check the data, fix no more error scales at 0 than there are "
    "factors, or give a `start` at which every factor but the random walks reverts to a mean."
)
_STUCK = "Try more starts. If the model fits the quotes exactly, there is no maximum: fix the errors' scale."
_KINK = "on a kink, where a filtered square-root factor just reaches 0, which involves every parameter"


class Fits(NamedTuple):
    """One row a panel, and one column for each of the specification's parameters, fixed ones included."""

    estimate: Floats
    covariance: Floats
    joint: Floats  # as in `Uncertainty`
    on_boundary: Mask
    on_ridge: Mask
    on_kink: Mask
    loglik: Floats
    status: Integers
    distance: Floats
    steps: Integers
    agreeing_starts: Integers

    @property
    def se(self) -> Floats:
        variances: Floats = np.einsum("pii->pi", self.covariance)
        return np.sqrt(variances)

    def messages(self, names: Sequence[str]) -> Texts:
        """For each fit that has not simply converged, why."""
        messages = np.full(len(self.status), "", object)
        for row in np.flatnonzero(self.status != Status.CONVERGED):
            status, distance = self.status[row], self.distance[row]
            gradient = f"the gradient still points {distance:.2g} standard errors away"
            if status == Status.OUT_OF_STEPS:
                messages[row] = f"out of steps after {self.steps[row]}: {gradient}. Raise max_steps."
            elif status == Status.FAILED and np.isnan(self.loglik[row]):
                messages[row] = _NO_START
            elif status == Status.FAILED:
                messages[row] = f"no step raises the likelihood, although {gradient}. {_STUCK}"
            else:
                marks = {"not identified": self.on_ridge[row], "on a boundary": self.on_boundary[row]}
                faults = [f"{fault}: {', '.join(np.array(names)[at])}" for fault, at in marks.items() if at.any()]
                messages[row] = "; ".join(faults + [_KINK] * int(self.on_kink[row]))
        return messages
