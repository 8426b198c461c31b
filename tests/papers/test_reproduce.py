"""The main job at full size, and the other experiments with few replications."""

import re
import shutil

import pandas as pd
import pytest
import xarray as xr

import mcstudy
from mcstudy.papers import context
from mcstudy.papers.catalogue import EXPERIMENTS
from mcstudy.papers.markets import FittedMarket, LearntMarkets
from mcstudy.study.design.loading import load_study

slow = pytest.mark.slow


def test_the_main_job_agrees_with_the_paper(cli, tmp_path):
    code, out, _ = cli("reproduce", "--out", tmp_path, "--workers", 0)
    cells, estimates = pd.read_csv(tmp_path / "comparison.csv"), xr.load_dataset(tmp_path / "estimates.nc")
    agreeing = ((cells.value - cells.published).abs() <= 3 * 2**0.5 * cells.mcse).sum()
    assert code == 0 and len(cells) == 735 and agreeing >= 700 and f"{agreeing} of the 735" in out
    assert (estimates.status != "").sum() == 3000 and estimates.status.isin(
        ["converged", "boundary"]
    ).sum() >= 2985
    assert {"figure-4.png", "basic-against-assf.png"} <= {path.name for path in (tmp_path / "figures").iterdir()}

    page = (tmp_path / "report.html").read_bytes()
    assert cli("report", tmp_path).code == 0 and (tmp_path / "report.html").read_bytes() == page
    assert "holds the experiment dempster-tang" in cli("reproduce", "binkowski", "--out", tmp_path).err


@pytest.mark.parametrize("file", sorted(context.EXPERIMENTS_FOLDER.rglob("*.toml")), ids=lambda file: file.stem)
def test_every_packaged_file_is_valid(file):
    if file.parent.name == "markets":
        assert EXPERIMENTS[file.stem].takes_data
        assert context.markets_of(file.stem, LearntMarkets if file.stem == "infante" else FittedMarket)
    else:
        assert load_study(file).name == file.stem


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dempster-tang-oil"], "Give --data FILE, with NYMEX crude oil"),
        (["dempster-tang-yields"], "H.15"),
        (["binkowsky"], "Did you mean 'binkowski'"),
        (["binkowski", "--data", "a.csv"], "reads no file"),
        (["infante", "--data", "a.csv"], "which market is this"),
    ],
)
def test_what_is_needed_is_said_before_anything_is_written(cli, tmp_path, arguments, message):
    code, _, err = cli("reproduce", *arguments, "--out", tmp_path / "out")
    assert code == 2 and message in " ".join(err.split()) and not (tmp_path / "out").exists()


@pytest.fixture
def small(tmp_path, monkeypatch):
    """Runs an experiment from copies of its files, changed by regular expressions."""
    folder = shutil.copytree(context.EXPERIMENTS_FOLDER, tmp_path / "experiments")
    monkeypatch.setattr(context, "EXPERIMENTS_FOLDER", folder)

    def run(name, changes, data=()):
        for file in folder.rglob(f"{name}*.toml"):
            for old, new in changes.items():
                file.write_text(re.sub(old, new, file.read_text("utf-8")), "utf-8")
        return mcstudy.reproduce(name, tmp_path / "out", data, workers=0)

    return run


def test_a_market_experiment_sets_its_fits_beside_the_papers(small, data):
    only_two_factors = {r'\[\[fits\]\]\nmodel = "(schwartz|dempster-medova-tang)"(\n.+)+': ""}
    tables = small("dempster-tang-oil", only_two_factors, data / "oil-1995/weekly.csv")
    assert tables["table-14"].loc["kappa", ("assf", "paper")] == 1.369
    assert tables["table-14"].loc["kappa", ("assf", "ours")] == pytest.approx(1.464, abs=0.001)
    assert tables["table-6"]["9m"].iloc[:2].tolist() == pytest.approx([-0.79, -0.79], abs=0.05)
    assert tables["likelihood-ratios"].iloc[0, -2:].tolist() == [round(2 * (4596.666 - 3897.384)), 1562]


@pytest.mark.slow
def test_beyond_the_paper_shows_the_iid_interval_failing(small):
    changes = {
        "replications = 2000": "replications = 32",
        r"0.0, 0.3, 0.6, 0.9": "0.0, 0.9",
        r".*= [124]000 },": "",
    }
    coverage = small("beyond-the-paper", changes)["kappa"].coverage.loc[0.9, 0.9, 500]
    assert coverage.basic < 0.6 and (coverage.drop("basic") > 0.75).all()


@slow
def test_rough_markets_show_the_usual_interval_failing_where_volatility_moves(small):
    tables = small("rough-markets", {"replications = 320": "replications = 64", r".*0\.9, rho_s.*": ""})
    coverage = tables["coverage"].map(lambda cell: float(cell.split()[0])).xs("sigma_1", level="parameter")
    assert coverage.loc[("iid", "moving volatility"), "Basic"] < 0.7
    assert coverage.loc[("iid", "moving volatility"), "Basic, sandwich"] > 0.7
    assert (coverage.loc["iid"].loc[["Gaussian", "rolling"]] > 0.8).all(axis=None)


@slow
def test_term_premia_show_persistence_underestimated_and_the_correction_raising_it(small):
    changes = {r"replications = \d+": "replications = 16", r".*rho_c = 0\.7.*": "", r".*rho_s = 0\.0.*": ""}
    half_life = small("term-premia", changes)["half-life"].map(lambda cell: float(cell.split()[0])).iloc[0]
    assert half_life["Basic"] < 12 and half_life["Basic, corrected"] > 1.3 * half_life["Basic"]


@slow
def test_binkowskis_likelihood_a_date_and_the_grids_best_start(small):
    changes = {"replications = 200": "replications = 8", r"observations = \[.*\]": "observations = [4000, 8000]"}
    tables = small("binkowski", changes)
    assert tables["table-1"].loc[(8000, "our 50%"), "log-likelihood a date"] == pytest.approx(25.6, abs=0.05)
    best = [2.2525, 1.505, -2.75, 0.5075, 0.5075, 0, 0.25]
    assert tables["table-2"].loc[(8000, "our first panel")].tolist() == pytest.approx(best)


@slow
def test_infantes_learners_track_the_spot_price(small):
    tables = small("infante", {"replications = 100": "replications = 2", r"particles = \d+": "particles = 500"})
    assert (tables["table-5"] < 0.02).all(axis=None)


@slow
@pytest.mark.parametrize(("name", "table"), [("dempster-tang-free", "spread"), ("check-coverage", "choices")])
def test_the_other_experiments_fill_their_tables(small, name, table):
    assert small(name, {r"\nreplications = \d+": "\nreplications = 3"})[table].notna().all(axis=None)
