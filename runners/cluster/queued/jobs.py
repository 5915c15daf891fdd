"""Submits jobs, replaces those that end, and stops when replacing them leads nowhere.

We keep the jobs ourselves, since a Dask cluster never sees a job of several processes end, nor
one that ends before its worker connects.
"""

import asyncio
import contextlib
import itertools
import math
import re
import shutil
import time
from collections.abc import Coroutine, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
from dask.utils import parse_timedelta

from runners.cluster import dashboard
from runners.cluster.queued import site, slurm
from runners.cluster.watch import say
from runners.errors import SweepError
from runners.interrupts import uninterrupted

TRIES = 3
FIRST_LOOK_SECONDS, LAST_LOOK_SECONDS = 1, 30  # between questions to the queue, which is shared
LOG_LINES, LOG_BYTES = 3, 20_000


def start(
    kind: Any, arguments: dict[str, Any], options: Mapping[str, Any], stack: contextlib.ExitStack
) -> tuple[Any, "Jobs"]:
    """A dask-jobqueue cluster and its jobs, which last until the `stack` closes."""
    target, submit = options["_target_"], kind.job_cls.submit_command
    if not shutil.which(submit.split()[0]):
        raise SweepError(f"{target} needs the command {submit}, which is not on the PATH.")
    workers = options.get("workers") or arguments.get("n_workers")
    if not workers:
        raise SweepError(f"{target} needs a number of workers to ask for: set cluster.workers.")
    section = arguments.get("config_name") or kind.job_cls.config_name
    scheduler = {"dashboard_address": dashboard.NOWHERE} | site.scheduler_options(section)
    if "dashboard" in options:
        address = options["dashboard"]
        scheduler |= {"dashboard_address": address} if address else {"dashboard": False}
    scheduler |= arguments.get("scheduler_options") or {}
    arguments = arguments | {"scheduler_options": scheduler, "n_workers": 0}
    cluster = stack.enter_context(kind(**arguments))
    jobs = stack.enter_context(contextlib.closing(Jobs(cluster, workers)))
    if refusals := jobs.submit():
        raise refusals[0]
    if "//127." in cluster.scheduler_address:
        say(
            "The scheduler listens on loopback, so only jobs on this machine can reach it. "
            "For other nodes, name their network: cluster.interface=ib0, say."
        )
    return cluster, jobs


@dataclass(eq=False)
class _Job:
    handle: Any  # dask-jobqueue's
    seen_at: float | None = None  # when it last had a worker connected
    listing: slurm.Listing | None = None


class Jobs:
    def __init__(self, cluster: Any, workers: int) -> None:
        self.cluster, self.jobs, self.numbers = cluster, list[_Job](), itertools.count()
        example = self._handle("example")
        self.wanted = math.ceil(workers / example.worker_processes)
        self.threads = self.wanted * example.worker_cores
        self.is_slurm = example.submit_command.split()[0].endswith("sbatch")
        self.grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self.failed = 0  # jobs in a row that brought no worker
        self.fruitless = 0  # jobs that had workers and ended, since the last result
        self.last_failure = ""
        self.look_at, self.look_every = 0.0, float(FIRST_LOOK_SECONDS)

    def saw_result(self) -> None:
        self.fruitless = 0

    def reason(self) -> str:
        """Why jobs are pending, to end a sentence."""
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
        ids = [job.handle.job_id for job in absent]
        if not (self.is_slurm and ids) or (listings := slurm.listings(ids)) is None:
            return ended
        for job in absent:
            listing = listings.get(job.handle.job_id)
            # One that was never listed may be on another cluster of a federation.
            over = listing.state in slurm.ENDED if listing else job.listing is not None
            job.listing = listing
            if over and job not in ended:
                ended.append(job)
        return ended

    def _replace(self, ended: list[_Job], working: bool) -> None:
        self._cancel(ended)
        for job in ended:
            if job.seen_at is None:
                self._note_failure(self._obituary(job, "ended before its worker connected"))
                continue
            self.failed, self.fruitless = 0, self.fruitless + 1
            if self.fruitless > TRIES * self.wanted and not working:
                raise SweepError(
                    f"{self.fruitless} jobs in a row ended before any task did. They may need more "
                    f"cluster.walltime or cluster.memory. {self._obituary(job, 'was the last')}"
                )
        if self.failed < TRIES:
            if refusals := self.submit():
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
            say(message)

    def _obituary(self, job: _Job, what: str) -> str:
        state = f" ({job.listing.state})" if job.listing else ""
        text = f"Job {job.handle.job_id} {what}{state}."
        if not (log := slurm.log_of(job.handle.job_id) if self.is_slurm else None):
            return f"{text} Look for its log in {job.handle.log_directory or 'the working folder'}."
        try:
            lines = _last_words(log)
        except OSError:
            return f"{text} Its log should be {log}, but is not: can the nodes write there?"
        return "\n    ".join([f"{text} Its log is {log}", *lines])

    def submit(self) -> list[BaseException]:
        """Bring the jobs up to their number. Returns the queue's refusals."""

        async def submit_one() -> None:
            handle = self._handle(f"{type(self.cluster).__name__}-{next(self.numbers)}")
            await handle.start()
            self.jobs.append(_Job(handle))

        return self._all(submit_one() for _ in range(self.wanted - len(self.jobs)))

    def close(self) -> None:
        self._cancel(self.jobs)

    def _cancel(self, jobs: list[_Job]) -> None:
        self._all(job.handle.close() for job in jobs)
        self.jobs = [job for job in self.jobs if job not in jobs]

    def _handle(self, name: str) -> Any:
        scheduler, spec = self.cluster.scheduler, self.cluster.new_spec
        address = getattr(scheduler, "contact_address", None) or scheduler.address
        return spec["cls"](address, name=name, **spec["options"])

    def _all(self, steps: Iterable[Coroutine]) -> list[BaseException]:
        async def run() -> list:
            return await asyncio.gather(*steps, return_exceptions=True)

        with uninterrupted():  # or a job could be left in the queue, unknown to us
            return [error for error in self.cluster.sync(run) if error]


def _last_words(log: Path) -> list[str]:
    """Its last distinct errors, since the cause is seldom the very last. Or else its last lines."""
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - LOG_BYTES))
        lines = file.read().decode(errors="replace").strip().splitlines()
    errors = [line for line in dict.fromkeys(lines) if re.match(r"[\w.]*(Error|Exception):", line)]
    return (errors or lines)[-LOG_LINES:]
