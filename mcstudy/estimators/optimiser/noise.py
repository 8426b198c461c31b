"""Rounding in a gradient, which differencing magnifies into a wrong Hessian. A nudge of the point shows it."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import IndicesAnywhere
from mcstudy.estimators.optimiser.curvature import FLAT
from mcstudy.estimators.optimiser.search import Asked, Box, Function, Search, Told, packed
from mcstudy.estimators.optimiser.surveys import Survey
from mcstudy.estimators.status import Status
from mcstudy.numerics.kernels import FeedingKernel, unoptimised

_NUDGE = 1e-13
# Shares of a probe. The most makes standard errors wrong by 1%. Above the least, one nudge may have been lucky.
_MOST, _LEAST = 4e-3, 2e-4
_MOST_NUDGES = 4


def without_noisy(function: Function, box: Box, search: Search, survey: Survey) -> Survey:
    """A minimum whose Hessian cannot be trusted counts as failed."""
    doubted = np.asarray(survey.status) == Status.CONVERGED
    for number in range(1, _MOST_NUDGES + 1):
        asked = nudge(None, box, search, doubted, np.array(number))
        if not np.asarray(asked.wanted):
            break
        survey, doubted = listen(None, box, search, survey, doubted, asked, function(asked))
    return survey


@unoptimised
@FeedingKernel
def nudge(_: None, box: Box, search: Search, doubted: Array, number: IndicesAnywhere) -> Asked:
    inwards = jnp.where(box.nearest_faces(search.point) == box.upper, -1, 1) * (
        jnp.arange(len(box.lower)) < box.size
    )
    rows, count = packed(doubted)
    return Asked((search.point + number * _NUDGE * inwards)[rows], rows, count)


@unoptimised
@FeedingKernel
def listen(
    _: None, box: Box, search: Search, survey: Survey, doubted: Array, asked: Asked, told: Told
) -> tuple[Survey, Array]:
    places, spectrum = jnp.argsort(asked.rows), survey.spectrum
    expected = search.gradient + (survey.hessian * (asked.points[places] - search.point)[:, None]).sum(2)
    along = spectrum.along(told.gradients[places] - expected)
    noise = (jnp.abs(along) / jnp.sqrt(jnp.maximum(spectrum.values, FLAT))).max(1) / box.probe
    # Whether so weak a direction is a ridge takes more digits to tell.
    noisy = doubted & ~(noise < jnp.where(spectrum.values[:, 0] < FLAT, _MOST / 4, _MOST))
    status = jnp.where(noisy, Status.FAILED.value, survey.status)
    return survey._replace(status=status), doubted & ~noisy & (noise > _LEAST)
