"""The keys of a study file, and their types."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from mcstudy.problems import InputError, suggest

MOST_FITS = 10_000_000
MOST_SCENARIOS = 10_000
MOST_OBSERVATIONS = 100_000
MOST_CONTRACTS = 200


def _tidy(word: Any) -> Any:
    return word.strip().lower() if isinstance(word, str) else word


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return value.split(",")
    return value.tolist() if hasattr(value, "tolist") else value


Scheme = Annotated[Literal["exact", "euler"], BeforeValidator(_tidy)]
Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class ErrorsTable(Table):
    serial: str = "none"
    correlation: str = "none"
    scale: str = "common"


class TruthTable(Table):
    model: Any = None
    simulator: Any = None
    factors: Whole | None = None
    harmonics: Whole = 0
    errors: ErrorsTable = ErrorsTable()
    scheme: Scheme = "exact"
    maturities: Annotated[list[Any], BeforeValidator(_listed)] = []
    step: Any = None
    times: Annotated[list[Number], BeforeValidator(_listed)] = []
    observations: Annotated[Whole, Field(ge=2, le=MOST_OBSERVATIONS)]
    parameters: dict[str, Number] = {}


class EstimatorTable(Table):
    """The keys that every method has. The rest belong to the method's own class."""

    method: Annotated[str, BeforeValidator(_tidy)] = "ml"
    model: Any = None
    factors: Whole | None = None
    harmonics: Whole | None = None
    errors: Any = None
    scheme: Scheme | None = None
    bounds: dict[str, tuple[float, float]] = {}
    prior: Any = None
    reveal_truth: bool = False
    only: dict[str, Any] = {}


class StudyTable(Table):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    seed: Annotated[Whole, Field(ge=0)]
    replications: Annotated[Whole, Field(ge=1, le=MOST_FITS)]
    truth: dict[str, Any]
    grid: dict[str, Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)]] = {}
    cases: list[dict[str, Any]] = []
    estimators: Annotated[dict[str, dict[str, Any]], Field(min_length=1)]


Checked = TypeVar("Checked", bound=BaseModel)


def checked(schema: type[Checked], table: Any, place: str, also: tuple[str, ...] = ()) -> Checked:
    """`table` as a `schema`, or one message about its first fault. `also` lists other keys that it may hold."""
    try:
        return schema.model_validate(table)
    except ValidationError as faults:
        # A misspelt key is also a missing one, and the misspelling is the better thing to name.
        fault = min(faults.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path = [str(part) for part in fault["loc"] if isinstance(part, str)]
    key = ".".join(filter(None, [place, *path]))
    if fault["type"] == "extra_forbidden":
        known = ErrorsTable.model_fields if path[:-1] == ["errors"] else [*schema.model_fields, *also]
        raise InputError(f"{key}: there is no such key. {suggest(path[-1], known)}")
    if fault["type"] == "missing":
        raise InputError(f"{key}: this key is missing. Add it; `mcstudy new` writes a complete example.")
    if fault["type"] in ("model_type", "dict_type"):
        raise InputError(f"{key}: {fault['input']!r:.60} cannot be used. Give a table, such as {{ key = value }}.")
    wanted = fault["msg"].replace("Input should", "It must").removeprefix("Value error, ")
    raise InputError(f"{key}: {fault['input']!r:.60} cannot be used. {wanted[0].upper()}{wanted[1:].rstrip('.')}.")


def tidy_keys(table: Any, place: str = "") -> Any:
    """Keys in lower case and without padding, except those that are the user's own names."""
    if isinstance(table, list | tuple):
        return [tidy_keys(item, place) for item in table]
    if not isinstance(table, Mapping):
        return table
    names = place in ("estimators", "targets", "grid", "cases", "truth.parameters")
    names |= place.startswith("estimators.") and place.endswith((".options", ".only"))
    tidied = {}
    for key, value in table.items():
        word = str(key).strip() if names else _tidy(str(key))
        inner = f"{place}.{word}".lstrip(".")
        if word in tidied:
            raise InputError(f"{inner}: this key is given twice. Keep one.")
        tidied[word] = value if word == "options" else tidy_keys(value, inner)
    return tidied
