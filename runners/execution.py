"""Carries out checked settings: find what is missing, compute it, and store it."""

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from runners.errors import SweepError
from runners.grid import Grid
from runners.replay import recorded_sweeps
from runners.settings import Settings
from runners.store import Store
from runners.tally import Tally
from runners.work import functions_by_value


def execute(settings: Settings, command: str, client: Any = None) -> Tally:
    """Run the sweep, or those that it replays, on `client` or else the settings' cluster."""
    sweeps = recorded_sweeps(settings) if settings.replay else [settings]
    try:
        with Store(settings.output, settings.overwrite) as store, contextlib.ExitStack() as stack:
            runner = _Runner(store, stack, client)
            for sweep in sweeps:
                runner.run(sweep, command)
    except OSError as error:
        raise SweepError(
            f"{settings.output} cannot be written: {error}. Finished runs are kept. "
            "Put that right, then run the same command to go on."
        ) from error
    return runner.tally


class _Runner:
    """Starts the cluster only when a run is missing, and keeps it until the `stack` closes."""

    def __init__(self, store: Store, stack: contextlib.ExitStack, client: Any) -> None:
        self.store, self.stack, self.client = store, stack, client
        self.tally, self.connected = Tally(), False

    def run(self, settings: Settings, command: str) -> None:
        settings = replace(settings, grid=self.store.fit(settings))
        before, requested = self.tally.computed + self.tally.failed, 0

        def measure(grid: Grid, wanted: np.ndarray) -> np.ndarray | None:
            nonlocal requested
            self._compute(settings, grid, wanted, None if requested else command)
            requested = int(wanted.sum())
            return None if self.tally.failed else self.store.read("utility", grid)

        with functions_by_value(settings.grid):
            if settings.boundary["search"]:
                from runners.boundary import search

                limits = settings.boundary["tolerance"], settings.boundary["max_runs"]
                self.tally.notes.append(search(settings.grid, measure, *limits))
                if (others := self.store.runs_done() - requested) > 0:
                    self.tally.notes.append(
                        f"The store holds {others} runs from other sweeps too. The table includes "
                        "them, so its intervals can be wider than the search's own."
                    )
            else:
                requested = math.prod(settings.grid.shape)
                self._compute(settings, settings.grid, np.True_, command)
        self.tally.reused += requested - (self.tally.computed + self.tally.failed - before)

    def _compute(self, settings: Settings, grid: Grid, wanted: Any, command: str | None) -> None:
        missing = wanted & ~self.store.read("done", grid)
        if not missing.any():
            if command:
                self.store.prepare(grid, settings, command)
            return
        self.store.check_room(grid, settings.record)
        from runners import cluster, dispatch  # Dask loads only now

        if not self.connected:
            self.client = self.client or self.stack.enter_context(cluster.connect(settings.cluster))
            cluster.wait_for_workers(self.client, settings.cluster.get("timeout"))
            cluster.check_workers(self.client)
            self.connected = True
        self.store.prepare(grid, settings, command)
        dispatch.dispatch(self.client, self.store, grid, missing, settings, self.tally)
