"""From a `[truth]` table to its scenario: a term-structure market, or a user's own simulator."""

from dataclasses import replace

from mcstudy.identity.key import Identity
from mcstudy.models.affine import AffineModel
from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors
from mcstudy.models.own import identity_of
from mcstudy.models.parameters.domains import check_values
from mcstudy.models.parameters.free_dynamics import free_dynamics
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.plugins.workspace import Workspace
from mcstudy.problems import InputError, located
from mcstudy.simulation.custom import CustomSimulator
from mcstudy.simulation.interface import Scenario
from mcstudy.simulation.market import Market
from mcstudy.simulation.own.factors import Factors
from mcstudy.simulation.rough.roughness import SMOOTH, roughness_of
from mcstudy.simulation.truth import ERROR_KEYS, Place, TruthTable, calendar_of


def resolve_scenario(truth: TruthTable, place: Place, workspace: Workspace, factors: Factors | None) -> Scenario:
    """A user's simulator has `factors`, in place of the truth's parameters."""
    if not truth.observations and not truth.simulator:
        raise InputError("truth.observations: this key is missing. Add it; `mcstudy new` writes an example.")
    calendar = calendar_of(truth, place) if truth.maturities or not truth.simulator else None
    schedule = None if calendar is None else calendar.schedule
    size = {"observations": truth.observations} if truth.observations else {}
    identity = Identity({**size, **(calendar.settings if calendar else {})})

    specification = None
    if truth.model is not None or not truth.simulator:
        specification = _specification(truth, schedule, place, workspace)
        identity |= identity_of(specification)

    if specification is None or calendar is None or truth.simulator:
        if truth.innovations:
            raise InputError(f"{place('innovations')}: your own simulator makes the data. Leave this out.")
        with located(place("simulator")):
            custom = CustomSimulator.of(truth, factors or Factors(), schedule, workspace)
        return Scenario(identity | custom.identity, custom, truth, specification, schedule, factors=custom.factors)

    given = {**specification.model.fixed, **truth.parameters}
    values = {name: float(given[name]) for name in specification.names if name in given}
    check_values(specification.parameters, values, place)
    if market := free_dynamics(specification.model.parameters):
        market.check(values, place)
    rough = roughness_of(truth.parameters, specification.model, specification.names, place)
    simulator = Market(
        specification, calendar.schedule, truth.observations, values, calendar.gaps, rough, calendar.rolling
    )
    identity |= Identity(rough.settings)
    if truth.innovations:
        from mcstudy.simulation.rough.innovations import Innovations

        with located(place("innovations")):
            if rough.scales_shocks or not isinstance(specification.model, AffineModel):
                raise InputError(
                    "they take the place of a Kalman filter's normal shocks, so they go with neither heston nor "
                    "tail_df, volatility_sd or jump_rate. Keep one or the other."
                )
            innovations = Innovations.of(truth.innovations)
        simulator = replace(simulator, innovations=innovations)
        identity |= Identity({"innovations": innovations.digest})
    # Adding 0.0 makes −0.0 and 0.0 one scenario.
    identity |= Identity({"parameters": {name: value + 0.0 for name, value in simulator.values.items()}})
    return Scenario(identity, simulator, truth, specification, schedule, SMOOTH)


def _specification(
    truth: TruthTable, schedule: Schedule | None, place: Place, workspace: Workspace
) -> Specification:
    if truth.model is None or schedule is None:
        missing = "model" if truth.model is None else "maturities"
        raise InputError(f"truth.{missing}: this key is missing. Add it; `mcstudy new` writes an example.")
    with located(place("model")):
        model = find_model(truth.model, truth.factors, truth.harmonics, workspace)
    varied = (key for key in ERROR_KEYS if not place(key).startswith("truth."))
    with located(place(next(varied, "errors"))):
        errors = Errors(**truth.errors.model_dump())
        errors.parameters(schedule.contracts)
        return Specification(model, errors, schedule.contracts, truth.scheme, maturities=schedule.by_cell)
