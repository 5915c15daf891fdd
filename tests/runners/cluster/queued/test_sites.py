"""What other sites' Slurm does and ours cannot, with stand-ins for its commands."""

import json
import os
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests import commands
from tests.commands import QUICK, SWEEP, not_on_windows, started, until
from tests.held import await_line, failure

pytestmark = [pytest.mark.slow, not_on_windows("Slurm does not run there")]
SMALL = [*SWEEP, *QUICK, "cluster=slurm", "cluster.workers=1", "cluster.dashboard=null"]
COMMAND = """#!{python}
import json, os, sys, time
name, arguments = os.path.basename(sys.argv[0]), sys.argv[1:]
with open("calls", "a") as calls:
    print(json.dumps([os.getpid(), name, *arguments]), file=calls)
{answer}
"""


@pytest.fixture
def site(here, monkeypatch):
    """Give each of Slurm's commands the code that answers for it."""

    def install(**answers):
        for name in ("sbatch", "squeue", "scontrol", "scancel"):
            code = COMMAND.format(python=sys.executable, answer=answers.get(name, ""))
            (here / name).write_text(code, encoding="utf-8")
            (here / name).chmod(0o755)

    (here / "calls").touch()
    (here / "job-7.out").write_text("ImportError: no schelling here\n", encoding="utf-8")
    monkeypatch.setenv("PATH", f"{here}{os.pathsep}{os.environ['PATH']}")
    return install


def calls(name):
    """The process and the arguments of each call so far."""
    lines = map(json.loads, Path("calls").read_text(encoding="utf-8").splitlines())
    return [(pid, arguments) for pid, called, *arguments in lines if called == name]


def test_a_log_is_found_where_slurm_leaves_its_second_name_blank(site):
    site(
        sbatch="print('Submitted batch job 7')",
        squeue="print('7|FAILED|NonZeroExitCode')",
        scontrol="print('JobId=7\\n   StdErr=\\n   StdIn=/dev/null\\n   StdOut=job-%j.out')",
    )
    with started(SMALL) as process:
        assert "Its log is job-7.out\n    ImportError: no schelling here" in failure(process)


@pytest.mark.parametrize("answer", ["Submitted batch job 7 on cluster far", "7;far"])
def test_a_job_on_another_cluster_is_not_taken_for_this_ones_of_that_number(site, answer):
    far = "CLUSTER: far\\n7|PENDING|Priority"
    site(
        sbatch=f"print('{answer}')",
        squeue=f"print('{far}' if '--clusters=far' in arguments else '7|COMPLETED|None')",
    )
    arguments = ["+cluster.job_extra_directives=--clusters=near,far", "cluster.timeout=4"]
    with started([*SMALL, *arguments]) as process:
        assert "no workers (Slurm's reason: Priority) for 4 s" in failure(process)
    assert len(calls("sbatch")) == 1
    assert [arguments for _, arguments in calls("scancel")] == [["--clusters=far", "7"]]


def test_the_log_of_a_job_on_another_cluster_is_found(site):
    site(
        sbatch="print('Submitted batch job 7 on cluster far')",
        squeue="print('7|FAILED|None' if '--clusters=far' in arguments else '')",
        scontrol="print('StdErr=job-7.out' if arguments[0] == '--clusters=far' else '')",
    )
    with started([*SMALL, "cluster.timeout=60"]) as process:
        assert "ImportError: no schelling here" in failure(process)


# The first call answers, and makes a folder to tell the others that they are not the first.
THEN_HANGS = "try: os.mkdir('first'); print(7)\nexcept FileExistsError: time.sleep(200)"


@pytest.mark.parametrize(("workers", "state"), [(2, "PENDING"), (1, "FAILED")])
def test_ctrl_c_ends_an_sbatch_that_hangs_at_the_start_or_later(site, workers, state):
    site(sbatch=THEN_HANGS, squeue=f"print('7|{state}|None')")
    with started([*SMALL, f"cluster.workers={workers}"]) as process:
        until(lambda: len(calls("sbatch")) == 2)
        commands.interrupt(process)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "sbatch did not answer, so the queue may still hold jobs" in errors
    assert "Traceback" not in errors
    assert [arguments for _, arguments in calls("scancel")] == [["7"]]
    assert not any(psutil.pid_exists(pid) for pid, _ in calls("sbatch"))


def test_a_job_that_is_accepted_just_after_ctrl_c_is_cancelled(site, here):
    site(sbatch="while not os.path.exists('answer'): time.sleep(0.05)\nprint(7)")
    with started(SMALL) as process:
        await_line(process, "Asking for 1 job of 1 core and 2 GB")
        until(lambda: calls("sbatch"))
        commands.interrupt(process)
        time.sleep(0.3)
        (here / "answer").touch()
        assert process.wait(60) == 130
    assert [arguments for _, arguments in calls("scancel")] == [["7"]]
