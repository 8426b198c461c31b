"""A run's tasks as orders for workers."""

import os
import pickle
import uuid

from mcstudy.plugins.shipping import packed
from mcstudy.study.design.study import Study
from mcstudy.study.execution.work import Task
from mcstudy.study.execution.workers.worker import Order


class Orders:
    def __init__(self, study: Study, time_limit: float | None) -> None:
        self._study, self._time_limit, self.run = study, time_limit, uuid.uuid4().hex
        self._scenarios = {job.cell: at for at, point in enumerate(study.points) for job in point.jobs}

    @property
    def any_guarded(self) -> bool:
        return self._time_limit is not None or any(job.has_users_code for job in self._study.jobs.values())

    def is_guarded(self, task: Task) -> bool:
        """mcstudy's own code neither crashes nor runs for ever, so it is spared the second process."""
        return os.name == "posix" and (task.job.has_users_code or self._time_limit is not None)

    def of(self, task: Task, guarded: bool = False) -> Order:
        label = f"{task.job.name!r} in scenario {self._scenarios[task.shard.cell]}"
        pickled = packed(task, self._study.workspace.reaches)
        guarded |= self.is_guarded(task)
        return Order(pickled, task.shard, label, task.device, guarded, self._time_limit, self.run)

    def pickled(self, task: Task) -> bytes:
        return pickle.dumps(self.of(task))
