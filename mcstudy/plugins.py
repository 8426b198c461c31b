"""A user's code: importing it by `module:name`, calling it, and telling whether it has changed."""

import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import inspect
import sys
import types
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from mcstudy.problems import InputError

_RANDOMNESS = ("rng", "key")


def is_import_path(text: str) -> bool:
    return ":" in text


def imported(path: str, folder: Path = Path()) -> Any:
    """The object that `path` names. A module in `folder` comes before an installed one."""
    where, _, name = path.strip().rpartition(":")
    file = folder / (where if where.endswith(".py") else where.replace(".", "/") + ".py")
    try:
        module = _load(file.resolve(), file.read_bytes()) if file.is_file() else importlib.import_module(where)
        return functools.reduce(getattr, name.split("."), module)
    except Exception as error:
        raise InputError(
            f"cannot import '{path}' ({type(error).__name__}: {error}). "
            "Write module:name, with the module installed or in the study file's folder."
        ) from error


@functools.cache
def _load(file: Path, source: bytes) -> Any:
    """A local module travels to workers by value, since they may not share our files."""
    name = f"mcstudy_plugin_{file.stem}"
    module = sys.modules[name] = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__ = str(file)
    exec(compile(source, file, "exec"), module.__dict__)
    cloudpickle.register_pickle_by_value(module)
    return module


def design_arguments(schedule: Any) -> dict[str, Any]:
    """What a user's function may ask of a schedule, if the study has one."""
    if schedule is None:
        return {}
    maturities = schedule.by_cell
    return {"maturities": maturities, "step": float(schedule.step)}


def check_arguments(function: Any, offered: Iterable[str], given: Mapping[str, Any], positional: int = 0) -> None:
    """Refuse a function that `call_with_randomness` could not call."""
    if not callable(function):
        raise InputError(f"{function!r:.60} is not a function. Give one, or its import path as module:name.")
    signature, offered = inspect.signature(function), [*_RANDOMNESS, *offered]
    wanted = dict.fromkeys(name for name in offered if name in signature.parameters)
    try:
        signature.bind(*[None] * positional, **wanted | dict(given))
    except TypeError as error:
        raise InputError(
            f"it cannot be called ({error}). Its arguments may be: {', '.join([*offered, *given])}."
        ) from None


def call_with_randomness(
    function: Callable[..., Any], words: np.ndarray, offered: Mapping[str, Any], /, *data: Any, **given: Any
) -> Any:
    """Call `function` with those of `offered` that it names, and with `rng` or `key` made from two `words`."""
    names = inspect.signature(function).parameters
    wanted = {name: value for name, value in offered.items() if name in names}
    if "rng" in names:
        wanted["rng"] = np.random.default_rng(words)
    if "key" in names:
        import jax

        wanted["key"] = jax.random.wrap_key_data(jax.numpy.asarray(words), impl="threefry2x32")
    if any(name in names for name in _RANDOMNESS):
        return function(*data, **wanted | given)
    # Code that draws from NumPy's global generator is made repeatable too.
    state = np.random.get_state()
    np.random.seed(words)
    try:
        return function(*data, **wanted | given)
    finally:
        np.random.set_state(state)


def identity(code: Any) -> str:
    """A name and a digest, which changes with the code and with the user's values and functions that it reads."""
    name = getattr(code, "name", None) or getattr(code, "__name__", type(code).__name__)
    return f"{name}#{hashlib.sha256(repr(_essence(code, set())).encode()).hexdigest()[:12]}"


def _essence(value: Any, seen: set[int]) -> Any:
    """What `value` amounts to, without addresses, file names or line numbers."""
    if value is None or isinstance(value, bool | int | float | str | bytes | np.generic):
        return value
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_essence(item, seen) for item in value]
    if isinstance(value, Mapping):
        return [(str(key), _essence(item, seen)) for key, item in value.items()]
    if isinstance(value, functools.partial):
        return _essence([value.func, value.args, value.keywords], seen)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, _essence(value.co_consts, seen)
    value = inspect.unwrap(value) if callable(value) else value
    if id(value) in seen or isinstance(value, types.ModuleType | type):
        return None
    seen.add(id(value))
    if not isinstance(value, types.FunctionType):
        return type(value).__name__, _essence(getattr(value, "__dict__", None), seen)
    file = value.__code__.co_filename
    if file.startswith(str(Path(__file__).parent)) or ("site-packages" in file and len(seen) > 1):
        return value.__qualname__  # a library's upgrade is not a change to the study
    read = inspect.getclosurevars(value)
    return _essence([value.__code__, value.__defaults__, value.__kwdefaults__, read.nonlocals, read.globals], seen)
