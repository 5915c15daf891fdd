"""Feeds tasks to the workers a few at a time, and writes their results as they arrive."""

import itertools
import queue
import re
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Generator, Iterator

import cloudpickle
import numpy as np
from distributed import Client, Future, KilledWorker
from tqdm import tqdm

from runners import cluster, work
from runners.errors import SweepError
from runners.grid import Grid
from runners.interrupts import uninterrupted
from runners.plan import Task, plan
from runners.settings import Settings
from runners.store import Store
from runners.tally import Tally

TASKS_AHEAD = 3  # for each thread, so that none idles while the driver writes
WRITE_SECONDS = 1.0
WRITE_BYTES = 2**24


class _Buffer:
    """Gathers results for a second, since many tasks may fall in one chunk."""

    def __init__(self, store: Store, grid: Grid, tally: Tally) -> None:
        self.store, self.tally, self.positions = store, tally, store.positions(grid)
        self.held: dict[tuple, list[tuple[np.ndarray, dict]]] = defaultdict(list)
        self.bytes, self.written = 0, time.monotonic()

    def add(self, where: np.ndarray, results: dict[str, np.ndarray]) -> None:
        self.held[tuple(values.shape[1:] for values in results.values())].append((where, results))
        self.bytes += sum(values.nbytes for values in results.values())

    def due(self) -> bool:
        return self.bytes > WRITE_BYTES or time.monotonic() - self.written > WRITE_SECONDS

    def write(self) -> None:
        with uninterrupted():
            while self.held:
                wheres, parts = zip(*self.held.popitem()[1], strict=True)
                in_grid = np.concatenate(wheres).T
                where = np.column_stack(
                    [p[i] for p, i in zip(self.positions, in_grid, strict=True)]
                )
                self.store.write(
                    where, {k: np.concatenate([p[k] for p in parts]) for k in parts[0]}
                )
                self.tally.computed += len(where)
            self.bytes, self.written = 0, time.monotonic()


def dispatch(
    client: Client, store: Store, grid: Grid, missing: np.ndarray, settings: Settings, tally: Tally
) -> None:
    """Compute the grid's `missing` runs into the store."""
    workers = cluster.wait_for_workers(client, settings.cluster.get("timeout"))
    if client.cluster is not None:  # queued jobs will want tasks too
        workers = max(workers, len(getattr(client.cluster, "plan", ())))
    tasks = plan(grid, missing, settings.engine, settings.record, workers)
    buffer = _Buffer(store, grid, tally)
    finished = _run(client, tasks, grid, settings)
    bar = tqdm(
        total=int(missing.sum()),
        desc=settings.name,
        unit="run",
        leave=not settings.boundary["search"],
        smoothing=0.1,
        mininterval=0.2 if sys.stderr.isatty() else 10,
    )
    try:
        for arrived in finished:
            for where, outcome in arrived:
                if isinstance(outcome, str):
                    tally.fail(grid, where, outcome)
                else:
                    buffer.add(where, outcome)
                bar.update(len(where))
            if buffer.due():
                buffer.write()
    finally:
        bar.close()
        finished.close()
        buffer.write()


def _run(
    client: Client, tasks: Iterator[Task], grid: Grid, settings: Settings
) -> Generator[list[work.Outcome], None, None]:
    """Yields each task's outcomes, and at least something every second."""
    simulate, arrivals = work.entry_point(), queue.SimpleQueue[Future]()
    running: dict[Future, Task] = {}
    checked = threads = 0.0
    try:
        while True:
            if time.monotonic() - checked > 1:
                yield []  # lets results be written before a wait
                threads = cluster.wait_for_workers(client, settings.cluster.get("timeout"))
                checked = time.monotonic()
            for task in itertools.islice(tasks, max(0, int(TASKS_AHEAD * threads) - len(running))):
                payload = cloudpickle.dumps((task.batches, settings.engine, settings.record))
                future = client.submit(simulate, payload, key=_key(task, grid, settings.name))
                future.add_done_callback(arrivals.put)
                running[future] = task
            if not running:
                return
            try:
                future = arrivals.get(timeout=0.25)
            except queue.Empty:
                yield []
                continue
            yield _outcomes(future, running.pop(future))
            future.release()
    finally:
        for future in running:
            future.release()


def _outcomes(future: Future, task: Task) -> list[work.Outcome]:
    try:
        result = future.result()
    except KilledWorker:
        reason = "its task killed several workers in turn, perhaps for lack of memory"
        return [(where, reason) for where in task.where]
    except Exception as error:
        raise SweepError(
            f"The cluster failed a task: {error!r}. Run this again to go on."
        ) from None
    if isinstance(result, str):
        raise cluster.wrong_version(f"A worker {result}")
    return [
        (where[rows], outcome)
        for where, outcomes in zip(task.where, result, strict=True)
        for rows, outcome in outcomes
    ]


def _key(task: Task, grid: Grid, name: str) -> str:
    """The dashboard groups tasks by the words before the first hyphen."""
    batch = task.batches[0]
    point = [f"{dim}={batch.city[dim]}" for dim in grid.axes if dim in batch.city]
    about = ",".join([*point, f"seeds={batch.seeds[0]}..{batch.seeds[-1]}"])
    return f"simulate_{re.sub(r'[^A-Za-z0-9]', '_', name)}-{about}-{uuid.uuid4().hex[:8]}"
