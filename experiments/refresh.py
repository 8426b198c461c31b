"""Run the experiments, or those named, and copy their small outputs to results/.

Each build of mcstudy works in a folder of its own, so it resumes its own fits and never publishes another's.
"""

import os
import shutil
import sys
from pathlib import Path

import mcstudy
from mcstudy.identity.build import build
from mcstudy.papers.catalogue import EXPERIMENTS

OIL, CHECK = "oil-1995/weekly.csv", "check-oil"
DATA = {
    "dempster-tang-oil": [OIL],
    "dempster-tang-yields": ["treasury/frb_h15_download.csv"],
    "infante": ["soybeans/daily.csv", "soybeans/daily_days_to_maturity.csv", "gold/contracts.csv"],
    CHECK: [OIL],
}
KEPT = ["comparison.csv", "tables/*.md", "figures/*.png"]


def refresh(name: str, root: Path) -> None:
    out, kept, files = root / "runs" / "builds" / build() / name, root / "results" / name, DATA.get(name, [])
    if name == CHECK:
        mcstudy.write_report(mcstudy.check(OIL, "gibson-schwartz", out), out)
    else:
        mcstudy.reproduce(name, out, files)
    shutil.rmtree(kept, ignore_errors=True)
    kept.mkdir(parents=True)
    # A check's study file holds the market's innovations, from which its prices could be rebuilt.
    for pattern in ["report.html"] if name == CHECK else KEPT:
        for path in out.glob(pattern):
            shutil.copy(path, kept)


if __name__ == "__main__":
    names, root = sys.argv[1:] or [*EXPERIMENTS, CHECK], Path(__file__).resolve().parents[1]
    if DATA.keys() & set(names):
        if "MCSTUDY_DATA" not in os.environ:
            raise SystemExit("Set MCSTUDY_DATA to the folder of market files that CONTRIBUTING.md lists.")
        os.chdir(os.environ["MCSTUDY_DATA"])  # so that the reports name the files without this machine's folders
    for name in names:
        refresh(name, root)
