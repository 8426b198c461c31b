"""Run the benchmarks, or the parts and rows named, on a machine that is doing nothing else.

MCSTUDY_BENCHMARK_RUNS is the most times that each is measured. Only "cold" rows go without the kernel cache.
"""

import argparse
import importlib
import platform
import sys
import time
import traceback
from importlib import metadata
from pathlib import Path

from .findings import Finding, Options, Row
from .measuring import print_head, print_line
from .rows import PARTS

WITH_OWN_TABLES = ("grid_search", "reading", "plugins")
COLUMNS = "Row", "Work", "mcstudy", "Against", "Measured", "Target", "Met", "Notes", "Took"


def main() -> None:
    wanted, options = _asked()
    versions = [f"{name} {metadata.version(name)}" for name in ("jax", "numpy", "statsmodels")]
    print(f"Python {platform.python_version()}", *versions, sep=", ")
    for part, rows in PARTS.items():
        if names := [name for name in rows if name in wanted]:
            print_head(part.capitalize(), COLUMNS)
        for name in names:
            _print_row(name, rows[name], options)
    for part in (part for part in WITH_OWN_TABLES if part in wanted):
        importlib.import_module(f".{part}", __package__).main()


def _asked() -> tuple[set[str], Options]:
    listed = [*(f"{part}: {' '.join(rows)}" for part, rows in PARTS.items()), *WITH_OWN_TABLES]
    parser = argparse.ArgumentParser(
        "benchmarks", description=__doc__, epilog="\n".join(listed), formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="parts or rows; all unless given")
    parser.add_argument("--skip", nargs="+", default=[], metavar="NAME", help="parts or rows to leave out")
    parser.add_argument("--before", type=Path, metavar="DIR", help="a checkout of the commit to compare with")
    parser.add_argument("--panels", type=int, metavar="N", help="how many panels a peer fits in a run")
    given = parser.parse_args()
    if given.before and not (given.before / "mcstudy/__init__.py").is_file():
        parser.error(f"--before {given.before}: there is no mcstudy in it. Give the top folder of a checkout.")
    if given.panels is not None and given.panels < 1:
        parser.error("--panels: give 1 or more.")
    meant = {part: {*rows} for part, rows in PARTS.items()}
    meant |= {name: {name} for names in (*PARTS.values(), WITH_OWN_TABLES) for name in names}
    if unknown := {*given.names, *given.skip} - meant.keys():
        parser.error(f"there is no benchmark {unknown.pop()}. Choose from:\n{parser.epilog}")
    wanted, skipped = (
        {row for name in names for row in meant[name]} for names in (given.names or meant, given.skip)
    )
    return wanted - skipped, Options(given.before and given.before.resolve(), given.panels)


def _print_row(name: str, row: Row, options: Options) -> None:
    began = time.perf_counter()
    try:
        found = row.measure(row.target, options)
    except Exception as error:  # the other rows are still worth having
        traceback.print_exc(file=sys.stderr)
        found = Finding(met=False, notes=f"{type(error).__name__}: {' '.join(str(error).split())}")
    met, took = {True: "yes", False: "NO", None: ""}[found.met], f"{time.perf_counter() - began:.0f} s"
    print_line([name, row.work, found.ours, found.peer, found.measured, row.target, met, found.notes, took])


if __name__ == "__main__":
    main()
