"""BFGS steps inside a box. Each round evaluates one trial point for every problem that is still moving."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from mcstudy.estimators.optimiser.curvature import scaled_without
from mcstudy.estimators.optimiser.search import Asked, Box, Search, Told, chosen, on_rows, packed, scale_of
from mcstudy.numerics.kernels import FeedingKernel
from mcstudy.numerics.trees import rows_of

_LONGEST_STEP = 1.0
_MOST_CORRECTIONS = 3
_SHORTEST_FRACTION = 1e-8
_ROUNDING = 1e-13  # relative noise in the function, which the line search must not mistake for a rise


class Descent(NamedTuple):
    """It is `going` until the predicted gain is below `tolerance`, no step helps, or `limit` steps are made.

    `fraction` is how much of the whole step the `trial` takes, and 0 before the first. It has had so many
    `corrections`, and the last trial was higher than the point by `rise`.
    """

    going: Array
    tolerance: Array
    limit: Array
    trial: Array
    fraction: Array
    corrections: Array
    rise: Array


@FeedingKernel
def descend(lanes: int, box: Box, search: Search, descent: Descent, told: Told) -> tuple[Search, Descent, Asked]:
    """One round. `told` answers the last round's request."""
    answers = rows_of(told, jnp.maximum(descent.going.cumsum() - 1, 0))
    search, descent = on_rows(partial(_step, box), lanes, descent.going, (search, descent), answers)
    rows, count = packed(descent.going)
    return search, descent, Asked(descent.trial[rows], rows, count)


def _step(box: Box, state: tuple[Search, Descent], told: Told) -> tuple[Search, Descent]:
    search, descent = state
    step, rise, tried = descent.trial - search.point, told.values - search.value, descent.fraction > 0
    slope = jnp.minimum((search.gradient * step).sum(), 0)
    accepted = tried & (rise <= 1e-4 * slope + _ROUNDING * jnp.abs(search.value)) & step.any()
    search = search._replace(steps=search.steps + tried, refusals=search.refusals + (tried & jnp.isinf(rise)))
    expected = (search.curvature * step).sum(1)
    curvature = jnp.where(
        accepted, _bfgs(search.curvature, step, expected, told.gradients - search.gradient), search.curvature
    )
    there = search._replace(point=descent.trial, value=told.values, gradient=told.gradients, curvature=curvature)

    # A step along a curved valley leaves its floor. Before shortening it, try to get back down.
    across = told.gradients - expected * (told.gradients * step).sum() / (expected * step).sum()
    fresh = accepted | ~tried
    search = chosen(accepted, there, search)
    direction, back = _newton_directions(box, curvature, search.point, jnp.stack([search.gradient, across]))
    # Such a rise is quartic in the step, where one of an overshoot is quadratic.
    excess, quartic = rise - slope / 2, (told.gradients * step).sum() - slope > 2.8 * (rise - slope)
    back *= jnp.clip(-2 * excess / (across * back).sum(), 0.1, 2)
    allowed = (search.steps > box.size // 2) & (descent.corrections < _MOST_CORRECTIONS)
    corrects = ~fresh & allowed & (quartic | ((descent.corrections > 0) & (rise < descent.rise / 4)))

    parabola_minimum = -slope / jnp.maximum(2 * (rise - slope), 1e-300)
    shorter = descent.fraction * jnp.clip(parabola_minimum, jnp.where(descent.corrections > 0, 0.3, 0.1), 0.5)
    fraction = jnp.where(fresh, 1.0, jnp.where(corrects, descent.fraction, shorter))
    going = (-(search.gradient * direction).sum() > descent.tolerance) & (fraction > _SHORTEST_FRACTION)
    corrected = jnp.clip(descent.trial + back, box.lower, box.upper)
    return search, descent._replace(
        going=going & (search.steps < descent.limit),
        trial=jnp.where(corrects, corrected, _along(box, search.point, direction, fraction)),
        fraction=fraction,
        corrections=(descent.corrections + 1) * corrects,
        rise=rise,
    )


def newton_direction(box: Box, search: Search) -> Array:
    return _newton_directions(box, search.curvature, search.point, search.gradient[None])[0]


def _newton_directions(box: Box, curvature: Array, point: Array, gradients: Array) -> Array:
    """A quasi-Newton step for each gradient, holding what the first or its step would push out of the box."""
    scale = scale_of(curvature)

    def solve(last: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        held = last[1]
        matrix = scaled_without(curvature, scale, held) + 1e-12 * jnp.eye(len(held))
        root, solved = lax.linalg.cholesky(matrix, symmetrize_input=False), gradients / scale
        for transposed in (True, False):
            solved = lax.linalg.triangular_solve(root, solved, lower=True, transpose_a=transposed)
        directions = -solved * ~held / scale
        blocked = jnp.asarray(box.blocked(point, directions[0]))
        return directions, held | blocked, blocked.any()

    first = gradients, jnp.asarray(box.blocked(point, -gradients[0])), jnp.array(True)
    return lax.while_loop(lambda last: last[2], solve, first)[0]


def _along(box: Box, point: Array, direction: Array, fraction: Array) -> Array:
    """`fraction` of the longest step allowed, which ends exactly on the first face that it meets."""
    face = jnp.where(direction > 0, box.upper, box.lower)
    room = jnp.where(direction != 0, (face - point) / direction, jnp.inf)
    length = fraction * jnp.minimum(
        room.min(), _LONGEST_STEP / jnp.maximum(jnp.abs(direction).max(), _LONGEST_STEP)
    )
    return jnp.clip(jnp.where(room <= length, face, point + length * direction), box.lower, box.upper)


def _bfgs(curvature: Array, step: Array, expected: Array, change: Array) -> Array:
    """Powell's damped update, which stays positive definite whatever the function does.

    B gains rr'/(s'r) and loses Bss'B/(s'Bs), for the step s. r is the gradient's change, mixed with Bs as far as
    it takes for s'r ≥ 0.2·s'Bs (Nocedal and Wright, 2006, procedure 18.2).
    """
    assumed, found = (step * expected).sum(), (step * change).sum()
    trust = jnp.where(found < 0.2 * assumed, 0.8 * assumed / (assumed - found), 1.0)
    gained = trust * change + (1 - trust) * expected
    gained, lost = gained / jnp.sqrt((step * gained).sum()), expected / jnp.sqrt(assumed)
    updated = curvature + gained[:, None] * gained - lost[:, None] * lost
    return jnp.where(jnp.isfinite(gained + lost).all(), updated, curvature)
