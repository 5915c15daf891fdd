"""Notices when a cluster can do no work, says why, and gives up after `cluster.timeout`."""

import concurrent.futures
import platform
import sys
import time
from collections.abc import Awaitable, Callable
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client
from tqdm import tqdm

from runners.cluster.queued.jobs import Jobs
from runners.errors import SweepError

ASK_SECONDS = 0.5
LOST = "The connection to the Dask scheduler was lost. Run this again to go on."


def unawaited(client: Any, request: Callable[[], Awaitable]) -> concurrent.futures.Future:
    """Make a request on the client's event loop, and do not wait for the answer."""
    answer = concurrent.futures.Future[Any]()

    async def make() -> None:
        try:
            answer.set_result(await request())
        except Exception as error:
            answer.set_exception(error)
        finally:
            answer.cancel()  # has an effect only if the request itself was cancelled

    client.loop.add_callback(make)
    return answer


class Watch:
    """Follows the workers. It never waits for the scheduler, which may itself have stopped."""

    def __init__(
        self, client: Client, timeout: float | None, workers: int, jobs: Jobs | None
    ) -> None:
        self.client, self.timeout, self.jobs = client, timeout, jobs
        self.workers: list[dict[str, Any]] = []  # as the scheduler last described them
        self.threads = jobs.threads if jobs else workers  # the most that the cluster has had
        # A busy scheduler or worker may be slow to answer, so `timeout` runs only after this.
        self.patience = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
        self._stalled_at: float | None = None
        self._next_notice = 0.0
        self._ask()

    def compare_python(self) -> None:
        """A function from another minor version of Python can crash the scheduler."""
        answer = unawaited(self.client, lambda: self.client.scheduler.versions())
        while not answer.done():
            concurrent.futures.wait([answer], ASK_SECONDS)
            self.check()
        if answer.cancelled() or answer.exception():
            raise SweepError(LOST)
        theirs = answer.result()["host"]["python"].split(".")[:3]
        if tuple(theirs[:2]) != platform.python_version_tuple()[:2]:
            raise SweepError(
                f"The scheduler has Python {'.'.join(theirs)}; this machine has "
                f"{platform.python_version()}. Install the same version everywhere."
            )

    def strands_tasks(self) -> bool:
        """Whether paused workers are holding back tasks that the idle ones could run."""
        return 0 < self._paused_and_idle() < len(self.workers)

    def _paused_and_idle(self) -> int:
        """How many workers are paused, or 0 while any task runs, since a begun task goes on."""
        counts = (worker["metrics"].get("task_counts", {}) for worker in self.workers)
        if any(count.get("executing") for count in counts):
            return 0
        return sum(worker.get("status") == "paused" for worker in self.workers)

    def refresh(self) -> None:
        """Wait briefly for the present list of workers."""
        self._ask()
        concurrent.futures.wait([self._answer], ASK_SECONDS)
        self.check()

    def saw_result(self) -> None:
        self._stalled_at = None
        if self.jobs:
            self.jobs.saw_result()

    def check(self, result_overdue: bool = False) -> None:
        """Call this often. It raises once waiting longer would be pointless."""
        if self.client.status != "running":
            raise SweepError(LOST)
        age = time.monotonic() - self._asked_at
        if self._answer.done():
            if self._answer.cancelled() or self._answer.exception():
                raise SweepError(LOST)
            self.workers = list(self._answer.result()["workers"].values())
            self.threads = max(self.threads, sum(worker["nthreads"] for worker in self.workers))
            if age > ASK_SECONDS:
                self._ask()
                if self.jobs:
                    self.jobs.tend({str(worker["name"]) for worker in self.workers})
            self._judge(self._obstacle(result_overdue))
        elif age > self.patience:
            self._judge(("the scheduler to answer", "The Dask scheduler has not answered", ""))

    def _ask(self) -> None:
        if self.client.status != "running":
            raise SweepError(LOST)
        self._asked_at = time.monotonic()
        self._answer = unawaited(self.client, lambda: self.client.scheduler.identity())

    def _obstacle(self, result_overdue: bool) -> tuple[str, str, str] | None:
        """What we are waiting for, what to say if it never comes, and the remedy."""
        if not self.workers:
            reason = self.jobs.reason() if self.jobs else ""
            by_hand = f"Start one with `dask worker {self.client.scheduler.address}`. "
            return (
                f"workers to start or leave the queue{reason}",
                f"The cluster has had no workers{reason}",
                "Ask for less, or raise the timeout. " if self.jobs else by_hand,
            )
        if self._paused_and_idle() == len(self.workers):
            return (
                "workers, which are all paused for lack of memory",
                "Every worker has been paused for lack of memory",
                "Give them more, with cluster.memory or `dask worker --memory-limit`. ",
            )
        if result_overdue:
            return (
                "a worker to hand over its result",
                "A worker has not handed over its result",
                "It may be frozen, or listen on a network that the scheduler cannot reach. ",
            )
        return None

    def _judge(self, obstacle: tuple[str, str, str] | None) -> None:
        if obstacle is None:
            self._stalled_at = None
            return
        if self._stalled_at is None:
            self._stalled_at, self._next_notice = time.monotonic(), 0
        awaited, failure, remedy = obstacle
        waited = time.monotonic() - self._stalled_at
        if self.timeout is not None and waited > self.timeout:
            raise SweepError(
                f"{failure} for {self.timeout:g} s (cluster.timeout). {remedy}"
                "Run this again to go on."
            )
        if waited >= self._next_notice:
            tqdm.write(f"Waiting for {awaited} ({waited:.0f} s)", file=sys.stderr)
            self._next_notice = max(10, min(2 * waited, waited + 300))
