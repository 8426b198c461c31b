"""Between descents: a fresh Hessian shows a minimum, a saddle, or where to descend next."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import HostOrDevice, IndicesAnywhere
from mcstudy.estimators.optimiser.curvature import (
    FLAT,
    ROUNDING,
    USUAL,
    Spectrum,
    differenced_hessian,
    hessian_probes,
    sharpened,
    sharpening_probes,
)
from mcstudy.estimators.optimiser.descent import Descent, newton_direction
from mcstudy.estimators.optimiser.probes import Probes, around, best_of
from mcstudy.estimators.optimiser.search import Asked, Box, Search, Told, chosen, on_rows, scale_of
from mcstudy.estimators.status import Status
from mcstudy.numerics.kernels import FeedingKernel, unoptimised

# With gradient g and Hessian H, the decrement g'H⁻¹g is the squared distance to the minimum in standard errors.
TOLERANCE = 1e-6
_FAR_BEHIND = 10.0
_LONGEST_STRETCH = 100  # steps between Hessians. BFGS learns too slowly in hundreds of coordinates
_LEAST_CURVATURE = 1e-9  # that a step trusts. Precise quotes make valleys far weaker than `FLAT`
_RIDGE_TOLERANCE = 1e-11  # a curved ridge only shows as flat very close to its crest


class Survey(NamedTuple):
    """Problems are surveyed while they are `open`. `before` is the value at the last survey.

    `distance` is the gradient's size: how many standard errors a Newton step spans.
    """

    open: Array
    status: Array
    before: Array
    distance: Array
    smooth: Array
    hessian: Array
    spectrum: Spectrum


@unoptimised
@FeedingKernel
def begin(_: None, box: Box, asked: Asked, told: Told) -> tuple[Search, Survey]:
    points = jnp.asarray(asked.points)
    (count, size), values = points.shape, jnp.where(asked.rows < asked.wanted, told.values, jnp.inf)
    none, identity = jnp.zeros(count, int), jnp.tile(jnp.eye(size), (count, 1, 1))
    search = Search(points, values, told.gradients, USUAL * identity, none, none)
    # With nothing to move, the start is the minimum.
    valid, settled = jnp.isfinite(values), jnp.isfinite(values) & (box.size == 0)
    spectrum = Spectrum(jnp.zeros(points.shape, bool), jnp.ones_like(points), jnp.ones_like(points), identity)
    status = jnp.where(settled, Status.CONVERGED.value, none + Status.FAILED.value)
    survey = Survey(
        valid & ~settled,
        status,
        none + np.float64(np.inf),
        jnp.where(settled, 0, np.float64(np.nan)),
        settled,
        identity,
        spectrum,
    )
    return search, survey


@FeedingKernel
def probe(_: None, box: Box, search: Search, survey: Survey) -> Probes:
    return jax.vmap(partial(hessian_probes, box))(search, survey.open)


@FeedingKernel
def examine(
    lanes: int, box: Box, search: Search, survey: Survey, told: Told, centre: Array, share: HostOrDevice
) -> tuple[Survey, Probes]:
    """The Hessian, and the probes that would sharpen it.

    The function that `told` has that `share` of the curvature, and the gradient `centre` at the point itself.
    """

    def one(survey: Survey, search: Search, told: Told, centre: Array) -> Survey:
        hessian = differenced_hessian(box, search._replace(gradient=centre), told, share)
        smooth = jnp.isfinite(hessian).all()
        hessian = jnp.where(smooth, hessian, search.curvature)
        # The gradient holds these firmly against a face, so their curvature does not matter.
        pressed = jnp.abs(search.gradient) > 1e-6 * scale_of(hessian)
        held = pressed & box.blocked(search.point, -search.gradient)
        return survey._replace(smooth=smooth, hessian=hessian, spectrum=Spectrum.of(hessian, held))

    survey = on_rows(one, lanes, survey.open, survey, search, told, centre)
    # Far from a minimum, the rough Hessian serves.
    along = survey.spectrum.along(search.gradient)
    near = (along**2 / jnp.maximum(jnp.abs(survey.spectrum.values), 1e-4)).sum(1) < 1
    wanted = survey.open & survey.smooth & near & (share == 1)
    return survey, jax.vmap(partial(sharpening_probes, box))(search, survey.spectrum, wanted)


@unoptimised
@FeedingKernel
def sharpen(
    lanes: int, box: Box, search: Search, survey: Survey, probes: Probes, told: Told
) -> tuple[Survey, Probes]:
    """Weak directions are found from the Hessian that they mend. Where it was far off, they are probed again."""

    def one(survey: Survey, search: Search, told: Told) -> Survey:
        hessian = sharpened(box, search, survey.spectrum, survey.hessian, told)
        return survey._replace(hessian=hessian, spectrum=Spectrum.of(hessian, survey.spectrum.held))

    sharper = on_rows(one, lanes, probes.wanted > 0, survey, search, told)
    before, now = survey.spectrum.values, sharper.spectrum.values
    again = (jnp.abs(now - before) > jnp.maximum(jnp.abs(now), ROUNDING)).any(1)
    return sharper, jax.vmap(partial(sharpening_probes, box))(search, sharper.spectrum, again)


@unoptimised
@FeedingKernel
def judge(
    lanes: int, box: Box, search: Search, survey: Survey, owners: IndicesAnywhere, share: HostOrDevice
) -> tuple[Search, Survey, Descent, Probes]:
    """Restart BFGS from the Hessians, and close the problems that are done. The probes would leave a saddle.

    Hessians that were found from a `share` of the function close none.
    """

    def restart(state: tuple[Search, Array], spectrum: Spectrum) -> tuple[Search, Array]:
        search = state[0]._replace(curvature=spectrum.positive_definite())
        decrement = jnp.abs((search.gradient * newton_direction(box, search)).sum())
        return search._replace(curvature=spectrum.positive_definite(_LEAST_CURVATURE)), jnp.sqrt(decrement)

    search, distance = on_rows(restart, lanes, survey.open, (search, survey.distance), survey.spectrum)
    weakest = jnp.where(((search.steps > 0) | (distance < 1)) & (share == 1), survey.spectrum.values[:, 0], 1)
    # A ridge that is seen at the start saves a Hessian.
    flattest = jnp.minimum(weakest, jnp.abs(survey.spectrum.values).min(1))
    tolerance = jnp.where(flattest < 100 * FLAT, np.float64(_RIDGE_TOLERANCE), TOLERANCE / 10)
    gain, stretch = survey.before - search.value, jnp.minimum(20 + 3 * box.size, _LONGEST_STRETCH)
    # A start is spent too if, at the pace of its last stretch, it would end far behind where another is already.
    behind = search.value - jnp.full_like(gain, jnp.inf).at[owners].min(search.value)[owners]
    hopeless = behind > _FAR_BEHIND + gain * (1 + (box.max_steps - search.steps) / stretch)
    stalled, spent = gain < 1e-9, (search.steps >= box.max_steps) | hopeless
    level = survey.smooth & (distance**2 < jnp.where(stalled | spent, TOLERANCE, 10 * tolerance))
    saddle = survey.open & (level | stalled) & (weakest < -FLAT)
    status = jnp.where(spent & survey.open, Status.OUT_OF_STEPS.value, survey.status)
    status = jnp.where(level & survey.open, Status.CONVERGED.value, status)
    going = survey.open & ~level & ~spent & ~stalled
    judged = survey._replace(open=going, status=status, before=search.value, distance=distance)
    survey = chosen(share == 1, judged, survey)

    limit = jnp.minimum(search.steps + stretch, box.max_steps)
    downwards = survey.spectrum.vectors[:, None, :, 0] / survey.spectrum.scale[:, None]
    lengths = np.outer([1, -1], [3, 1, 0.1, 0.01]).reshape(-1, 1)
    probes = jax.vmap(partial(around, box))(search.point, lengths * downwards, saddle * len(lengths))
    return (
        search,
        survey,
        Descent(survey.open, tolerance, limit, search.point, 0 * tolerance, 0 * limit, 0 * tolerance),
        probes,
    )


@unoptimised
@FeedingKernel
def escape(
    _: None, box: Box, search: Search, survey: Survey, descent: Descent, probes: Probes, told: Told
) -> tuple[Search, Survey, Descent]:
    """A problem that finds a way down from its saddle is open again."""
    spent = search.steps >= box.max_steps
    search, moved = jax.vmap(partial(best_of, gain=1e-8))(search, probes, told)
    status = jnp.where(moved, jnp.where(spent, Status.OUT_OF_STEPS.value, Status.FAILED.value), survey.status)
    survey = survey._replace(open=survey.open | (moved & ~spent), status=status)
    return search._replace(steps=search.steps + (probes.wanted > 0)), survey, descent._replace(going=survey.open)
