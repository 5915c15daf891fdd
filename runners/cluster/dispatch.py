"""Feeds tasks to the workers a few at a time, and hands on their results as they arrive."""

import contextlib
import itertools
import queue
import re
import sys
import time
import uuid
from collections.abc import Generator, Iterator

import cloudpickle
import numpy as np
from distributed import Client, Future, KilledWorker
from tqdm import tqdm

from runners.cluster import connection
from runners.cluster.plan import Task, plan
from runners.cluster.task import Outcome, entry_point
from runners.errors import SweepError
from runners.grid import Grid

TASKS_AHEAD = 3  # for each thread, so that none idles while the driver writes


def dispatch(
    client: Client,
    grid: Grid,
    missing: np.ndarray,
    *,
    name: str,
    engine: str,
    record: str,
    timeout: float | None,
    keep_bar: bool,
) -> Generator[list[Outcome], None, None]:
    """Compute the grid's `missing` runs. Yields what has arrived, if anything, every second."""
    workers = connection.wait_for_workers(client, timeout)
    if client.cluster is not None:  # queued jobs will want tasks too
        workers = max(workers, len(getattr(client.cluster, "plan", ())))
    tasks = plan(grid, missing, engine, record, workers)
    bar = tqdm(
        total=int(missing.sum()),
        desc=name,
        unit="run",
        leave=keep_bar,
        smoothing=0.1,
        mininterval=0.2 if sys.stderr.isatty() else 10,
    )
    with (
        bar,
        contextlib.closing(_run(client, tasks, grid, name, engine, record, timeout)) as arrivals,
    ):
        for arrived in arrivals:
            bar.update(sum(len(where) for where, _ in arrived))
            yield arrived


def _run(
    client: Client,
    tasks: Iterator[Task],
    grid: Grid,
    name: str,
    engine: str,
    record: str,
    timeout: float | None,
) -> Generator[list[Outcome], None, None]:
    """Yields each task's outcomes, and at least something every second."""
    simulate, arrivals = entry_point(), queue.SimpleQueue[Future]()
    running: dict[Future, Task] = {}
    checked = threads = 0.0
    try:
        while True:
            if time.monotonic() - checked > 1:
                yield []  # lets results be written before a wait
                threads = connection.wait_for_workers(client, timeout)
                checked = time.monotonic()
            for task in itertools.islice(tasks, max(0, int(TASKS_AHEAD * threads) - len(running))):
                payload = cloudpickle.dumps((task.batches, engine, record))
                future = client.submit(simulate, payload, key=_key(task, grid, name))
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


def _outcomes(future: Future, task: Task) -> list[Outcome]:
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
        raise connection.wrong_version(f"A worker {result}")
    return [
        (where[rows], outcome)
        for where, outcomes in zip(task.where, result, strict=True)
        for rows, outcome in outcomes
    ]


def _key(task: Task, grid: Grid, name: str) -> str:
    """The dashboard groups tasks by the words before the first hyphen."""
    batch = task.batches[0]
    point = [f"point={task.where[0][0, 0]}"] if grid.points else []
    swept = [f"{dim}={batch.city[dim]}" for dim in grid.axes if dim in batch.city]
    about = ",".join([*point, *swept, f"seeds={batch.seeds[0]}..{batch.seeds[-1]}"])
    return f"simulate_{re.sub(r'[^A-Za-z0-9]', '_', name)}-{about}-{uuid.uuid4().hex[:8]}"
