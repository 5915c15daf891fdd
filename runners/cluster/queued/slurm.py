"""Asks Slurm what dask-jobqueue does not: whether a job is over, and where its log is."""

import os
import re
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

PATIENCE_SECONDS = 20
ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"}
ENDED |= {"OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}


class Listing(NamedTuple):
    state: str
    reason: str


def listings(job_ids: Collection[str]) -> dict[str, Listing] | None:
    """Those of the jobs that Slurm still knows, or None if it does not answer."""
    jobs = f"--jobs={','.join(job_ids)}"
    reply = _ask("squeue", "--noheader", "--states=all", "--format=%i|%T|%r", jobs)
    if reply is None or (reply.returncode and "Invalid job id" not in reply.stderr):
        return None
    rows = (line.strip().split("|", 2) for line in reply.stdout.splitlines())
    return {row[0]: Listing(*row[1:]) for row in rows if len(row) == 3}


def log_of(job_id: str) -> Path | None:
    reply = _ask("scontrol", "show", "job", job_id)
    line = reply and re.search(r"^\s*StdErr=(.+)$", reply.stdout, re.MULTILINE)
    return Path(re.sub("%[jJ]", job_id, line[1])) if line else None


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
