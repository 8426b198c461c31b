"""What is left to do in a study, cut into tasks as the run learns how long they take."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator

from mcstudy.estimators.status import Status
from mcstudy.numerics.memory import power_of_two
from mcstudy.study.design.study import Cell, Job, Study
from mcstudy.study.execution.devices import GPU_SHARD
from mcstudy.study.execution.options import Running
from mcstudy.study.execution.work import Task
from mcstudy.study.results.packing import most_replications, width_of
from mcstudy.study.results.shards import Finished, Shard, gaps

_USUAL_SIZE = 1500  # the numbers in the panel that an estimator's `batch` is stated for
_SECONDS_A_TASK = 3.0
_FIRST_TRY = 16  # replications, of code whose cost is not known yet
_GROWTH = 32
_ENOUGH_FAILURES = 256


class Plan:
    """`wanted` is this run's share of the study, and `finished` what is stored of that."""

    def __init__(
        self, study: Study, wanted: Iterable[Shard], finished: Iterable[Finished], running: Running
    ) -> None:
        self._study, self._running = study, running
        self._unproven: set[Cell] = set()
        self._failures, self.first_failure, self.any_succeeded = 0, "", False
        done = defaultdict(list)
        for part in finished:
            done[part.shard.cell].append(part.shard.replications)
            self._note_outcomes(part)
        shares = list(wanted)
        self._todo = deque(Shard(s.cell, run) for s in shares for run in gaps(s.replications, done[s.cell]))
        self._left: Counter[Cell] = Counter()
        for shard in self._todo:
            self._left[shard.cell] += len(shard.replications)
        self._unproven, self._failures = set(self._left), 0
        self._sizes: dict[Cell | str, int] = {}
        self.total = sum(len(share.replications) for share in shares)
        self.remaining = self._at_first = self._left.total()

    @property
    def hopeless(self) -> bool:
        """Whether every estimator has been tried in every scenario, and many fits have all failed."""
        return not self.any_succeeded and not self._unproven and self._failures >= _ENOUGH_FAILURES

    def is_done(self, cell: Cell) -> bool:
        return not self._left[cell]

    def most_tasks(self) -> int:
        """More workers than this could not be kept busy."""
        sizes = (self._running.shard_size or self._study.jobs[shard.cell].setup.least for shard in self._todo)
        return sum(-(-len(shard.replications) // size) for shard, size in zip(self._todo, sizes, strict=True))

    def next_task(self, workers: int) -> Task | None:
        """Of some seconds, or smaller where that gives each of so many `workers` something to do."""
        if not self._todo or self.hopeless:
            return None
        cell, run = self._todo.popleft()
        job = self._study.jobs[cell]
        size = self._running.shard_size or self._size(job, workers)
        if rest := run[size:]:
            # Until a fit has succeeded, every cell has its turn, so that a study that cannot work is soon known.
            (self._todo.appendleft if self.any_succeeded else self._todo.append)(Shard(cell, rest))
        return Task(self._study.seed, Shard(cell, run[:size]), job, self._running.device)

    def tasks(self, workers: int = 1) -> Iterator[Task]:
        return iter(lambda: self.next_task(workers), None)

    def put_back(self, shard: Shard) -> None:
        """It was lost with its workers. Smaller tasks may fit in their time or their memory."""
        half = -(-len(shard.replications) // 2)
        halves = shard.replications[half:], shard.replications[:half]
        self._todo.extendleft(Shard(shard.cell, run) for run in halves if run)

    def note(self, finished: Finished) -> None:
        cell, count = finished.shard.cell, len(finished.shard.replications)
        self._left[cell] -= count
        self.remaining -= count
        self._unproven.discard(cell)
        self._note_outcomes(finished)
        job, fitting = self._study.jobs[cell], int(count * _SECONDS_A_TASK / max(finished.seconds, 1e-6))
        size = min(
            fitting, _GROWTH * count if self.any_succeeded else count, most_replications(width_of(finished))
        )
        self._sizes[cell] = power_of_two(size)
        self._sizes[job.name] = min(self._sizes[cell], job.setup.batch)  # for a scenario that may be slower

    def _size(self, job: Job, workers: int) -> int:
        setup, usual = job.setup, min(job.setup.batch, job.setup.batch * _USUAL_SIZE // job.scenario.size)
        if setup.least > 1 and self._running.device == "gpu":
            return min(GPU_SHARD, 16 * setup.batch)
        if setup.least > 1:  # its first task compiles, which says nothing of the rest
            size = max(usual, self._sizes.get(job.cell, 0))
        else:
            size = self._sizes.get(job.cell) or self._sizes.get(job.name) or min(setup.batch, _FIRST_TRY)
        return max(min(size, -(-self._at_first // workers)), setup.least)

    def _note_outcomes(self, finished: Finished) -> None:
        found = finished.estimates
        self.any_succeeded = self.any_succeeded or bool((found.status != Status.FAILED).any())
        if not self.any_succeeded:
            self._failures += len(found.status)
            self.first_failure = self.first_failure or ("" if found.message is None else str(found.message[0]))
