"""A scheduler and workers started by hand, Slurm, and other cluster classes. All on loopback."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import sys

import numpy as np
import pytest

from runners.sweep import main
from tests import commands
from tests.commands import QUICK, ROOT, SWEEP, assert_same_runs, free_port, load, started, until

SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


def test_a_remote_cluster(here, sweep, tmp_path_factory, capsys):
    elsewhere, other = tmp_path_factory.mktemp("elsewhere"), tmp_path_factory.mktemp("other")
    shutil.copytree(ROOT / "schelling", other / "schelling", ignore=shutil.ignore_patterns("__py*"))
    with (other / "schelling/policy.py").open("a") as source:
        source.write("SLACK = 0\n")
    (here / "own_base.py").write_text("def square(x): return x * x")
    (here / "own_shapes.py").write_text(
        "import own_base\ndef u(rho): return rho - own_base.square(rho)"
    )
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    arguments = [*QUICK, "cluster=remote", f"cluster.address={address}", "output=s.zarr"]
    arguments += ["model.utility_shape=own_shapes.u"]
    worker = [*DASK, "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1"]

    with started(
        [*DASK, "scheduler", *LOOPBACK, "--port", str(port)], cwd=elsewhere, **SILENT
    ) as scheduler:
        until(lambda: port in [own.port for own in commands.listening(scheduler)])
        assert main([*arguments, "cluster.timeout=0.5"]) == 1
        assert "no workers" in capsys.readouterr().err
        assert not (here / "s.zarr").exists()
        with started(worker, cwd=elsewhere, **SILENT) as good:
            assert main(arguments) == 0
            assert (scheduler.poll(), good.poll()) == (None, None)
        with started(worker, cwd=other, **SILENT):
            assert main([*arguments, "seeds=11"]) == 1
            assert "Install the same version everywhere" in capsys.readouterr().err
    expected = sweep(seeds=10, utility_shape=lambda rho: rho - rho * rho)
    np.testing.assert_array_equal(load("s.zarr").utility_history, expected.utility_history)
    assert not list(elsewhere.iterdir())


def test_an_unreachable_scheduler_is_a_message(here, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"cluster.address=127.0.0.1:{closed.getsockname()[1]}"
        assert main(["cluster=remote", address, "cluster.timeout=1"]) == 1
    assert "No Dask scheduler can be reached" in capsys.readouterr().err
    assert not list(here.iterdir())


def test_another_cluster_class_needs_only_a_file(here, sweep):
    (here / "cluster").mkdir()
    (here / "cluster/threads.yml").write_text(
        "_target_: distributed.LocalCluster\nprocesses: false\nn_workers: 1\n"
        "host: 127.0.0.1\nprotocol: tcp"
    )
    assert main([*QUICK, "--config-dir", ".", "cluster=threads", "seeds=2"]) == 0
    assert_same_runs(load("results/sweep.zarr"), sweep())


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
    (folder / "slurm.conf").write_text("\n".join(lines) + "\n")
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    with contextlib.ExitStack() as stack:
        for daemon in ("slurmctld", "slurmd"):
            process = stack.enter_context(started([daemon, "-D"], **SILENT))
            assert {own.ip for own in until(lambda p=process: commands.listening(p))} == {
                "127.0.0.1"
            }
        until(lambda: "idle" in commands.run(["sinfo"]).stdout)
        try:
            yield
        finally:
            commands.run(["scancel", "--partition=main"])


def test_a_real_slurm_queue(here, slurm, sweep):
    arguments = [*SWEEP, *QUICK, "cluster=slurm", "cluster.workers=1", "seeds=2"]
    arguments.append("cluster.dashboard=null")
    refused = commands.run([*arguments, "cluster.queue=nowhere"])
    assert refused.returncode == 1
    assert "nvalid partition" in refused.stderr
    assert "Traceback" not in refused.stderr
    result = commands.run(arguments)
    assert result.returncode == 0, result.stderr
    assert "Waiting for workers" in result.stderr
    assert_same_runs(load("results/sweep.zarr"), sweep())
    until(lambda: not commands.run(["squeue", "--noheader"]).stdout)
