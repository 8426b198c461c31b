"""A study, resolved: its scenarios and the estimators of each."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mcstudy.analysis.outcomes.declaration import Comparisons
from mcstudy.estimators.interface import Setup
from mcstudy.identity.plain import Json, digest_of
from mcstudy.plugins.workspace import Workspace
from mcstudy.simulation.interface import Scenario
from mcstudy.study.design.labels import Label


class Cell(NamedTuple):
    """The name under which one estimator's results in one scenario are stored. It is made of their keys."""

    scenario: str
    estimator: str

    @property
    def stem(self) -> str:
        """In format 1, `estimator` is the user's text, so only its digest reaches the file system."""
        return f"{self.scenario}-{hashlib.sha256(self.estimator.encode()).hexdigest()[:10]}"


class Job(NamedTuple):
    """One estimator in one scenario."""

    cell: Cell
    name: str
    scenario: Scenario
    setup: Setup

    @classmethod
    def of(cls, seed: int, name: str, scenario: Scenario, setup: Setup) -> "Job":
        return cls(Cell(scenario.key, digest_of([seed, name, setup.identity.key])), name, scenario, setup)

    @property
    def has_users_code(self) -> bool:
        return bool(self.scenario.identity.plugins or self.setup.identity.plugins)


class Point(NamedTuple):
    """One scenario of the results. Those that differ only in an unused value have the same cells."""

    coordinates: Mapping[str, Label]
    scenario: Scenario
    jobs: tuple[Job, ...]
    comparisons: Comparisons = Comparisons()


@dataclass(frozen=True, eq=False)
class Study:
    """`written` is the study as the user gave it, and `workspace` has their code."""

    name: str
    seed: int
    replications: int
    grid: tuple[str, ...]
    estimators: tuple[str, ...]
    points: tuple[Point, ...]
    written: Mapping[str, Json]
    workspace: Workspace

    @cached_property
    def jobs(self) -> dict[Cell, Job]:
        return {job.cell: job for point in self.points for job in point.jobs}
