"""The command's local workers as forks of one process, in real processes."""

import json
import os
import signal
import sys

import psutil
import pytest

import mcstudy
from tests.studies import MARKET, assert_same_results, changed, run, start_python, wait_until
from tests.study.execution.test_local_workers import gone

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only there")

STUDY = changed(MARKET, replications=512)
COMMAND = "run", "market.toml", "--workers", 2, "--shard-size", 8
# As the installed script runs it. `python -m` would put the current folder on the client's own path.
SCRIPT = "-P", "-c", "from mcstudy.cli import main; main()"


def inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {inline(part)}" for key, part in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return run(STUDY, tmp_path_factory.mktemp("expected"))


@pytest.fixture
def begun(tmp_path, expected):
    """Starts the command, and returns it with the workers that it has once they are at work."""
    (tmp_path / "market.toml").write_text("\n".join(f"{key} = {inline(value)}" for key, value in STUDY.items()))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass on that it is ignored
    started = []

    def begin(**environment):
        started.append(command := start_python(*SCRIPT, *COMMAND, cwd=tmp_path, **environment))
        wait_until(lambda: any(tmp_path.glob("runs/market/shards/*.nc")) or command.poll() is not None)
        children = psutil.Process(command.pid).children()
        return command, children, [fork for child in children for fork in child.children()]

    yield begin
    for command in started:
        command.kill()


def finished(command, tmp_path):
    _, err = command.communicate(timeout=120)
    assert command.returncode == 0 and "Traceback" not in err, err
    return mcstudy.open_study(tmp_path / "runs/market")


def test_forks_read_none_of_the_users_files_and_a_lost_one_is_replaced(begun, tmp_path, expected):
    for name in ("jax", "distributed", "numpy"):
        (tmp_path / f"{name}.py").write_text("import os; os._exit(9)")
    command, _, forks = begun()
    assert len(forks) == 2
    forks[0].kill()
    assert_same_results(finished(command, tmp_path), expected)


def test_where_no_socket_can_be_made_workers_are_started_anew(begun, tmp_path, expected):
    (long := tmp_path / ("x" * 120)).mkdir()
    command, _, forks = begun(TMPDIR=str(long))
    if sys.version_info < (3, 13):  # later Pythons then take another folder
        assert not forks
    assert_same_results(finished(command, tmp_path), expected)


@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_a_stopped_run_leaves_no_process(begun, how):
    command, children, forks = begun()
    if how == "kill":
        command.kill()
    else:
        os.killpg(command.pid, signal.SIGINT)
    _, err = command.communicate(timeout=120)
    assert how == "kill" or (command.returncode == 130 and "again to resume" in err and "Traceback" not in err)
    assert forks
    wait_until(lambda: all(map(gone, children + forks)))


def test_a_call_runs_in_a_fork_that_has_the_imports_and_a_fault_is_raised_here():
    script = (
        "import functools, os, sys\n"
        "from mcstudy.study.execution.workers.template import template\n"
        'has = functools.partial(eval, \'"fractions" in __import__("sys").modules\')\n'
        "before = template.start({}), template.call(has), dict(os.environ)\n"
        "template.allow(['fractions'])\n"
        "print(*before[:2], template.start({}), template.call(has), has(), before[2] == dict(os.environ))\n"
        "template.call(functools.partial(int, 'text'))\n"
    )
    out, err = start_python("-c", script).communicate(timeout=120)
    assert out.split() == ["False", "False", "True", "True", "False", "True"], err
    assert err.count("Traceback") == 1 and "invalid literal" in err
