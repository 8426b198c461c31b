"""What a model says of each date, at given parameters: factors, spot price, curves, residuals and forecasts."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from mcstudy.analysis.residuals import innovations
from mcstudy.arrays import Floats, HostOrDevice
from mcstudy.filters.forms import Form
from mcstudy.filters.loglik import Method
from mcstudy.filters.smoother import Path, smooth
from mcstudy.fits.request import Request
from mcstudy.models.parameters.priors import NORMAL_95
from mcstudy.models.schedule import Schedule
from mcstudy.numerics.kernels import Kernel
from mcstudy.numerics.lanes import diagonal, product, sandwich, transpose
from mcstudy.numerics.trees import map_arrays, rows_of
from mcstudy.statespace.system import System, assemble
from mcstudy.statespace.terms import Terms, terms_at

BANDS = {"lower": -NORMAL_95, "central": 0.0, "upper": NORMAL_95}
_ROUND = 64


class Moments(NamedTuple):
    """Two moments by date, of the factors and of the curve without errors, whose first column is spot."""

    factors: Array
    factor_covariance: Array
    curves: Array
    curve_variances: Array


class Quoted(NamedTuple):
    """By (date, contract): the mean and variance of a quote, and the two parts of the variance of its change."""

    mean: Array
    variance: Array
    factor_variance: Array
    error_variance: Array


class States(NamedTuple):
    """`truncations` counts the negative square-root factors that were set to 0."""

    filtered: Moments
    smoothed: Moments
    quoted: Quoted
    truncations: Array | None


@Kernel
def state_moments(method: Method, terms: Terms, schedule: Schedule, panels: HostOrDevice) -> States:
    """Maturity 0 leads the schedule's."""
    system = assemble(method.model, method.scheme, terms, schedule)
    cells = jnp.asarray(schedule.cells)
    form = method.form(system, cells)
    filtered, smoothed, last = smooth(form, jnp.asarray(panels))
    with_spot = jnp.pad(cells, ((0, 0), (1, 0)))
    so_far, in_hindsight = (_moments(system, path, with_spot) for path in (filtered, smoothed))
    quoted = jax.vmap(lambda *date: _quoted(system, form, *date))(smoothed, cells)
    quoted = quoted._replace(mean=quoted.mean + in_hindsight.curves[:, 1:])
    return States(so_far, in_hindsight, quoted, last.truncations)


def _moments(system: System, path: Path, cells: Array) -> Moments:
    size = len(system.drift)
    factors, covariance = path.mean[:, :size], path.covariance[:, :size, :size]
    if system.square_roots is not None:
        factors = jnp.maximum(factors, system.square_roots.floors)
    variances = jax.vmap(_variances)(system.loadings[cells], covariance)
    return Moments(factors, covariance, system.curves(factors, cells), variances)


def _quoted(system: System, form: Form, state: Path, cells: Array) -> Quoted:
    """A stationary error's change has twice its variance less twice its covariance with the one before."""
    size, (_, loadings), noise = len(system.drift), form.measurement(cells), form.noise_at(cells)
    shocks, on_errors = system.shocks, loadings.at[:, :size].set(0)
    if system.square_roots is not None:
        shocks += system.square_roots.covariance(jnp.maximum(state.mean[:size], system.square_roots.floors))
    unconditional = form.first.covariance
    return Quoted(
        (on_errors * state.mean).sum(1),
        _variances(loadings, state.covariance) + noise,
        _variances(loadings[:, :size], shocks),
        2 * (_variances(on_errors, unconditional - product(unconditional, transpose(form.transition))) + noise),
    )


def _variances(loadings: Array, covariance: Array) -> Array:
    return diagonal(sandwich(loadings, covariance))


def moments_at(request: Request, values: Mapping[str, float]) -> States:
    """In NumPy, for the panel's dates and then the horizon's, which keep the last date's maturities."""
    panel, observed, horizon = request.panel, request.observed, request.horizon
    specification, maturities = request.setting.specification, panel.maturities_by_date
    # Empty dates and maturities of 0 change nothing, and let a panel that grows keep its kernel.
    added = horizon + -(len(observed) + horizon) % _ROUND
    times = np.concatenate([request.times, request.times[-1] + panel.step * np.arange(1, added + 1)])
    schedule = Schedule.of(np.concatenate([maturities, maturities[[_last(observed)] * added]]), panel.step, times)
    spare = -len(schedule.maturities) % _ROUND if panel.maturities.ndim == 2 else 0
    schedule = schedule._replace(
        maturities=np.pad(schedule.maturities, (1, spare)), cells=np.asarray(schedule.cells) + 1
    )
    terms = terms_at(specification, np.array([[values[name]] for name in specification.names]))
    extended = np.pad(observed, ((0, added), (0, 0)), constant_values=np.nan)[..., None]
    found = state_moments(Method.of(specification), terms, schedule, extended)
    found = map_arrays(lambda part: np.asarray(part)[..., 0], found)
    by_date = rows_of(found._replace(truncations=None), slice(len(observed) + horizon))
    return by_date._replace(truncations=found.truncations)


def _last(observed: Floats) -> int:
    return int(np.flatnonzero(np.isfinite(observed).any(1))[-1])


def bands_of(mean: Floats, variance: Floats, prices: bool) -> Floats:
    """`BANDS` along a new last axis. `prices` says that the moments are those of their logarithms."""
    bands: Floats = mean[..., None] + np.sqrt(np.maximum(variance, 0))[..., None] * np.array([*BANDS.values()])
    with np.errstate(over="ignore"):  # a vague prior leaves the first bands without an end
        return np.exp(bands) if prices else bands


def states_at(request: Request, values: Mapping[str, float]) -> xr.Dataset:
    """Bands are 95%, and take the parameters as known. Forecasts keep the last date's maturities."""
    panel, observed, specification = request.panel, request.observed, request.setting.specification
    dates, model, ahead = len(observed), specification.affine, panel.step * np.arange(1, request.horizon + 1)
    maturities, last, states = panel.maturities_by_date, _last(observed), moments_at(request, values)
    smoothed, quoted, truncations = states.smoothed, states.quoted, states.truncations
    past = jax.tree.map(lambda *both: np.stack(both)[:, :dates], states.filtered, smoothed)

    def banded(mean: HostOrDevice, variance: HostOrDevice, prices: bool = model.observes == "futures") -> Floats:
        return bands_of(np.asarray(mean), np.asarray(variance), prices)

    factor_variances = np.einsum("gdii->gdi", past.factor_covariance)
    floors = np.where(np.isin(model.factors, model.square_roots), 0, -np.inf)[:, None]
    fitted = np.where(np.isnan(maturities), np.nan, past.curves[0, :, 1:])
    errors, cell = observed - fitted, ("date", "contract")
    forecast = banded(quoted.mean[dates:], quoted.variance[dates:])
    forecast[:, np.isnan(maturities[last])] = np.nan
    spot_forecast = banded(smoothed.curves[dates:, 0], smoothed.curve_variances[dates:, 0])
    return xr.Dataset(
        {
            "observed": (cell, observed),
            "maturities": (cell, maturities),
            "fitted": (cell, fitted),
            "residual": (("kind", *cell), np.stack([errors, innovations(errors, specification.errors, values)])),
            "factors": (
                ("given", "date", "factor", "band"),
                np.maximum(banded(past.factors, factor_variances, prices=False), floors),
            ),
            "spot": (("given", "date", "band"), banded(past.curves[..., 0], past.curve_variances[..., 0])),
            "forecast": (("ahead", "contract", "band"), forecast),
            "spot_forecast": (("ahead", "band"), spot_forecast),
            "factor_variance": (cell, quoted.factor_variance[:dates]),
            "error_variance": (cell, quoted.error_variance[:dates]),
        },
        coords={
            "date": panel.quotes.index.to_numpy(),
            "contract": [str(column) for column in panel.quotes.columns],
            "kind": ["epsilon", "u"],
            "given": ["filtered", "smoothed"],
            "factor": list(model.factors),
            "band": list(BANDS),
            "ahead": ahead,
        },
        attrs={"observes": model.observes} | ({} if truncations is None else {"truncations": int(truncations)}),
    )
