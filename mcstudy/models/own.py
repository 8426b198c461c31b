"""Where models meet a user's own code: its identity, and what it is told of a panel."""

from dataclasses import replace

from mcstudy.identity.key import Identity
from mcstudy.identity.plain import Json
from mcstudy.models.affine import AffineModel
from mcstudy.models.model import SIZED
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Specification
from mcstudy.plugins.modules import UserModules
from mcstudy.plugins.plugin import Plugin
from mcstudy.plugins.workspace import Found, Workspace


def identified(model: AffineModel, modules: UserModules, workspace: Workspace) -> AffineModel:
    """Its functions become plug-ins, so that two models are equal exactly when their code and values are."""
    found = Found(model, modules)
    start = model.start and workspace.plug(model.start, found)
    return replace(model, dynamics=workspace.plug(model.dynamics, found), start=start)


def plugin_of(model: object) -> Plugin[object] | None:
    """None for a packaged model."""
    dynamics = getattr(model, "dynamics", None)
    return dynamics if isinstance(dynamics, Plugin) else None


def identity_of(specification: Specification) -> Identity:
    """Of its model, scheme and errors. Random streams are named by these settings, so they never change."""
    model = specification.model
    settings: dict[str, Json] = {
        "model": model.name,
        "scheme": specification.scheme,
        **specification.errors.written,
    }
    if model.harmonics:
        settings["harmonics"] = model.harmonics
    if model.name in SIZED:
        settings["factors"] = len(model.factors)
    return Identity(settings, {"model": plugin} if (plugin := plugin_of(model)) else {})


def design_arguments(schedule: Schedule | None) -> dict[str, object]:
    """What a user's function may ask of a schedule, if the study has one."""
    return {} if schedule is None else {"maturities": schedule.by_cell, "step": float(schedule.step)}
