"""What we add to Dask's dashboard: a late start, and a bar for the whole sweep."""

import contextlib
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from distributed import Client

from runners.cluster.watch import unawaited

NOWHERE = "127.0.0.1:0"  # the scheduler serves HTTP even without a dashboard
POST_SECONDS = 1
LEASE_SECONDS = 60  # the bar of a driver that was killed goes after so long


def serve_on_first_visit(scheduler: Any) -> None:
    """Importing Bokeh takes longer than starting the cluster, and most sweeps go unwatched."""
    routes = scheduler.http_application

    def find_handler(request: Any, **options: Any) -> Any:
        del routes.find_handler
        import distributed.dashboard.scheduler as pages

        pages.connect(routes, scheduler.http_server, scheduler, prefix="/")
        return routes.find_handler(request, **options)

    routes.find_handler = find_handler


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

        bars[key] = bar
        dask_scheduler.loop.call_later(LEASE_SECONDS if total else 0, expire)

    return set_bar
