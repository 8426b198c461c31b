"""Targets in a study: they join an estimator's parameters, each with its true value. Aiming one needs no JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcstudy.analysis.targets.declaration import Target, WrittenTargets, read_targets
from mcstudy.arrays import Floats, Keys
from mcstudy.estimators.interface import Estimates, Setup
from mcstudy.estimators.setups import MethodSetup
from mcstudy.estimators.status import Status
from mcstudy.identity.key import Identity
from mcstudy.identity.plain import as_plain
from mcstudy.models.affine import AffineModel
from mcstudy.plugins.workspace import Workspace
from mcstudy.problems import InputError, is_machine_fault
from mcstudy.simulation.interface import Scenario

if TYPE_CHECKING:
    from mcstudy.analysis.targets.pricing import Curve


def aimed(written: WrittenTargets, setups: Sequence[tuple[Scenario, Setup]], workspace: Workspace) -> list[Setup]:
    """Each setup, with those of the study's targets that its model has."""
    specifications = {setup.setting.specification for _, setup in setups if isinstance(setup, MethodSetup)}
    targets = read_targets(written, specifications, workspace)
    return [_aimed(setup, targets, scenario) for scenario, setup in setups]


def _aimed(setup: Setup, targets: Mapping[str, Target], scenario: Scenario) -> Setup:
    if not isinstance(setup, MethodSetup):
        return setup
    own = {name: target for name, target in targets.items() if target.applies_to(setup.setting.specification)}
    code = {f"targets.{name}": target.function for name, target in own.items() if target.function}
    identity = Identity({"targets": as_plain(own), "curve": as_plain(scenario.truth.curve)}, code)
    return AimedSetup(setup.identity | identity, setup.estimator, setup.setting, own, scenario) if own else setup


@dataclass(frozen=True, eq=False)
class AimedSetup(MethodSetup):
    targets: Mapping[str, Target]
    scenario: Scenario

    def estimate(self, data: Floats, keys: Keys) -> Estimates:
        """An estimator that gives no covariance gives targets with no standard errors."""
        from mcstudy.analysis.targets.delta import estimate_target

        found, specification, today = super().estimate(data, keys), self.setting.specification, self._today()
        held, (fits, size) = self.estimator.held(specification), found.estimate.shape
        covariance = np.full((fits, size, size), np.nan) if found.covariance is None else found.covariance
        estimates = dict(zip(found.names, found.estimate.T, strict=True))
        both = found.covariance_sandwich is not None  # stored studies without it keep their missing errors
        at_limit = (found.status == Status.BOUNDARY)[:, None] & np.isnan(found.se) & both

        def columns(covariance: Floats) -> Floats:
            given = specification, held, estimates, covariance, today, at_limit
            return np.transpose([estimate_target(target, *given) for target in self.targets.values()], (1, 2, 0))

        estimate, se = columns(covariance)
        if found.covariance_sandwich is not None:
            robust = np.concatenate([found.extras["se_sandwich"], columns(found.covariance_sandwich)[1]], 1)
            found = found._replace(extras={"se_sandwich": robust})
        return found._replace(
            names=(*found.names, *self.targets),
            estimate=np.concatenate([found.estimate, estimate], 1),
            se=np.concatenate([found.se, se], 1),
        )

    def true_values(self) -> dict[str, float]:
        from mcstudy.analysis.targets.delta import target_values

        specification, values = self.scenario.specification, self.scenario.simulator.values
        if specification is None or not values.keys() >= set(specification.model.names):
            return {}
        columns = {name: np.array([value]) for name, value in values.items()}
        try:
            return {
                name: float(target_values(target, specification, columns, self._today())[0])
                for name, target in self.targets.items()
                if target.applies_to(specification)
            }
        except Exception as error:
            if is_machine_fault(error):
                raise
            raise InputError(
                f"targets: one fails at the true values ({error!r}). Mend it, or leave it out."
            ) from None

    def _today(self) -> "Curve":
        """The truth's `curve` at the last date's maturities, or else its usual curve. Empty if it has none."""
        from mcstudy.analysis.targets.pricing import Curve, usual_curve

        truth, specification = self.scenario.truth, self.scenario.specification
        if specification is None or not isinstance(specification.model, AffineModel):
            return Curve(np.empty(0), np.empty(0))
        maturities, curve = np.atleast_2d(self.setting.schedule.by_cell)[-1], np.array(truth.curve, float)
        if not len(curve):
            return usual_curve(specification, self.scenario.simulator.values, maturities)
        quotes, seen = np.log(curve) if specification.model.observes == "futures" else curve, np.isfinite(curve)
        times = self.setting.schedule.times
        return Curve(maturities[seen], quotes[seen], 0.0 if times is None else float(times[-1]))
