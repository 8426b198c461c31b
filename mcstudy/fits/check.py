"""How far a fit on one panel can be trusted."""

import contextlib
import hashlib
import inspect
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

import tomlkit
import xarray as xr
from pydantic import Field

from mcstudy.analysis.targets.declaration import WrittenTargets
from mcstudy.fields import FilePath, Table, Whole, Word, checked, keywords_checked
from mcstudy.fits.fit import NOT_OF_THE_MODEL, fit
from mcstudy.fits.request import Data, default_out, request_for
from mcstudy.identity.plain import as_plain
from mcstudy.models.affine import AffineModel
from mcstudy.storage.folders import OutputFolder
from mcstudy.storage.ledger import Ledger, write_file
from mcstudy.study.execution.options import Running, Scheduler
from mcstudy.study.run import carry_out

if TYPE_CHECKING:
    import distributed

    from mcstudy.fits.ladder import Ladder

_OF_A_FIT = inspect.signature(fit).parameters.keys() - NOT_OF_THE_MODEL
REPLICATIONS = 999
_HEADER = "# A market like {}, at its fitted values. Edit it and give it to `mcstudy run`.\n"
_ROWS = {"innovations": "# The market's own, one row a date. Delete them for a Gaussian market.\n"}
_ENOUGH = 199  # panels for a test at 5%, or to see whether two intervals differ
_FEWEST_IN_STAGES = 79
_MOST_THREADS = 4  # more would wait for Python's lock


class _Unchosen(str):
    """A default, which the ladder may leave. The same word from a user is a choice, which it keeps."""


UNCHOSEN = _Unchosen("common")


class Size(Table):
    replications: Annotated[Whole, Field(ge=2, le=1_000_000)] = REPLICATIONS
    seed: Annotated[Whole, Field(ge=0)] = 0
    bootstrap: Annotated[Literal["rough", "gaussian"], Word] = "rough"


@keywords_checked
def check(
    data: Data,
    model: str | AffineModel,
    out: FilePath | None = None,
    *,
    replications: int = REPLICATIONS,
    seed: int = 0,
    bootstrap: str = "rough",
    scale: str = UNCHOSEN,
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
    """Choose the errors by BIC, then measure bias and coverage in markets as rough as this one.

    A check chooses the errors' correlations and simulates the first state, so it takes no `serial`,
    `correlation` or `prior`.

    data: a `Panel`, or whatever `read_panel` reads unaided.
    model: as for `fit`.
    out: the folder in which its studies are kept, so that a second call resumes; under `runs/` unless given.
    replications: the number of simulated panels.
    seed: the seed of those panels.
    bootstrap: "rough" builds them from the fit's own innovations, and "gaussian" from normal shocks.
    scale: as for `fit`. One that is given is kept; left out, the ladder also tries a scale for each contract.
    factors, harmonics, scheme, bounds: what is assumed, as for `fit`.
    fixed, free, start, starts, grid, max_steps, standard_errors: the search, as for `fit`.
    targets, horizon: what else to estimate, as for `fit`.
    workers, scheduler, client, device, shard_size: where the studies run, as for `run_study`.
    """
    options = {name: value for name, value in locals().items() if name in _OF_A_FIT and value is not None}
    from mcstudy.fits import ladder

    if targets is not None and not isinstance(targets, Mapping):  # a study takes a list, and every rung reads it
        options["targets"] = [targets] if isinstance(targets, str) or callable(targets) else list(targets)
    size = checked(Size, {"replications": replications, "seed": seed, "bootstrap": bootstrap})
    running = Running(workers, scheduler, client, device, shard_size)
    first = request_for(data, model, options)
    out = default_out("check", first.panel, first.setting.specification.model.name) if out is None else Path(out)
    OutputFolder(out).claim("check", report=False)

    rough, threads = size.bootstrap == "rough", _threads(running)
    climbed = ladder.climb(first, model, options, scales=scale is UNCHOSEN, weighted=rough, threads=threads)
    iid, chosen = climbed.rungs[0], climbed.chosen
    with _shared(running, size.replications) as shared:
        parts = _simulated(climbed, model, size, options.get("targets"), out, shared)
    about = {"kind": "check", "chosen": chosen.name, "rival": climbed.rival.name, "bootstrap": size.bootstrap}
    about |= {"iid_message": iid.fit.attrs["message"]}
    whole = xr.merge([chosen.fit, ladder.ladder_table(climbed), *parts], join="exact", compat="override")
    return whole.assign_attrs(about, replications=size.replications)


def _threads(running: Running) -> int:
    """The ladder is fitted in this process, on as many cores as local workers would take."""
    from dask.system import CPU_COUNT

    return max(1, min(CPU_COUNT if running.workers is None else running.workers, _MOST_THREADS))


def _simulated(
    ladder: "Ladder", model: str | AffineModel, size: Size, targets: object, out: Path, running: Running
) -> list[xr.Dataset]:
    """The bootstrap that was asked for, a smaller one of the other kind, and the test of iid errors."""
    from mcstudy.fits import bootstrap

    def run(tables: Mapping[str, object], replications: int) -> xr.Dataset:
        study = {"name": name, "seed": size.seed, "replications": replications, **tables}
        return carry_out(study, _folder(out, study), running, redo=True, derive=False).opened()

    iid, chosen, name = ladder.rungs[0], ladder.chosen, out.resolve().name or "check"
    (other,), fewer = set(bootstrap.KINDS) - {size.bootstrap}, min(size.replications, _ENOUGH)
    fitted, aims = (
        {"chosen": chosen} | ({} if chosen is iid else {"iid": iid}),
        {"targets": targets} if targets else {},
    )
    main = aims | bootstrap.study_of(chosen, model, size.bootstrap, fitted)
    heading = {"name": name, "seed": size.seed, "replications": size.replications}
    _write_study(out / "study.toml", heading | main, Path(chosen.request.panel.source).name)
    assessed = bootstrap.assessed(fitted, run(main, size.replications))

    beside = run(aims | bootstrap.study_of(chosen, model, other, {"chosen": chosen}), fewer)
    ends = {size.bootstrap: [assessed.lower.values[0], assessed.upper.values[0]]}
    ends[other] = list(bootstrap.intervals({"chosen": chosen}, beside)[:, 0])
    by_kind = {
        f"{kind}_{side}": ("quantity", end)
        for kind in bootstrap.KINDS
        for side, end in zip(("lower", "upper"), ends[kind], strict=True)
    }

    null = bootstrap.null_study_of(ladder, model, size.bootstrap)
    # If the first panels show that more could not reject at 5%, no more are simulated (Besag and Clifford, 1991).
    doubtful = fewer >= _FEWEST_IN_STAGES and ladder.criterion(iid) < ladder.criterion(ladder.rival)
    for panels in [(fewer + 1) // 5] * doubtful + [fewer]:
        test = bootstrap.ratio_test(ladder, run(null, panels))
        if 1 + test["lr_larger"] > 0.05 * (1 + fewer):
            break
    return [assessed, xr.Dataset({**by_kind, **test})]


@contextlib.contextmanager
def _shared(running: Running, replications: int) -> Iterator[Running]:
    """Local workers start once for all of a check's studies, and keep their kernels between them."""
    if running.workers == 0 or not running.is_local:
        yield running
        return
    from mcstudy.study.execution.clusters.clients import connected

    with connected(running, 1 + replications // 16) as client:
        yield replace(running, workers=None, client=client, own_client=True)


def _folder(out: Path, study: Mapping[str, object]) -> Path:
    """Named by the study, so that other data or options never meet an earlier check's results."""
    return out / "studies" / hashlib.sha256(json.dumps(as_plain(study)).encode()).hexdigest()[:16]


def _write_study(path: Path, study: Mapping[str, object], source: str) -> None:
    if Ledger(path.parent).is_taken(path.name):
        warnings.warn(f"{path} has been edited, so it is left as it is, and not used.", stacklevel=5)
        return
    truth = dict(cast(Mapping[str, object], study["truth"]))
    # tomlkit takes seconds over a row for each date, and Python writes a list of numbers as TOML does.
    rows = {key: item for key, item in truth.items() if isinstance(item, list) and isinstance(item[0], list)}
    small = {
        **study,
        "truth": {key: item for key, item in truth.items() if key not in (*rows, "errors", "parameters")},
    }
    tables = {f"truth.{key}": truth[key] for key in ("errors", "parameters")}
    text = _HEADER.format(json.dumps(source)) + tomlkit.dumps({k: _as_toml(v) for k, v in small.items()})
    for key, item in rows.items():
        text += _ROWS.get(key, "") + f"{key} = [\n" + "".join(f"    {row},\n" for row in item) + "]\n"
    for key, table in tables.items():
        text += f"\n[{key}]\n{tomlkit.dumps(cast(Mapping[str, object], table))}"
    write_file(path, text.encode())


def _as_toml(value: object) -> object:
    """A function or a model from Python is written as the import path that it would have."""
    if isinstance(value, dict):
        return {key: _as_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    code = getattr(value, "dynamics", value)
    return f"{getattr(code, '__module__', 'module')}:{getattr(value, '__name__', 'MODEL')}"
