"""The general Kalman filter: gaps, rolling maturities, zero error variances and an exact diffuse start.

Cells are taken one at a time (Koopman and Durbin, 2000), so no matrix is inverted and a gap is simply skipped.
The diffuse start follows de Jong (1991): beside the mean, the filter carries its response to each unknown starting
point, and those are integrated out at the end. A `means` array therefore has 1 + (number of random walks) columns.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.filters.extended import state_dependent_shocks, truncated
from mcstudy.filters.forms import Form
from mcstudy.numerics.lanes import apply, eye, invert, outer, sandwich, symmetric, transpose
from mcstudy.numerics.loops import compiled_whole, kept
from mcstudy.statespace.first_state import FirstState

LOG_TWO_PI = float(np.log(2 * np.pi))
_ROUNDING = 1e-16

Carried = TypeVar("Carried")
Today = TypeVar("Today")
Kept = TypeVar("Kept")


class Belief(NamedTuple):
    """The state's moments, with the sums that the likelihood needs from the cells seen so far.

    `squares` sums the innovations' products over their variances, and `log_det` the variances' logarithms.
    For square-root models, `truncations` counts the negative factors set to 0 so far.
    """

    means: Array
    covariance: Array
    squares: Array
    log_det: Array
    truncations: Array | None = None


class Cell(NamedTuple):
    """A quote less its intercept (NaN for a gap), its loading on the state, and its noise's variance."""

    value: Array
    loading: Array
    noise: Array


class StartingPoints(NamedTuple):
    """Of the random walks, with the log determinant of their information."""

    estimate: Array
    covariance: Array
    log_det: Array


class Surprise(NamedTuple):
    """What one cell told the filter. An empty cell has precision 0."""

    innovations: Array
    precision: Array
    gain: Array


def observe(belief: Belief, cell: Cell) -> tuple[Belief, Surprise]:
    """Condition on one cell."""
    value, loading = cell.value, cell.loading
    seen = ~jnp.isnan(value)
    covariance_with_cell = kept(apply(belief.covariance, loading))
    variance = kept(jnp.where(seen, (loading * covariance_with_cell).sum(0) + cell.noise, 1))
    precision = jnp.where(seen, 1 / variance, 0)
    first_column = jnp.eye(belief.means.shape[1], 1)
    innovations = first_column * jnp.where(seen, value, 0) - (loading[:, None] * belief.means).sum(0)
    innovations, gain = kept((innovations, covariance_with_cell * precision))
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
        means=form.moved(belief.means) + form.drift[:, None] * np.eye(belief.means.shape[1], 1),
        covariance=symmetric(form.moved(transpose(form.moved(belief.covariance)))) + shocks,
    )


def observe_date(belief: Belief, values: Array, loadings: Array, noise: Array) -> tuple[Belief, Surprise]:
    return lax.scan(observe, belief, Cell(values, loadings, noise))


def over_dates(
    one_date: Callable[[Carried, Today], tuple[Carried, Kept]], first: Carried, dates: object
) -> tuple[Carried, Kept]:
    """A scan whose gradient keeps one carry a date, and recomputes the rest."""
    steps = len(jax.tree.leaves(dates)[0])
    return compiled_whole(steps, lambda *given: lax.scan(jax.checkpoint(one_date), *given), first, dates)


def first_belief(first: FirstState) -> Belief:
    (size, lanes), columns = first.mean.shape, 1 + first.diffuse.shape[1]
    means = jnp.concatenate([first.mean[:, None], jnp.broadcast_to(first.diffuse, (size, columns - 1, lanes))], 1)
    squares = jnp.zeros((columns, columns, lanes)).at[1:, 1:].add(first.information)
    return Belief(means, first.covariance, squares, jnp.zeros(lanes))


def folded(belief: Belief) -> Belief:
    """The same belief with a prior's columns integrated out, so that the first column is the mean itself."""
    starts, columns = resolve_diffuse(belief.squares), belief.means[:, 1:]
    unexplained = belief.squares[0, 0] + (starts.estimate * belief.squares[1:, 0]).sum(0)
    return belief._replace(
        means=jnp.zeros_like(belief.means).at[:, 0].set(belief.means[:, 0] + apply(columns, starts.estimate)),
        covariance=belief.covariance + sandwich(columns, starts.covariance),
        squares=(eye(len(belief.squares)) + 0 * belief.squares).at[0, 0].set(unexplained),
        log_det=belief.log_det + starts.log_det,
    )


def run_filter(form: Form, panels: Array, keep: Callable[[Belief, Surprise], Kept]) -> tuple[Belief, Kept]:
    """Filter `panels` (date, contract, lane). Returns the last belief, and what `keep` takes from each date."""

    def one_date(belief: Belief, today: tuple[Array, Array | None]) -> tuple[Belief, Kept]:
        observed, cells = today
        measurement = form.measurement(cells)
        belief, surprises = observe_date(
            belief, observed - measurement.intercepts, measurement.loadings, form.noise_at(cells)
        )
        if form.square_roots is not None and belief.truncations is not None:
            before = belief.truncations
            belief = belief if form.first.usual_variance is None else folded(belief)
            means, count = truncated(form.square_roots, belief.means)
            belief = belief._replace(means=means, truncations=before + count)
        return predict(form, belief), keep(belief, surprises)

    first = first_belief(form.first)
    if form.square_roots is not None:
        first = first._replace(truncations=first.log_det)
    return over_dates(one_date, first, (form.deseasonalised(panels), form.cells))


def resolve_diffuse(squares: Array) -> StartingPoints:
    """By generalised least squares, from a belief's `squares`."""
    if len(squares) == 1:
        return StartingPoints(squares[1:, 0], squares[1:, 1:], jnp.zeros_like(squares[0, 0]))
    uncertainty, log_det = invert(squares[1:, 1:])
    return StartingPoints(-apply(uncertainty, squares[1:, 0]), uncertainty, log_det)


def kalman_loglik(form: Form, panels: Array) -> Array:
    last, _ = run_filter(form, panels, lambda *_: None)
    return loglik_of(last, panels)


def running_loglik(form: Form, panels: Array) -> Array:
    """(date, lane): the log-likelihood of the dates up to each. NaN until quotes settle a vague start."""
    _, (squares, log_dets) = run_filter(form, panels, lambda belief, _: (belief.squares, belief.log_det))
    running = jax.vmap(_loglik)(squares, log_dets, (~jnp.isnan(panels)).sum(1).cumsum(0))
    if form.first.diffuse.shape[1] < 2:
        return running
    # While some direction of the start is known far less well than another, rounding swamps a date's slope.
    condition = jnp.abs(squares[:, 1:, 1:] * jax.vmap(resolve_diffuse)(squares).covariance).max((1, 2))
    return jnp.where(condition < 1e5 * condition[-1], running, jnp.nan)


def loglik_of(last: Belief, panels: Array) -> Array:
    return _loglik(last.squares, last.log_det, (~jnp.isnan(panels)).sum((0, 1)))


def _loglik(squares: Array, log_det: Array, cells: Array) -> Array:
    """−(n·log 2π + Σ log f + Σ v²/f)/2 over n `cells` with innovations v of variance f, and the diffuse terms."""
    starts = resolve_diffuse(squares)
    unexplained = squares[0, 0] + (starts.estimate * squares[1:, 0]).sum(0)
    # A start can absorb any intercept. Of one in the millions, rounding leaves enough to pass for a maximum.
    trusted = _ROUNDING * squares[0, 0] < 1e-2 + 1e-6 * unexplained
    return jnp.where(trusted, -(cells * LOG_TWO_PI + log_det + starts.log_det + unexplained) / 2, jnp.nan)
