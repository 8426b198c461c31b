"""Maximum likelihood as a study file or a fit asks for it: its options, and their checks."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field

from mcstudy.arrays import Floats, Keys
from mcstudy.estimators.bias_correction import MOST_PANELS, check_correctable, corrected
from mcstudy.estimators.interface import Estimates, Estimator, Setting
from mcstudy.estimators.likelihood.sizing import check_room
from mcstudy.fields import Count, Names, Number, Whole, Word
from mcstudy.models.affine import MOST_STARTS
from mcstudy.models.parameters.domains import check_values
from mcstudy.models.specification import Specification
from mcstudy.numerics.memory import host_room
from mcstudy.problems import InputError, located, suggest

if TYPE_CHECKING:
    from mcstudy.estimators.likelihood.fits import Fits
    from mcstudy.estimators.likelihood.fitting import SearchOptions

MOST_GRID_POINTS = 100_000


class MaximumLikelihood(Estimator):
    """Maximum likelihood by the Kalman filter."""

    fixed: dict[str, Number] = Field(default_factory=dict)
    free: Names = Field(default_factory=list)
    start: dict[str, Number] = Field(default_factory=dict)
    starts: Annotated[Count, Field(le=MOST_STARTS)] | None = None
    grid: bool | dict[str, Annotated[list[Number], Field(min_length=1)]] = False
    max_steps: Count = 500
    standard_errors: Annotated[Literal["hessian", "sandwich", "both"], Word] = "hessian"
    bias_correction: Annotated[Whole, Field(ge=0, le=MOST_PANELS)] = 0

    def check(self, setting: Setting) -> None:
        specification = setting.specification
        with located("model"):
            model, groups = specification.affine, specification.parameters
        for name in self.free:
            if name not in model.fixed or name in self.fixed:
                remedy = suggest(name, model.fixed) if model.fixed.keys() - self.fixed else "Leave it out."
                raise InputError(f"free: '{name}' is not one that the model fixes and you do not. {remedy}")
        held = self.held(specification)
        check_values(groups, held, "fixed.{}".format)
        check_values(groups, {**self.start, **held}, "start.{}".format)
        if self.bias_correction:
            check_correctable(specification, held, self.bias_correction)
        axes = self._axes(specification)
        if self.grid and not axes:
            raise InputError("grid: it takes the quartiles of the bounds. Give some parameters two bounds.")
        if (points := math.prod(map(len, axes.values()))) > MOST_GRID_POINTS:
            raise InputError(f"grid: {points:,} points are past the limit of {MOST_GRID_POINTS:,}. Give fewer.")
        for name, values in axes.items():
            for value in values:
                check_values(groups, {name: value}, "grid.{}".format)

    def check_size(self, setting: Setting, dates: int) -> None:
        specification, irregular = setting.specification, setting.schedule.cells is not None
        check_room(
            specification, dates, len(specification.names) - len(self.held(specification)), irregular, host_room()
        )

    def held(self, specification: Specification) -> dict[str, float]:
        """The values that are not estimated."""
        own = {name: value for name, value in specification.model.fixed.items() if name not in self.free}
        return own | self.fixed

    def knowing(self, constants: Mapping[str, float]) -> Self:
        known = {name: value for name, value in constants.items() if name not in self.free}
        return self.model_copy(update={"fixed": known | self.fixed})

    def fit(self, setting: Setting, panels: Floats) -> "Fits":
        from mcstudy.estimators.likelihood.fitting import fit_panels

        return fit_panels(setting.specification, setting.schedule, panels, self._search(setting))

    def first_values(self, setting: Setting, panels: Floats) -> Floats:
        """Where each panel's first search would start, by (panel, parameter)."""
        from mcstudy.estimators.likelihood.fitting import first_values

        return first_values(setting.specification, setting.schedule, panels, self._search(setting))

    def _search(self, setting: Setting) -> "SearchOptions":
        from mcstudy.estimators.likelihood.fitting import SearchOptions

        specification, start = setting.specification, {**setting.truth, **self.start}
        starts = self.starts or (1 if start else specification.affine.starts)
        return SearchOptions(self.held(specification), start, starts, self.max_steps, self._axes(specification))

    def estimate(self, setting: Setting, panels: Floats, keys: Keys) -> Estimates:
        specification, fits = setting.specification, self.fit(setting, panels)
        robust, both = fits, self.standard_errors == "both"
        if self.standard_errors != "hessian":
            from mcstudy.estimators.likelihood.sandwich import sandwich_covariance

            robust = fits._replace(covariance=sandwich_covariance(specification, setting.schedule, panels, fits))
        fits = fits if both else robust
        free = np.flatnonzero(~np.isin(specification.names, list(self.held(specification))))
        found = Estimates(
            names=tuple(specification.names[i] for i in free),
            estimate=fits.estimate[:, free],
            se=fits.se[:, free],
            loglik=fits.loglik,
            status=fits.status,
            message=fits.messages(specification.names),
            covariance=fits.covariance[:, free][:, :, free],
            extras={"se_sandwich": robust.se[:, free]} if both else {},
            covariance_sandwich=robust.covariance[:, free][:, :, free] if both else None,
        )
        return corrected(self, setting, panels, found, keys) if self.bias_correction else found

    def _axes(self, specification: Specification) -> dict[str, list[float]]:
        if self.grid is not True:
            return self.grid or {}
        return {
            bound.name: np.linspace(bound.lower, bound.upper, 5)[1:4].tolist()
            for bound in specification.bounds
            if math.isfinite(bound.lower) and math.isfinite(bound.upper) and bound.name not in self.fixed
        }
