"""A user's own estimator: a function from one replication's data to its estimates."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from mcstudy.estimators.interface import Estimates, Estimator, Setting
from mcstudy.estimators.status import Status
from mcstudy.plugins import call_with_randomness, check_arguments, design_arguments
from mcstudy.problems import located


class CustomEstimator(Estimator):
    """`function(panel, …)` returns a mapping from each name to an estimate, or to (estimate, standard error)."""

    batch: ClassVar[int] = 256
    function: Callable[..., Any]
    options: dict[str, Any] = Field(default_factory=dict)

    def check(self, setting: Setting) -> None:
        with located("function"):
            check_arguments(self.function, [*self._offered(setting)], self.options, positional=1)

    def estimate(self, setting: Setting, panels: np.ndarray, keys: np.ndarray) -> Estimates:
        offered = self._offered(setting)
        return Estimates.joined([self._one(panel, key, offered) for panel, key in zip(panels, keys, strict=True)])

    def _one(self, panel: np.ndarray, key: np.ndarray, offered: dict[str, Any]) -> Estimates:
        try:
            found = call_with_randomness(self.function, key, offered, panel, **self.options)
            if not isinstance(found, Mapping) or not found:
                raise TypeError("an estimator must return {name: estimate} or {name: (estimate, standard error)}")
            estimate, se = np.array([_pair(value) for value in found.values()]).T
        except Exception as error:
            return Estimates.failure(error)
        if not np.isfinite(estimate).all():
            return Estimates.failure(ValueError("an estimate is not finite"))
        status = np.array([Status.CONVERGED])
        return Estimates(tuple(map(str, found)), estimate[None], se[None], np.full(1, np.nan), status)

    def _offered(self, setting: Setting) -> dict[str, Any]:
        return design_arguments(setting.schedule) | ({"truth": dict(setting.truth)} if setting.truth else {})


def _pair(value: Any) -> tuple[float, float]:
    estimate, se = (value, None) if np.ndim(value) == 0 else value
    return float(estimate), np.nan if se is None else float(se)
