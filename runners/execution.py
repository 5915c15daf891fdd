"""Carries out checked settings: find what is missing, compute it, and store it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from runners.cluster.functions import functions_by_value
from runners.cluster.pool import Pool
from runners.errors import SweepError
from runners.grid import Grid
from runners.replay import recorded_sweeps
from runners.settings.checks import Settings
from runners.store.buffer import Buffer
from runners.store.writer import Store
from runners.tally import Tally


def execute(settings: Settings, command: str, client: Any = None) -> Tally:
    """Run the sweep, or those that it replays, on `client` or else the settings' cluster."""
    sweeps = recorded_sweeps(settings) if settings.replay else [settings]
    try:
        with (
            Store(settings.output, settings.overwrite) as store,
            Pool(settings.cluster, client) as pool,
        ):
            runner = _Runner(store, pool)
            for sweep in sweeps:
                runner.run(sweep, command)
    except OSError as error:
        raise SweepError(
            f"{settings.output} cannot be written: {error}. Finished runs are kept. "
            "Put that right, then run the same command to go on."
        ) from error
    return runner.tally


class _Runner:
    """Starts the cluster only when a run is missing."""

    def __init__(self, store: Store, pool: Pool) -> None:
        self.store, self.pool, self.tally = store, pool, Tally()

    def run(self, settings: Settings, command: str) -> None:
        settings = replace(settings, grid=self.store.fit(settings))
        before = self.tally.computed + self.tally.failed
        commands = iter([command])  # recorded once, with the first runs asked for

        def measure(grid: Grid, wanted: np.ndarray) -> dict[str, np.ndarray] | None:
            self._compute(settings, grid, wanted, next(commands, None))
            return None if self.tally.failed else {"utility": self.store.read("utility", grid)}

        with functions_by_value(settings.grid):
            if settings.boundary["search"]:
                from runners.search.boundary import search

                limits = settings.boundary["tolerance"], settings.boundary["max_runs"]
                ending = search(settings.grid, measure, *limits)
                requested = ending.runs
                self.tally.notes.append(ending.message)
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
        self.pool.warm_up(settings.engine)
        self.pool.connect()
        self.store.prepare(grid, settings, command)
        positions = self.store.positions(grid)

        def write(where: np.ndarray, results: dict[str, np.ndarray]) -> None:
            in_store = [along[index] for along, index in zip(positions, where.T, strict=True)]
            self.store.write(np.column_stack(in_store), results)
            self.tally.computed += len(where)

        buffer = Buffer(write)
        arrivals = self.pool.dispatch(
            grid,
            missing,
            name=settings.name,
            engine=settings.engine,
            record=settings.record,
            keep_bar=not settings.boundary["search"],
        )
        try:
            for arrived in arrivals:
                for where, outcome in arrived:
                    if isinstance(outcome, str):
                        self.tally.fail(grid, where, outcome)
                    else:
                        buffer.add(where, outcome)
                if buffer.due():
                    buffer.flush()
        finally:
            arrivals.close()
            buffer.flush()
