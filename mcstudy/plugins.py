"""A user's code, named as `module:object` or `file.py:object`."""

import functools
import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

import cloudpickle

from mcstudy.problems import InputError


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
