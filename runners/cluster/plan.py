"""Cuts the missing runs into batches that share draws, and packs the batches into tasks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runners.cluster.task import Batch
from runners.grid import Grid
from schelling import Model
from schelling.model import PARAMETERS, UTILITY, affecting
from schelling.outputs import OUTPUTS
from schelling.preferences import Preferences

TASK_SECONDS = 1.0  # long beside the scheduler's overhead, and little to lose in a crash
WORKERS_FED = 16  # with more workers, tasks grow up to five times longer, to spare the driver
SHARED_SECONDS = 30.0  # runs side by side finish together, so very long ones go alone
TRIAL_SECONDS = {"numba": 2e-9, "numpy": 1e-7}
COUPLED_SLOWDOWN = 5  # where a resident's utility depends on the other groups
NEARBY_SECONDS = 1e-7  # a trial of the plain loop
MIN_TASK_SECONDS = 0.02
TASKS_PER_WORKER = 4
BATCH_BYTES = 2**27
RESULT_BYTES = 22 * 10**6
LANES = 32
NUMPY_RUNS = 2000


@dataclass
class Task:
    """`where` holds each run's position in the grid: batch by batch, by seed, then variant."""

    batches: list[Batch]
    where: list[np.ndarray]
    result_bytes: int = 0


@dataclass(frozen=True)
class Cost:
    """Rough needs of one run. They shape the tasks, and cannot affect a result."""

    seconds: float
    working_bytes: int
    result_bytes: int


def _cost(model: Model, engine: str, record: str, may_couple: bool, nearby: bool) -> Cost:
    sizes = {"block": len(model.capacities), "group": len(model.group_sizes)}
    sizes["time"] = model.duration + 1
    pairs = sizes["block"] * sizes["group"]
    trial = TRIAL_SECONDS[engine] * (COUPLED_SLOWDOWN if may_couple and sizes["group"] > 1 else 1)
    trial = max(trial, NEARBY_SECONDS) if nearby else trial
    step_seconds = model.trials_per_step * trial + pairs * 2e-7 + model.movers * 2e-9
    kept = (output for output in OUTPUTS.values() if output.is_kept(record, sizes["group"]))
    result = sum(8 * math.prod(sizes[dim] for dim in output.dims) for output in kept)
    working = 12 * model.cells + 100 * pairs + 3 * result
    return Cost(3e-5 + model.cells * 1e-8 + model.duration * step_seconds, working, result)


def plan(grid: Grid, missing: np.ndarray, engine: str, record: str, workers: int) -> Iterator[Task]:
    """Tasks for the runs marked `missing`, made as they are needed."""
    remaining = int(np.count_nonzero(missing))
    # Few runs are cut finer, so that every worker has some.
    per_task = math.ceil(remaining / (workers * TASKS_PER_WORKER))
    per_worker = max(1, remaining // workers)
    seconds = TASK_SECONDS * min(5, max(1, workers / WORKERS_FED))
    families = _Families(grid)
    preferences = grid.combinations(affecting(UTILITY))
    may_couple = any(Preferences.of(settings, groups=2).is_coupled for settings in preferences)
    nearby = any(grid.values("nearby"))

    task, load = Task([], []), 0.0
    for family in families.with_runs(missing):
        cost = _cost(family.model, engine, record, may_couple, nearby)
        lanes, most_runs = _batch_size(cost, engine, seconds, per_task, per_worker)
        for seeds, variants in _rectangles(family.missing, lanes, most_runs):
            share = len(seeds) * len(variants) / most_runs
            if task.batches and load + share > 1:
                yield task
                task, load = Task([], []), 0.0
            batch, where = families.batch(family, seeds, variants)
            task.batches.append(batch)
            task.where.append(where)
            task.result_bytes += len(where) * cost.result_bytes
            load += share + 1e-3 / seconds  # what a batch costs to set up
    if task.batches:
        yield task


@dataclass(frozen=True)
class _Family:
    """Models that share their draws. Its variants are its `points` crossed with the shared axes."""

    settings: dict[str, Any]
    points: np.ndarray
    index: dict[str, int]  # along each axis that affects the draws
    missing: np.ndarray  # by seed and variant
    model: Model  # with the family's size and duration, but no variant's tax or preferences


class _Families:
    """A grid, cut into families. A grid with no points is treated as having one empty point."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.rows = grid.points.rows if grid.points else ((),)
        self.shared = [name for name in grid.axes if PARAMETERS[name].shares_draws]
        self.separate = [name for name in grid.axes if name not in self.shared]
        self.swept = list(grid.combinations(self.shared))
        shape = [len(grid.axes[name]) for name in self.shared]
        self.swept_index = np.indices(shape).reshape(len(shape), len(self.swept))

    def _point(self, point: int, *, shared: bool) -> dict[str, Any]:
        values = zip(self.grid.point_names, self.rows[point], strict=True)
        return {name: value for name, value in values if PARAMETERS[name].shares_draws == shared}

    def with_runs(self, missing: np.ndarray) -> Iterator[_Family]:
        grid, dims = self.grid, ["point", *self.grid.axes, "seed"]
        order = [dims.index(name) for name in ("point", *self.separate, "seed", *self.shared)]
        missing = (missing if grid.points else missing[None]).transpose(order)
        wanted = np.asarray(missing.any(axis=tuple(range(1 + len(self.separate), missing.ndim))))
        by_draws = defaultdict(list)
        for point in np.flatnonzero(wanted.reshape(len(wanted), -1).any(axis=1)).tolist():
            by_draws[tuple(self._point(point, shared=False).values())].append(point)
        fixed = dict(grid.fixed)
        if fixed["city"] and fixed["city"].shapes:  # which are large, and no worker needs them
            fixed["city"] = replace(fixed["city"], shapes=None)
        for points in map(np.array, by_draws.values()):
            common = {**fixed, **self._point(points[0], shared=False)}
            for position in np.argwhere(wanted[points].any(axis=0)).tolist():
                index = dict(zip(self.separate, position, strict=True))
                settings = common | {name: grid.axes[name][i] for name, i in index.items()}
                by_seed = missing[(points, *position)].swapaxes(0, 1).reshape(len(grid.seeds), -1)
                drawn = [name for name in settings if not PARAMETERS[name].shares_draws]
                model = Model(**{name: settings[name] for name in drawn})
                yield _Family(settings, points, index, by_seed, model)

    def batch(
        self, family: _Family, seeds: np.ndarray, variants: np.ndarray
    ) -> tuple[Batch, np.ndarray]:
        """The batch of these seeds and variants, and its runs' positions in the grid."""
        member, swept = np.divmod(variants, len(self.swept))
        points = family.points[member]
        settings = [
            self._point(point, shared=True) | self.swept[combination]
            for point, combination in zip(points.tolist(), swept.tolist(), strict=True)
        ]
        index: dict[str, Any] = {"point": points, "seed": seeds[:, None], **family.index}
        index.update(zip(self.shared, self.swept_index[:, swept], strict=True))
        dims = self.grid.sizes
        where = np.empty((len(seeds), len(variants), len(dims)), np.intp)
        for column, dim in enumerate(dims):
            where[..., column] = index[dim]
        batch = Batch(family.settings, settings, self.grid.seeds[seeds].tolist())
        return batch, where.reshape(-1, len(dims))


def _batch_size(
    cost: Cost, engine: str, seconds: float, per_task: int, per_worker: int
) -> tuple[int, int]:
    """The most runs that a batch may hold on one seed, and on all its seeds together."""
    fits = max(1, BATCH_BYTES // cost.working_bytes)
    if engine == "numpy":  # it gains from every run that joins a batch
        most_runs = min(NUMPY_RUNS, fits, per_worker)
        return most_runs, most_runs
    lanes = max(1, min(LANES, fits, per_worker, int(SHARED_SECONDS / cost.seconds)))
    worthwhile = max(per_task, min(per_worker, int(MIN_TASK_SECONDS / cost.seconds)))
    most_runs = min(
        int(seconds / cost.seconds), RESULT_BYTES // cost.result_bytes, fits, worthwhile
    )
    return lanes, max(1, most_runs)


def _rectangles(
    missing: np.ndarray, lanes: int, most_runs: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Cover the marked (seed, variant) pairs exactly, with rectangles of seeds × variants."""
    for seeds in _alike(missing):
        side_by_side = _split(np.flatnonzero(missing[seeds[0]]), lanes)
        for some_seeds in _split(seeds, max(1, most_runs // len(side_by_side[0]))):
            yield from ((some_seeds, variants) for variants in side_by_side)


def _alike(missing: np.ndarray) -> list[np.ndarray]:
    """The seeds that lack any variant, in sets that lack the same ones."""
    if missing.all():
        return [np.arange(len(missing))]
    seeds = np.flatnonzero(missing.any(axis=1))
    packed = np.ascontiguousarray(np.packbits(missing[seeds], axis=1))
    pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    order = np.argsort(pattern, kind="stable")
    return np.split(seeds[order], np.flatnonzero(np.diff(pattern[order])) + 1)


def _split(items: np.ndarray, most: int) -> list[np.ndarray]:
    return np.array_split(items, math.ceil(len(items) / most)) if len(items) > most else [items]
