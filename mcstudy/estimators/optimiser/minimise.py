"""Alternate BFGS with a fresh Hessian, until gradient and curvature both show a minimum."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import Floats, Indices, Integers, Mask
from mcstudy.estimators.optimiser.curvature import (
    FLAT,
    ROUNDING,
    Spectrum,
    firm_directions,
    firmness_probes,
    probe_for,
)
from mcstudy.estimators.optimiser.descent import descend
from mcstudy.estimators.optimiser.noise import without_noisy
from mcstudy.estimators.optimiser.probes import Probes, around, best_of, evaluate
from mcstudy.estimators.optimiser.search import Asked, Box, Function, Search, Told, on_rows, width_for
from mcstudy.estimators.optimiser.surveys import TOLERANCE, Survey, begin, escape, examine, judge, probe, sharpen
from mcstudy.estimators.status import Status
from mcstudy.numerics.devices import platform, to_device
from mcstudy.numerics.kernels import FeedingKernel, Kernel, unoptimised
from mcstudy.numerics.memory import power_of_two
from mcstudy.numerics.trees import map_arrays

_NEAR_FACE = 1e-2
_FARTHEST = 5e-3  # standard errors from a minimum, along the weakest directions
_MOST_SHARPENINGS = 4
_CPU_ENTRIES = 10_000  # of the matrices that a stage takes at once
_GPU_QUEUE = 4  # rounds that are queued before asking whether any problem still moves. An empty one costs little


class Minima(NamedTuple):
    """One row a problem, with a search's spare coordinates. `distance` is how many standard errors a step spans.

    The columns of `directions` are the Hessian's, each one conditional standard error long, and `curvatures` are
    its eigenvalues along them: +inf on a ridge. A minimum `on_kink` has neither.
    """

    point: Floats
    value: Floats
    directions: Floats
    curvatures: Floats
    on_face: Mask
    on_kink: Mask
    distance: Floats
    steps: Integers
    refusals: Integers
    status: Integers

    @classmethod
    def unsolved(cls, points: Floats) -> "Minima":
        """Failed searches that stand at `points`."""
        count, size = points.shape
        return cls(
            point=points.copy(),
            value=np.full(count, np.inf),
            directions=np.zeros((count, size, size)),
            curvatures=np.ones((count, size)),
            on_face=np.zeros((count, size), bool),
            on_kink=np.zeros(count, bool),
            distance=np.full(count, np.nan),
            steps=np.zeros(count, int),
            refusals=np.zeros(count, int),
            status=np.full(count, Status.FAILED.value),
        )

    def rows(self, rows: Indices | Mask) -> "Minima":
        return Minima._make(part[rows] for part in self)

    def overwrite(self, rows: Indices | Mask, better: "Minima") -> None:
        """In place, with one row of `better` for each of `rows`."""
        for part, new in zip(self, better, strict=True):
            part[rows] = new


def box_of(lower: Floats, upper: Floats, max_steps: int, terms: int = 1) -> Box:
    """For a function that sums so many `terms`."""
    spare = 0, width_for(len(lower)) - len(lower)
    faces = np.pad(lower, spare, constant_values=-1), np.pad(upper, spare, constant_values=1)
    return Box(*faces, np.array(len(lower)), np.array(max_steps), np.array(probe_for(terms)))


def minimise(function: Function, start: Floats, box: Box) -> Minima:
    """Minimise from each row of `start`, up to the function's capacity. Other owners change no result."""
    count, rows = len(start), np.arange(function.capacity)
    lanes, queued = function.lanes, _GPU_QUEUE
    if platform() == "cpu":
        lanes, queued = min(function.capacity, power_of_two(_CPU_ENTRIES // len(box.lower) ** 2), 16), 1
    box, asked = to_device((box, Asked(start[np.minimum(rows, count - 1)], rows, np.array(count))))
    told = function(asked)
    search, survey = begin(None, box, asked, told)
    surveyed, share = function.abridged() or (function, 1.0)  # the first Hessian only has to show the way
    while differences := evaluate(surveyed, probe(None, box, search, survey)):
        centre, seen = search.gradient if share == 1 else surveyed(asked).gradients, np.array(share)
        survey, probes = examine(lanes, box, search, survey, differences, centre, seen)
        for _ in range(_MOST_SHARPENINGS):
            if not (answers := evaluate(function, probes)):
                break
            survey, probes = sharpen(lanes, box, search, survey, probes, answers)
        search, survey, descent, probes = judge(lanes, box, search, survey, function.owners, seen)
        if answers := evaluate(function, probes):
            search, survey, descent = escape(None, box, search, survey, descent, probes, answers)
        search, descent, asked = descend(lanes, box, search, descent, told)
        while np.asarray(asked.wanted):
            for _ in range(queued):
                search, descent, asked = descend(lanes, box, search, descent, function(asked))
        surveyed, share = function, 1.0

    if function.may_be_noisy:
        survey = without_noisy(function, box, search, survey)
    on_face, to_faces, probes = find_faces(None, box, search, survey)
    if np.asarray(on_face).any():
        if answers := evaluate(function, to_faces):
            search = move_to_faces(None, search, to_faces, answers)
        survey, probes = hold_faces(lanes, box, search, survey, on_face)
    found = conclude(None, box, search, survey, on_face, evaluate(function, probes))
    return map_arrays(lambda part: np.array(np.asarray(part)[:count]), found)


@unoptimised
@FeedingKernel
def find_faces(_: None, box: Box, search: Search, survey: Survey) -> tuple[Array, Probes, Probes]:
    """The coordinates of minima on a face or a hair away, the probes to move them there, and those for ridges."""
    converged, gap = survey.status == Status.CONVERGED, box.nearest_faces(search.point) - search.point
    on_face = converged[:, None] & (jnp.abs(gap) * survey.spectrum.scale < _NEAR_FACE)
    there = jnp.where(on_face, box.nearest_faces(search.point), search.point)
    probes = jax.vmap(partial(around, box))(there, 0 * there[:, None], (there != search.point).any(1))
    return on_face, probes, jax.vmap(partial(firmness_probes, box))(search, survey.spectrum, converged)


@unoptimised
@FeedingKernel
def move_to_faces(_: None, search: Search, probes: Probes, told: Told) -> Search:
    """If that is free."""
    moved: Search = jax.vmap(partial(best_of, gain=-TOLERANCE))(search, probes, told)[0]
    return moved


@unoptimised
@FeedingKernel
def hold_faces(lanes: int, box: Box, search: Search, survey: Survey, on_face: Array) -> tuple[Survey, Probes]:
    converged, changed = survey.status == Status.CONVERGED, (on_face != survey.spectrum.held).any(1)
    spectrum = on_rows(
        lambda _, *given: Spectrum.of(*given), lanes, changed, survey.spectrum, survey.hessian, on_face
    )
    return survey._replace(spectrum=spectrum), jax.vmap(partial(firmness_probes, box))(search, spectrum, converged)


@unoptimised
@Kernel
def conclude(_: None, box: Box, search: Search, survey: Survey, on_face: Array, told: Told | None) -> Minima:
    spectrum, converged = survey.spectrum, survey.status == Status.CONVERGED
    firm = spectrum.values >= FLAT if told is None else jax.vmap(firm_directions)(spectrum, told)
    # A survey takes any direction below `FLAT` for a ridge. Along one that proved firm, the minimum may be far.
    weak = (spectrum.values < FLAT) & jnp.where(converged[:, None], firm, spectrum.values > ROUNDING)
    beyond = jnp.where(weak, spectrum.along(search.gradient) ** 2 / spectrum.values, 0).sum(1)
    short = jnp.where(search.steps >= box.max_steps, Status.OUT_OF_STEPS.value, Status.FAILED.value)
    status = jnp.where(on_face.any(1), Status.BOUNDARY.value, survey.status)
    found = (
        search.point,
        search.value,
        spectrum.vectors * (~on_face / spectrum.scale)[:, :, None],
        jnp.where(firm, spectrum.values, jnp.inf),
        on_face,
        jnp.zeros_like(survey.open),
        jnp.sqrt(survey.distance**2 + beyond),
        search.steps,
        search.refusals,
        jnp.where(converged & (beyond > _FARTHEST**2), short, status),
    )
    return Minima._make(found)
