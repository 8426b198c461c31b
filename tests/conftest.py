import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from mcstudy.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real market files, which are other people's and so not in the repository."""
    folder = os.environ.get("MCSTUDY_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MCSTUDY_DATA to the folder of real market files")
    return Path(folder)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, so that kernels already compiled are shared."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
