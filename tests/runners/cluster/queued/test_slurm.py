"""Jobs in a real Slurm queue of one node, on loopback. test_sites.py has what it cannot show."""

import contextlib
import getpass
import os
import re
import shutil
import socket
import time
from pathlib import Path

import pytest
import yaml

from runners.cluster import watch
from runners.sweep import main
from tests import commands
from tests.commands import (
    QUICK,
    SWEEP,
    assert_same_runs,
    free_port,
    load,
    runs_done,
    started,
    until,
)
from tests.held import HELD, SILENT, assert_undisturbed, await_line, failure

pytestmark = pytest.mark.slow
SLURM = ["cluster=slurm", "cluster.workers=1"]
SMALL = [*SWEEP, *QUICK, *SLURM, "seeds=2", "cluster.dashboard=null"]


def test_slurm_without_slurm_is_a_message(here, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert main(["cluster=slurm"]) == 1
    assert "needs the command sbatch" in capsys.readouterr().err


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    """A Slurm of one node, with no authentication, for this test's lifetime only."""
    if not all(map(shutil.which, ["slurmctld", "slurmd", "sbatch"])) or os.geteuid():
        pytest.skip("needs Slurm's daemons, and root")
    folder, node = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    lines = f"""ClusterName=test SlurmctldHost={node}(127.0.0.1) SlurmUser={getpass.getuser()}
        SlurmctldPort={free_port()} SlurmdPort={free_port()} AuthType=auth/none CredType=cred/none
        ProctrackType=proctrack/linuxproc TaskPlugin=task/none SelectType=select/cons_tres
        SelectTypeParameters=CR_CPU SlurmdParameters=config_overrides MpiDefault=none
        CommunicationParameters=NoCtldInAddrAny,NoInAddrAny SchedulerParameters=batch_sched_delay=0
        StateSaveLocation={folder} SlurmdSpoolDir={folder}/spool
        SlurmctldPidFile={folder}/ctld.pid SlurmdPidFile={folder}/d.pid""".split()
    lines += [f"NodeName={node} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000"]
    lines += [f"PartitionName=main Nodes={node} Default=YES State=UP"]
    lines += [f"PartitionName=short Nodes={node} MaxTime=10", f"PartitionName=long Nodes={node}"]
    # A node that exists only on paper, where jobs wait for ever.
    lines += [f"NodeName=big NodeAddr=127.0.0.1 Port={free_port()} CPUs=32 RealMemory=99000"]
    lines += ["PartitionName=large Nodes=big State=DOWN"]
    (folder / "slurm.conf").write_text("\n".join(lines) + "\n", encoding="utf-8")
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    with contextlib.ExitStack() as stack:
        for daemon in ("slurmctld", "slurmd"):
            process = stack.enter_context(started([daemon, "-D"], **SILENT))
            addresses = until(lambda p=process: commands.listening(p))
            assert {address.ip for address in addresses} == {"127.0.0.1"}
        until(lambda: "idle" in commands.run(["sinfo", "--partition=main"]).stdout)
        try:
            yield
        finally:
            commands.run(["scancel", f"--user={getpass.getuser()}"])


def jobs(*options, field="%i"):
    return commands.run(["squeue", "--noheader", f"--format={field}", *options]).stdout.split()


def test_a_real_slurm_queue(here, slurm, sweep):
    with started([*SMALL, "cluster.queue=nowhere"]) as process:
        assert "nvalid partition" in failure(process)
    result = commands.run([*SMALL, "cluster.queue=short,long"])
    assert result.returncode == 0, result.stderr
    assert "Waiting for workers" in result.stderr
    assert jobs("--states=all", field="%P") == ["long"]  # four hours are too many for the other
    assert_same_runs(load("results/sweep.zarr"), sweep())
    until(lambda: not jobs())


@pytest.mark.parametrize(
    ("mine", "sites", "count", "words"),
    [
        ([], {}, 2, "2 jobs of 32 cores and 64 GB: 64 cores in all, for 64 workers of 1 thread."),
        (["+cluster.processes=16"], {}, 4, "128 cores in all, for 64 workers of 2 threads."),
        ([], {"DASK_JOBQUEUE__SLURM__PROCESSES": "8"}, 8, "256 cores in all, for 64 workers of 4"),
        (["cluster.memory=4GB"], {}, 2, "That is 125 MB a worker"),
    ],
)
def test_a_worker_takes_one_core_unless_told_otherwise(here, slurm, mine, sites, count, words):
    arguments = [*SMALL, "cluster.workers=64", "cluster.cores=32", "cluster.queue=large", *mine]
    with started(arguments, env=os.environ | sites) as process:
        await_line(process, words)
        await_line(process, "Waiting for workers")
        assert jobs(field="%C") == ["32"] * count
        script = commands.run(["scontrol", "write", "batch_script", jobs()[0], "-"]).stdout
        assert f"--nthreads {count // 2} " in script
        commands.interrupt(process)
        assert process.wait(60) == 130
    until(lambda: not jobs())


def test_a_job_that_can_never_start_gives_slurms_reason(here, slurm):
    with started([*SMALL, "cluster.queue=short", "cluster.timeout=5"]) as process:
        assert "no workers (Slurm's reason: PartitionTimeLimit) for 5 s" in failure(process)
    until(lambda: not jobs())


def test_a_job_of_several_workers_is_replaced(hold, slurm, sweep):
    arguments = [*SWEEP, *HELD, *SLURM, "cluster.cores=2", "cluster.dashboard=null"]
    with started(arguments) as process:
        until(lambda: runs_done("s.zarr"))
        (first,) = jobs()
        commands.run(["scancel", first])
        until(lambda: first not in jobs())
        hold.unlink()
        assert process.wait(120) == 0
    assert len(jobs("--states=all")) == 2
    assert_undisturbed(sweep)
    until(lambda: not jobs())


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (["+cluster.python=/no/such/python"], "/no/such/python: No such file"),
        (
            ["cluster.worker_extra_args=[--host,127.0.0.1]", "+cluster.log_directory=logs"],
            "interface",
        ),
    ],
)
def test_jobs_that_die_before_connecting_name_their_log(here, slurm, fault, cause):
    with started([*SMALL, *fault]) as process:
        message = failure(process)
    assert "3 jobs in a row brought no worker" in message
    log, last_lines = re.search(r"Its log is (\S+)(.*)", message, re.DOTALL).groups()
    assert cause in Path(log).read_text(encoding="utf-8")
    assert cause in last_lines
    assert len(jobs("--states=all")) == 3
    assert not Path("results").exists()


def test_jobs_too_short_for_any_task_stop_the_sweep(hold, slurm, here):
    arguments = [*SWEEP, *HELD, *SLURM, "model.capacity=20", "cluster.dashboard=null"]
    # Or Dask would write these few tasks off, which in a large sweep takes it thousands of jobs.
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "9"}
    with started(arguments, env=environment) as process:
        for _ in range(4):
            until((here / "held").exists)
            time.sleep(3 * watch.ASK_SECONDS)  # for the driver to see the worker
            (job,) = jobs()
            commands.run(["scancel", job])  # as its walltime would
            until(lambda job=job: job not in jobs())
            (here / "held").unlink()
        assert "4 jobs in a row ended before any task did" in failure(process)


def test_a_sites_options_come_before_ours_and_after_the_users(hold, slurm, here):
    port, dashboard = free_port(), free_port()
    scheduler = {"host": f"127.0.0.1:{port}", "dashboard_address": f"127.0.0.1:{dashboard}"}
    site = {"scheduler-options": scheduler, "name": "ours", "walltime": "00:30:00", "memory": "3GB"}
    site["worker-extra-args"] = ["--resources", "LICENCE=1"]
    (here / "site.yaml").write_text(yaml.safe_dump({"jobqueue": {"slurm": site}}), "utf-8")
    environment = os.environ | {"DASK_CONFIG": str(here / "site.yaml")}
    with started([*SWEEP, *HELD, *SLURM, "cluster.job_name=mine"], env=environment) as process:
        await_line(process, f"Dashboard: http://127.0.0.1:{dashboard}/status")
        until(lambda: runs_done("s.zarr"))
        assert set(commands.listening(process)) == {("127.0.0.1", port), ("127.0.0.1", dashboard)}
        assert jobs(field="%j,%l,%m") == ["mine,30:00,3G"]
        script = commands.run(["scontrol", "write", "batch_script", *jobs(), "-"]).stdout
        assert "--dashboard-address 127.0.0.1:0 --resources LICENCE=1" in script
        assert "--interface" not in script
        process.terminate()
        assert process.wait(60) == 130
    until(lambda: not jobs())
