"""The versions of what is stored. Every release opens all earlier ones."""

from pathlib import Path

from mcstudy.problems import InputError

STUDY_FORMAT = 2
SAVED_FORMAT = 1

MANIFEST = "study.json"
# What is made from the record.
DERIVED = ("estimates.nc", "summary.nc", "summary.csv")

# The file in which each kind of result is saved.
SAVED_FILES = {"fit": "fit.nc", "learnt": "learnt.nc", "check": "check.nc", "backtest": "backtest.nc"}


def refuse_newer(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(f"{path} has format {version}, from a newer mcstudy. Upgrade mcstudy to open it.")
