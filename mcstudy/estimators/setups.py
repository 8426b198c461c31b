"""From an `[estimators.NAME]` table to the estimator, as it is set up in one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from mcstudy.arrays import Floats, Keys
from mcstudy.estimators.catalogue import METHODS
from mcstudy.estimators.custom import CustomSetup, FunctionTable
from mcstudy.estimators.interface import WARNED, Estimates, Estimator, Setting, Setup
from mcstudy.estimators.pitfalls import warn_of_unpassed
from mcstudy.fields import Scheme, Table, Whole, Word, checked
from mcstudy.identity.key import Identity
from mcstudy.identity.plain import plain_table
from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors, ErrorsTable
from mcstudy.models.own import design_arguments, identity_of
from mcstudy.models.specification import Specification
from mcstudy.plugins.workspace import Workspace
from mcstudy.problems import InputError, located, suggest
from mcstudy.simulation.custom import CustomSimulator
from mcstudy.simulation.interface import Scenario, Simulator

_FULL_LANES = 64


class MethodTable(Table):
    """The keys that every method has. The rest belong to the method's own class."""

    method: Annotated[str, Word] = "ml"
    model: object = None
    factors: Whole | None = None
    harmonics: Whole | None = None
    errors: object = None
    scheme: Scheme | None = None
    bounds: dict[str, object] = {}
    prior: object = None
    reveal_truth: bool = False


@dataclass(frozen=True, eq=False)
class MethodSetup(Setup):
    estimator: Estimator
    setting: Setting

    @property
    def batch(self) -> int:
        return self.estimator.batch

    @property
    def least(self) -> int:
        return min(self.batch, _FULL_LANES)

    def replicate(self, simulator: Simulator, simulating: Keys, estimating: Keys) -> Estimates:
        found = super().replicate(simulator, simulating, estimating)
        if not isinstance(simulator, CustomSimulator):
            return found
        return found._replace(manner="\n".join([simulator.manner, *(WARNED + n for n in simulator.audit.notes)]))

    def estimate(self, data: Floats, keys: Keys) -> Estimates:
        return self.estimator.estimate(self.setting, data, keys)


def resolve_setup(table: Mapping[str, object], place: str, scenario: Scenario, workspace: Workspace) -> Setup:
    shared = tuple(MethodTable.model_fields)
    common = checked(MethodTable, {key: value for key, value in table.items() if key in shared}, place)
    own, others = {key: value for key, value in table.items() if key not in shared}, (*shared, "only", "function")
    truth = scenario.simulator.values if common.reveal_truth else {}
    shown = Identity(
        plain_table(common.model_dump(include={"bounds", "prior", "reveal_truth"}, exclude_defaults=True))
    )
    if "function" in own:
        if unused := sorted(common.model_fields_set - {"reveal_truth"}):
            raise InputError(f"{place}.{unused[0]}: a function does not use this key. Pass it under `options`.")
        function = checked(FunctionTable, own, place, also=others)
        offered = design_arguments(scenario.schedule) | (
            {"truth": dict(scenario.values)} if common.reveal_truth else {}
        )
        with located(f"{place}.function"):
            custom = CustomSetup.of(function, offered, shown, workspace)
        warn_of_unpassed(custom.readers.calls[-1], scenario.factors, place)
        return custom

    if common.method not in METHODS:
        raise InputError(f"{place}.method: there is no '{common.method}'. {suggest(common.method, METHODS)}")
    setting = _setting(common, place, truth, scenario, workspace)
    estimator = checked(METHODS[common.method], own, place, also=others)
    estimator = estimator.knowing(_constants(setting.specification, scenario))
    with located(place, joint="."):
        estimator.check(setting)
        estimator.check_size(setting, scenario.truth.observations)
    options = plain_table(estimator.model_dump(exclude_defaults=True))
    identity = Identity({"method": common.method}) | identity_of(setting.specification) | Identity(options) | shown
    return MethodSetup(identity, estimator, setting)


def _setting(
    table: MethodTable, place: str, revealed: Mapping[str, float], scenario: Scenario, workspace: Workspace
) -> Setting:
    truth, schedule = scenario.truth, scenario.schedule
    if schedule is None or (table.model is None and truth.model is None):
        raise InputError(
            f"{place}: method '{table.method}' needs a model, and the truth's maturities and step. "
            "Give those, or give your own `function`."
        )
    # Another model does not inherit the truth's shape.
    inherited = {"model", "factors", "harmonics"} if table.model is None else set()
    chosen = table.model_copy(update={key: getattr(truth, key) for key in inherited - table.model_fields_set})
    with located(f"{place}.model"):
        model = find_model(chosen.model, chosen.factors, chosen.harmonics or 0, workspace)

    like_truth = isinstance(table.errors, str) and table.errors.strip().lower() == "truth"
    choices = truth.errors if like_truth else checked(ErrorsTable, table.errors or {}, f"{place}.errors")
    with located(f"{place}.errors"):
        errors = Errors(**choices.model_dump())
        errors.parameters(schedule.contracts)
    with located(place, joint="."):
        scheme = table.scheme or truth.scheme
        specification = Specification(
            model, errors, schedule.contracts, scheme, table.bounds, table.prior, schedule.by_cell
        )
    return Setting(specification, schedule, revealed)


def _constants(specification: Specification, scenario: Scenario) -> dict[str, float]:
    """What a model holds fixed, such as the interest rate, is known and not estimated, so it is the truth's."""
    model, values = specification.model, scenario.simulator.values
    if scenario.specification is None or scenario.specification.model.name != model.name:
        return {}
    return {name: values[name] for name, usual in model.fixed.items() if values.get(name, usual) != usual}
