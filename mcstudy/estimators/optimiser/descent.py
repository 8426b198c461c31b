"""BFGS steps inside a box. Each round evaluates one trial point for every problem that is still moving."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from mcstudy.estimators.optimiser.curvature import scaled_without
from mcstudy.estimators.optimiser.search import Asked, Box, Search, Told, chosen, on_rows, packed, scale_of
from mcstudy.numerics.kernels import QuickKernel
from mcstudy.numerics.trees import rows_of

_LONGEST_STEP = 1.0
_SHORTEST_FRACTION = 1e-8
_ROUNDING = 1e-13  # relative noise in the function, which the line search must not mistake for a rise


class Descent(NamedTuple):
    """It is `going` until the predicted gain is below `tolerance`, no step helps, or `limit` steps are made.

    `fraction` is how much of the whole step the `trial` takes, and 0 before the first.
    """

    going: Array
    tolerance: Array
    limit: Array
    trial: Array
    fraction: Array


@QuickKernel
def descend(lanes: int, box: Box, search: Search, descent: Descent, told: Told) -> tuple[Search, Descent, Asked]:
    """One round. `told` answers the last round's request."""
    answers = rows_of(told, jnp.maximum(descent.going.cumsum() - 1, 0))
    search, descent = on_rows(partial(_step, box), lanes, descent.going, (search, descent), answers)
    rows, count = packed(descent.going)
    return search, descent, Asked(descent.trial[rows], rows, count)


def _step(box: Box, state: tuple[Search, Descent], told: Told) -> tuple[Search, Descent]:
    search, descent = state
    step, rise, tried = descent.trial - search.point, told.values - search.value, descent.fraction > 0
    slope = (search.gradient * step).sum()
    accepted = tried & (rise <= 1e-4 * slope + _ROUNDING * jnp.abs(search.value)) & step.any()
    parabola_minimum = -slope / jnp.maximum(2 * (rise - slope), 1e-300)
    fraction = jnp.where(accepted | ~tried, 1.0, descent.fraction * jnp.clip(parabola_minimum, 0.1, 0.5))

    search = search._replace(steps=search.steps + tried, refusals=search.refusals + (tried & jnp.isinf(rise)))
    curvature = _bfgs(search.curvature, step, told.gradients - search.gradient)
    there = search._replace(point=descent.trial, value=told.values, gradient=told.gradients, curvature=curvature)
    search = chosen(accepted, there, search)

    direction = newton_direction(box, search)
    going = (-(search.gradient * direction).sum() > descent.tolerance) & (fraction > _SHORTEST_FRACTION)
    trial = _along(box, search.point, direction, fraction)
    return search, descent._replace(going=going & (search.steps < descent.limit), trial=trial, fraction=fraction)


def newton_direction(box: Box, search: Search) -> Array:
    """The quasi-Newton step, holding each coordinate that it or the gradient would push out of the box."""
    scale = scale_of(search.curvature)

    def solve(last: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        held = last[1]
        matrix = scaled_without(search.curvature, scale, held) + 1e-12 * jnp.eye(len(held))
        root, solved = lax.linalg.cholesky(matrix, symmetrize_input=False), (search.gradient / scale)[:, None]
        for transposed in (False, True):
            solved = lax.linalg.triangular_solve(root, solved, left_side=True, lower=True, transpose_a=transposed)
        direction = -solved[:, 0] * ~held / scale
        blocked = box.blocked(search.point, direction)
        return direction, held | blocked, blocked.any()

    first = search.gradient, box.blocked(search.point, -search.gradient), jnp.array(True)
    return lax.while_loop(lambda last: last[2], solve, first)[0]


def _along(box: Box, point: Array, direction: Array, fraction: Array) -> Array:
    """`fraction` of the longest step allowed, which ends exactly on the first face that it meets."""
    face = jnp.where(direction > 0, box.upper, box.lower)
    room = jnp.where(direction != 0, (face - point) / direction, jnp.inf)
    length = fraction * jnp.minimum(room.min(), _LONGEST_STEP / jnp.maximum(jnp.abs(direction).max(), _LONGEST_STEP))
    return jnp.clip(jnp.where(room <= length, face, point + length * direction), box.lower, box.upper)


def _bfgs(curvature: Array, step: Array, change: Array) -> Array:
    """Powell's damped update, which stays positive definite whatever the function does.

    B gains rr'/(s'r) and loses Bss'B/(s'Bs), for the step s. r is the gradient's change, mixed with Bs as far as
    it takes for s'r ≥ 0.2·s'Bs (Nocedal and Wright, 2006, procedure 18.2).
    """
    expected = (curvature * step).sum(1)
    assumed, found = (step * expected).sum(), (step * change).sum()
    trust = jnp.where(found < 0.2 * assumed, 0.8 * assumed / (assumed - found), 1.0)
    gained = trust * change + (1 - trust) * expected
    gained, lost = gained / jnp.sqrt((step * gained).sum()), expected / jnp.sqrt(assumed)
    updated = curvature + gained[:, None] * gained - lost[:, None] * lost
    return jnp.where(jnp.isfinite(gained + lost).all(), updated, curvature)
