"""The loop of the fast path: a constant linear filter run over the data, with a hand-written adjoint.

With state x and one date's inputs u, a single matrix gives the whitened innovation e and the next state:

    [e; x⁺] = filter·[x; u]
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.numerics.lanes import apply, largest, outer, product, transpose

_FORGOTTEN = 1e-17


def _advance(filter_: Array, state: Array, inputs: Array) -> Array:
    size = len(state)
    return apply(filter_[:, :size], state) + apply(filter_[:, size:], inputs)


@jax.custom_vjp
def sum_of_squares(filter_: Array, state: Array, inputs: Array) -> Array:
    """Σ|e|² over the dates of `inputs` (date, input, lane). The inputs get no gradient."""
    return _forward(filter_, state, inputs)[0]


def _forward(filter_: Array, state: Array, inputs: Array) -> tuple[Array, tuple]:
    size = len(state)

    def step(carry: tuple[Array, Array], today: Array) -> tuple[tuple[Array, Array], Array]:
        state, squares = carry
        output = _advance(filter_, state, today)
        return (output[-size:], squares + output[:-size] ** 2), jnp.concatenate([output[:-size], state])

    (_, squares), history = lax.scan(step, (state, jnp.zeros_like(filter_[:-size, 0])), inputs)
    return squares.sum(0), (filter_, state, inputs, history)


def _backward(saved: tuple, weight: Array) -> tuple[Array, Array, None]:
    filter_, state, inputs, history = saved
    size = len(state)
    feedback = transpose(filter_[:, :size])

    def step(carry: tuple[Array, Array], today: tuple[Array, Array]) -> tuple[tuple[Array, Array], None]:
        (adjoint, gradient), (inputs, past) = carry, today
        output_adjoint = jnp.concatenate([past[:-size], adjoint])
        gradient += outer(output_adjoint, jnp.concatenate([past[-size:], inputs]))
        return (apply(feedback, output_adjoint), gradient), None

    zeros = jnp.zeros_like(state), jnp.zeros_like(filter_)
    (adjoint, gradient), _ = lax.scan(step, zeros, (inputs, history), reverse=True)
    return 2 * weight * gradient, 2 * weight * adjoint, None


sum_of_squares.defvjp(_forward, _backward)


def first_state_score(filter_: Array, state: Array, inputs: Array) -> Array:
    """The derivative of −Σ|e|²/2 in the first state. It stops once the filter has forgotten that state."""
    size = len(state)

    def remembered(carry: tuple) -> Array:
        date, _, response, _ = carry
        return (date < len(inputs)) & (largest(response) > _FORGOTTEN).any()

    def step(carry: tuple) -> tuple:
        date, state, response, score = carry
        output = _advance(filter_, state, inputs[date])
        effect = product(filter_[:, :size], response)
        return (
            date + 1,
            output[-size:],
            effect[-size:],
            score - (effect[:-size] * output[:-size, None]).sum(0),
        )

    identity = jnp.broadcast_to(jnp.eye(size)[..., None], (size, *state.shape))
    return lax.while_loop(remembered, step, (0, state, identity, jnp.zeros_like(state)))[-1]
