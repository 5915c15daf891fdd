"""Cuts the missing runs into batches that share draws, and packs the batches into tasks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from runners.grid import Grid
from schelling import Model
from schelling.model import PARAMETERS

TASK_SECONDS = 1.0  # enough to hide the scheduler, and little to lose
WORKERS_FED = 16  # beyond so many, tasks grow longer, up to five times, to spare the driver
SHARED_SECONDS = 30.0  # runs side by side finish together, so very long ones go alone
MIN_TASK_SECONDS = 0.02
TASKS_PER_WORKER = 4
BATCH_BYTES = 2**27
RESULT_BYTES = 2**24
LANES = 32
NUMPY_RUNS = 2000


@dataclass(frozen=True)
class Batch:
    """Every one of the `variants` of one `city`, with every seed."""

    city: dict[str, Any]
    variants: list[dict[str, Any]]
    seeds: list[int]


@dataclass(frozen=True)
class Task:
    """`where` holds each run's position in the grid: batch by batch, by seed, then variant."""

    batches: list[Batch]
    where: list[np.ndarray]


@dataclass(frozen=True)
class Cost:
    """Rough needs of one run. They shape the tasks, and cannot affect a result."""

    seconds: float
    working_bytes: int
    result_bytes: int


def _cost(model: Model, engine: str, record: str) -> Cost:
    blocks, steps = len(model.capacities), model.duration
    step = (
        model.trials * (3e-9 if engine == "numba" else 1e-7) + blocks * 2e-7 + model.movers * 2e-9
    )
    result = 8 * (blocks + 1) + (12 * (blocks + 1) * (steps + 1) if record == "history" else 0)
    working = 12 * model.cells + 100 * blocks + 4 * result
    return Cost(3e-5 + model.cells * 1e-8 + steps * step, working, result)


def plan(grid: Grid, missing: np.ndarray, engine: str, record: str, workers: int) -> Iterator[Task]:
    """Tasks for the runs marked `missing`, made as they are needed."""
    shared = [name for name in grid.axes if PARAMETERS[name].shares_draws]
    separate = [name for name in grid.axes if name not in shared]
    dims = [*grid.axes, "seed"]
    order = [dims.index(name) for name in (*separate, "seed", *shared)]
    by_city = missing.transpose(order)
    arranged = by_city.shape
    by_city = by_city.reshape(-1, len(grid.seeds), math.prod(len(grid.axes[n]) for n in shared))
    variants = list(grid.combinations(shared))
    remaining = int(missing.sum())
    # Few runs are cut finer, so that every worker has some.
    most = math.ceil(remaining / (workers * (TASKS_PER_WORKER if engine == "numba" else 1)))
    seconds = TASK_SECONDS * min(5, max(1, workers / WORKERS_FED))

    task, load = Task([], []), 0.0
    for index, point in enumerate(grid.combinations(separate)):
        if not by_city[index].any():
            continue
        city = {**grid.fixed, **point}
        cost = _cost(Model(**city), engine, record)
        lanes, runs = _batch_size(cost, engine, seconds, most, max(1, remaining // workers))
        for seeds, chosen in _rectangles(by_city[index], lanes, runs):
            share = len(seeds) * len(chosen) / runs
            if task.batches and load + share > 1:
                yield task
                task, load = Task([], []), 0.0
            flat = (index * len(grid.seeds) + seeds[:, None]) * len(variants) + chosen
            where = np.column_stack(np.unravel_index(flat.ravel(), arranged))
            task.batches.append(
                Batch(city, [variants[v] for v in chosen], grid.seeds[seeds].tolist())
            )
            task.where.append(where[:, np.argsort(order)])
            load += share + 1e-3 / seconds  # what a batch costs to set up
    if task.batches:
        yield task


def _batch_size(cost: Cost, engine: str, seconds: float, fine: int, fair: int) -> tuple[int, int]:
    """The most runs on one seed, and in all. `fair` is a worker's share; `fine` is less."""
    fits = max(1, BATCH_BYTES // cost.working_bytes)
    if engine == "numpy":  # it gains from every run that joins a batch
        runs = min(NUMPY_RUNS, fits, fair)
        return runs, runs
    lanes = max(1, min(LANES, fits, fair, int(SHARED_SECONDS / cost.seconds)))
    worthwhile = max(fine, min(fair, int(MIN_TASK_SECONDS / cost.seconds)))
    runs = min(int(seconds / cost.seconds), RESULT_BYTES // cost.result_bytes, fits, worthwhile)
    return lanes, max(1, runs)


def _rectangles(
    missing: np.ndarray, lanes: int, runs: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Cover the marked (seed, variant) pairs exactly, with blocks of seeds × variants."""
    packed = np.ascontiguousarray(np.packbits(missing, axis=1))
    pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    by_pattern = np.argsort(pattern, kind="stable")
    for seeds in np.split(by_pattern, np.flatnonzero(np.diff(pattern[by_pattern])) + 1):
        if len(variants := np.flatnonzero(missing[seeds[0]])):
            groups = _split(variants, lanes)
            for some in _split(seeds, max(1, runs // len(groups[0]))):
                yield from ((some, group) for group in groups)


def _split(items: np.ndarray, most: int) -> list[np.ndarray]:
    return np.array_split(items, math.ceil(len(items) / most))
