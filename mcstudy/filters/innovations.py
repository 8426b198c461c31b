"""A panel's standardised innovations, and the panel that given ones make: the filter, forwards and backwards.

A quote's innovation is what the earlier dates and the date's earlier columns did not predict of it, over its
standard deviation. If the model is right, they are independent standard normals (Stoffer and Wall, 1991).
"""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import Floats, HostOrDevice, Mask
from mcstudy.filters.extended import truncated
from mcstudy.filters.kalman import Belief, predict, resolve_diffuse, run_filter
from mcstudy.filters.loglik import Method
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.numerics.devices import batches, lanes_for
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.lanes import apply, outer
from mcstudy.statespace.system import assemble
from mcstudy.statespace.terms import Terms, terms_at


def innovations_of(
    specification: Specification, schedule: Schedule, values: Mapping[str, float], panel: Floats
) -> Floats:
    """By (date, contract) like the `panel`, with NaN in its gaps."""
    found = standardised(Method.of(specification), _terms(specification, values), schedule, panel)
    return np.where(np.isnan(panel), np.nan, found)


def panels_from(
    specification: Specification,
    schedule: Schedule,
    values: Mapping[str, float],
    innovations: Floats,
    quoted: Mask,
) -> Floats:
    """The panels that have these `innovations` (panel, date, contract) in their `quoted` cells."""
    method, terms, count = Method.of(specification), _terms(specification, values), len(innovations)
    parts = [
        unfiltered(method, terms, schedule, np.moveaxis(innovations[rows], 0, -1), quoted.astype(float))
        for rows in batches(count, lanes_for(count))
    ]
    return np.where(quoted, np.moveaxis(np.concatenate(parts, -1), -1, 0)[:count], np.nan)


def _terms(specification: Specification, values: Mapping[str, float]) -> Terms:
    return terms_at(specification, np.array([[values[name]] for name in specification.names], float))


@Kernel
def standardised(method: Method, terms: Terms, schedule: Schedule, panel: HostOrDevice) -> Array:
    """Random walks start at their estimated starting points."""
    form = method.form(assemble(method.model, method.scheme, terms, schedule), schedule.cells)
    last, surprises = run_filter(form, jnp.asarray(panel)[..., None], lambda _, surprise: surprise)
    misses, starts = surprises.innovations, resolve_diffuse(last.squares).estimate
    return ((misses[:, :, 0] + (misses[:, :, 1:] * starts).sum(2)) * jnp.sqrt(surprises.precision))[..., 0]


@Kernel
def unfiltered(
    method: Method, terms: Terms, schedule: Schedule, innovations: HostOrDevice, quoted: HostOrDevice
) -> Array:
    """Lanes are last. A Gaussian model's covariances do not depend on the quotes, so all lanes share one."""
    form = method.form(assemble(method.model, method.scheme, terms, schedule), schedule.cells)
    dates, _, lanes = innovations.shape

    def one_cell(belief: Belief, cell: tuple[Array, Array, Array, Array]) -> tuple[Belief, Array]:
        innovation, seen, loading, noise = cell
        with_state = apply(belief.covariance, loading)
        spread = seen * jnp.sqrt(jnp.maximum((loading * with_state).sum(0) + noise, 0))
        gain = with_state / jnp.where(spread > 0, spread, jnp.inf)
        quote = (loading * belief.means[:, 0]).sum(0) + spread * innovation
        means, covariance = belief.means + (gain * innovation)[:, None], belief.covariance - outer(gain, gain)
        return belief._replace(means=means, covariance=covariance), quote

    def one_date(belief: Belief, today: tuple[Array, Array, Array | None]) -> tuple[Belief, Array]:
        fresh, seen, cells = today
        intercepts, loadings = form.measurement(cells)
        belief, quotes = lax.scan(one_cell, belief, (fresh, seen, loadings, form.noise_at(cells)))
        if form.square_roots is not None:
            belief = belief._replace(means=truncated(form.square_roots, belief.means)[0])
        return predict(form, belief), quotes + intercepts

    means = jnp.repeat(form.first.usual[:, None], lanes, -1)
    covariance = jnp.repeat(form.first.covariance, 1 if form.square_roots is None else lanes, -1)
    cells = None if form.cells is None else jnp.asarray(form.cells)
    first = Belief(means, covariance, jnp.zeros(0), jnp.zeros(0))
    panels = lax.scan(one_date, first, (jnp.asarray(innovations), jnp.asarray(quoted), cells))[1]
    return panels if form.seasons is None else panels + form.seasons.offsets(form.cells, dates)
