"""The command with real worker processes: the main job, the template and the dashboard."""

import hashlib
import os
import re
import shutil
import socket
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests import commands
from tests.commands import (
    QUICK,
    SWEEP,
    assert_same_runs,
    load,
    not_on_windows,
    runs_done,
    started,
    until,
)
from tests.held import HELD
from tests.verification import full_size, harness

pytestmark = pytest.mark.slow
LOCAL = [*HELD, "cluster.workers=1", "cluster.dashboard=null"]
COUNTS_ON_LINUX = "14d5799321d331a5"  # a digest of the main job's final counts, from release 1.1


def workers(process):
    """Forks of the template, or spawned: either way, they have no children of their own."""
    started_by = {child: " ".join(child.cmdline()) for child in commands.descendants(process)}
    return [
        child
        for child, command in started_by.items()
        if re.search("forkserver|spawn_main", command) and not child.children()
    ]


def fetch(link, page):
    with build_opener(ProxyHandler({})).open(link.replace("status", page)) as response:
        return response.read().decode()


def progress_bars(link):
    """The labels in the dashboard's progress pane, once Chromium shows that tasks are queued."""
    script = """() => {
        const pane = window.Bokeh?.documents[0]?.get_model_by_name("task_progress");
        const labels = [...pane?.renderers.at(-1).data_source.data["show-name"] ?? []];
        return labels.includes("tasks in queue") && labels;
    }"""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(link)
        return page.wait_for_function(script, timeout=90_000).json_value()


@pytest.mark.windows
def test_the_main_job(here, sweep):
    result = commands.run([*SWEEP, "+experiment=phase"])
    assert result.returncode == 0
    assert "1100 runs computed, 0 reused" in result.stdout
    assert all(
        re.match("Dashboard: http://127.0.0.1:|phase: |$", line)
        for line in result.stderr.splitlines()
    )
    assert sorted(path.as_posix() for path in [*Path().glob("*"), *Path().glob("*/*")]) == [
        "results",
        "results/phase-report",
        "results/phase.zarr",
    ]

    results = load("results/phase.zarr")
    p = full_size.against_expected(
        lambda p, d, a: results.utility.sel(policy=p, density=d, alpha=a).values
    )
    assert p >= harness.LEVEL
    counts = results.residents.transpose("policy", "density", "alpha", "seed", "block").values
    assert hashlib.sha256(counts.astype("<i4").tobytes()).hexdigest()[:16] == COUNTS_ON_LINUX
    assert (results.residents_history.sum("block") == (2500 * results.density).round()).all()
    assert abs(results.alpha_history[..., :-1, :].mean("block") - results.alpha).max() < 1e-9
    alone = sweep(seeds=[7], blocks=25, capacity=100, trials=50_000, steps=None, temperature=0.01)
    assert_same_runs(alone, results.sel(policy="dynamic", density=0.3, alpha=0.1, seed=[7]))

    report = Path("results/phase-report")
    table = pd.read_csv(report / "critical_alpha.csv")
    columns = "policy density alpha_c low high range_low range_high bracket_low bracket_high"
    costs = "mean_tax_bill", "mean_alpha_faced", "mean_alpha"
    works = "works_at", *(f"works_{name}" for name in costs)
    assert (list(table), len(table)) == ([*columns.split(), "seeds", "status", *costs, *works], 10)
    searched = [0.199, 0.504, 0.494, 0.172, 0, 0.039, 0.138, 0.089, 0.074, 0]  # from the manual
    assert ((table.range_low <= searched) & (table.range_high >= searched)).all()
    assert re.search(r"\n0\.1 +0\.1 to 0\.3 +0\.188 +0 to 0\.1 ", result.stdout)
    for name in ("phase_diagram", "curves", "history", "densities", "split", "equilibrium"):
        assert len(list(report.glob(f"{name}.p*"))) == 2
    assert "quoted from the paper" in (report / "index.html").read_text(encoding="utf-8")


@commands.needs_chromium
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_dashboard_on_a_busy_port_and_nothing_beyond_loopback(hold):
    core = str(min(os.sched_getaffinity(0)))
    with socket.create_server(("127.0.0.1", 0)) as busy:
        arguments = [*LOCAL, "name=my run", "cluster.workers=null"]
        arguments.append(f"cluster.dashboard={busy.getsockname()[1]}")
        with started(["taskset", "-c", core, *SWEEP, *arguments]) as process:
            link = process.stderr.readline().removeprefix("Dashboard: ").strip()
            until(lambda: runs_done("s.zarr"))
            assert len(workers(process)) == 1
            assert {address.ip for address in commands.listening(process)} == {"127.0.0.1"}
            assert progress_bars(link) == ["tasks in queue"]
            worker = re.search(r'href="\.\./(worker/.*?)"', fetch(link, "info/main/workers.html"))
            assert re.search("my run: .*capacity=20,seeds=", fetch(link, f"info/{worker[1]}"))


@pytest.mark.windows
def test_a_script_needs_no_main_guard(here):
    (here / "script.py").write_text(
        "from runners import run_sweep\n"
        "def box(x): return abs(x) < 1\n"
        "results = run_sweep(model={'policy': box, 'trials': 10}, cluster={'workers': 1},\n"
        "    engine='numpy')\n"
        "print(results.policy.item(), int(results.done.sum()))",
        encoding="utf-8",
    )
    assert commands.run([sys.executable, "script.py"]).stdout == "box 10\n"
    assert [path.name for path in here.iterdir()] == ["script.py"]


BESIDE_THE_CALLERS_PROCESSES = """
import logging, multiprocessing, os, signal, sys
from concurrent.futures import ThreadPoolExecutor

def state():
    return "numba" in sys.modules, signal.pthread_sigmask(signal.SIG_BLOCK, [])

def sweep(seeds):
    from runners import run_sweep
    cluster = {"workers": 1, "dashboard": None}
    return int(run_sweep(model={"trials": 10}, seeds=seeds, cluster=cluster).done.sum())

if __name__ == "__main__":
    print(sweep(1))
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        print(pool.apply(state))
        level = logging.getLogger("distributed").level
        print(*ThreadPoolExecutor().map(sweep, [2, 3]))
        print(__spec__, logging.getLogger("distributed").level == level, pool.apply(state))
"""


@not_on_windows("there is no fork server")
def test_sweeps_from_python_leave_the_callers_fork_server_and_settings_alone(here):
    (here / "script.py").write_text(BESIDE_THE_CALLERS_PROCESSES, encoding="utf-8")
    result = commands.run([sys.executable, "script.py"])
    expected = ["1", "(False, set())", "2 3", "None True (False, set())"]
    assert result.stdout.splitlines() == expected, result.stderr


@commands.only_on_linux("elsewhere, workers are always spawned")
@pytest.mark.parametrize(("spawn", "origin"), [("", "forkserver"), ("1", "spawn_main")])
def test_the_commands_workers_are_forks_of_the_template_unless_told(hold, spawn, origin):
    with started([*SWEEP, *LOCAL], env=os.environ | {"SCHELLING_SPAWN": spawn}) as process:
        until(lambda: runs_done("s.zarr"))
        (worker,) = workers(process)
        assert origin in " ".join(worker.cmdline())
        assert "runners.cluster.preload" in " ".join(worker.cmdline()) or spawn


def test_files_in_the_working_folder_do_not_hide_the_workers_code(here):
    for name in ("schelling", "runners", "analysis", "numba"):
        (here / f"{name}.py").write_text("raise SystemExit('hidden')", encoding="utf-8")
    as_a_console_script = [sys.executable, "-P", "-m", "runners.sweep"]
    arguments = [*QUICK, "seeds=2", "cluster.workers=1", "cluster.dashboard=null"]
    assert "2 runs computed" in commands.run([*as_a_console_script, *arguments]).stdout


@commands.only_on_linux("elsewhere, there is no template")
def test_workers_start_afresh_where_the_template_cannot(here):
    (long := here / ("x" * 120)).mkdir()  # too long a path for a socket
    arguments = [*QUICK, "seeds=2", "cluster.workers=1", "cluster.dashboard=null", "engine=numpy"]
    result = commands.run([*SWEEP, *arguments], env=os.environ | {"TMPDIR": str(long)})
    assert "2 runs computed" in result.stdout
