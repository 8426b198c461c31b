"""Simulate panels of an affine model with its measurement errors."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.models.affine import AffineModel
from mcstudy.models.parameters import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme, Specification
from mcstudy.models.system import assemble
from mcstudy.models.terms import Terms, terms_at
from mcstudy.numerics.kernels import Kernel, batches, lanes_for
from mcstudy.numerics.lanes import apply, square_root
from mcstudy.simulation.square_roots import square_root_paths

# Where random walks start: a price of about 20. A diffuse start makes estimates independent of it.
WALK_ORIGIN = 3.0


def simulate_panels(
    specification: Specification, dates: int, values: Values, schedule: Schedule, keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One panel for each row of `keys` (two uint32 words), and its errors, both (panel, date, contract)."""
    terms = terms_at(specification, np.array([[values[name]] for name in specification.names], float))
    parts = [
        simulate_lanes((specification.model, specification.scheme, dates), terms, schedule, keys[batch])
        for batch in batches(len(keys), lanes_for(len(keys)))
    ]
    panels, errors = (np.concatenate(arrays)[: len(keys)] for arrays in zip(*parts, strict=True))
    return panels, errors


@Kernel
def simulate_lanes(
    design: tuple[AffineModel, Scheme, int], terms: Terms, schedule: Schedule, keys: Array
) -> tuple[Array, Array]:
    model, scheme, dates = design
    system = assemble(model, scheme, terms, schedule)
    size, process = len(model.factors), system.error_process

    def draw(key: Array) -> Array:
        return jax.random.normal(key, (dates, size + len(process.shocks)))

    keys = jax.random.wrap_key_data(keys, impl="threefry2x32")
    draws = jax.vmap(draw, out_axes=-1)(keys)
    if model.square_roots:
        factors = square_root_paths(model, scheme, terms.values, system.first, schedule.step, dates, keys)
    else:
        mean, covariance, diffuse = system.first
        mean += WALK_ORIGIN * diffuse.sum(1)
        factors = _paths(mean, covariance, system.drift, system.transition, system.shocks, draws[:, :size])
    errors = _paths(0.0, process.covariance, 0.0, process.transition, process.shocks, draws[:, size:])
    errors = errors[:, : len(system.noise)] * (1 if system.scales is None else system.scales[schedule.cells])
    return jnp.moveaxis(system.curves(factors, schedule.cells) + errors, -1, 0), jnp.moveaxis(errors, -1, 0)


def _paths(mean: Any, covariance: Array, drift: Any, transition: Array, shocks: Array, draws: Array) -> Array:
    """A Gaussian first-order process that starts from N(mean, covariance), by (date, variable, lane)."""
    root = square_root(shocks)

    def step(state: Array, draw: Array) -> tuple[Array, Array]:
        return drift + apply(transition, state) + apply(root, draw), state

    return lax.scan(step, mean + apply(square_root(covariance), draws[0]), jnp.roll(draws, -1, 0))[1]
