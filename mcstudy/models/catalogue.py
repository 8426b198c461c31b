"""The models by name."""

import contextlib
from dataclasses import replace
from typing import cast

from mcstudy.models.affine import AffineModel
from mcstudy.models.builtin import afns, dai_singleton, futures, jsz, multifactor, nelson_siegel, yields
from mcstudy.models.builtin.heston import HestonModel
from mcstudy.models.declaration_checks import check_declaration
from mcstudy.models.model import Model
from mcstudy.models.own import identified, plugin_of
from mcstudy.models.parameters.domains import Parameter
from mcstudy.plugins.workspace import Workspace, is_import_path
from mcstudy.problems import InputError, suggest

MOST_FACTORS = 8
MOST_HARMONICS = 6

_PACKAGED: list[Model] = [
    futures.SCHWARTZ,
    futures.GIBSON_SCHWARTZ,
    futures.SCHWARTZ_SMITH,
    futures.SCHWARTZ_SMITH_OU,
    futures.SCHWARTZ_SMITH_OU_UNORDERED,
    multifactor.DEMPSTER_MEDOVA_TANG,
    multifactor.n_factor(),
    yields.VASICEK,
    yields.CIR,
    yields.VASICEK3,
    dai_singleton.A1,
    dai_singleton.A2,
    nelson_siegel.NELSON_SIEGEL,
    afns.INDEPENDENT,
    afns.CORRELATED,
    jsz.jsz(),
    HestonModel(),
]
MODELS = {model.name: model for model in _PACKAGED}


def find_model(
    written: object, factors: int | None = None, harmonics: int = 0, workspace: Workspace | None = None
) -> Model:
    """From a model, its name or its import path. `factors` sizes a `SIZED` one; `harmonics` adds seasons."""
    workspace = workspace or Workspace()
    found = workspace.find(written)
    model = _named(written) if isinstance(written, str) and not is_import_path(written) else found.value
    if not isinstance(model, Model):
        raise InputError(
            f"{written!r:.60} is not a model. Give a model's name, or declare an mcstudy.AffineModel."
        )
    unchecked = not any(model is packaged for packaged in _PACKAGED) and plugin_of(model) is None
    if unchecked and isinstance(model, AffineModel):
        with found.modules:
            check_declaration(model)
    if factors is not None and factors != len(model.factors):
        model = _sized(model, factors)
    if harmonics:
        model = _seasonal(model, _counted("harmonics", harmonics, 0, MOST_HARMONICS))
    return identified(model, found.modules, workspace) if unchecked and isinstance(model, AffineModel) else model


def with_one_more_factor(model: AffineModel) -> AffineModel | None:
    """The same model if it comes in sizes, or else the first of that size for the same kind of market."""
    for other in sorted(_PACKAGED, key=lambda other: other.name != model.name):
        if not isinstance(other, AffineModel) or other.observes != model.observes:
            continue
        if bool(other.square_roots) == bool(model.square_roots):
            with contextlib.suppress(InputError):
                return cast(AffineModel, find_model(other, len(model.factors) + 1, model.harmonics))
    return None


def _named(text: str) -> Model:
    name = text.strip().lower().replace("_", "-")
    if name not in MODELS:
        raise InputError(f"there is no model '{text}'. {suggest(name, MODELS)}")
    return MODELS[name]


def _sized(model: Model, factors: int) -> AffineModel:
    if model is MODELS["n-factor"]:
        return multifactor.n_factor(_counted("factors", factors, 1, MOST_FACTORS))
    if model is MODELS["jsz"]:
        return jsz.jsz(_counted("factors", factors, jsz.FEWEST_FACTORS, jsz.MOST_FACTORS))
    other = "jsz" if model.observes == "yields" else "n-factor"
    raise InputError(f"{model.name} cannot have {factors} factors. Use {other}, or leave `factors` out.")


def _counted(what: str, count: int, least: int, most: int) -> int:
    if count not in range(least, most + 1):
        raise InputError(f"there cannot be {count!r:.20} {what}. Give a whole number from {least} to {most}.")
    return int(count)


def _seasonal(model: Model, harmonics: int) -> AffineModel:
    if not isinstance(model, AffineModel) or model.observes != "futures":
        raise InputError(f"{model.name} has no delivery dates to be seasonal in. Leave `harmonics` out.")
    kept = model.parameters[: len(model.parameters) - 2 * model.harmonics]
    waves = [Parameter(f"season_{wave}_{k + 1}") for k in range(harmonics) for wave in ("cos", "sin")]
    return replace(model, parameters=(*kept, *waves), harmonics=harmonics)
