"""What a model makes of each panel at that panel's own estimates: filtered states, and forecasts of the quotes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import Floats, HostOrDevice
from mcstudy.filters.kalman import Belief, Surprise, predict, run_filter
from mcstudy.filters.loglik import Method
from mcstudy.filters.smoother import resolved
from mcstudy.models.parameters.domains import Values
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import batches, lanes_for
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.lanes import apply, diagonal, sandwich
from mcstudy.numerics.trees import joined
from mcstudy.statespace.system import System, assemble
from mcstudy.statespace.terms import Terms, terms_at


class Predictions(NamedTuple):
    """The parameters are taken as known. The kernel gives JAX arrays in their place.

    `states` is by (panel, date, state), given the quotes so far: the factors, then the log spot or short rate.
    `quotes` is by (panel, step ahead, contract), and `quote_sd` counts the measurement errors.
    """

    states: Floats
    last_state_sd: Floats
    quotes: Floats
    quote_sd: Floats


class _Design(NamedTuple):
    method: Method
    steps_ahead: int


def predictions(
    specification: Specification, values: Floats, schedule: Schedule, panels: Floats, steps_ahead: int
) -> Predictions:
    """`values` is by (panel, parameter). The `schedule` goes on for `steps_ahead` beyond the panels' last date."""
    design = _Design(Method.of(specification), steps_ahead)
    parts = [
        predict_lanes(design, terms_at(specification, values[rows].T), schedule, np.moveaxis(panels[rows], 0, -1))
        for rows in batches(len(panels), lanes_for(len(panels)))
    ]
    return joined(parts, len(panels))


def with_spot(specification: Specification, values: Values, schedule: Schedule, factors: Floats) -> Floats:
    """`factors` (panel, date, factor), followed by the log spot price or the short rate that they give."""
    terms = terms_at(specification, np.array([[values[name]] for name in specification.names], float))
    method = Method.of(specification)
    parts = [
        states_of_lanes(method, terms, schedule, np.moveaxis(factors[rows], 0, -1))
        for rows in batches(len(factors), lanes_for(len(factors)))
    ]
    return np.moveaxis(np.concatenate(parts, -1), -1, 0)[: len(factors)]


@Kernel
def states_of_lanes(method: Method, terms: Terms, schedule: Schedule, factors: HostOrDevice) -> Array:
    return _states(_at_spot(method, terms, schedule), jnp.asarray(factors))


@Kernel
def predict_lanes(design: _Design, terms: Terms, schedule: Schedule, panels: HostOrDevice) -> Predictions:
    method, dates, size = design.method, len(panels), len(design.method.model.factors)
    system = assemble(method.model, method.scheme, terms, schedule)
    form, cells = method.form(system, schedule.cells), schedule.cells
    seasons = -form.deseasonalised(jnp.zeros((dates + design.steps_ahead, *panels.shape[1:])))
    sample = form._replace(cells=None if cells is None else cells[:dates], seasons=None)

    def factors_of(belief: Belief, _: Surprise) -> tuple[Array, Array]:
        state = resolved(belief.means[:size], belief.covariance[:size, :size], belief.squares)
        return state.mean, state.covariance

    def forecast(belief: Belief, date: Array) -> tuple[Belief, tuple[Array, Array]]:
        today = None if cells is None else jnp.asarray(cells)[date]
        state, quoted = resolved(belief.means, belief.covariance, belief.squares), form.measurement(today)
        variance = diagonal(sandwich(quoted.loadings, state.covariance)) + form.noise_at(today)
        return predict(form, belief), (quoted.intercepts + apply(quoted.loadings, state.mean), variance)

    following, (factors, covariances) = run_filter(sample, jnp.asarray(panels) - seasons[:dates], factors_of)
    ahead: tuple[Array, Array] = lax.scan(forecast, following, dates + jnp.arange(design.steps_ahead))[1]
    quotes, variances = ahead

    spot = _at_spot(
        method, terms, schedule._replace(times=None if schedule.times is None else schedule.times[:dates])
    )
    last = jnp.concatenate([diagonal(covariances[-1]), diagonal(sandwich(spot.loadings, covariances[-1]))])
    found = _states(spot, factors), _root(last), quotes + seasons[dates:], _root(variances)
    return Predictions(*jax.tree.map(lambda part: jnp.moveaxis(part, -1, 0), found))


def _at_spot(method: Method, terms: Terms, schedule: Schedule) -> System:
    """The system of one contract, whose maturity is 0."""
    return assemble(method.model, method.scheme, terms, schedule._replace(maturities=np.zeros(1), cells=None))


def _states(spot: System, factors: Array) -> Array:
    return jnp.concatenate([factors, spot.curves(factors, None)], 1)


def _root(variance: Array) -> Array:
    """Rounding may leave a variance of 0 just below it."""
    return jnp.sqrt(jnp.maximum(variance, 0))
