"""Where a study runs."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from mcstudy.problems import InputError, suggest
from mcstudy.study.execution.devices import DEVICES, worker_environments

if TYPE_CHECKING:
    import distributed
    from distributed.deploy.cluster import Cluster

MOST_WORKERS = 1024

Scheduler: TypeAlias = "str | os.PathLike[str] | Cluster"


@dataclass(frozen=True)
class Running:
    """The arguments of `run_study` that change no result, checked."""

    workers: int | None = None
    scheduler: "Scheduler | None" = None
    client: "distributed.Client | None" = None
    device: str = "cpu"
    shard_size: int | None = None
    time_limit: float | None = None
    own_client: bool = False  # the client is that of local workers, which several studies share

    @property
    def is_local(self) -> bool:
        return self.own_client or (self.scheduler is None and self.client is None)

    def __post_init__(self) -> None:
        object.__setattr__(self, "device", self.device.strip().lower())
        if self.device not in DEVICES:
            raise InputError(f"--device cannot be '{self.device}'. {suggest(self.device, DEVICES)}")
        if sum(choice is not None for choice in (self.workers, self.scheduler, self.client)) > 1:
            raise InputError(
                "--workers starts local workers, while a scheduler or a client has its own. Give one."
            )
        if self.workers is not None and not 0 <= self.workers <= MOST_WORKERS:
            raise InputError(
                f"--workers {self.workers} is out of range. Give 1 to {MOST_WORKERS}, or 0 to run in-process."
            )
        if self.shard_size is not None and self.shard_size < 1:
            raise InputError(f"--shard-size {self.shard_size} is out of range. Give 1 or more replications.")
        if self.time_limit is not None and not 0 < self.time_limit < 1e9:
            raise InputError(f"--time-limit {self.time_limit} is out of range. Give a number of seconds above 0.")
        if self.time_limit is not None and os.name != "posix":
            raise InputError("--time-limit needs Linux or macOS. Leave it out.")
        if self.is_local:
            worker_environments(self.device, self.workers, 1)  # no GPU: say so before anything is written
