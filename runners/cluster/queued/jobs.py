"""Submits jobs, replaces those that end, and stops when replacing them leads nowhere.

We keep the jobs ourselves, since a Dask cluster never sees a job of several processes end, nor
one that ends before its worker connects.
"""

import asyncio
import contextlib
import itertools
import math
import re
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
import psutil
from dask.utils import parse_timedelta
from tqdm import tqdm

from runners.cluster.queued import request, slurm
from runners.errors import SweepError

TRIES = 3
FIRST_LOOK_SECONDS, LAST_LOOK_SECONDS = 1, 30  # between questions to the queue, which is shared
SUBMIT_SECONDS, CANCEL_SECONDS = 3, 20  # to wait for the queue when the sweep is ending
LOG_LINES, LOG_BYTES = 3, 20_000


@dataclass(eq=False)
class _Job:
    handle: Any  # dask-jobqueue's Job
    id: slurm.JobId
    seen_at: float | None = None  # when it last had a worker connected
    listing: slurm.Listing | None = None


class Jobs:
    def __init__(self, cluster: Any, workers: int) -> None:
        self.cluster, self.jobs, self.numbers = cluster, list[_Job](), itertools.count()
        self.example = example = self._handle("example")
        self.wanted = math.ceil(workers / example.worker_processes)
        self.threads = self.wanted * example.worker_cores
        self.is_slurm = example.submit_command.split()[0].endswith("sbatch")
        self.grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self.failed = 0  # jobs in a row that brought no worker
        self.ended_without_result = 0  # jobs that had workers and ended, since the last result
        self.last_failure = ""
        self.look_at, self.look_every = 0.0, float(FIRST_LOOK_SECONDS)
        self.submitting: list[asyncio.Task] = []

    def start(self) -> None:
        _say(request.in_words(self.wanted, self.example, self.cluster.scheduler_address))
        if refusals := self._submit():
            raise SweepError(f"The queue refused a job: {refusals[0]}")

    def saw_result(self) -> None:
        self.ended_without_result = 0

    def reason(self) -> str:
        """Slurm's reasons why jobs are pending, in brackets, or nothing."""
        listings = [job.listing for job in self.jobs if job.listing and job.seen_at is None]
        reasons = {reason for state, reason in listings if state == "PENDING"} - {"None"}
        return f" (Slurm's reason: {', '.join(sorted(reasons))})" if reasons else ""

    def tend(self, worker_names: set[str]) -> None:
        """Call this often, with the names of the workers that are connected."""
        now = time.monotonic()
        # A job of several processes names its workers NAME-0, NAME-1…
        connected = worker_names | {name.rpartition("-")[0] for name in worker_names}
        for job in self.jobs:
            if job.handle.name in connected:
                if job.seen_at is None:
                    self.failed = 0
                job.seen_at = now
        absent = [job for job in self.jobs if job.seen_at != now]
        if not absent and len(self.jobs) == self.wanted:
            self.look_at, self.look_every = now, FIRST_LOOK_SECONDS
        elif now >= self.look_at:
            self.look_every = min(1.2 * self.look_every, LAST_LOOK_SECONDS)
            self.look_at = now + self.look_every
            self._replace(self._ended(absent, now), working=bool(worker_names))

    def _ended(self, absent: list[_Job], now: float) -> list[_Job]:
        ended = [job for job in absent if job.seen_at and now - job.seen_at > self.grace]
        ids = [job.id for job in absent]
        if not (self.is_slurm and ids) or (listings := slurm.listings(ids)) is None:
            return ended
        for job in absent:
            listing = listings.get(job.id)
            # A job that Slurm has never listed may be on another cluster, so it is not over.
            over = listing.state in slurm.ENDED if listing else job.listing is not None
            job.listing = listing
            if over and job not in ended:
                ended.append(job)
        return ended

    def _replace(self, ended: list[_Job], working: bool) -> None:
        self.cluster.sync(self._cancel, ended)
        for job in ended:
            if job.seen_at is None:
                self._note_failure(self._describe_end(job, "ended before its worker connected"))
                continue
            self.failed, self.ended_without_result = 0, self.ended_without_result + 1
            if self.ended_without_result > TRIES * self.wanted and not working:
                raise SweepError(
                    f"{self.ended_without_result} jobs in a row ended before any task did. "
                    "They may need more cluster.walltime or cluster.memory. "
                    f"{self._describe_end(job, 'was the last')}"
                )
        if self.failed < TRIES:
            if refusals := self._submit():
                self._note_failure(f"The queue refused a job: {refusals[0]}")
        elif not working:
            raise SweepError(
                f"{self.failed} jobs in a row brought no worker. The nodes must see this Python "
                "environment, and reach the scheduler through cluster.interface. "
                f"{self.last_failure}"
            )

    def _note_failure(self, message: str) -> None:
        self.failed, self.last_failure = self.failed + 1, message
        if self.failed == 1:
            _say(message)

    def _describe_end(self, job: _Job, what: str) -> str:
        state = f" ({job.listing.state})" if job.listing else ""
        text = f"Job {job.id.number} {what}{state}."
        if not (log := slurm.log_of(job.id) if self.is_slurm else None):
            return f"{text} Look for its log in {job.handle.log_directory or 'the working folder'}."
        try:
            lines = _last_errors(log)
        except OSError:
            return f"{text} Its log should be {log}, but is not: can the nodes write there?"
        return "\n    ".join([f"{text} Its log is {log}", *lines])

    def _submit(self) -> list[BaseException]:
        """Bring the jobs up to their number, and return the queue's refusals.

        Ctrl-C ends only the wait: the submissions go on, and `close` sees to them.
        """

        async def submit_one() -> None:
            handle = self._handle(f"{type(self.cluster).__name__}-{next(self.numbers)}")
            if self.is_slurm:
                job_id = await slurm.submit(handle)
            else:
                await handle.start()
                job_id = slurm.JobId(handle.job_id)
            self.jobs.append(_Job(handle, job_id))

        async def submit_all() -> list:
            lacking = self.wanted - len(self.jobs)
            self.submitting = [asyncio.create_task(submit_one()) for _ in range(lacking)]
            return await asyncio.shield(asyncio.gather(*self.submitting, return_exceptions=True))

        return [error for error in self.cluster.sync(submit_all) if error]

    def close(self) -> None:
        self.cluster.sync(self._close)

    async def _close(self) -> None:
        await _finish(self.submitting, SUBMIT_SECONDS, self.example.submit_command)
        await self._cancel(self.jobs)

    async def _cancel(self, jobs: list[_Job]) -> None:
        cancelling = [asyncio.create_task(job.handle.close()) for job in jobs]
        await _finish(cancelling, CANCEL_SECONDS, self.example.cancel_command)
        self.jobs = [job for job in self.jobs if job not in jobs]

    def _handle(self, name: str) -> Any:
        scheduler = self.cluster.scheduler
        (spec,) = self.cluster.new_worker_spec().values()
        address = getattr(scheduler, "contact_address", None) or scheduler.address
        return spec["cls"](address, name=name, **spec["options"])


def _say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


async def _finish(calls: list[asyncio.Task], seconds: float, command: str) -> None:
    """Wait for calls of one of the queue's commands, and end those that hang."""
    if not calls or not (await asyncio.wait(calls, timeout=seconds))[1]:
        return
    program = command.split()[0]
    _say(f"{program} did not answer, so the queue may still hold jobs of this sweep. Cancel them.")
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if Path(program).name in (Path(word).name for word in child.cmdline()):
                for process in [*child.children(recursive=True), child]:
                    process.kill()
    await asyncio.wait(calls, timeout=1)


def _last_errors(log: Path) -> list[str]:
    """The last few distinct errors, since the cause is seldom the very last; or the last lines."""
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - LOG_BYTES))
        lines = file.read().decode(errors="replace").strip().splitlines()
    errors = [line for line in dict.fromkeys(lines) if re.match(r"[\w.]*(Error|Exception):", line)]
    return (errors or lines)[-LOG_LINES:]
