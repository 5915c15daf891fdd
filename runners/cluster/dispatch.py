"""Keeps a bounded queue of tasks on the cluster, and hands on their results as they arrive."""

import concurrent.futures
import contextlib
import queue
import re
import sys
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
from distributed import Client, Future, KilledWorker
from tqdm import tqdm

from runners.cluster.dashboard import Progress
from runners.cluster.plan import RESULT_BYTES, Task, plan
from runners.cluster.task import Outcome, entry_point
from runners.cluster.watch import ANSWER_SECONDS, Watch, unawaited
from runners.errors import SweepError
from runners.grid import Grid

# The queue, for each thread. An adaptive cluster grows only while it holds over 5 s of work.
FEWEST_TASKS, MOST_TASKS, MOST_BYTES = 3, 32, 3 * RESULT_BYTES
FETCHES = 2  # results on their way to the driver at once
SLOW_LINK = 10**6  # bytes a second
WAKE_SECONDS = 0.25


class Dispatcher:
    def __init__(self, client: Client, watch: Watch) -> None:
        self.client, self.watch, self.progress = client, watch, Progress(client)
        self.id = uuid.uuid4().hex

    def close(self) -> None:
        self.progress.close()

    def try_a_worker(self) -> None:
        """A real task, which an adaptive cluster starts a worker for. Every task checks again."""
        with contextlib.closing(_Flight(self.client, self.watch)) as flight:
            flight.submit(f"check_version-{self.id}", None, Task([], []))
            while flight.sent:
                flight.receive()
        self.watch.refresh()

    def run(
        self, grid: Grid, missing: np.ndarray, name: str, engine: str, record: str, keep_bar: bool
    ) -> Generator[list[Outcome], None, None]:
        total = int(np.count_nonzero(missing))
        self.progress.name = name
        self.progress.total += total
        tasks = plan(grid, missing, engine, record, self.watch.threads)
        # Dask holds one group's tasks back until a thread is free, which evens out the load.
        group = f"simulate_{re.sub(r'[^A-Za-z0-9]', '_', name)}-{uuid.uuid4().hex}"
        numbered: Iterator[tuple[int, Task]] = enumerate(tasks)
        bar = tqdm(
            total=total,
            desc=name,
            unit="run",
            leave=keep_bar,
            smoothing=0.1,
            mininterval=0.2 if sys.stderr.isatty() else 10,
        )
        with bar, contextlib.closing(_Flight(self.client, self.watch)) as flight:
            while True:
                while flight.has_room() and (upcoming := next(numbered, None)):
                    number, task = upcoming
                    payload = cloudpickle.dumps((task.batches, engine, record, self.id))
                    flight.submit((group, _about(task, grid), number), payload, task)
                if not flight.sent:
                    return
                arrived = flight.receive()
                runs = sum(len(where) for where, _ in arrived)
                bar.update(runs)
                self.progress.done += runs
                self.progress.post()
                yield arrived


@dataclass
class _Sent:
    task: Task
    bytes: int
    fetch: concurrent.futures.Future | None = None
    due: float = 0.0  # when its fetch should be over


class _Flight:
    """Tasks from submission to arrival. Results wait on the workers until there is room here.

    Nothing blocks on a result, since the worker that holds it may die.
    """

    def __init__(self, client: Client, watch: Watch) -> None:
        self.client, self.watch, self.simulate = client, watch, entry_point()
        self.sent: dict[Future, _Sent] = {}
        self.bytes = 0
        self.events = queue.SimpleQueue[Future]()  # each comes when finished, then when fetched
        self.finished = deque[Future]()
        self.fetching = set[Future]()

    def has_room(self) -> bool:
        threads = self.watch.threads
        tasks = len(self.sent) / threads
        return tasks < FEWEST_TASKS or (tasks < MOST_TASKS and self.bytes < MOST_BYTES * threads)

    def submit(self, key: Any, payload: bytes | None, task: Task) -> None:
        try:
            future = self.client.submit(self.simulate, payload, key=key)
        except Exception as error:
            raise _failure(error) from None
        self.sent[future] = _Sent(task, task.result_bytes + len(payload or b""))
        self.bytes += self.sent[future].bytes
        future.add_done_callback(self.events.put)

    def receive(self) -> list[Outcome]:
        """One task's outcomes, or none after a short wait."""
        now = time.monotonic()
        held = [future for future in self.fetching if future.status == "finished"]
        on_time = sum(now < self.sent[future].due for future in held)
        self.watch.check(result_overdue=on_time < len(held))
        for _ in range(min(FETCHES - on_time, len(self.finished))):
            self._fetch(self.finished.popleft())
        try:
            future = self.events.get(timeout=WAKE_SECONDS)
        except queue.Empty:
            return []
        sent = self.sent[future]
        if sent.fetch is None:
            self.finished.append(future)
            return []
        del self.sent[future]
        self.fetching.remove(future)
        self.bytes -= sent.bytes
        future.release()
        outcomes = _outcomes(sent.fetch, sent.task)
        if outcomes and not sent.fetch.exception():
            self.watch.saw_result()
        return outcomes

    def _fetch(self, future: Future) -> None:
        sent = self.sent[future]
        sent.due = time.monotonic() + ANSWER_SECONDS + sent.bytes / SLOW_LINK
        sent.fetch = unawaited(self.client, lambda: future)
        sent.fetch.add_done_callback(lambda _: self.events.put(future))
        self.fetching.add(future)

    def close(self) -> None:
        for future in self.sent:
            future.release()


def _outcomes(fetch: concurrent.futures.Future, task: Task) -> list[Outcome]:
    try:
        result = fetch.result()
    except Exception as error:
        if not (isinstance(error, KilledWorker) and task.where):
            raise _failure(error) from None
        reason = "its task killed several workers in turn, perhaps for lack of memory"
        return [(where, reason) for where in task.where]
    if isinstance(result, str):
        raise SweepError(f"{result}. Install the same version everywhere, and restart the workers.")
    return [
        (where[rows], outcome)
        for where, outcomes in zip(task.where, result or (), strict=True)
        for rows, outcome in outcomes
    ]


def _failure(error: Exception) -> SweepError:
    return SweepError(f"The cluster failed a task: {error!r}. Run this again to go on.")


def _about(task: Task, grid: Grid) -> str:
    """Names a task in the dashboard, after its first batch."""
    batch = task.batches[0]
    point = [f"point={task.where[0][0, 0]}"] if grid.points else []
    swept = [f"{dim}={batch.city[dim]}" for dim in grid.axes if dim in batch.city]
    return ",".join([*point, *swept, f"seeds={batch.seeds[0]}..{batch.seeds[-1]}"])
