"""Simulate panels of an affine model with its measurement errors."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.models.parameters import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.models.system import build_system
from mcstudy.numerics.kernels import Kernel, batches, lanes_for
from mcstudy.numerics.lanes import apply, square_root

# Where random walks start: a price of about 20. A diffuse start makes estimates independent of it.
WALK_ORIGIN = 3.0


def simulate_panels(
    specification: Specification, dates: int, values: Values, schedule: Schedule, keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One panel for each row of `keys` (two uint32 words), and its errors, both (panel, date, contract)."""
    values = {name: np.float64(values[name]) for name in specification.names}
    parts = [
        simulate_lanes((specification, dates), values, schedule, keys[batch])
        for batch in batches(len(keys), lanes_for(len(keys)))
    ]
    panels, errors = (np.concatenate(arrays)[: len(keys)] for arrays in zip(*parts, strict=True))
    return panels, errors


@Kernel
def simulate_lanes(
    design: tuple[Specification, int], values: Values, schedule: Schedule, keys: Array
) -> tuple[Array, Array]:
    specification, dates = design
    system = build_system(specification, {name: jnp.reshape(v, 1) for name, v in values.items()}, schedule)
    factors = len(system.drift)

    def draw(words: Array) -> Array:
        key = jax.random.wrap_key_data(words, impl="threefry2x32")
        return jax.random.normal(key, (dates, factors + specification.contracts))

    draws = jax.vmap(draw, out_axes=-1)(keys)
    shock_root, noise_root = square_root(system.shocks), square_root(system.noise)
    persistence = 0.0 if system.persistence is None else system.persistence

    def step(state: tuple[Array, Array], today: tuple[Array, Array | None]) -> tuple[tuple, tuple]:
        (factor, error), (tomorrow, cells) = state, today
        rows = slice(None) if cells is None else cells
        observed = system.intercepts[rows] + apply(system.loadings[rows], factor) + error
        return (
            system.drift + apply(system.transition, factor) + apply(shock_root, tomorrow[:factors]),
            persistence * error + apply(noise_root, tomorrow[factors:]),
        ), (observed, error)

    mean, covariance, diffuse = system.first
    first = (
        mean + WALK_ORIGIN * diffuse.sum(1) + apply(square_root(covariance), draws[0, :factors]),
        apply(square_root(system.error_covariance), draws[0, factors:]),
    )
    _, (observed, errors) = lax.scan(step, first, (jnp.roll(draws, -1, 0), schedule.cells))
    return jnp.moveaxis(observed, -1, 0), jnp.moveaxis(errors, -1, 0)
