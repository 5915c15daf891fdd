"""What is asked of a queue: checked before any job is sent, and then put in words."""

import shutil
from typing import Any

import dask.config
from dask.utils import parse_bytes

from runners.errors import SweepError
from schelling import SettingError

FEWEST_BYTES = 10**8  # no worker fits in less, and no node has so many megabytes
WORKER_BYTES = 4 * 10**8  # Dask pauses a worker at 80% of its share, and our code takes 250 MB


def checked(arguments: dict[str, Any], section: str, submit: str, workers: int) -> dict[str, Any]:
    """The cluster's arguments, with a worker for each core unless the user or the site differs."""

    def given(key: str) -> Any:
        value = arguments.get(key)
        return dask.config.get(f"jobqueue.{section}.{key}", None) if value is None else value

    memory = str(given("memory"))
    if memory.replace(".", "", 1).isdecimal() and 0 < parse_bytes(memory) < FEWEST_BYTES:
        raise SettingError(
            f"cluster.memory={memory} is not allowed: a bare number counts bytes. "
            f"Give the units, as in cluster.memory={memory}MB or cluster.memory=4GB."
        )
    if not shutil.which(submit.split()[0]):
        raise SweepError(f"This cluster needs the command {submit}, which is not on the PATH.")
    if not workers:
        raise SweepError("This cluster needs a number of workers to ask for: set cluster.workers.")
    return arguments | {"processes": given("processes") or given("cores")}


def in_words(jobs: int, job: Any, scheduler_address: str) -> str:
    """What so many of dask-jobqueue's `job` come to, and what may keep them from working."""
    lines = [
        f"Asking for {_count(jobs, 'job')} of {_count(job.worker_cores, 'core')} and "
        f"{job.worker_memory / 1e9:.4g} GB: {_count(jobs * job.worker_cores, 'core')} in all, for "
        f"{_count(jobs * job.worker_processes, 'worker')} of "
        f"{_count(job.worker_process_threads, 'thread')}."
    ]
    if 0 < (share := job.worker_memory / job.worker_processes) < WORKER_BYTES:
        lines.append(
            f"That is {share / 1e6:.0f} MB a worker, and one needs about {WORKER_BYTES / 1e6:.0f}. "
            "cluster.memory is for a whole job: raise it."
        )
    if "//127." in scheduler_address:
        lines.append(
            "The scheduler listens on loopback, so only jobs on this machine can reach it. "
            "For other nodes, name their network: cluster.interface=ib0, say."
        )
    return "\n".join(lines)


def _count(number: int, thing: str) -> str:
    return f"1 {thing}" if number == 1 else f"{number} {thing}s"
