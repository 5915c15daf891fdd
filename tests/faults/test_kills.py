"""The command and its workers are killed or interrupted."""

import os
import sys

import pytest

from runners.sweep import main
from tests import commands
from tests.commands import (
    QUICK,
    SWEEP,
    load,
    not_on_windows,
    runs_done,
    started,
    until,
)
from tests.held import assert_undisturbed
from tests.runners.cluster.test_processes import LOCAL, workers

pytestmark = pytest.mark.slow
NO_CTRL_C = not_on_windows("a test cannot press Ctrl-C without stopping itself")


@pytest.mark.windows
@pytest.mark.parametrize("how", [pytest.param("ctrl-c", marks=NO_CTRL_C), "kill -9"])
def test_the_same_command_finishes_a_killed_sweep(hold, sweep, how, capsys):
    with started([*SWEEP, *LOCAL]) as process:
        before = until(lambda: runs_done("s.zarr"))  # which also reads a sweep in progress
        children = commands.descendants(process)
        if how == "ctrl-c":
            commands.interrupt(process)
        else:
            process.kill()
        errors = process.communicate(timeout=60)[1]
        until(lambda: not any(map(commands.alive, children)))
    if how == "ctrl-c":
        assert process.returncode == 130
        (message,) = [
            line for line in errors.splitlines() if line and not line.startswith("sweep:")
        ]
        assert "run the same command" in message
    assert before <= (kept := runs_done("s.zarr")) < 80
    hold.unlink()
    assert main(LOCAL) == 0
    assert f"{80 - kept} runs computed, {kept} reused" in capsys.readouterr().out
    assert_undisturbed(sweep)


@pytest.mark.parametrize("name", [pytest.param("SIGINT", marks=pytest.mark.windows), "SIGTERM"])
def test_a_signal_in_the_driver_keeps_the_runs_and_ends_the_workers(hold, here, name):
    (here / "signalled.py").write_text(
        "import os, signal, sys, threading, time\n"
        "from runners.sweep import main\n"
        "def send():\n"
        "    while not os.path.exists('now'): time.sleep(0.05)\n"
        f"    signal.raise_signal(signal.{name})\n"
        "threading.Thread(target=send, daemon=True).start()\n"
        "sys.exit(main())\n",
        encoding="utf-8",
    )
    with started([sys.executable, "signalled.py", *LOCAL]) as process:
        before = until(lambda: runs_done("s.zarr"))
        children = commands.descendants(process)
        (here / "now").touch()
        errors = process.communicate(timeout=60)[1]
        until(lambda: not any(map(commands.alive, children)))
    assert process.returncode == 130
    assert "run the same command" in errors
    assert "Traceback" not in errors
    assert before <= runs_done("s.zarr") < 80


@pytest.mark.windows
def test_a_dead_worker_costs_nothing_and_a_second_writer_is_refused(hold, sweep, capsys):
    with started([*SWEEP, *LOCAL]) as process:
        until(lambda: runs_done("s.zarr"))
        workers(process)[0].kill()
        assert main([*LOCAL, "overwrite=true"]) == 1
        hold.unlink()
        assert process.wait(120) == 0
    assert "Another sweep is writing" in capsys.readouterr().err
    assert_undisturbed(sweep)


def test_a_run_that_kills_its_workers_is_reported(here):
    (here / "mine.py").write_text(
        "import os\ndef f(x):\n    if len(x) == 7: os._exit(1)\n    return 1 / (1 + x * x)\n",
        encoding="utf-8",
    )
    arguments = [*QUICK, "model.policy=mine.f", "model.blocks=4,7", "seeds=1", "output=s.zarr"]
    arguments += ["cluster.workers=2", "cluster.dashboard=null"]
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    result = commands.run([*SWEEP, *arguments, "engine=numpy"], env=environment)
    assert result.returncode == 1
    assert "blocks=7 seed=0: its task killed" in result.stderr
    assert "Traceback" not in result.stderr
    assert load("s.zarr").done.values.tolist() == [[True], [False]]


@NO_CTRL_C
def test_ctrl_c_while_the_workers_start_is_quiet_and_leaves_nothing(hold):
    with started([*SWEEP, *LOCAL]) as process:
        until(lambda: len(commands.descendants(process)) > 1)
        children = commands.descendants(process)
        commands.interrupt(process)
        errors = process.communicate(timeout=60)[1]
        until(lambda: not any(map(commands.alive, children)))
    assert process.returncode == 130
    assert "Traceback" not in errors
