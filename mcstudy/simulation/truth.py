"""The keys of a study's `[truth]`, and the dates and maturities that they give."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, SkipValidation, ValidatorFunctionWrapHandler, WrapValidator

from mcstudy.arrays import Mask
from mcstudy.data.values.durations import maturity_in_years, step_in_years
from mcstudy.fields import Listed, Number, Scheme, Table, Whole
from mcstudy.identity.plain import Json
from mcstudy.models.errors import ErrorsTable
from mcstudy.models.schedule import Schedule
from mcstudy.problems import InputError, located
from mcstudy.simulation.rolling import Rolling

MOST_OBSERVATIONS = 100_000
MOST_CONTRACTS = 200

Place = Callable[[str], str]  # where the user wrote a key, such as grid.rho


def _rolling_in_a_list(maturities: object) -> object:
    return [maturities] if isinstance(maturities, Mapping) else maturities


def _or_infinite(value: object, as_number: ValidatorFunctionWrapHandler) -> object:
    """Normal shocks have infinite degrees of freedom. Each parameter's own limits are checked later."""
    return math.inf if isinstance(value, float | str) and value in (math.inf, "inf") else as_number(value)


class TruthTable(Table):
    model: object = None
    simulator: object = None
    factors: Whole | None = None
    harmonics: Whole = 0
    errors: ErrorsTable = ErrorsTable()
    scheme: Scheme = "exact"
    maturities: Annotated[list[object], Listed, BeforeValidator(_rolling_in_a_list)] = []
    step: SkipValidation[str | float | None] = None
    times: Annotated[list[Number], Listed] = []
    curve: Annotated[list[float], Listed] = []
    innovations: Annotated[list[list[float]], Listed] = []
    observations: Annotated[Whole, Field(ge=2, le=MOST_OBSERVATIONS)] = 0  # a user's simulator needs none
    estimands: dict[str, object] = {}
    parameters: dict[str, Annotated[Number, WrapValidator(_or_infinite)]] = {}


ERROR_KEYS = tuple(ErrorsTable.model_fields)
# Any other name in a grid is a parameter's.
TRUTH_KEYS = (*TruthTable.model_fields, *ERROR_KEYS)


class Calendar(NamedTuple):
    """`gaps` marks the cells, by (date, contract), that are left empty."""

    schedule: Schedule
    gaps: Mask | None
    rolling: Rolling | None = None

    @property
    def settings(self) -> dict[str, Json]:
        """Random streams are named by these, so they never change."""
        schedule = self.schedule
        maturities: Json = np.asarray(schedule.maturities).tolist()
        if self.rolling:
            maturities = self.rolling.written
        elif schedule.cells is not None or self.gaps is not None or schedule.times is not None:
            arrays = schedule.maturities, schedule.cells, schedule.times, self.gaps
            text = json.dumps([None if array is None else np.asarray(array).tolist() for array in arrays])
            maturities = f"by date ({hashlib.sha256(text.encode()).hexdigest()[:12]})"
        return {"step": float(schedule.step), "maturities": maturities}


def calendar_of(truth: TruthTable, place: Place) -> Calendar:
    """Maturities are one list, one list a date with nan for each empty cell, or a table of rolling contracts."""
    for key in ("maturities", "step"):
        if getattr(truth, key) in (None, []):
            raise InputError(f"truth.{key}: this key is missing. Add it; `mcstudy new` writes an example.")
    with located(place("step")):
        step = step_in_years("" if truth.step is None else truth.step)
    if isinstance(table := truth.maturities[0], Mapping) and len(truth.maturities) == 1:
        return _rolling_calendar(Rolling.read(table, place("maturities")), step, truth, place)
    if truth.times and len(truth.times) != truth.observations:
        raise InputError(f"{place('times')}: give one for each of the {truth.observations} observations, or none.")
    times = np.array(truth.times) if truth.times else None

    by_date = isinstance(truth.maturities[0], list)
    written = truth.maturities if by_date else [truth.maturities]
    rows = [row for row in written if isinstance(row, list)]
    with located(place("maturities")):
        if by_date and len(written) != truth.observations:
            raise InputError(
                f"there are {len(written)} rows for {truth.observations} observations. Give one each."
            )
        if len(rows) < len(written) or any(len(row) != len(rows[0]) for row in rows):
            raise InputError("the rows differ in length. Write nan for an empty cell.")
        if not 0 < len(rows[0]) <= MOST_CONTRACTS:
            raise InputError(f"give between 1 and {MOST_CONTRACTS} maturities.")
        years = np.array([[m if by_date and m != m else maturity_in_years(m) for m in row] for row in rows])
    _check_curve(truth, len(rows[0]), place)
    gaps, longest = np.isnan(years), np.fmax.reduce(years)
    fixed = np.array_equal(longest, np.fmin.reduce(years))
    return Calendar(Schedule.of(longest if fixed else years, step, times), gaps if gaps.any() else None)


def _rolling_calendar(rolling: Rolling, step: float, truth: TruthTable, place: Place) -> Calendar:
    if not truth.observations:
        raise InputError("truth.observations: this key is missing. Rolling contracts need it.")
    if truth.times:
        raise InputError(f"{place('times')}: rolling contracts have a calendar of their own. Leave this out.")
    _check_curve(truth, len(rolling.ranks), place)
    with located(place("step")):
        return Calendar(rolling.schedule(step, truth.observations), None, rolling)


def _check_curve(truth: TruthTable, contracts: int, place: Place) -> None:
    if truth.curve and len(truth.curve) != contracts:
        raise InputError(f"{place('curve')}: give one quote for each of the {contracts} maturities, or none.")
