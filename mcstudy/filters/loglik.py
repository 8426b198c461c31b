"""The log-likelihood of a specification, by whichever filter suits it and the panels."""

from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.filters.collapse import collapsed_loglik, triangular_factors
from mcstudy.filters.forms import augmented_form, basic_form
from mcstudy.filters.kalman import kalman_loglik
from mcstudy.filters.steady import steady_loglik
from mcstudy.models.affine import AffineModel
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme, Specification
from mcstudy.models.system import System, assemble
from mcstudy.models.terms import Terms
from mcstudy.numerics.lanes import eye


class Method(NamedTuple):
    """All that the likelihood is compiled for. The errors enter as data, so their structures share kernels."""

    model: AffineModel
    scheme: Scheme
    filter: Literal["collapsed", "steady", "basic", "augmented"]

    @classmethod
    def of(cls, specification: Specification, fast: bool) -> "Method":
        model, errors = specification.model, specification.errors
        if not fast:
            return cls(model, specification.scheme, "augmented" if errors.augmented else "basic")
        many = errors.spherical and not model.harmonics and specification.contracts > 2 * len(model.factors)
        return cls(model, specification.scheme, "collapsed" if many else "steady")


class Observed(NamedTuple):
    """Panels, with what the collapsed filter needs to know of them in advance."""

    panels: Any
    triangle: Any = None

    @classmethod
    def of(cls, specification: Specification, method: Method, panels: np.ndarray) -> "Observed":
        """From `panels` (panel, date, contract). The kernels take both parts with the panel last."""
        if method.filter != "collapsed":
            return cls(panels)
        return cls(panels, triangular_factors(panels, serial=specification.errors.serial != "none"))


def suits_fast_path(specification: Specification, schedule: Schedule, panels: np.ndarray) -> np.ndarray:
    """Which of `panels` (panel, date, contract) are time-invariant, under a Gaussian model."""
    linear = specification.errors.first_order and not specification.model.square_roots
    invariant = linear and schedule.cells is None and panels.shape[1] > 1
    return invariant & ~np.isnan(panels).any((1, 2))


def shared_terms(method: Method, terms: Terms) -> Terms:
    """With few contracts, errors that are not serial use the serial kernel: compiling costs more than it saves."""
    if method.filter in ("steady", "augmented") and terms.persistence is None and terms.arma is None:
        return terms._replace(persistence=jnp.zeros_like(terms.noise[0]))
    return terms


def loglik(method: Method, terms: Terms, schedule: Schedule, observed: Observed) -> Array:
    """One value a lane."""
    system = assemble(method.model, method.scheme, terms, schedule)
    if method.filter == "collapsed":
        return collapsed_loglik(system, *observed)
    if method.filter == "steady":
        return steady_loglik(system, *_with_seasons(system, observed.panels))
    form = augmented_form if method.filter == "augmented" else basic_form
    return kalman_loglik(form(system, schedule.cells), observed.panels)


def _with_seasons(system: System, panels: Array) -> tuple[Array, Array | None]:
    """The waves join the panel as columns, and a constant basis takes them off the prices again."""
    if system.seasons is None:
        return panels, None
    dates, contracts, lanes = panels.shape
    waves = jnp.repeat(system.seasons.waves(dates)[..., None], lanes, -1)
    identity = jnp.broadcast_to(eye(contracts), system.noise.shape)
    return jnp.concatenate([panels, waves], 1), jnp.concatenate([identity, -system.seasons.weights], 1)
