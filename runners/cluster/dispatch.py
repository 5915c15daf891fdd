"""Sends a grid's tasks to the cluster, shows their progress, and hands on their results."""

import contextlib
import sys
import uuid
from collections.abc import Generator

import cloudpickle
import numpy as np
from distributed import Client
from tqdm import tqdm

from runners.cluster.flight import Flight
from runners.cluster.plan import Task, plan
from runners.cluster.task import Outcome
from runners.cluster.watch import Watch
from runners.grid import Grid

# The label of the dashboard's bar, which Dask cuts at 15 letters. Dask knows only the tasks that
# it holds at one time, so its bar is not the sweep's progress.
DASHBOARD_LABEL = "tasks in queue"


class Dispatcher:
    def __init__(self, client: Client, watch: Watch) -> None:
        self.client, self.watch = client, watch
        self.id = uuid.uuid4().hex

    def try_a_worker(self) -> None:
        """Send an empty task, which checks a worker's version and wakes an adaptive cluster."""
        self.watch.compare_python()
        with contextlib.closing(Flight(self.client, self.watch)) as flight:
            flight.submit((f"check_version-{self.id}", ""), None, Task([], []))
            while flight.sent:
                flight.receive()
        self.watch.refresh()

    def run(
        self, grid: Grid, missing: np.ndarray, name: str, engine: str, record: str, keep_bar: bool
    ) -> Generator[list[Outcome], None, None]:
        """Compute the grid's `missing` runs. Yields what has arrived, if anything, every second.

        Each outcome has its runs' positions in the grid, with a column for each dimension.
        """
        tasks = plan(grid, missing, engine, record, self.watch.threads)
        # Dask holds one group's tasks back until a thread is free, which evens out the load.
        group = f"{DASHBOARD_LABEL}-{uuid.uuid4().hex}"
        bar = tqdm(
            total=int(np.count_nonzero(missing)),
            desc=name,
            unit="run",
            leave=keep_bar,
            smoothing=0.1,
            mininterval=0.2 if sys.stderr.isatty() else 10,
        )
        with bar, contextlib.closing(Flight(self.client, self.watch)) as flight:
            while True:
                while flight.has_room() and (task := next(tasks, None)):
                    payload = cloudpickle.dumps((task.batches, engine, record, self.id))
                    flight.submit((group, f"{name}: {_about(task, grid)}"), payload, task)
                if not flight.sent:
                    return
                arrived = flight.receive()
                bar.update(sum(len(where) for where, _ in arrived))
                yield arrived


def _about(task: Task, grid: Grid) -> str:
    """Names a task in the dashboard, after its first batch."""
    batch = task.batches[0]
    point = [f"point={task.where[0][0, 0]}"] if grid.points else []
    swept = [f"{dim}={batch.common[dim]}" for dim in grid.axes if dim in batch.common]
    return ",".join([*point, *swept, f"seeds={batch.seeds[0]}..{batch.seeds[-1]}"])
