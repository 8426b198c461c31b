"""Simulate panels of a model with its measurement errors."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import Floats, Keys, KeysAnywhere
from mcstudy.models.affine import AffineModel
from mcstudy.models.model import Model, ModelWithPaths, Paths
from mcstudy.models.parameters.domains import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme, Specification
from mcstudy.numerics.devices import batches, lanes_for
from mcstudy.numerics.kernels import FeedingKernel, Kernel
from mcstudy.numerics.lanes import apply, square_root
from mcstudy.numerics.random import inverted_normal, key_of
from mcstudy.numerics.trees import joined
from mcstudy.simulation.rough.draws import ShockScales, shock_scales, spoilt
from mcstudy.simulation.rough.roughness import Roughness
from mcstudy.simulation.square_roots import square_root_paths
from mcstudy.statespace.error_process import ErrorProcess, noise_and_scales
from mcstudy.statespace.system import assemble
from mcstudy.statespace.terms import Terms, terms_at

_BYTES_A_CELL = 80
_FEW = 8  # contracts. With no more, uncorrelated errors share the kernel of correlated ones


class Simulated(NamedTuple):
    """Each is by (panel, date, contract or factor). The kernel gives JAX arrays in their place."""

    panels: Floats
    errors: Floats
    factors: Floats


class Design(NamedTuple):
    """All that a simulator is compiled for."""

    model: Model
    scheme: Scheme
    dates: int


def simulate_panels(
    specification: Specification,
    dates: int,
    values: Values,
    schedule: Schedule,
    keys: Keys,
    roughness: Roughness | None = None,
    states: bool = True,
) -> Simulated:
    """One panel for each row of `keys`. Without `states`, the errors and factors have no columns."""
    design = Design(specification.model, specification.scheme, dates)
    terms = terms_at(specification, np.array([[values[name]] for name in specification.names], float))
    if specification.errors.first_order and not specification.pattern.correlated and schedule.contracts > _FEW:
        terms = terms._replace(noise=np.einsum("iil->il", terms.noise))
    rough, lags = roughness or Roughness(), 1 if terms.arma is None else len(terms.arma[0])
    shape = dates, len(design.model.factors) + lags * len(terms.noise)

    def one_batch(words: Keys) -> Simulated:
        scales = shock_scales(rough, float(schedule.step), dates, words) if rough.scales_shocks else None
        drawn = simulate_lanes(design, terms, schedule, words, normal_draws(shape, words), scales)
        return drawn if states else Simulated(drawn.panels, *np.empty((2, len(words), dates, 0)))

    lanes = lanes_for(len(keys), dates * schedule.contracts * _BYTES_A_CELL)
    clean = joined([one_batch(keys[rows]) for rows in batches(len(keys), lanes)], len(keys))
    return clean._replace(panels=spoilt(clean.panels, rough, keys)) if rough.spoils_quotes else clean


@FeedingKernel
def normal_draws(shape: tuple[int, int], words: KeysAnywhere) -> Array:
    """One lane a row of `words`. Stored studies depend on which draw goes where, so that never changes."""
    return jax.vmap(lambda key: inverted_normal(key, shape), out_axes=-1)(key_of(words))


@Kernel
def simulate_lanes(
    design: Design, terms: Terms, schedule: Schedule, words: KeysAnywhere, draws: Array, rough: ShockScales | None
) -> Simulated:
    """`draws` (date, shock, lane) has the factors' and then the errors'."""
    noise, scales = noise_and_scales(terms, schedule)
    size = len(design.model.factors)
    if rough is not None:
        draws = jnp.concatenate([draws[:, :size] * rough.factors, draws[:, size:] * rough.errors], 1)
    errors = _error_paths(noise, terms, draws[:, size:]) * (1 if scales is None else scales[schedule.cells])
    paths = _without_errors(design, terms, schedule, draws[:, :size], key_of(words))
    return Simulated(
        *jax.tree.map(lambda part: jnp.moveaxis(part, -1, 0), (paths.curves + errors, errors, paths.factors))
    )


def _error_paths(noise: Array, terms: Terms, draws: Array) -> Array:
    if noise.ndim == 3:
        process = ErrorProcess.of(noise, terms.persistence, terms.arma)
        return _gaussian_paths(0.0, process.covariance, 0.0, process.transition, process.shocks, draws)[
            :, : len(noise)
        ]
    kept, shocks = terms.persistence, jnp.sqrt(noise) * draws
    assert kept is not None
    first = shocks[0] / jnp.sqrt(1 - kept**2)
    return lax.scan(lambda error, shock: (kept * error + shock, error), first, jnp.roll(shocks, -1, 0))[1]


def _without_errors(design: Design, terms: Terms, schedule: Schedule, normals: Array, keys: Array) -> Paths:
    model, scheme = design.model, design.scheme
    if isinstance(model, ModelWithPaths):
        return model.paths(terms.values, schedule, normals, keys)
    assert isinstance(model, AffineModel)
    system = assemble(model, scheme, terms, schedule)
    first = system.first
    if model.square_roots:
        factors = square_root_paths(model, scheme, terms.values, first, schedule.step, design.dates, keys)
    else:
        factors = _gaussian_paths(
            first.usual, first.covariance, system.drift, system.transition, system.shocks, normals
        )
    return Paths(system.curves(factors, schedule.cells), factors)


def _gaussian_paths(
    mean: Array | float, covariance: Array, drift: Array | float, transition: Array, shocks: Array, draws: Array
) -> Array:
    """A Gaussian first-order process that starts from N(mean, covariance), by (date, variable, lane)."""
    root = square_root(shocks)

    def step(state: Array, draw: Array) -> tuple[Array, Array]:
        return drift + apply(transition, state) + apply(root, draw), state

    return lax.scan(step, mean + apply(square_root(covariance), draws[0]), jnp.roll(draws, -1, 0))[1]
