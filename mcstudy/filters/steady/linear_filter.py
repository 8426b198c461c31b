"""A constant linear filter, and its squares over all dates at once, as a GPU wants them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.numerics.lanes import apply, product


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
        signal = self.constant + times(self.on_today, today)
        return signal if self.on_yesterday is None else signal + times(self.on_yesterday, yesterday)

    @property
    def closed_loop(self) -> Array:
        return self.transition - product(self.gain, self.loading)


class Start(NamedTuple):
    """The first state's `mean`, and by how much its covariance is in `excess` of the steady one.

    The state that is used is mean + excess·y, where y is `shrink` times the score for the mean. The squares,
    which include y'·excess·y, are stationary in y. So `shrink` needs no derivative.
    """

    mean: Array
    excess: Array
    shrink: Array


def times(a: Array, v: Array) -> Array:
    """a·v as a written-out sum, which vectorises over lanes where a reduction does not."""
    return sum((a[:, k] * v[..., k, None, :] for k in range(1, a.shape[1])), a[:, 0] * v[..., :1, :])


def squares_at_once(f: LinearFilter, start: Start, panels: Array) -> Array:
    """Of all dates of `panels` (date, contract, lane) but the first, in log₂(dates) passes."""
    score = jax.grad(lambda state: -_from_state(lax.stop_gradient(f), state, panels).sum() / 2)
    y = lax.stop_gradient(apply(start.shrink, score(lax.stop_gradient(start.mean))))
    shift = apply(start.excess, y)
    return _from_state(f, start.mean + shift, panels) + (y * shift).sum(0)


def _from_state(f: LinearFilter, state: Array, panels: Array) -> Array:
    signals, power = f.signal(panels[1:], panels[:-1]), f.closed_loop
    states = jnp.concatenate([state[None], f.drift + times(f.gain, signals[:-1])])
    for lag in (1 << bit for bit in range((len(states) - 1).bit_length())):
        states, power = states.at[lag:].add(times(power, states[:-lag])), product(power, power)
    return ((signals - times(f.loading, states)) ** 2).sum((0, 1))
