import subprocess
import sys

import pytest

SHEET = """Our desk
Datum;F2;F1;Umsatz
19.01.2024;1.071,5;-3;12
05.01.2024;1.070,5;1.060,25;10
29.12.2023;1.069;ND;11
"""


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "sheet.csv"
    path.write_text(SHEET, encoding="utf-16")
    return path


def test_it_shows_what_was_understood(cli, sheet):
    code, out, _ = cli("inspect", sheet)
    assert code == 0
    for fact in ["2023-12-29 to 2024-01-19", "1w", "1m, 2m", "prices", "3 gaps", "Umsatz", "2024-01-19, F1: -3"]:
        assert fact in out


def test_csv_is_the_clean_panel_and_reads_back(cli, sheet, tmp_path):
    _, out, err = cli("inspect", sheet, "--csv")
    assert (
        out == "date,F1,F2\n2023-12-29,,1069.0\n2024-01-05,1060.25,1070.5\n2024-01-12,,\n2024-01-19,-3.0,1071.5\n"
    )
    assert err.startswith(f"{sheet}: 4 dates from 2023-12-29 to 2024-01-19; step 1w;")
    (tmp_path / "clean.csv").write_text(out)
    assert cli("inspect", tmp_path / "clean.csv", "--csv").out == out


def test_flags_reach_the_reader(cli, sheet):
    flags = ["--columns", " f2, F1", "--maturities", "1 Yr,30D", "--missing", "-3", "--step", "Weekly"]
    lines = cli("inspect", sheet, "--csv", *flags).out.splitlines()
    assert (lines[0], lines[-1]) == ("date,30d,1y", "2024-01-19,,1071.5")


def test_a_heading_is_never_printed_as_a_formula(cli, tmp_path):
    (path := tmp_path / "quotes.csv").write_text("date,=cmd|3m\n2024-01-05,70\n2024-01-12,71\n2024-01-19,72\n")
    assert cli("inspect", path, "--csv").out.startswith("date,3m\n")


def test_bad_input_exits_with_2_and_one_message(cli, sheet):
    code, out, err = cli("inspect", sheet, "--columns", "F7")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "sheet.csv has no column 'F7'" in err


@pytest.mark.parametrize(
    ("last", "unwanted"), [("--help", {"pandas", "jax"}), ("--csv", {"jax", "xarray", "scipy", "python_calamine"})]
)
def test_it_imports_only_what_it_needs(sheet, last, unwanted):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from mcstudy.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "inspect", sheet, last], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(done.stdout.splitlines()[-1].split())
