"""The command with real worker processes: the main job, kills, the lock and the dashboard."""

import os
import re
import signal
import socket
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import pytest

from tests import commands
from tests.commands import QUICK, SWEEP, assert_same_runs, load, runs_done, started, until
from tests.verification import full_size, harness

SLOW = [
    *SWEEP,
    *QUICK,
    "model.trials=1.5e6",
    "seeds=100",
    "output=s.zarr",
    "cluster.dashboard=null",
]


@pytest.fixture(scope="module")
def undisturbed(sweep):
    return sweep(trials=1.5e6, seeds=100)


def workers(process):
    return [own for own in commands.descendants(process) if "spawn_main" in " ".join(own.cmdline())]


def test_the_main_job(here, sweep):
    result = commands.run([*SWEEP, "+experiment=phase"])
    assert result.returncode == 0
    assert "1100 runs computed, 0 reused" in result.stdout
    assert all(
        re.match("Dashboard: http://127.0.0.1:|phase: |$", line)
        for line in result.stderr.splitlines()
    )
    assert sorted(map(str, [*Path().glob("*"), *Path().glob("*/*")])) == [
        "results",
        "results/phase-report",
        "results/phase.zarr",
    ]

    found = load("results/phase.zarr")
    p = full_size.against_expected(
        lambda p, d, a: found.utility.sel(policy=p, density=d, alpha=a).values
    )
    assert p >= harness.LEVEL
    assert (found.residents_history.sum("block") == (2500 * found.density).round()).all()
    assert abs(found.alpha_history[..., :-1, :].mean("block") - found.alpha).max() < 1e-9
    alone = sweep(seeds=[7], blocks=25, capacity=100, trials=50_000, steps=None, temperature=0.01)
    assert_same_runs(alone, found.sel(policy="dynamic", density=0.3, alpha=0.1, seed=[7]))

    report = Path("results/phase-report")
    table = pd.read_csv(report / "critical_alpha.csv")
    assert (list(table), len(table)) == (["policy", "density", "alpha_c", "low", "high"], 10)
    for name in ("phase_diagram", "curves", "history", "densities", "split", "equilibrium"):
        assert len(list(report.glob(f"{name}.p*"))) == 2
    assert "quoted from the paper" in (report / "index.html").read_text()


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_the_same_command_finishes_a_killed_sweep(here, undisturbed, how):
    with started([*SLOW, "cluster.workers=1"]) as process:
        before = until(lambda: runs_done("s.zarr"))  # which also reads a sweep in progress
        children = commands.descendants(process)
        if how == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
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
    assert before <= (kept := runs_done("s.zarr")) < 100
    assert f"{100 - kept} runs computed, {kept} reused" in commands.run(SLOW).stdout
    assert_same_runs(load("s.zarr"), undisturbed)


def test_a_dead_worker_costs_nothing_and_a_second_writer_is_refused(here, undisturbed):
    with started(SLOW) as process:
        until(lambda: runs_done("s.zarr"))
        workers(process)[0].kill()
        process.send_signal(signal.SIGSTOP)
        second = commands.run([*SLOW, "overwrite=true"])
        process.send_signal(signal.SIGCONT)
        assert process.wait(120) == 0
    assert second.returncode == 1
    assert "Another sweep is writing" in second.stderr
    assert_same_runs(load("s.zarr"), undisturbed)


def test_a_run_that_kills_its_workers_is_reported(here):
    (here / "mine.py").write_text(
        "import os\ndef f(x):\n    if len(x) == 7: os._exit(1)\n    return 1 / (1 + x * x)\n"
    )
    arguments = [*QUICK, "model.policy=mine.f", "model.blocks=4,7", "seeds=1", "output=s.zarr"]
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    result = commands.run([*SWEEP, *arguments, "cluster.workers=2"], env=environment)
    assert result.returncode == 1
    assert "blocks=7 seed=0: its task killed" in result.stderr
    assert "Traceback" not in result.stderr
    assert load("s.zarr").done.values.tolist() == [[True], [False]]


@commands.needs_chromium
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_dashboard_on_a_busy_port_and_nothing_beyond_loopback(here):
    core = str(min(os.sched_getaffinity(0)))
    with socket.create_server(("127.0.0.1", 0)) as busy:
        arguments = ["seeds=1e4", "name=my run", f"cluster.dashboard={busy.getsockname()[1]}"]
        with started(["taskset", "-c", core, *SWEEP, *arguments]) as process:
            link = process.stderr.readline().removeprefix("Dashboard: ").strip()
            until(lambda: runs_done("results/my run.zarr"))
            assert len(workers(process)) == 1
            assert {address.ip for address in commands.listening(process)} == {"127.0.0.1"}
            page = commands.browse(link, "--timeout=8000")
            with build_opener(ProxyHandler({})).open(link.replace("status", "metrics")) as metrics:
                assert b'task_prefix_name="simulate_my_run"' in metrics.read()
    assert "Dask" in page
    assert "bk-Figure" in page or "bk-Column" in page


def test_a_script_needs_no_main_guard(here):
    (here / "script.py").write_text(
        "from runners import run_sweep\n"
        "def box(x): return abs(x) < 1\n"
        "found = run_sweep(model={'policy': box, 'trials': 10}, cluster={'workers': 1})\n"
        "print(found.policy.item(), int(found.done.sum()))"
    )
    assert commands.run([sys.executable, "script.py"]).stdout == "box 10\n"
    assert [path.name for path in here.iterdir()] == ["script.py"]
