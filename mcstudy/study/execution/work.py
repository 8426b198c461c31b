"""What a worker does with a shard: simulate its panels from their keys, and estimate."""

import contextlib
import functools
import platform
import time
from importlib import metadata
from typing import NamedTuple

import numpy as np

import mcstudy
from mcstudy.arrays import Keys
from mcstudy.estimators.interface import Estimates
from mcstudy.identity.build import build
from mcstudy.plugins.pools import pools_served
from mcstudy.problems import MachineFault, StudyFault, is_machine_fault, is_out_of_memory
from mcstudy.simulation.streams import replication_keys
from mcstudy.study.design.study import Job
from mcstudy.study.execution.devices import batch_that_fits, find_device
from mcstudy.study.results.shards import Finished, Shard

# All that one panel can make our own code raise. Anything else would befall every panel.
_OF_THE_DATA = (ArithmeticError, ValueError, IndexError)


class Task(NamedTuple):
    """All that a worker needs. It holds a seed and a design, never the data."""

    seed: int
    shard: Shard
    job: Job
    device: str

    def over(self, replications: range) -> "Task":
        return self._replace(shard=Shard(self.shard.cell, replications))

    def __call__(self) -> Finished:
        from mcstudy.numerics.settings import own_settings

        device, scenario = find_device(self.device), self.job.scenario
        began, size = time.perf_counter(), batch_that_fits(device, scenario.size)
        keys = np.stack(replication_keys(self.seed, scenario.stream, self.shard.replications), 1)
        with own_settings(device), pools_served() if self.job.has_users_code else contextlib.nullcontext():
            found = Estimates.joined([self._isolating(keys[at : at + size]) for at in range(0, len(keys), size)])
            truth = self.job.setup.true_values()
        provenance = {**_versions(), "device": device.device_kind}
        estimates = found._replace(covariance=None, covariance_sandwich=None)
        return Finished(self.shard, estimates, truth, provenance, time.perf_counter() - began)

    def _isolating(self, keys: Keys) -> Estimates:
        """Halve a batch that raises, until it fits in memory or the replication at fault stands alone."""
        try:
            return self.job.setup.replicate(self.job.scenario.simulator, keys[:, 0], keys[:, 1])
        except StudyFault:
            raise
        except (Exception, SystemExit) as error:
            if is_machine_fault(error) and not (is_out_of_memory(error) and len(keys) > 1):
                raise
            if not self.job.has_users_code and not is_out_of_memory(error) and not isinstance(error, _OF_THE_DATA):
                raise MachineFault(f"mcstudy cannot run here ({type(error).__name__}: {error!s:.300})") from error
            if len(keys) == 1:
                return Estimates.failure(error)
        return Estimates.joined([self._isolating(half) for half in np.array_split(keys, 2)])


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy")}
    return {"mcstudy": mcstudy.__version__, "build": build(), "python": platform.python_version(), **libraries}
