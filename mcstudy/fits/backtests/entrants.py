"""The models of a backtest, each with a name and its own options."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from mcstudy.analysis.accuracy import RANDOM_WALK
from mcstudy.models.affine import AffineModel
from mcstudy.problems import InputError, suggest

Written: TypeAlias = str | AffineModel | Mapping[str, object]
Models: TypeAlias = str | AffineModel | Sequence[Written] | Mapping[str, Written]

IN_A_WORD = ("serial", "correlation", "scale", "factors", "harmonics", "scheme", "starts", "max_steps")
OPTIONS = (*IN_A_WORD, "bounds", "prior", "fixed", "free", "start", "grid")


class Entrant(NamedTuple):
    """`options` are keywords of `fit`."""

    model: str | AffineModel
    options: dict[str, object]


def entrants_of(models: Models, shared: Mapping[str, object]) -> dict[str, Entrant]:
    """By name. A model's own options prevail over the `shared` ones."""
    if isinstance(models, Mapping) and "model" not in models:
        named = [(str(name), _entrant(written)) for name, written in models.items()]
    else:
        several = models if isinstance(models, list | tuple) else [models]
        named = [(_name_of(entrant), entrant) for entrant in map(_entrant, several)]
    names = [RANDOM_WALK, *(name for name, _ in named)]
    if not named:
        raise InputError("there is no model to test. Give one or more.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two forecasters are called '{twice[0]}'. Give each once, or name them in a mapping.")
    return {name: Entrant(model, {**shared, **options}) for name, (model, options) in named}


def _entrant(written: object) -> Entrant:
    known = IN_A_WORD if isinstance(written, str) else OPTIONS
    model, options = written, {}
    if isinstance(written, Mapping):
        model, options = (
            written.get("model"),
            {str(key): value for key, value in written.items() if key != "model"},
        )
    elif isinstance(written, str):
        model, *words = re.split(r"[\s,]+([\w-]+)\s*=\s*", written.strip())
        options = {key.replace("-", "_"): value for key, value in zip(words[::2], words[1::2], strict=True)}
    if not isinstance(model, str | AffineModel):
        raise InputError(
            f"{written!r:.60} is not a model. Give a name, one with options like 'afns serial=ar1', "
            "an AffineModel, or a mapping with the key 'model'."
        )
    for key in options:
        if key not in known:
            raise InputError(f"{key}: a model has no such option here. {suggest(key, known)}")
    return Entrant(model, options)


def _name_of(entrant: Entrant) -> str:
    name = entrant.model if isinstance(entrant.model, str) else entrant.model.name
    return " ".join([name, *(f"{key}={value}" for key, value in entrant.options.items())])
