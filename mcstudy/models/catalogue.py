"""The models by name."""

from mcstudy.models.affine import AffineModel
from mcstudy.models.futures import GIBSON_SCHWARTZ
from mcstudy.plugins import imported, is_import_path
from mcstudy.problems import InputError, suggest

MODELS = {model.name: model for model in [GIBSON_SCHWARTZ]}


def find_model(model: str | AffineModel, factors: int | None = None, harmonics: int = 0) -> AffineModel:
    """The model with this name or import path. `factors` sizes `n-factor`; `harmonics` adds seasons."""
    if not isinstance(model, str):
        return model
    if is_import_path(model):
        return imported(model)
    name = model.strip().lower()
    if name not in MODELS:
        raise InputError(f"there is no model '{model}'. {suggest(name, MODELS)}")
    return MODELS[name]
