"""A fit's dataset, or its file, as the model and the panel that it came from."""

import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from mcstudy.analysis.assumed import Assumed
from mcstudy.arrays import Floats
from mcstudy.data.panel import Panel, day
from mcstudy.estimators.interface import Setting
from mcstudy.estimators.likelihood.method import MaximumLikelihood
from mcstudy.fields import FilePath
from mcstudy.fits.request import Request
from mcstudy.fits.states import States, bands_of, moments_at
from mcstudy.models.affine import AffineModel
from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme, Specification
from mcstudy.problems import InputError, located
from mcstudy.storage.saved import load

Fit: TypeAlias = xr.Dataset | FilePath

_NEEDED = ("estimate", "role", "observed", "maturities", "fitted", "forecast", "date", "contract", "ahead")
_ABOUT = ("model", "observes", "assumed", "serial", "correlation", "scale", "status", "message")


class State(NamedTuple):
    """The factors' mean and covariance on one date, whose calendar `time` is in years."""

    mean: Floats
    covariance: Floats
    time: float


@dataclass(frozen=True, eq=False)
class Fitted:
    """The `request` has the fit's panel, and an estimator that holds what the fit held."""

    dataset: xr.Dataset
    request: Request
    values: dict[str, float]

    @classmethod
    def of(cls, fit: Fit, model: str | AffineModel | None = None) -> "Fitted":
        """A saved fit holds no code, so a user's own `model` must be given again."""
        dataset = opened(fit)
        assumed, about = Assumed.read(dataset), dataset.attrs
        specification = _specification(dataset, assumed, model)
        values = dict(zip(specification.names, dataset["estimate"].values.tolist(), strict=True))
        held = {name: values[name] for name, role in dataset["role"].to_series().items() if role == "fixed"}
        freed = [name for name in specification.model.fixed if name not in held]
        panel = panel_of(dataset["observed"], dataset["maturities"].values, assumed.step, about["observes"])
        request = Request(
            panel=panel,
            observed=dataset["observed"].values,
            setting=Setting(specification, panel.schedule, {}),
            estimator=MaximumLikelihood(fixed=held, free=freed),
            targets={},
            horizon=dataset.sizes["ahead"],
        )
        fitted = cls(dataset, request, values)
        # The first release recorded no code, and an edit that changes no number does no harm.
        if "build" not in about or Assumed.of(specification, assumed.step).code != assumed.code:
            fitted._check_numbers()
        if about["status"] in ("failed", "out_of_steps"):
            warnings.warn(f"this fit is not at a maximum: {about['message']}", stacklevel=4)
        return fitted

    @property
    def specification(self) -> Specification:
        return self.request.setting.specification

    @property
    def model(self) -> AffineModel:
        return self.specification.affine

    @property
    def schedule(self) -> Schedule:
        return self.request.setting.schedule

    @property
    def step(self) -> float:
        return self.request.panel.step

    @property
    def last_date(self) -> str:
        return day(self.request.panel.quotes.index[-1])

    @cached_property
    def states(self) -> States:
        """Filtered and smoothed, in NumPy, on the fit's dates and then those that it forecasts."""
        return moments_at(self.request, self.values)

    @property
    def today(self) -> State:
        """On the last date, given every quote."""
        filtered, last = self.states.filtered, len(self.request.observed) - 1
        mean, covariance = np.asarray(filtered.factors[last]), np.asarray(filtered.factor_covariance[last])
        return State(mean, covariance, float(self.request.times[last]))

    def _check_numbers(self) -> None:
        stored, dates = self.dataset, len(self.request.observed)
        forecast = np.asarray(self.states.quoted.mean[dates:]), np.asarray(self.states.quoted.variance[dates:])
        pairs = (
            (stored["fitted"].values, np.asarray(self.states.filtered.curves[:dates, 1:])),
            (stored["forecast"].values, bands_of(*forecast, self.model.observes == "futures")),
        )
        if not all(
            np.allclose(now[np.isfinite(then)], then[np.isfinite(then)], 1e-6, 1e-7) for then, now in pairs
        ):
            raise InputError(
                f"{self.model.name} does not give this fit's curves and forecasts at its estimates, so it is not "
                "the model that was fitted. Give that one with --model, or fit again."
            )


def panel_of(observed: xr.DataArray, maturities: Floats, step: float, observes: str) -> Panel:
    """From what a model observes, and `maturities` by (date, contract)."""
    frame, futures = pd.DataFrame(observed.to_pandas()), observes == "futures"
    years = maturities[0] if (maturities == maturities[0]).all() else maturities
    return Panel(
        frame.apply(np.exp) if futures else frame, years, step, "prices" if futures else "decimals", "the fit"
    )


def opened(fit: object) -> xr.Dataset:
    fit = load(fit) if isinstance(fit, str | os.PathLike) else fit
    if not isinstance(fit, xr.Dataset) or fit.attrs.get("kind") not in ("fit", "check"):
        raise InputError("this takes a fit. Give what `fit` or `check` returned, or the file or folder it saved.")
    lacking = [name for name in _NEEDED if name not in fit.variables] + [a for a in _ABOUT if a not in fit.attrs]
    if lacking or fit["observed"].dims != ("date", "contract") or fit["forecast"].ndim != 3:
        raise InputError(
            f"this fit lacks {lacking[0] if lacking else 'a dimension'}. Give all of it, as it was made."
        )
    return fit


def _specification(fit: xr.Dataset, assumed: Assumed, model: str | AffineModel | None) -> Specification:
    name = fit.attrs["model"]
    if model is None and assumed.code != "":
        raise InputError(
            f"{name} is your own model, and a saved fit holds no code. Give it again with --model module:name, "
            "or model= in Python."
        )
    with located(f"the fit is of {name}"):
        found = find_model(name if model is None else model)
        # Another model may not come in the fit's size, and then its name is the fault to report.
        if found.name == name:
            found = find_model(name if model is None else model, assumed.factors, assumed.harmonics)
        if (found.name, found.observes) != (name, fit.attrs["observes"]):
            raise InputError(f"it cannot be used with {found.name}. Give the model that was fitted.")
        errors = Errors(*(fit.attrs[aspect] for aspect in ("serial", "correlation", "scale")))
        bounds = {parameter: (lower, upper) for parameter, lower, upper in assumed.bounds}
        scheme: Scheme = "euler" if assumed.scheme == "euler" else "exact"
        quoted = fit["maturities"].where(fit["observed"].notnull()).values
        specification = Specification(found, errors, fit.sizes["contract"], scheme, bounds, assumed.prior, quoted)
        if specification.names != tuple(fit["parameter"].values):
            raise InputError(
                "its parameters are not this model's. Give the whole fit, and the model that was fitted."
            )
    return specification
