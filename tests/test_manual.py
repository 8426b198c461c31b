"""The manual's `console` and `python` blocks run as written, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.examples import market_frame

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# The other pages use the study that this one writes and runs.
EXAMPLES = sorted(
    (page for page in PAGES if BLOCK.search(page.read_text("utf-8"))), key=lambda p: p.stem != "studies"
)
COSTLY = ("checking",)  # tests/fits runs the same calls on less data


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with the files that the manual speaks of."""
    folder, prices = (
        tmp_path_factory.mktemp("desk"),
        market_frame(serial="ar1").set_axis(["F1", "F9", "F17"], axis=1),
    )
    prices.to_csv(folder / "prices.csv")
    prices.to_csv(folder / "quotes.csv")
    (0 * prices + [30, 270, 510]).to_csv(folder / "days.csv")
    days, years = pd.bdate_range("1981", "2007", name="date"), [1, 2, 5, 10]
    yields = pd.DataFrame(5 + np.sin(np.arange(len(days)) / 99)[:, None] + np.log(years) / 4, days, years).round(2)
    for maturity in years:
        yields[maturity].rename(f"DGS{maturity}").to_csv(folder / f"DGS{maturity}.csv")
    yields.rename(columns="RIFLGFCY{:02}_N.B".format).assign(**{"RIFLGFCM03_N.B": 4.5}).to_csv(
        folder / "FRB_H15.csv"
    )
    return folder


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.stem in COSTLY), id=page.stem) for page in EXAMPLES],
)
def test_the_examples_run(page, desk, cli, monkeypatch):
    monkeypatch.chdir(desk)
    estimates = {"b": [0.4, 0.5, 0.7, 0.6], "method": list("aabb"), "dataset": [1, 2, 1, 2]}
    names = {"__name__": "__main__", "frame": pd.DataFrame(estimates)}
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(text, names)
            continue
        for line in text.splitlines():
            prompt, program, *arguments = shlex.split(line, comments=True)
            outcome = cli(*arguments)
            assert (prompt, program, outcome.code) == ("$", "mcstudy", 0), (line, outcome.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
