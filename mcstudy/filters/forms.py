"""The two state-space forms that the general filter runs on."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from mcstudy.arrays import IndicesAnywhere
from mcstudy.numerics.lanes import diagonal, product
from mcstudy.numerics.loops import side_by_side
from mcstudy.numerics.trees import map_arrays
from mcstudy.statespace.first_state import FirstState
from mcstudy.statespace.seasons import Seasons
from mcstudy.statespace.system import System
from mcstudy.statespace.transition import SquareRoots


class Measurement(NamedTuple):
    """One date's quotes are `intercepts + loadings·state`, apart from seasons and independent noise."""

    intercepts: Array
    loadings: Array


class Form(NamedTuple):
    """A system whose remaining measurement errors are independent, with variances `noise`."""

    drift: Array
    transition: Array
    shocks: Array
    intercepts: Array
    loadings: Array
    cells: IndicesAnywhere | None
    error_loadings: Array
    noise: Array
    first: FirstState
    scales: Array | None = None
    seasons: Seasons | None = None
    square_roots: SquareRoots | None = None
    # Of first-order errors in the state, whose part of the transition is diagonal.
    persistence: Array | None = None

    def moved(self, columns: Array) -> Array:
        """transition·columns."""
        if self.persistence is None:
            return product(self.transition, columns)
        size = len(columns) - len(self.persistence)
        factors = product(self.transition[:size, :size], columns[:size])
        return side_by_side(factors, self.persistence[:, None] * columns[size:], axis=0)

    def measurement(self, cells: IndicesAnywhere | None) -> Measurement:
        """From one date's row of the cells."""
        rows = slice(None) if cells is None else cells
        on_errors = self.error_loadings if self.scales is None else self.error_loadings * self.scales[rows, None]
        return Measurement(self.intercepts[rows], jnp.concatenate([self.loadings[rows], on_errors], 1))

    def noise_at(self, cells: IndicesAnywhere | None) -> Array:
        return self.noise if self.scales is None else self.noise * self.scales[cells] ** 2

    def deseasonalised(self, panels: Array) -> Array:
        return panels if self.seasons is None else panels - self.seasons.offsets(self.cells, len(panels))


def basic_form(system: System, cells: IndicesAnywhere | None) -> Form:
    """The state is the factors. For errors that are neither serial nor correlated."""
    if cells is not None and len(system.intercepts) == 1:  # see `compiled_whole` on tables of one row
        twice = functools.partial(map_arrays, lambda table: jnp.repeat(table, 2, 0))
        system = system._replace(
            intercepts=twice(system.intercepts), loadings=twice(system.loadings), scales=twice(system.scales)
        )
    return Form(
        drift=system.drift,
        transition=system.transition,
        shocks=system.shocks,
        intercepts=system.intercepts,
        loadings=system.loadings,
        cells=cells,
        error_loadings=system.noise[:, :0],
        noise=diagonal(system.noise),
        first=system.first.split(),
        scales=system.scales,
        seasons=system.seasons,
        square_roots=system.square_roots,
    )


def augmented_form(system: System, cells: IndicesAnywhere | None) -> Form:
    """Dempster and Tang's (2010) form: the state is the factors, the errors and, for ARMA errors, their memory."""
    errors, first = system.error_process, system.first.split()
    contracts, _, lanes = system.noise.shape
    none = jnp.zeros_like(errors.shocks[0])
    return basic_form(system, cells)._replace(
        drift=jnp.concatenate([system.drift, none]),
        transition=block_diagonal(system.transition, errors.transition),
        shocks=block_diagonal(system.shocks, errors.shocks),
        error_loadings=jnp.broadcast_to(jnp.eye(contracts, len(none))[..., None], (contracts, len(none), lanes)),
        noise=none[:contracts],
        persistence=diagonal(errors.transition) if system.arma is None else None,
        first=FirstState(
            jnp.concatenate([first.mean, none]),
            block_diagonal(first.covariance, errors.covariance),
            jnp.pad(first.diffuse, ((0, len(none)), (0, 0), (0, 0))),
            first.usual_variance,
        ),
    )


def block_diagonal(a: Array, b: Array) -> Array:
    return jnp.pad(a, ((0, len(b)), (0, len(b)), (0, 0))) + jnp.pad(b, ((len(a), 0), (len(a), 0), (0, 0)))
