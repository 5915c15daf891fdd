"""Each test fails if a library moves an undocumented part that runners/cluster/ relies on."""

import asyncio
import inspect
import platform
from multiprocessing import spawn

import dask.config
from dask_jobqueue import SLURMCluster
from distributed import Nanny, Status

from runners.cluster.process_wide import main_not_imported
from runners.cluster.queued import request, site, slurm
from runners.cluster.watch import Watch, unawaited
from tests.commands import until


def test_the_scheduler_tells_its_python(client):
    versions = unawaited(client, lambda: client.scheduler.versions()).result(30)
    assert versions["host"]["python"].startswith(platform.python_version())


def test_the_scheduler_tells_what_each_worker_is_doing(client):
    watch, held = Watch(client, None, 1, None), client.submit(int)
    held.result(30)

    def described():
        watch.refresh()
        return [worker for worker in watch.workers if worker["metrics"]["task_counts"]]

    (worker,) = until(described)
    assert worker["metrics"]["task_counts"]["memory"] >= 1  # they are counted by state
    assert (worker["status"], Status.paused.name) == ("running", "paused")


def test_a_nanny_takes_a_time_limit_for_closing():
    assert list(inspect.signature(Nanny.close).parameters) == ["self", "timeout", "reason"]


def test_a_new_process_would_not_import_the_callers_script():
    with main_not_imported():
        preparation = spawn.get_preparation_data("worker")
    assert preparation["init_main_from_name"] == "__main__"  # the name that multiprocessing skips
    assert "init_main_from_path" not in preparation


def test_dask_keeps_a_packages_defaults_apart_from_a_sites():
    assert dask.config.get("jobqueue.slurm.name") and site.setting("slurm", "name") is None


def test_a_job_tells_its_size_and_lets_us_read_the_cluster_that_took_it(monkeypatch):
    commands = []

    async def call(command, **_):
        commands.append(command)
        return "Submitted batch job 7 on cluster far"

    async def submit_and_cancel():
        job = SLURMCluster.job_cls("tcp://node:1", "a", cores=4, processes=2, memory="8GB")
        assert "1 job of 4 cores and 8 GB" in request.in_words(1, job, "tcp://node:1")
        assert (job.name, job.log_directory, job.submit_command) == ("a", None, "sbatch")
        assert await slurm.submit(job) == ("7", ("--clusters=far",))
        await job.close()

    monkeypatch.setattr(SLURMCluster.job_cls, "_call", staticmethod(call))
    asyncio.run(submit_and_cancel())
    assert commands[-1] == ["scancel", "--clusters=far", "7"]
