"""A learner's runs as a dataset: what they recorded, what they say together, and their particles."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.special import betaincinv, ndtr

from mcstudy.analysis.degeneracy import driving_date
from mcstudy.arrays import Floats, HostOrDevice
from mcstudy.data.panel import day
from mcstudy.estimators.learners.engine import Record
from mcstudy.estimators.learners.methods import COLLAPSED
from mcstudy.filters.particle.cloud import Cloud, Rows
from mcstudy.filters.particle.known_parameters import Track
from mcstudy.fits.states import BANDS
from mcstudy.models.parameters.priors import POSITIVE

STATES = ["log_spot", "volatility"]
_APART = 0.5  # runs disagree when their means scatter by this share of a run's own deviation
_FEW_FAMILIES = 5
_GROUPS = "values", "state", "statistics"


def records(record: Record, parameters: list[str]) -> xr.Dataset:
    names, by_date = [*parameters, *STATES], ("run", "date")

    def table(rows: Mapping[str, HostOrDevice]) -> xr.Variable:
        return xr.Variable((*by_date, "tracked"), np.stack([rows[name] for name in names], -1))

    return xr.Dataset(
        {
            "run_mean": table(record.mean),
            "run_variance": table(record.variance),
            "run_loglik": (by_date, record.loglik),
            "ess": (by_date, record.survivors),
            "families": (by_date, record.families),
        },
        {"tracked": names},
    )


def state_of(clouds: Cloud) -> dict[str, xr.Variable]:
    """The particles, as variables of a dataset."""
    arrays = {f"{group}_{name}": rows for group in _GROUPS for name, rows in getattr(clouds, group).items()}
    arrays |= {"family": clouds.family, "weights": clouds.weights}
    axes = "run", "particle"
    return {f"particle_{name}": xr.Variable(axes[: rows.ndim], rows) for name, rows in arrays.items()}


def clouds_in(result: xr.Dataset) -> Cloud:
    def group(prefix: str) -> Rows:
        return {str(n).removeprefix(prefix): v.data for n, v in result.items() if str(n).startswith(prefix)}

    return Cloud(
        values=group("particle_values_"),
        state=group("particle_state_"),
        statistics=group("particle_statistics_"),
        family=result["particle_family"].data,
        weights=result["particle_weights"].data,
    )


def summarised(result: xr.Dataset, smoothed: Track | None) -> xr.Dataset:
    """With the runs pooled as an equal mixture, so that their disagreement widens the deviations."""
    names = [str(name) for name in result.tracked.values[: -len(STATES)]]
    mean, sd = _pooled(result.run_mean.values, result.run_variance.values)
    states = [(mean[:, len(names) :], sd[:, len(names) :])]
    if smoothed is not None:
        moments = smoothed.mean, smoothed.variance
        states.append(_pooled(*(np.stack([rows[name] for name in STATES], -1) for rows in moments)))
    state_mean, state_sd = np.stack(states, 1)
    logliks, path, given = result.run_loglik.values.sum(1), ("date", "parameter"), ("given", "date")
    intervals = np.stack([_interval(name, mean[:, i], sd[:, i]) for i, name in enumerate(names)], 1)
    return result.assign(
        estimate=("parameter", mean[-1, : len(names)]),
        se=("parameter", sd[-1, : len(names)]),
        posterior_mean=(path, mean[:, : len(names)]),
        posterior_sd=(path, sd[:, : len(names)]),
        interval=((*path, "band"), intervals),
        state_mean=((*given, "state"), state_mean),
        state_sd=((*given, "state"), state_sd),
        spot=((*given, "band"), np.exp(_interval("log_spot", state_mean[..., 0], state_sd[..., 0]))),
        volatility=((*given, "band"), _interval("sigma", state_mean[..., 1], state_sd[..., 1])),
        loglik=np.logaddexp.reduce(logliks) - np.log(len(logliks)),
    ).assign_coords(parameter=names, band=[*BANDS], state=STATES, given=["filtered", "smoothed"][: len(states)])


def verdict(result: xr.Dataset) -> dict[str, str]:
    """The status, and a message with one warning a line."""
    particles, found = result.sizes["particle"], {}
    least, families = result.ess.min("run"), result.families.isel(date=-1).min().item()
    if least.min() < COLLAPSED * particles:
        found["degenerate"] = (
            f"The particles degenerated on {day(least.idxmin().values[()])}: an effective sample size of "
            f"{least.min():.1f} out of {particles:,}. Check that date's quotes, or use more particles."
        )
    last = result[["run_mean", "run_variance"]].isel(date=-1).sel(tracked=result.parameter.values)
    if result.sizes["run"] > 1:
        apart = last.run_mean.var("run", ddof=1) > _APART**2 * last.run_variance.mean("run")
        if apart.any():
            names = ", ".join(last.tracked.values[apart])
            found["runs_disagree"] = f"Independent runs disagree on {names}. Use more particles."
    if families < _FEW_FAMILIES:
        found["few_ancestors"] = (
            f"The particles descend from {families:.1f} effective ancestors, so a run's deviations may be too "
            "small. More particles or more runs guard against that."
        )
    if not np.isfinite(result.loglik + result.estimate.sum(skipna=False)):
        found = {"failed": "No particle could explain the quotes. Check the data and the priors.", **found}
    # The status is about the particles, which can be healthy although one wrong quote has set the volatility.
    warnings = filter(None, [driving_date(result.observed), *found.values()])
    return {"status": next(iter(found), "converged"), "message": "\n".join(warnings)}


def _pooled(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The mean and deviation of an equal mixture of the runs, by the law of total variance."""
    return means.mean(0), np.sqrt(variances.mean(0) + means.var(0))


def _interval(name: str, mean: Floats, sd: Floats) -> Floats:
    """The quantiles of the normal, lognormal or (for rho) beta distribution with this mean and deviation.

    By the method of moments, for the mean m and the deviation s: the logarithm has the variance log(1 + s²/m²),
    and the beta's two shapes, on −1 to 1, add up to (1 − m²)/s² − 1.
    """
    mean, sd = mean[..., None], np.maximum(sd[..., None], 1e-12)
    scores: Floats = np.array([*BANDS.values()])
    if name == "rho":
        size = (1 - mean**2) / np.maximum(sd, 1e-6) ** 2 - 1
        shares: Floats = betaincinv(size * (1 + mean) / 2, size * (1 - mean) / 2, ndtr(scores))
        return 2 * shares - 1
    if name not in POSITIVE:
        return mean + sd * scores
    spread: Floats = np.sqrt(np.log1p((sd / mean) ** 2))
    return mean * np.exp(spread * scores - spread**2 / 2)
