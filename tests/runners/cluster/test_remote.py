"""A scheduler and workers started by hand, and other cluster classes. All on loopback."""

import contextlib
import os
import platform
import re
import shutil
import socket
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin, get_worker

from runners import run_sweep
from runners.cluster import plan, task
from runners.sweep import main
from tests import commands
from tests.commands import (
    QUICK,
    ROOT,
    SWEEP,
    TINY,
    assert_same_runs,
    free_port,
    load,
    started,
    until,
)
from tests.held import HELD, SILENT, await_line, failure

pytestmark = pytest.mark.slow
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


# Stands in for another Python, which dies of the first function that it is sent by value.
OTHER_PYTHON = """
import os, platform, cloudpickle.cloudpickle, distributed.versions
host = distributed.versions.get_system_info() | {"python": "3.99.1.final.0"}
distributed.versions.get_system_info = lambda: host
def python_version():
    return "3.99.1"
platform.python_version = python_version
cloudpickle.cloudpickle._make_function = lambda *_: os._exit(1)
"""


class Remote:
    """A scheduler in a process of its own, and the commands that use it."""

    def __init__(self, stack, *arguments):
        self.stack, port = stack, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        command = [*DASK, "scheduler", *LOOPBACK, "--port", str(port), *arguments]
        self.scheduler = self.start(command, **SILENT)
        until(lambda: port in [address.port for address in commands.listening(self.scheduler)])

    def start(self, command, **options):
        return self.stack.enter_context(started(command, **options))

    def worker(self, *arguments, where=LOOPBACK, **options):
        command = [*DASK, "worker", self.address, *where, "--no-nanny", "--nthreads", "1"]
        return self.start([*command, *arguments], **SILENT | options)

    def await_worker(self, status="running"):
        with Client(self.address, set_as_default=False) as client:
            until(
                lambda: status in [w["status"] for w in client.scheduler_info()["workers"].values()]
            )

    def sweep(self, timeout, arguments=HELD):
        cluster = [
            "cluster=remote",
            f"cluster.address={self.address}",
            f"cluster.timeout={timeout}",
        ]
        impatient = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}
        return self.start([*SWEEP, *arguments, *cluster], env=impatient)


@pytest.fixture
def remote(here):
    with contextlib.ExitStack() as stack:
        yield Remote(stack)


def test_a_remote_cluster(here, sweep, tmp_path_factory, capsys):
    elsewhere, other = tmp_path_factory.mktemp("elsewhere"), tmp_path_factory.mktemp("other")
    shutil.copytree(ROOT / "schelling", other / "schelling", ignore=shutil.ignore_patterns("__py*"))
    with (other / "schelling/policy.py").open("a", encoding="utf-8") as source:
        source.write("SLACK = 0\n")
    (here / "my_base.py").write_text("def square(x): return x * x", encoding="utf-8")
    (here / "my_shapes.py").write_text(
        "import my_base\ndef u(rho): return rho - my_base.square(rho)", encoding="utf-8"
    )
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    arguments = [*QUICK, "cluster=remote", f"cluster.address={address}", "output=s.zarr"]
    arguments += ["model.utility_shape=my_shapes.u"]
    worker = [*DASK, "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1"]

    with started(
        [*DASK, "scheduler", *LOOPBACK, "--port", str(port)], cwd=elsewhere, **SILENT
    ) as scheduler:
        until(lambda: port in [address.port for address in commands.listening(scheduler)])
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


def test_a_worker_on_another_python_is_named_and_lives_even_if_it_joins_late(remote, here):
    (here / "other.py").write_text(OTHER_PYTHON, encoding="utf-8")
    process = remote.sweep(90, QUICK)
    await_line(process, "Waiting for workers")
    worker = remote.worker("--preload", "other.py")
    assert f"has Python 3.99.1; this machine has {platform.python_version()}" in failure(process)
    assert worker.poll() is None


def test_a_worker_without_this_package_is_told_to_install_it(remote, here):
    (here / "lacks.py").write_text("import sys\nsys.modules['runners'] = None", encoding="utf-8")
    worker = remote.worker("--preload", "lacks.py")
    assert "A worker lacks this version of schelling-city" in failure(remote.sweep(90, QUICK))
    assert worker.poll() is None


def test_a_scheduler_on_another_python_is_named_and_lives(here):
    (here / "other.py").write_text(OTHER_PYTHON, encoding="utf-8")
    with contextlib.ExitStack() as stack:
        remote = Remote(stack, "--preload", "other.py")
        both = f"The scheduler has Python 3.99.1; this machine has {platform.python_version()}"
        assert both in failure(remote.sweep(90, QUICK))
        assert remote.scheduler.poll() is None


@pytest.mark.parametrize("kind", ["local", "remote"])
def test_a_sites_link_that_cannot_be_filled_in_gives_the_plain_one(here, client, kind):
    local = ["cluster.workers=1", "cluster.dashboard=0", "engine=numpy"]
    cluster = local if kind == "local" else [f"cluster.address={client.scheduler.address}"]
    link = {"DASK_DISTRIBUTED__DASHBOARD__LINK": "/user/{NOT_SET_HERE}/proxy/{port}/status"}
    result = commands.run([*SWEEP, *QUICK, f"cluster={kind}", *cluster], env=os.environ | link)
    assert result.returncode == 0, result.stderr
    assert re.search(r"Dashboard: http://127.0.0.1:\d+/status", result.stderr)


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
        "host: 127.0.0.1\nprotocol: tcp",
        encoding="utf-8",
    )
    assert main([*QUICK, "--config-dir", ".", "cluster=threads", "seeds=2"]) == 0
    assert_same_runs(load("results/sweep.zarr"), sweep())


@pytest.mark.parametrize("step", [2, 1500])
def test_a_rule_is_sent_to_the_worker_and_checked_there(remote, here, tmp_path_factory, step):
    (here / "rules.py").write_text(
        "import os\ndef f(density, time):\n"
        "    return density * (time != int(os.environ.get('HOLIDAY', -1)))\n",
        encoding="utf-8",
    )
    remote.worker(cwd=tmp_path_factory.mktemp("elsewhere"), env=os.environ | {"HOLIDAY": str(step)})
    arguments = [*QUICK, "model.policy=rules.f", f"model.steps={step + 1}", "seeds=1"]
    assert "rules.f gives other values on the worker" in failure(remote.sweep(90, arguments))


class QueueLength(SchedulerPlugin):
    longest = 0

    def update_graph(self, scheduler, **_):
        self.longest = max(self.longest, len(scheduler.tasks))


def test_an_adaptive_cluster_grows_from_nothing_on_a_bounded_queue(monkeypatch):
    used, run_task = set(), task.run_task

    def slow_while_alone(payload):
        used.add(get_worker().address)
        time.sleep(0.5 if len(used) < 2 else 0)  # three such tasks would not ask for a second
        return run_task(payload)

    monkeypatch.setattr(task, "run_task", slow_while_alone)
    monkeypatch.setattr(plan, "TASK_SECONDS", 1e-9)  # one run a task
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.scheduler.add_plugin(queue := QueueLength())
        cluster.adapt(minimum=0, maximum=2, interval="200ms")
        results = run_sweep(model=TINY, seeds=300, client=client, record="final")
    assert results.done.all()
    assert len(used) >= 2
    assert queue.longest < 150
