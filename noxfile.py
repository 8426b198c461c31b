"""Checks, long studies and benchmarks. Plain `nox` runs what CI runs."""

from pathlib import Path

import nox

nox.options.sessions = ["lint", "tests"]
nox.options.reuse_venv = "yes"

PYTHONS = ["3.11", "3.12"]
# The lowest JAX is the newest on Python 3.11, so the kernels need no second run.
LEANING_ON_LIBRARIES = [
    "tests/cli",
    "tests/data",
    "tests/storage",
    "tests/report",
    "tests/plugins",
    "tests/analysis/measures",
    "tests/study/design",
    "tests/study/results",
    "tests/study/execution/test_cluster.py",
    "tests/promises/test_stored.py",
    # Its reference is SciPy's, which in the lowest version is off by 6e-11: more than the test allows.
    "--deselect=tests/analysis/measures/test_outputs.py::test_students_critical_values_are_scipys",
]


@nox.session
def lint(session: nox.Session) -> None:
    """ruff on all code, strict mypy on the source, and the direction of its imports."""
    session.install("-e", ".[dev]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("lint-imports")


@nox.session
def tests(session: nox.Session) -> None:
    """The README's tests."""
    session.install("-e", ".[test]")
    session.run("pytest", *session.posargs)


@nox.session
def slow(session: nox.Session) -> None:
    """The long checks: recovery and coverage of every model, and full-size market fits."""
    session.install("-e", ".[test]")
    session.run("pytest", "-m", "slow", *session.posargs)


@nox.session(python=PYTHONS[0], reuse_venv=False)
def lowest(session: nox.Session) -> None:
    """The lowest versions that pyproject.toml allows, with the newest of all that they need in turn."""
    session.install("uv")
    session.run("uv", "pip", "install", "--compile-bytecode", "--resolution", "lowest-direct", "-e", ".[test]")
    session.run("pytest", "--disable-warnings", *(session.posargs or LEANING_ON_LIBRARIES))


@nox.session(reuse_venv=False)
@nox.parametrize("source", ["wheel", "git"])
def install(session: nox.Session, source: str) -> None:
    """The main job from an empty folder, after installing a built wheel or a git URL."""
    scratch = Path(session.create_tmp()).resolve()
    if source == "wheel":
        session.run("python", "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", scratch, ".")
        session.install(str(next(scratch.glob("mcstudy-*.whl"))))
    else:
        session.install(f"git+{Path.cwd().as_uri()}")
    (scratch / "empty").mkdir()
    with session.chdir(scratch / "empty"):
        session.run("mcstudy", "reproduce")


@nox.session
def slurm(session: nox.Session) -> None:
    """The manual's recipes on a one-node SLURM. It needs root, and Debian's slurm-wlm and munge."""
    session.install("-e", ".[test]", "dask-jobqueue")
    session.run("pytest", "-m", "slurm", "tests/slurm", *session.posargs)


@nox.session
def reference(session: nox.Session) -> None:
    """Write docs/reference.md from the public names' docstrings."""
    session.install("-e", ".")
    session.run("python", "docs/reference.py")


@nox.session
def large(session: nox.Session) -> None:
    """Studies of 10 and 100 million replications, and the dry run against three real runs."""
    session.install("-e", ".")
    session.run("python", "-m", "experiments.benchmarks.large", *session.posargs)


@nox.session
def results(session: nox.Session) -> None:
    """Refresh results/. Name some experiments to refresh only those; the market ones need MCSTUDY_DATA."""
    session.install("-e", ".")
    session.run("python", "-m", "experiments.refresh", *session.posargs)


@nox.session(python=PYTHONS)
def benchmark(session: nox.Session) -> None:
    """mcstudy against statsmodels, Numba, plain JAX and an earlier commit. `-- --help` lists the rows."""
    session.install("-e", ".[test]", "numba")
    session.run("python", "-m", "experiments.benchmarks", *session.posargs)


@nox.session
def particles(session: nox.Session) -> None:
    """The particle filter against the `particles` package, which pins an old NumPy and so is installed apart."""
    session.install("-e", ".")
    python = Path(session.create_tmp(), "peer/bin/python")
    session.run("python", "-m", "venv", python.parents[1])
    session.run(str(python), "-m", "pip", "install", "--quiet", "particles", external=True)
    session.run("python", "-m", "experiments.benchmarks.particle_steps", python)


@nox.session
def million(session: nox.Session) -> None:
    """A study of a million fits: memory, scaling with workers, and the cost of scheduling and storage."""
    session.install("-e", ".")
    session.run("python", "-m", "experiments.benchmarks.million", *session.posargs)
