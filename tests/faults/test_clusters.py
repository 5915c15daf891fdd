"""Workers and schedulers that pause, freeze or die. All on loopback."""

import socket

import psutil
import pytest

from tests.commands import (
    free_port,
    runs_done,
    until,
)
from tests.held import assert_undisturbed, await_line, failure
from tests.runners.cluster import test_remote
from tests.runners.cluster.test_remote import LOOPBACK

pytestmark = pytest.mark.slow
remote = test_remote.remote


DIES_HOLDING = """
import os
def dask_setup(worker):
    hand_over = worker.handlers["get_data"]
    async def get_data(comm, keys, **options):
        if "capacity=20" in str(keys):
            os._exit(1)
        return await hand_over(comm, keys, **options)
    worker.handlers["get_data"] = get_data
"""


PAUSES = """
from distributed import Status
from runners.cluster.dispatch import DASHBOARD_LABEL
def dask_setup(worker):
    accept = worker.stream_handlers["compute-task"]
    def compute_task(**message):
        if DASHBOARD_LABEL in str(message["key"]):
            worker.status = Status.paused
        return accept(**message)
    worker.stream_handlers["compute-task"] = compute_task
"""


def test_paused_workers_end_the_sweep_or_are_outwaited(remote, hold, sweep):
    hold.unlink()
    remote.worker("--memory-limit", "20MB")
    remote.await_worker("paused")
    assert "paused for lack of memory for 1 s (cluster.timeout)" in failure(remote.sweep(1))
    patient = remote.sweep("null")
    await_line(patient, "Waiting for workers, which are all paused")
    remote.worker()
    assert patient.wait(120) == 0
    assert_undisturbed(sweep)


def test_tasks_that_a_paused_worker_holds_go_to_another(remote, hold, here, sweep):
    hold.unlink()
    (here / "pauses.py").write_text(PAUSES, encoding="utf-8")
    remote.worker("--preload", "pauses.py", "--memory-limit", "0")
    process = remote.sweep("null")
    remote.await_worker("paused")
    remote.worker()
    assert process.wait(120) == 0
    assert_undisturbed(sweep)


def test_the_last_worker_dies_holding_a_result(remote, hold, here, sweep):
    hold.unlink()
    (here / "dies.py").write_text(DIES_HOLDING, encoding="utf-8")
    remote.worker("--preload", "dies.py")
    remote.await_worker()
    assert "no workers for 2 s (cluster.timeout)" in failure(remote.sweep(2))
    assert runs_done("s.zarr") <= 40

    doomed = remote.worker("--preload", "dies.py")
    patient = remote.sweep("null")
    assert doomed.wait(120) == 1
    remote.worker()
    assert patient.wait(120) == 0
    assert_undisturbed(sweep)


def test_a_worker_that_the_scheduler_cannot_reach_ends_the_sweep(remote, hold):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        where = ["--listen-address", f"tcp://127.0.0.1:{free_port()}", *LOOPBACK[2:]]
        remote.worker(
            "--contact-address", f"tcp://127.0.0.1:{closed.getsockname()[1]}", where=where
        )
        remote.await_worker()
        assert "has not handed over its result for 1 s" in failure(remote.sweep(1))


@pytest.mark.parametrize(
    ("fault", "message"),
    [("suspend", "scheduler has not answered for 3 s"), ("kill", "Run this again")],
)
def test_a_frozen_or_dead_scheduler_ends_the_sweep(remote, hold, fault, message):
    remote.worker()
    remote.await_worker()
    process = remote.sweep(3)
    until(lambda: runs_done("s.zarr"))
    getattr(psutil.Process(remote.scheduler.pid), fault)()
    assert message in failure(process)
