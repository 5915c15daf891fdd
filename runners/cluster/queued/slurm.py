"""Asks Slurm what dask-jobqueue does not: whether a job is over, and where its log is."""

import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

PATIENCE_SECONDS = 20
ELSEWHERE = "(?: on cluster |;)"  # after the number; the second is from sbatch --parsable
ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"}
ENDED |= {"OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}


class JobId(NamedTuple):
    """A job's number, and the --clusters option without which Slurm may mean another job."""

    number: str
    options: tuple[str, ...] = ()


class Listing(NamedTuple):
    state: str
    reason: str


async def submit(handle: Any) -> JobId:
    """Start a job, and learn which cluster took it.

    dask-jobqueue keeps only the number from sbatch's answer, and has no public way to get more.
    """
    handle.job_id_regexp = handle.job_id_regexp.replace(r"\d+)", rf"\d+(?:{ELSEWHERE}\S+)?)", 1)
    await handle.start()
    handle.job_id, *cluster = re.split(ELSEWHERE, handle.job_id)
    options = tuple(f"--clusters={name}" for name in cluster)
    handle.cancel_command = " ".join([handle.cancel_command, *options])
    return JobId(handle.job_id, options)


def listings(jobs: Iterable[JobId]) -> dict[JobId, Listing] | None:
    """Those of the jobs that Slurm still knows, or None if it does not answer."""
    by_cluster, known = defaultdict(list), dict[JobId, Listing]()
    for job in jobs:
        by_cluster[job.options].append(job.number)
    for options, numbers in by_cluster.items():
        chosen = [*options, "--states=all", f"--jobs={','.join(numbers)}"]
        reply = _ask("squeue", "--noheader", "--format=%i|%T|%r", *chosen)
        if reply is None or (reply.returncode and "Invalid job id" not in reply.stderr):
            return None
        rows = (line.strip().split("|", 2) for line in reply.stdout.splitlines())
        known |= {JobId(row[0], options): Listing(*row[1:]) for row in rows if len(row) == 3}
    return known


def log_of(job: JobId) -> Path | None:
    """From Slurm 25.11, StdErr is blank where it is the same as StdOut."""
    reply = _ask("scontrol", *job.options, "show", "job", job.number)
    logs = dict(re.findall(r"^\s*(StdErr|StdOut)=(\S.*)$", reply.stdout if reply else "", re.M))
    log = logs.get("StdErr") or logs.get("StdOut")
    return Path(re.sub("%[jJ]", job.number, log)) if log else None


def _ask(*command: str) -> subprocess.CompletedProcess | None:
    # A user's SQUEUE_PARTITION, say, would hide our jobs.
    variables = {name: text for name, text in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        return subprocess.run(
            command,
            env=variables,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PATIENCE_SECONDS,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
