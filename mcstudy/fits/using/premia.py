"""A fit's curves as expectations and risk premia, with bands that count the parameters' uncertainty."""

import warnings
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
import xarray as xr

from mcstudy.analysis.targets.premia import PARTS, split
from mcstudy.arrays import Floats
from mcstudy.fields import Table, Word, checked, keywords_checked
from mcstudy.fits.lengths import Maturities
from mcstudy.fits.states import BANDS, bands_of
from mcstudy.fits.using.curve import chosen_maturities
from mcstudy.fits.using.fitted import Fit, Fitted
from mcstudy.fits.using.law import season_at
from mcstudy.models.affine import AffineModel
from mcstudy.problems import InputError

_PROBE = 1e-4  # in standard errors
_COVARIANCES = {"hessian": "covariance", "sandwich": "covariance_sandwich"}


class _Options(Table):
    given: Annotated[Literal["filtered", "smoothed"], Word] = "filtered"
    standard_errors: Annotated[Literal["hessian", "sandwich"], Word] = "hessian"


class _Probes(NamedTuple):
    """The estimates, then a small step along each axis of their covariance. A `caveat` says what bands lack."""

    values: Floats
    caveat: str = ""
    known: bool = True


@keywords_checked
def premia(
    fit: Fit,
    maturities: Maturities | None = None,
    *,
    given: str = "filtered",
    standard_errors: str = "hessian",
    model: str | AffineModel | None = None,
) -> xr.Dataset:
    """Split the model's yields or futures prices into an expectation and a risk premium.

    `fitted`, `expected` and `premium` are by (date, maturity, band). A yield is the mean expected short rate plus
    the premium, and a futures price is the expected spot price times exp(−premium). The 95% bands count the
    uncertainty of the factors and of the parameters.

    fit: what `fit`, `check` or `update` returned, or the file or folder in which it is saved.
    maturities: such as "2y,10y", or numbers of years. The last date's unless given.
    given: "filtered" takes the factors from the quotes up to each date, and "smoothed" from all of them.
    standard_errors: "hessian" or "sandwich": which covariance of the estimates the bands use.
    model: your own model, if the fit is of one.
    """
    options = checked(_Options, {"given": given, "standard_errors": standard_errors})
    fitted = Fitted.of(fit, model)
    found = premia_of(fitted, chosen_maturities(fitted, maturities), options.given, options.standard_errors)
    if found.attrs["caveat"]:
        warnings.warn(found.attrs["caveat"], stacklevel=3)
    return found


def premia_of(
    fitted: Fitted, years: Floats, given: str = "filtered", standard_errors: str = "hessian"
) -> xr.Dataset:
    """The variance is the filter's plus the delta method's (Hamilton, 1986). Each probe filters the panel anew."""
    model, times = fitted.model, fitted.request.times
    if not model.arbitrage_free:
        raise InputError(
            f"{model.name} is not arbitrage-free, so it has no risk premia. Fit afns, afns-correlated or jsz."
        )
    names, probes = fitted.specification.names, _probes(fitted.dataset, _COVARIANCES[standard_errors])
    intercepts, loadings = split(model, dict(zip(names, probes.values.T, strict=True)), years)
    if (wrong := ~np.isfinite(intercepts[0] + loadings[0].sum(2)).all(0)).any():
        raise InputError(
            f"at these estimates, {model.name} has no expectation that can be computed at "
            f"{years[wrong].min():.4g} years. Give shorter maturities."
        )

    def moments(row: int) -> tuple[Floats, Floats]:
        """The parts' means (part, date, maturity), and the factors' covariance by date."""
        probed = replace(fitted, values=dict(zip(names, probes.values[row].tolist(), strict=True)))
        path = getattr(probed.states, given)
        seasons = np.multiply.outer([1, 1, 0], season_at(probed, times[:, None] + years))
        means = intercepts[row][:, None] + path.factors[: len(times)] @ loadings[row].mT + seasons
        return means, path.factor_covariance[: len(times)]

    means, covariance = moments(0)
    variances = np.einsum("pmi,dij,pmj->pdm", loadings[0], covariance, loadings[0])
    for row in range(1, len(probes.values)):
        variances += ((moments(row)[0] - means) / _PROBE) ** 2
    parts = {}
    for name, mean, variance in zip(PARTS, means, variances, strict=True):
        prices = model.observes == "futures" and name != "premium"
        bands = bands_of(mean, variance if probes.known else np.full_like(mean, np.nan), prices)
        bands[..., 1] = np.exp(mean) if prices else mean
        parts[name] = ("date", "maturity", "band"), bands
    about = {"model": model.name, "observes": model.observes, "given": given, "caveat": probes.caveat}
    return xr.Dataset(parts, {"date": fitted.dataset["date"].values, "maturity": years, "band": [*BANDS]}, about)


def _probes(fit: xr.Dataset, which: str) -> _Probes:
    centre, names, role = fit["estimate"].values, fit["parameter"].values, fit["role"].values
    free = role == "estimated"
    covariance = fit[which].values[np.ix_(free, free)]
    if (ridge := role == "ridge").any():
        caveat = f"the premia have no bands, and may be arbitrary: {', '.join(names[ridge])} are not identified."
        return _Probes(centre[None], f"{caveat} Fix one of them.", known=False)
    if not np.isfinite(covariance).all():
        return _Probes(
            centre[None], "the premia have no bands, since the fit has no standard errors.", known=False
        )
    sizes = np.sqrt(np.diag(covariance))
    sizes = np.where(sizes > 0, sizes, 1)
    variances, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    steps = np.zeros((1 + free.sum(), len(centre)))
    steps[1:, free] = _PROBE * (axes * np.sqrt(np.maximum(variances, 0))).T * sizes
    edge = ", ".join(names[role == "boundary"])
    return _Probes(centre + steps, edge and f"the bands take as known what is on a boundary: {edge}.")
