"""Time and memory of reading a panel, from the size of the Federal Reserve's H.15 download to ten times it.

The files have that download's layout: five title rows, 11 par yields a business day, ND on holidays.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from mcstudy import read_panel

H15_DATES = 15_738
MULTIPLES = (1, 2, 5, 10)
REPEATS = 3
CODES = ["M01", "M03", "M06", "Y01", "Y02", "Y03", "Y05", "Y07", "Y10", "Y20", "Y30"]


def write_like_h15(path: Path, dates: int) -> None:
    random = np.random.default_rng(0)
    days = np.busday_offset("1962-01-02", np.arange(dates))
    level = 5 + 2 * np.sin(np.arange(dates) / 500)
    yields = level[:, None] + np.linspace(0, 1, len(CODES)) + random.normal(0, 0.02, (dates, len(CODES)))
    yields[10:-1:25] = np.nan
    frame = pd.DataFrame(yields, days.astype(str), [f"RIFLGFC{code}_N.B" for code in CODES])
    titles = {"Series Description": "Market yield", "Unit:": "Percent:_Per_Year", "Multiplier:": "1"}
    titles |= {"Currency:": "NA", "Unique Identifier:": "H15"}
    head = "".join(",".join([title, *[cell] * len(CODES)]) + "\n" for title, cell in titles.items())
    path.write_text(head + frame.to_csv(index_label="Time Period", na_rep="ND", float_format="%.2f"))


def seconds(path: Path) -> float:
    start = time.perf_counter()
    read_panel(path)
    return time.perf_counter() - start


def peak_megabytes(path: Path) -> float:
    """In a run of its own, since tracing slows it."""
    tracemalloc.start()
    read_panel(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    print("| Times H.15 | Dates | File (MB) | Seconds | Peak memory (MB) | µs a date | kB a date |")
    print("| ---: " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for multiple in MULTIPLES:
            path, dates = Path(folder) / "h15.csv", multiple * H15_DATES
            write_like_h15(path, dates)
            best, peak = min(seconds(path) for _ in range(REPEATS)), peak_megabytes(path)
            print(
                f"| {multiple} | {dates:,} | {path.stat().st_size / 2**20:.1f} | {best:.2f} | {peak:.0f} "
                f"| {best / dates * 1e6:.1f} | {peak / dates * 1024:.2f} |"
            )
