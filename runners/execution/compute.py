"""Carries out checked settings: find what is missing, compute it, and store it."""

import contextlib
import itertools
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analysis.stats.design import defining
from runners.cluster.functions import functions_by_value
from runners.cluster.pool import Pool
from runners.errors import SweepError
from runners.execution.buffer import Buffer
from runners.execution.replay import recorded_sweeps
from runners.execution.tally import Tally
from runners.grid import Grid
from runners.search import Ending, Evaluate
from runners.settings.checks import Settings
from runners.store.provenance import Invocation
from runners.store.writer import Store


def execute(
    settings: Settings,
    command: str,
    client: Any = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> Tally:
    """Run the sweep, or those that it replays, on `client` or else the settings' cluster.

    `meanwhile` is called whenever the workers have just been given their tasks.
    """
    sweeps, dimensions = recorded_sweeps(settings) if settings.replay else ([settings], ())
    tally = Tally()
    try:
        with (
            Store(settings.output, settings.overwrite) as store,
            Pool(settings.cluster, client) as pool,
        ):
            for sweep in sweeps:
                _Sweep(sweep, command, store, pool, tally, meanwhile).run(dimensions)
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError):  # never from a disk
            raise SweepError(
                f"The cluster failed: {error!r}. Finished runs are kept: run this again to go on."
            ) from error
        raise SweepError(
            f"{settings.output} cannot be written: {error}. Finished runs are kept. "
            "Put that right, then run the same command to go on."
        ) from error
    return tally


def _search(settings: Settings) -> Callable[[Evaluate], Ending] | None:
    """Each is imported only when it is asked for, since SciPy's statistics load slowly."""

    def goal(section: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in section.items() if key != "search"}

    if settings.boundary["search"]:
        from runners.search import boundary

        sharp = boundary.Goal(**goal(settings.boundary))
        return partial(boundary.search, settings.grid, goal=sharp)
    if settings.design["search"]:
        from runners.search import design

        cheapest = design.Goal(settings.ranges, **goal(settings.design))
        return partial(design.search, settings.grid, goal=cheapest)
    return None


class _Sweep:
    """One invocation. It starts the cluster only when a run is missing."""

    def __init__(
        self,
        settings: Settings,
        command: str,
        store: Store,
        pool: Pool,
        tally: Tally,
        meanwhile: Callable[[], None],
    ) -> None:
        settings = replace(settings, grid=store.relabelled(settings.grid))
        self.settings, self.store, self.pool, self.tally = settings, store, pool, tally
        self.invocation = Invocation(command, settings.resolved, settings.grid)
        self.meanwhile, self.recorded = meanwhile, False
        self.search = _search(settings)

    def run(self, may_differ: Collection[str]) -> None:
        grid, store, tally = self.settings.grid, self.store, self.tally
        tally.notes += store.check_fit(self.invocation, may_differ)
        tally.notes += store.heal(self.invocation)
        before = tally.computed + tally.failed
        with functions_by_value(grid):
            if self.search:
                ending = self.search(self._evaluate)
                if ending.findings:
                    asked = defining(self.settings.resolved)
                    store.remember({**ending.findings, "settings": asked})
                requested = ending.run_count
                tally.notes.append(ending.message)
                if (
                    self.settings.boundary["search"]
                    and (others := store.runs_done() - requested) > 0
                ):
                    tally.notes.append(
                        f"The store holds {others} runs from other sweeps too. The table includes "
                        "them, so its intervals can be wider than the search's own."
                    )
            else:
                requested = math.prod(grid.shape)
                self._complete(grid, np.True_)
        tally.reused += requested - (tally.computed + tally.failed - before)

    def _evaluate(self, grid: Grid, wanted: np.ndarray, names: list[str]) -> dict | None:
        grid = self.store.relabelled(grid, keep_apart=True)
        self._complete(grid, wanted)
        if self.tally.failed:
            return None
        return {name: self.store.measure(name, grid, wanted) for name in set(names)}

    def _prepare(self, grid: Grid) -> None:
        self.store.prepare(grid, self.invocation, is_new=not self.recorded)
        self.recorded = True

    def _complete(self, grid: Grid, wanted: Any) -> None:
        settings = self.settings
        missing = wanted & ~self.store.read("done", grid)
        if not missing.any():
            if not self.recorded:
                self._prepare(grid)
            return
        self.store.check_room(grid, self.invocation)
        arrivals = self.pool.connect().run(
            grid, missing, settings.name, settings.engine, settings.record, keep_bar=not self.search
        )
        with contextlib.closing(arrivals):
            first = next(arrivals)  # so that the workers are busy while the store is laid out
            self._prepare(grid)
            self.meanwhile()
            buffer = Buffer(self.store.writer(grid))
            try:
                for arrived in itertools.chain([first], arrivals):
                    for where, outcome in arrived:
                        if isinstance(outcome, str):
                            self.tally.fail(grid, where, outcome)
                        else:
                            buffer.add(where, outcome)
                            self.tally.computed += len(where)
                    if buffer.due():
                        buffer.flush()
            finally:
                buffer.flush()
