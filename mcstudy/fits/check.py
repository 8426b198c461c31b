"""How far a fit on one panel can be trusted."""

import hashlib
import inspect
import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import tomlkit
import xarray as xr
from pydantic import Field

from mcstudy.analysis.targets.declaration import WrittenTargets
from mcstudy.fields import FilePath, Table, Whole, checked, keywords_checked
from mcstudy.fits.fit import NOT_OF_THE_MODEL, fit
from mcstudy.fits.request import Data, as_panel, default_out
from mcstudy.identity.plain import as_plain
from mcstudy.models.affine import AffineModel
from mcstudy.models.catalogue import find_model
from mcstudy.storage.folders import OutputFolder
from mcstudy.storage.ledger import Ledger, write_file
from mcstudy.study.execution.options import Running, Scheduler
from mcstudy.study.run import carry_out

if TYPE_CHECKING:
    import distributed

_OF_A_FIT = inspect.signature(fit).parameters.keys() - NOT_OF_THE_MODEL
REPLICATIONS = 999
_HEADER = "# A market like {}, at its fitted values. Edit it and give it to `mcstudy run`.\n"


class Size(Table):
    replications: Annotated[Whole, Field(ge=2, le=1_000_000)] = REPLICATIONS
    seed: Annotated[Whole, Field(ge=0)] = 0


@keywords_checked
def check(
    data: Data,
    model: str | AffineModel,
    out: FilePath | None = None,
    *,
    replications: int = REPLICATIONS,
    seed: int = 0,
    scale: str = "common",
    factors: int | None = None,
    harmonics: int = 0,
    scheme: str = "exact",
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    fixed: Mapping[str, float] | None = None,
    free: str | Sequence[str] | None = None,
    start: Mapping[str, float] | None = None,
    starts: int | None = None,
    grid: bool | Mapping[str, Sequence[float]] = False,
    max_steps: int | None = None,
    standard_errors: str = "hessian",
    targets: WrittenTargets | None = None,
    horizon: int | None = None,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    client: "distributed.Client | None" = None,
    device: str = "cpu",
    shard_size: int | None = None,
) -> xr.Dataset:
    """Choose the errors by BIC, then measure bias and coverage in markets simulated from that fit.

    A check chooses the errors' correlations and simulates the first state, so it takes no `serial`,
    `correlation` or `prior`.

    data: a `Panel`, or whatever `read_panel` reads unaided.
    model: as for `fit`.
    out: the folder in which its studies are kept, so that a second call resumes; under `runs/` unless given.
    replications: the number of simulated panels.
    seed: the seed of those panels.
    scale, factors, harmonics, scheme, bounds: what is assumed, as for `fit`.
    fixed, free, start, starts, grid, max_steps, standard_errors: the search, as for `fit`.
    targets, horizon: what else to estimate, as for `fit`.
    workers, scheduler, client, device, shard_size: where the studies run, as for `run_study`.
    """
    options = {name: value for name, value in locals().items() if name in _OF_A_FIT and value is not None}
    from mcstudy.fits import bootstrap, ladder

    size = checked(Size, {"replications": replications, "seed": seed})
    running = Running(workers, scheduler, client, device, shard_size)
    declared = find_model(model)
    panel = as_panel(data, declared.observes)
    out = default_out("check", panel, declared.name) if out is None else Path(out)
    OutputFolder(out).claim("check", report=False)

    rungs = ladder.climb(panel, model, options)
    iid, chosen, rival = rungs[0], ladder.best(rungs), ladder.best(rungs[1:])
    fitted = {"chosen": chosen} | ({} if chosen is iid else {"iid": iid})
    study = bootstrap.study_of(chosen, model, {name: (rung, rung) for name, rung in fitted.items()})
    study = {"name": out.resolve().name or "check", **dict(size), **study}
    if options.get("targets"):
        study["targets"] = options["targets"]
    null = dict(size) | bootstrap.study_of(iid, model, {rung.name: (rung, iid) for rung in rungs})

    _write_study(out / "study.toml", study, Path(panel.source).name)
    estimates, under_iid = (carry_out(s, _folder(out, s), running, redo=True).opened() for s in (study, null))
    test = bootstrap.ratio_test(rungs, rival, under_iid)
    parts = [
        chosen.fit,
        ladder.ladder_table(rungs, chosen),
        bootstrap.assessed(fitted, estimates),
        xr.Dataset(test),
    ]
    about = {"kind": "check", "chosen": chosen.name, "rival": rival.name, "replications": size.replications}
    about["iid_message"] = iid.fit.attrs["message"]
    return xr.merge(parts, join="exact", compat="override").assign_attrs(about)


def _folder(out: Path, study: Mapping[str, object]) -> Path:
    """Named by the study, so that other data or options never meet an earlier check's results."""
    return out / "studies" / hashlib.sha256(json.dumps(as_plain(study)).encode()).hexdigest()[:16]


def _write_study(path: Path, study: Mapping[str, object], source: str) -> None:
    if Ledger(path.parent).is_taken(path.name):
        warnings.warn(f"{path} has been edited, so it is left as it is, and not used.", stacklevel=4)
        return
    tables = {key: _as_toml(value) for key, value in study.items()}
    write_file(path, (_HEADER.format(json.dumps(source)) + tomlkit.dumps(tables)).encode())


def _as_toml(value: object) -> object:
    """A function or a model from Python is written as the import path that it would have."""
    if isinstance(value, dict):
        return {key: _as_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_as_toml(item) for item in value]
        return tomlkit.item(items).multiline(True) if items and isinstance(items[0], list) else items
    if isinstance(value, str | int | float):
        return value
    code = getattr(value, "dynamics", value)
    return f"{getattr(code, '__module__', 'module')}:{getattr(value, '__name__', 'MODEL')}"
