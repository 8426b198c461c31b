"""The general Kalman filter: gaps, rolling maturities, zero error variances and an exact diffuse start.

Cells are taken one at a time, so no matrix is inverted and a gap is simply skipped. The diffuse start
follows de Jong: beside the mean, the filter carries its response to each unknown starting point, and those
are integrated out at the end. A `means` array therefore has 1 + (number of random walks) columns.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.filters.extended import state_dependent_shocks, truncated
from mcstudy.filters.forms import Form
from mcstudy.numerics.lanes import apply, invert, outer, product, sandwich, symmetric


class Belief(NamedTuple):
    """The state's moments, with the sums that the likelihood needs from the cells seen so far.

    For square-root models, `truncations` counts the negative factors set to 0 so far.
    """

    means: Array
    covariance: Array
    squares: Array
    log_det: Array
    truncations: Array | None = None


class Surprise(NamedTuple):
    """What one cell told the filter. An empty cell has precision 0."""

    innovations: Array
    precision: Array
    gain: Array


def observe(belief: Belief, cell: tuple[Array, Array, Array]) -> tuple[Belief, Surprise]:
    """Condition on one cell: its value less the intercept (NaN for a gap), its loading and its noise."""
    value, loading, noise = cell
    seen = ~jnp.isnan(value)
    covariance_with_cell = apply(belief.covariance, loading)
    variance = jnp.where(seen, (loading * covariance_with_cell).sum(0) + noise, 1)
    precision = jnp.where(seen, 1 / variance, 0)
    first_column = jnp.eye(belief.means.shape[1], 1)
    innovations = first_column * jnp.where(seen, value, 0) - (loading[:, None] * belief.means).sum(0)
    gain = covariance_with_cell * precision
    return Belief(
        belief.means + outer(gain, innovations),
        belief.covariance - outer(gain, covariance_with_cell),
        belief.squares + outer(innovations, innovations) * precision,
        belief.log_det + jnp.log(variance),
        belief.truncations,
    ), Surprise(innovations, precision, gain)


def predict(form: Form, belief: Belief) -> Belief:
    shocks = form.shocks
    if form.square_roots is not None:
        shocks += state_dependent_shocks(form.square_roots, belief.means)
    return belief._replace(
        means=product(form.transition, belief.means) + form.drift[:, None] * np.eye(belief.means.shape[1], 1),
        covariance=symmetric(sandwich(form.transition, belief.covariance)) + shocks,
    )


def run_filter(form: Form, panels: Array) -> tuple[Belief, tuple[Belief, Surprise]]:
    """Filter `panels` (date, contract, lane). Returns the last belief, and each date's with its surprises."""

    @jax.checkpoint  # the gradient keeps one belief a date, and recomputes the rest
    def one_date(belief: Belief, today: tuple[Array, Array | None]) -> tuple[Belief, tuple[Belief, Surprise]]:
        observed, cells = today
        intercepts, loadings = form.measurement(cells)
        belief, surprises = lax.scan(observe, belief, (observed - intercepts, loadings, form.noise_at(cells)))
        if form.square_roots is not None:
            means, count = truncated(form.square_roots, belief.means)
            belief = belief._replace(means=means, truncations=belief.truncations + count)
        return predict(form, belief), (belief, surprises)

    mean, covariance, diffuse = form.first
    lanes, columns = panels.shape[-1], 1 + diffuse.shape[1]
    means = jnp.concatenate([mean[:, None], jnp.broadcast_to(diffuse, (len(mean), columns - 1, lanes))], 1)
    count = None if form.square_roots is None else jnp.zeros(lanes)
    first = Belief(means, covariance, jnp.zeros((columns, columns, lanes)), jnp.zeros(lanes), count)
    return lax.scan(one_date, first, (form.deseasonalised(panels), form.cells))


def resolve_diffuse(squares: Array) -> tuple[Array, Array, Array]:
    """The random walks' starting points by generalised least squares: estimate, covariance, log det."""
    if len(squares) == 1:
        return squares[1:, 0], squares[1:, 1:], jnp.zeros_like(squares[0, 0])
    uncertainty, log_det = invert(squares[1:, 1:])
    return -apply(uncertainty, squares[1:, 0]), uncertainty, log_det


def kalman_loglik(form: Form, panels: Array) -> Array:
    last, _ = run_filter(form, panels)
    estimate, _, diffuse_log_det = resolve_diffuse(last.squares)
    squares = last.squares[0, 0] + (estimate * last.squares[1:, 0]).sum(0)
    cells = (~jnp.isnan(panels)).sum((0, 1))
    return -(cells * np.log(2 * np.pi) + last.log_det + diffuse_log_det + squares) / 2
