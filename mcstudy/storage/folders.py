"""An output folder: which command's results it holds, and the one report that describes them."""

import contextlib
import json
import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from mcstudy.problems import CannotWrite, InputError
from mcstudy.storage.formats import DERIVED, MANIFEST, SAVED_FILES
from mcstudy.storage.ledger import Ledger, write_file
from mcstudy.storage.locks import locked
from mcstudy.storage.unlisted import is_manifest, is_saved, json_in

PAGE = "report.html"
_EXPERIMENT = "experiment.json"
_KINDS = {
    "study": "a study",
    "fit": "a fit",
    "learnt": "what learn found",
    "check": "a check",
    "backtest": "a backtest",
}


class Experiment(NamedTuple):
    """A packaged experiment, and the market files that it was given."""

    name: str
    data: list[str]


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def experiment(self) -> Experiment | None:
        marker = json_in(self.path / _EXPERIMENT)
        name, data = marker.get("name"), marker.get("data")
        return Experiment(name, data) if isinstance(name, str) and isinstance(data, list) else None

    @property
    def kinds(self) -> list[str]:
        """Of the results here. A saved file with no page is only a file, which nothing here would replace."""
        study = ["study"] * is_manifest(json_in(self.path / MANIFEST))
        saved = [kind for kind, name in SAVED_FILES.items() if (self.path / name).is_file()]
        return ["experiment"] * bool(self.experiment) + study + saved * (self.path / PAGE).exists()

    def claim(self, kind: str, files: Iterable[str] = (), report: bool = True) -> None:
        """Refuse before any work, if a result of this `kind` could not be written here with these `files`."""
        ledger = Ledger(self.path)
        exports = [PAGE, "tables/_", "figures/_", *filter(_is_of_report, ledger.names)] if report else []
        if (held := self.kinds) and kind not in held:
            what = f"the experiment {self.experiment.name}" if self.experiment else _KINDS[held[0]]
            raise InputError(f"{self.path} holds {what}, whose page would be lost. Choose another --out.")
        ledger.refuse_taken([*files, *exports])
        nearest = next(path for path in (self.path, *self.path.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{self.path}: cannot write here ({nearest} forbids it). Choose another --out.")

    def write(self, files: Mapping[str, bytes], superseding: Collection[str] = ()) -> None:
        Ledger(self.path).write(files, superseding.__contains__)

    def write_report(self, files: Mapping[str, bytes]) -> None:
        """The page with its tables and figures. Nothing of the last report stays, even if this one is refused."""
        try:
            Ledger(self.path).write(files, superseded=_is_of_report)
        except (InputError, CannotWrite):
            with contextlib.suppress(CannotWrite):
                self.withdraw()
            raise

    def withdraw(self, *names: str) -> None:
        """Remove the report, and these other files of ours, since they describe results that have changed."""
        Ledger(self.path).write({}, superseded=lambda name: name in names or _is_of_report(name))

    def mark(self, experiment: Experiment) -> None:
        self.write({_EXPERIMENT: json.dumps(experiment._asdict()).encode()})

    def claim_for(self, experiment: str) -> None:
        """An experiment may go on from its own study, which is what an interrupted one leaves."""
        if self.experiment and self.experiment.name != experiment:
            raise InputError(f"{self.path} holds the experiment {self.experiment.name}. Choose another --out.")
        own_study = json_in(self.path / MANIFEST).get("name") == experiment
        self.claim("study" if own_study else "experiment", [_EXPERIMENT, "comparison.csv"])

    def locked(self, shared: bool = False) -> contextlib.AbstractContextManager[bool]:
        return locked(self.path, shared)


def write_alone(path: Path, content: bytes, is_result: bool = False) -> None:
    """One file at a place of the user's choice. Only a saved result may take the place of another."""
    folder = OutputFolder(path.parent)
    of_a_study = path.name in (MANIFEST, *DERIVED, _EXPERIMENT, "comparison.csv") and "study" in folder.kinds
    if of_a_study or (folder.kinds and path.name in (PAGE, _EXPERIMENT)):
        raise InputError(f"{path} belongs to the results in that folder. Choose another name.")
    if not is_result and (is_saved(path) or (folder.kinds and path.name in SAVED_FILES.values())):
        raise InputError(f"{path} is the place of a saved result, which would be lost. Choose another name.")
    replaced = path.name in (SAVED_FILES.get(kind) for kind in folder.kinds) and path.read_bytes() != content
    write_file(path, content)
    if replaced:  # the page was of the earlier one
        folder.withdraw()


def default_folder(name: str) -> Path:
    """A study's name is the user's text, so it cannot choose where the folder is."""
    return Path("runs") / (re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60] or "study")


def _is_of_report(name: str) -> bool:
    return name == PAGE or name.startswith(("tables/", "figures/"))
