"""A bar for the whole sweep in Dask's dashboard, which has no public way to add one.

This is our only use of the scheduler's insides, and tests/runners/test_cluster.py watches it.
"""

import contextlib
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from distributed import Client

from runners.cluster.watch import unawaited

POST_SECONDS = 1
LEASE_SECONDS = 60  # the bar of a driver that was killed goes after so long


class Progress:
    """A bar in the progress pane that counts runs. Dask's own counts only the tasks in flight."""

    def __init__(self, client: Client) -> None:
        self.client, self.key = client, f"runs-{uuid.uuid4().hex}"
        self.name, self.done, self.total = "", 0, 0
        self._posted_at, self._posted_share = time.monotonic(), -1.0
        self._posting: Future | None = None

    def post(self) -> None:
        """Does not wait, and posts seldom, since a scheduler logs each time."""
        age, share = time.monotonic() - self._posted_at, round(self.done / self.total, 3)
        due = age > (LEASE_SECONDS / 3 if share == self._posted_share else POST_SECONDS)
        if due and (self._posting is None or self._posting.done()):
            self._posted_at, self._posted_share = time.monotonic(), share
            self._posting = self._send(self.total)

    def close(self) -> None:
        if self._posting and self.client.status == "running":
            with contextlib.suppress(Exception):
                self._send(0).result(POST_SECONDS)

    def _send(self, total: int) -> Future:
        """A failure is ignored: the scheduler may forbid this, and the sweep does not need it."""
        bar = self.key, self.name, self.done, total
        return unawaited(self.client, lambda: self.client.run_on_scheduler(_setter(), *bar))


def _setter() -> Callable[..., None]:
    """As a closure it travels by value, so the scheduler needs no copy of this package."""

    def set_bar(key: str, name: str, done: int, total: int, dask_scheduler: Any) -> None:
        from distributed.scheduler import TaskPrefix

        # The pane draws a bar from the counts of each kind of task. This kind has only counts.
        bars, bar = dask_scheduler.task_prefixes, TaskPrefix(f"{name} runs")
        bar.states.update({"released": done, "waiting": total - done})

        def expire() -> None:
            if bars.get(key) is bar:
                del bars[key]

        if total:
            bars[key] = bar
            dask_scheduler.loop.call_later(LEASE_SECONDS, expire)
        else:  # the pane cannot draw an empty bar, even for a moment
            bars.pop(key, None)

    return set_bar
