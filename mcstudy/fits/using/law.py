"""A fitted model's curve and transition as NumPy arrays. Each kernel is compiled once a model."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import Floats, HostOrDevice, Mask
from mcstudy.fits.using.fitted import Fitted
from mcstudy.models.affine import AffineModel
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme
from mcstudy.numerics.devices import CPU_LANES, batches
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.trees import joined, map_arrays
from mcstudy.problems import InputError
from mcstudy.statespace.dynamics import LaneDrift, dynamics_at
from mcstudy.statespace.system import assemble
from mcstudy.statespace.terms import Terms
from mcstudy.statespace.transition import transition_over

Measure = Literal["market", "risk-neutral"]


class Transition(NamedTuple):
    """A step later, a state Z has mean `shift + matrix·Z` and covariance `covariance + Σ Zᵢ·slopes[i]`.

    `slopes` has a matrix for each variable that `is_root` marks. The state is the factors and then, for a model
    that prices bonds, the integral of the short rate.
    """

    shift: Floats
    matrix: Floats
    covariance: Floats
    slopes: Floats
    is_root: Mask


class _Design(NamedTuple):
    model: AffineModel
    scheme: Scheme
    measure: Measure


def curve_at(fitted: Fitted, maturities: Floats) -> tuple[Floats, Floats]:
    """The intercepts (maturity,) and loadings (maturity, factor) of log prices or yields, without seasons."""
    parts = [_curve(fitted.model, _column(fitted), maturities[at]) for at in batches(len(maturities), CPU_LANES)]
    intercepts, loadings = (np.asarray(part) for part in joined(parts, len(maturities)))
    if (wrong := ~np.isfinite(intercepts + loadings.sum(1))).any():
        raise InputError(
            f"at these estimates, {fitted.model.name} has no curve that can be computed at "
            f"{maturities[wrong].min():.4g} years. Give shorter maturities."
        )
    return intercepts, loadings


def season_at(fitted: Fitted, delivery: Floats) -> Floats:
    """What the season adds to the log price of delivery at these calendar times."""
    total = np.zeros_like(delivery)
    for k in range(1, fitted.model.harmonics + 1):
        angle = 2 * np.pi * k * (delivery % 1)
        total += fitted.values[f"season_cos_{k}"] * np.cos(angle) + fitted.values[f"season_sin_{k}"] * np.sin(
            angle
        )
    return total


def prices_bonds(model: AffineModel) -> bool:
    return model.observes == "yields" and model.arbitrage_free


def is_stepwise(fitted: Fitted, measure: Measure) -> bool:
    """Whether the dynamics were fitted as one step of the panel. Prices come from continuous time regardless."""
    return measure == "market" and (fitted.specification.scheme == "euler" or not fitted.model.arbitrage_free)


def transition_of(fitted: Fitted, measure: Measure, years: float) -> Transition:
    model = fitted.model
    design = _Design(model, "euler" if is_stepwise(fitted, measure) else "exact", measure)
    shift, change, covariance, slopes = map(np.asarray, _transition(design, _column(fitted), np.array(years)))
    is_root = np.pad(np.isin(model.factors, model.square_roots), (0, prices_bonds(model)))
    return Transition(shift, np.eye(len(shift)) + change, covariance, slopes[is_root], is_root)


def _column(fitted: Fitted) -> Floats:
    return np.array([[fitted.values[name]] for name in fitted.model.names])


@Kernel
def _curve(model: AffineModel, values: HostOrDevice, maturities: Floats) -> tuple[Array, Array]:
    terms = Terms(jnp.asarray(values), jnp.zeros((1, 1, 1)), None)
    system = assemble(model, "exact", terms, Schedule(np.float64(1), maturities))
    return system.intercepts[..., 0], system.loadings[..., 0]


@Kernel
def _transition(design: _Design, values: HostOrDevice, years: HostOrDevice) -> tuple[Array, ...]:
    dynamics = dynamics_at(design.model, jnp.asarray(values))
    drift = dynamics.market if design.measure == "market" else dynamics.risk_neutral
    moving = drift.matrix, dynamics.covariance, dynamics.slopes
    if prices_bonds(design.model):
        moving = map_arrays(lambda part: jnp.pad(part, [(0, 1)] * (part.ndim - 1) + [(0, 0)]), moving)
        constant = jnp.concatenate([drift.constant, dynamics.offset[None]])
        drift = LaneDrift(constant, moving[0].at[-1, :-1].set(dynamics.weights))
    dynamics = dynamics._replace(market=drift, covariance=moving[1], slopes=moving[2])
    step, roots = transition_over(design.model, design.scheme, dynamics, years)
    slopes = jnp.zeros((len(step.shift), *step.covariance.shape)) if roots is None else roots.slopes
    return tuple(part[..., 0] for part in (step.shift, step.change, step.covariance, slopes))
