"""The loop of the fast path: a constant linear filter run over the data, with a hand-written adjoint."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.numerics.lanes import largest, outer, product, transpose
from mcstudy.numerics.loops import at, compiled_whole, kept
from mcstudy.numerics.trees import map_arrays

# The likelihood is stationary in what the score is used for, so this error enters it squared.
_FORGOTTEN = 1e-11


class LinearFilter(NamedTuple):
    """With quotes z and state x, the whitened innovation e and the next state x⁺ are

    e = constant + on_today·z(t) + on_yesterday·z(t−1) − loading·x,    x⁺ = drift + transition·x + gain·e.
    """

    constant: Array
    on_today: Array
    on_yesterday: Array | None
    loading: Array
    drift: Array
    transition: Array
    gain: Array

    def signal(self, today: Array, yesterday: Array) -> Array:
        """The part of e that does not depend on the state, for one date or for all."""
        signal = self.constant + _apply(self.on_today, today)
        return signal if self.on_yesterday is None else signal + _apply(self.on_yesterday, yesterday)

    def step(self, state: Array, panels: Array, date: Array) -> tuple[Array, Array]:
        """That date's e, and the next state."""
        innovation = kept(self.signal(at(panels, date), at(panels, date - 1)) - _apply(self.loading, state))
        return innovation, self.drift + _apply(self.transition, state) + _apply(self.gain, innovation)

    @property
    def closed_loop(self) -> Array:
        return self.transition - product(self.gain, self.loading)


class _Sum(NamedTuple):
    squares: Array
    state: Array


class _HalfGradient(NamedTuple):
    """Of the sum of squares, in the filter's matrices and in the state."""

    matrices: LinearFilter
    state: Array


class _Adjoint(NamedTuple):
    squares: Array
    half: _HalfGradient


class _Score(NamedTuple):
    """`response` is that of the innovation on `date` to the first state."""

    date: Array
    state: Array
    response: Array
    score: Array


def _apply(a: Array, v: Array) -> Array:
    """a·v as a written-out sum, which vectorises over lanes where a reduction does not."""
    return sum((a[:, k] * v[..., k, None, :] for k in range(1, a.shape[1])), a[:, 0] * v[..., :1, :])


@jax.custom_vjp
def sum_of_squares(filter_: LinearFilter, state: Array, panels: Array) -> Array:
    """Σ|e|² over all dates of `panels` (date, contract, lane) but the first. The panels get no gradient."""

    def advance(past: _Sum, date: Array) -> tuple[_Sum, None]:
        innovation, state = filter_.step(past.state, panels, date)
        return _Sum(past.squares + innovation**2, state), None

    first, dates = _Sum(jnp.zeros_like(filter_.constant), state), jnp.arange(1, len(panels), dtype="uint32")
    last, _ = compiled_whole(len(dates), lambda: lax.scan(advance, first, dates))
    return last.squares.sum(0)


def _forward(f: LinearFilter, state: Array, panels: Array) -> tuple[Array, _HalfGradient]:
    """Runs the adjoint at once: it needs nothing from downstream but a factor, and it sums the squares."""
    dates = jnp.arange(1, len(panels), dtype="uint32")

    def advance(state: Array, date: Array) -> tuple[Array, tuple[Array, Array]]:
        innovation, later = f.step(state, panels, date)
        return later, (innovation, state)

    _, history = compiled_whole(len(dates), lambda: lax.scan(advance, state, dates))

    def retreat(later: _Adjoint, today: tuple[Array, Array, Array]) -> tuple[_Adjoint, None]:
        adjoint, (date, innovation, state) = later.half.state, today
        pull = kept(innovation + _apply(transpose(f.gain), adjoint))
        change = LinearFilter(
            constant=pull,
            on_today=outer(pull, at(panels, date)),
            on_yesterday=None if f.on_yesterday is None else outer(pull, at(panels, date - 1)),
            loading=-outer(pull, state),
            drift=adjoint,
            transition=outer(adjoint, state),
            gain=outer(adjoint, innovation),
        )
        adjoint = _apply(transpose(f.transition), adjoint) - _apply(transpose(f.loading), pull)
        squares = later.squares + innovation**2
        return _Adjoint(squares, _HalfGradient(map_arrays(jnp.add, later.half.matrices, change), adjoint)), None

    zeros = map_arrays(jnp.zeros_like, _Adjoint(f.constant, _HalfGradient(f, state)))
    whole, _ = compiled_whole(len(dates), lambda: lax.scan(retreat, zeros, (dates, *history), reverse=True))
    return whole.squares.sum(0), whole.half


def _backward(half: _HalfGradient, weight: Array) -> tuple[LinearFilter, Array, None]:
    gradient = map_arrays(lambda part: 2 * weight * part, half)
    return gradient.matrices, gradient.state, None


sum_of_squares.defvjp(_forward, _backward)


def first_state_score(f: LinearFilter, state: Array, panels: Array) -> Array:
    """The derivative of −Σ|e|²/2 in the first state. It stops once the filter has forgotten that state."""
    back = transpose(f.closed_loop)

    def remembered(now: _Score) -> Array:
        return (now.date < len(panels)) & (largest(now.response) > threshold).any()

    def step(now: _Score) -> _Score:
        response, (innovation, state) = now.response, f.step(now.state, panels, now.date)
        moved = sum((back[:, k, None] * response[k] for k in range(1, len(back))), back[:, :1] * response[0])
        return _Score(now.date + 1, state, moved, now.score + _apply(response, innovation))

    threshold = _FORGOTTEN * largest(f.loading)
    start = _Score(jnp.uint32(1), state, transpose(f.loading), jnp.zeros_like(state))
    return compiled_whole(len(panels) - 1, lambda: lax.while_loop(remembered, step, start)).score


def wide_sum_of_squares(f: LinearFilter, state: Array, panels: Array) -> Array:
    """`sum_of_squares` in log₂(dates) passes over all dates, as a GPU wants. JAX differentiates it."""
    signals, power = f.signal(panels[1:], panels[:-1]), f.closed_loop
    states = jnp.concatenate([state[None], f.drift + _apply(f.gain, signals[:-1])])
    for lag in (1 << bit for bit in range((len(states) - 1).bit_length())):
        states, power = states.at[lag:].add(_apply(power, states[:-lag])), product(power, power)
    return ((signals - _apply(f.loading, states)) ** 2).sum((0, 1))


def wide_first_state_score(f: LinearFilter, state: Array, panels: Array) -> Array:
    score: Array = jax.grad(lambda state: -wide_sum_of_squares(f, state, panels).sum() / 2)(state)
    return score
