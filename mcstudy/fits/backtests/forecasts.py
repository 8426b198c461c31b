"""Forecasts of the quotes from every origin of a backtest, by a model and by a random walk."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mcstudy.arrays import Floats, HostOrDevice, Indices, IndicesAnywhere
from mcstudy.filters.kalman import Belief, predict, run_filter
from mcstudy.filters.loglik import Method
from mcstudy.filters.smoother import resolved
from mcstudy.fits.backtests.windows import Windows, within
from mcstudy.fits.request import Request
from mcstudy.models.schedule import Schedule
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.lanes import apply, diagonal, sandwich
from mcstudy.numerics.trees import rows_of
from mcstudy.statespace.system import assemble
from mcstudy.statespace.terms import Terms, terms_at


class _Design(NamedTuple):
    method: Method
    steps_ahead: int


def model_forecasts(request: Request, windows: Windows, estimates: Floats, horizons: Indices) -> Floats:
    """The mean and the standard deviation, by (moment, window, origin within it, horizon, contract).

    A contract that a window never quotes gets none, since nothing there told of its errors.
    """
    specification, schedule, observed = request.setting.specification, request.setting.schedule, request.observed
    design = _Design(Method.of(specification), int(horizons.max()))
    found = np.full((2, len(estimates), windows.every, len(horizons), observed.shape[1]), np.nan)
    for at, rows in enumerate(windows.rows):
        if np.isfinite(estimates[at]).all():
            origins = np.minimum(windows.last[at] + np.arange(windows.every), len(observed) - 1)
            panel = within(observed, slice(rows.start, origins[-1] + 1))[..., None]
            moments = forecast_from(
                design, terms_at(specification, estimates[at, :, None]), schedule, panel, origins
            )
            quoted = np.isfinite(observed[rows]).any(0)
            found[:, at] = np.where(quoted, np.asarray(moments)[:, :, horizons - 1], np.nan)
    return found


def random_walk_forecasts(observed: Floats, windows: Windows, horizons: Indices) -> Floats:
    """The same of no change from the origin's quote. A step's variance is the window's mean squared change."""
    squares = np.diff(observed, axis=0) ** 2
    own = [squares[rows.start : rows.stop - 1] for rows in windows.rows]
    counts = np.array([np.isfinite(part).sum(0) for part in own])
    variances = np.array([np.nansum(part, 0) for part in own]) / np.where(counts, counts, np.nan)
    origins = np.minimum(windows.last[:, None] + np.arange(windows.every), len(observed) - 1)
    mean, sd = observed[origins][:, :, None], np.sqrt(variances[:, None, None] * horizons[:, None])
    return np.stack(np.broadcast_arrays(mean, np.where(np.isnan(mean), np.nan, sd)))


@Kernel
def forecast_from(
    design: _Design, terms: Terms, schedule: Schedule, panel: HostOrDevice, origins: IndicesAnywhere
) -> Array:
    """By (moment, origin, step ahead, contract), for one lane. Each cell has the maturity of the date forecast."""
    method, last = design.method, len(panel) - 1
    form = method.form(assemble(method.model, method.scheme, terms, schedule), schedule.cells)
    seasons = -form.deseasonalised(jnp.zeros(panel.shape))
    _, beliefs = run_filter(form, jnp.asarray(panel), lambda belief, _: belief)

    def step(belief: Belief, date: Array) -> tuple[Belief, Array]:
        belief, cells = predict(form, belief), None if form.cells is None else jnp.asarray(form.cells)[date]
        state, quote = resolved(belief.means, belief.covariance, belief.squares), form.measurement(cells)
        mean = quote.intercepts + apply(quote.loadings, state.mean) + seasons[date]
        variance = diagonal(sandwich(quote.loadings, state.covariance)) + form.noise_at(cells)
        return belief, jnp.stack([mean, jnp.sqrt(jnp.maximum(variance, 0))])[..., 0]

    def from_one(origin: Array) -> Array:
        dates = jnp.minimum(origin + 1 + jnp.arange(design.steps_ahead), last)
        return lax.scan(step, rows_of(beliefs, origin), dates)[1]

    return jnp.moveaxis(jax.vmap(from_one)(jnp.asarray(origins)), 2, 0)
