"""The two state-space forms that the general filter runs on."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from mcstudy.models.errors import Errors
from mcstudy.models.schedule import Schedule
from mcstudy.models.system import FirstState, System
from mcstudy.numerics.lanes import diagonal, eye


class Form(NamedTuple):
    """A system whose remaining measurement errors are independent, with variances `noise`."""

    drift: Array
    transition: Array
    shocks: Array
    intercepts: Array
    loadings: Array
    cells: Array | None
    error_loadings: Array
    noise: Array
    first: FirstState

    def measurement(self, cells: Array | None) -> tuple[Array, Array]:
        """One date's intercepts and loadings on the state, given its row of the schedule's cells."""
        rows = slice(None) if cells is None else cells
        return self.intercepts[rows], jnp.concatenate([self.loadings[rows], self.error_loadings], 1)


def form_of(system: System, errors: Errors, schedule: Schedule) -> Form:
    return (augmented_form if errors.augmented else basic_form)(system, schedule.cells)


def basic_form(system: System, cells: Array | None) -> Form:
    """The state is the factors. For errors that are neither serial nor correlated."""
    noise = diagonal(system.noise)
    return Form(
        *(system.drift, system.transition, system.shocks, system.intercepts, system.loadings, cells),
        error_loadings=system.noise[:, :0],
        noise=noise,
        first=system.first,
    )


def augmented_form(system: System, cells: Array | None) -> Form:
    """Dempster and Tang's form: the state is the factors followed by the errors."""
    contracts = len(system.noise)
    none = jnp.zeros_like(system.noise[0])
    persistence = none if system.persistence is None else system.persistence
    mean, covariance, diffuse = system.first
    return Form(
        drift=jnp.concatenate([system.drift, none]),
        transition=_block_diagonal(system.transition, eye(contracts) * persistence),
        shocks=_block_diagonal(system.shocks, system.noise),
        intercepts=system.intercepts,
        loadings=system.loadings,
        cells=cells,
        error_loadings=jnp.broadcast_to(eye(contracts), system.noise.shape),
        noise=none,
        first=FirstState(
            jnp.concatenate([mean, none]),
            _block_diagonal(covariance, system.error_covariance),
            jnp.pad(diffuse, ((0, contracts), (0, 0), (0, 0))),
        ),
    )


def _block_diagonal(a: Array, b: Array) -> Array:
    return jnp.pad(a, ((0, len(b)), (0, len(b)), (0, 0))) + jnp.pad(b, ((len(a), 0), (len(a), 0), (0, 0)))
