"""What an earlier release stored opens whole. `stored/N` is in format N, and is never written again."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcstudy
from tests.studies import MARKET, changed

FORMATS = pytest.mark.parametrize(
    "stored", sorted((Path(__file__).parent / "stored").iterdir()), ids=lambda p: p.name
)


@FORMATS
@pytest.mark.parametrize("kind", ["fit", "learnt", "check"])
def test_a_saved_result_opens_and_reports(stored, kind, tmp_path):
    result = mcstudy.load(stored / f"{kind}.nc")
    expected = pd.read_csv(stored / "estimates.csv", index_col=[0, 1]).loc[kind]
    np.testing.assert_allclose(result[["estimate", "se"]].to_dataframe(), expected)
    assert mcstudy.write_report(result, tmp_path).stat().st_size > 10_000


@FORMATS
def test_a_result_folder_opens_reports_and_can_be_extended(stored, tmp_path):
    folder = shutil.copytree(stored / "study", tmp_path / "study")
    expected = pd.read_csv(stored / "study.csv", index_col=[0, 1, 2, 3])
    study = changed(MARKET, replications=4, targets=["half-life"])
    for estimates in (mcstudy.report_study(folder), mcstudy.run_study(study, folder, workers=0, report=False)):
        found = estimates[list(expected)].isel(replication=slice(3)).reset_coords(drop=True).to_dataframe()
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_index_type=False)
    replayed = mcstudy.replay(study, scenario=1, replication=2)
    np.testing.assert_allclose(replayed.loglik, expected.loglik.loc[1, "basic", 2], atol=1e-5)
