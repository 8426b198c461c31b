"""From a specification and parameter values to the matrices of the state-space form. Lanes are last."""

from types import SimpleNamespace
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array

from mcstudy.arrays import Floats, IndicesAnywhere
from mcstudy.models.affine import AffineModel
from mcstudy.models.descriptive import DescriptiveModel
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme
from mcstudy.numerics.lanes import (
    eye,
)
from mcstudy.statespace.curves import AffineCurve, Rungs, futures_curve, yield_curve
from mcstudy.statespace.dynamics import LaneDynamics, dynamics_at
from mcstudy.statespace.error_process import ErrorProcess, noise_and_scales
from mcstudy.statespace.first_state import FirstState, from_prior, unconditional_state
from mcstudy.statespace.seasons import Seasons
from mcstudy.statespace.terms import Terms
from mcstudy.statespace.transition import SquareRoots, transition_over


class System(NamedTuple):
    """Y(t) = drift + transition·Y(t−1) + η(t), and z(t) = intercepts + loadings·Y(t) + ε(t).

    Y is the factors, z the quotes and ε their measurement errors (Dempster and Tang, 2010, section 2.2).
    η has covariance `shocks`. ε(t) = persistence∘ε(t−1) + u(t), where u has covariance `noise`; errors
    that are not of that form have None. Intercepts and loadings have one row for each of the schedule's
    maturities, and so has `scales`, which multiplies ε where maturities roll through buckets.
    """

    drift: Array
    transition: Array
    shocks: Array
    intercepts: Array
    loadings: Array
    noise: Array
    persistence: Array | None
    first: FirstState
    scales: Array | None = None
    arma: tuple[Array, ...] | None = None
    seasons: Seasons | None = None
    square_roots: SquareRoots | None = None

    @property
    def error_covariance(self) -> Array:
        """The unconditional covariance of ε."""
        return self.error_process.covariance[: len(self.noise), : len(self.noise)]

    @property
    def error_process(self) -> ErrorProcess:
        return ErrorProcess.of(self.noise, self.persistence, self.arma)

    def curves(self, factors: Array, cells: IndicesAnywhere | None) -> Array:
        """The prices (date, contract, lane) without errors, at `factors` (date, factor, lane)."""
        rows = slice(None) if cells is None else cells
        curves = self.intercepts[rows] + (self.loadings[rows] * factors[:, None]).sum(2)
        return curves if self.seasons is None else curves + self.seasons.offsets(cells, len(factors))


def curve_of(
    model: AffineModel, values: Array, dynamics: LaneDynamics, maturities: Array, rungs: Rungs | None = None
) -> AffineCurve:
    """What the model observes at `maturities`, without seasons. `dynamics` are those at `values`."""
    if not isinstance(model, DescriptiveModel):
        return (futures_curve if model.observes == "futures" else yield_curve)(dynamics, maturities, rungs)

    def one_lane(one: Array) -> Array:
        named = SimpleNamespace(**dict(zip(model.names, one, strict=True)))
        return jnp.asarray(model.loadings(named, cast(Floats, maturities)))

    loadings = jax.vmap(one_lane, -1, -1)(values)
    return AffineCurve(jnp.zeros_like(loadings[:, 0]), loadings)


def assemble(
    model: AffineModel, scheme: Scheme, terms: Terms, schedule: Schedule, rungs: Rungs | None = None
) -> System:
    dynamics, maturities = dynamics_at(model, terms.values), jnp.asarray(schedule.maturities)
    step, roots = transition_over(model, scheme, dynamics, schedule.step)
    curve = curve_of(model, terms.values, dynamics, maturities, rungs)
    noise, scales = noise_and_scales(terms, schedule)
    return System(
        drift=step.shift,
        transition=eye(len(model.factors)) + step.change,
        shocks=step.covariance,
        intercepts=curve.intercepts,
        loadings=curve.loadings,
        noise=noise,
        persistence=terms.persistence,
        first=unconditional_state(model, step, roots)
        if terms.prior is None
        else from_prior(step, roots, *terms.prior),
        scales=scales,
        arma=terms.arma,
        seasons=Seasons.of(terms.values[-2 * model.harmonics :], schedule) if model.harmonics else None,
        square_roots=roots,
    )
