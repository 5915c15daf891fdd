import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runners.cluster.plan import plan
from runners.grid import build_grid
from schelling.engines.kernels import MAX_LANES

AXES = {"policy": ["static", "dynamic"], "density": [0.2, 0.3], "alpha": np.linspace(0, 1, 40)}


@given(st.floats(0.02, 1), st.integers(1, 9), st.sampled_from([10, 50_000, 10**9]))
def test_tasks_cover_exactly_the_missing_runs(share, workers, trials):
    grid = build_grid(AXES | {"trials": trials}, [3, 5, 8], "history")
    missing = np.random.default_rng(0).random(grid.shape) < share
    covered = np.zeros(grid.shape, int)
    for task in plan(grid, missing, "numba", "history", workers):
        for batch, where in zip(task.batches, task.where, strict=True):
            assert len(batch.variants) <= MAX_LANES
            runs = [
                (v["policy"], batch.city["density"], v["alpha"], s)
                for s in batch.seeds
                for v in batch.variants
            ]
            axes = [*grid.axes.values(), grid.seeds]
            assert runs == [tuple(a[i] for a, i in zip(axes, at, strict=True)) for at in where]
            covered[tuple(where.T)] += 1
    assert (covered == missing).all()


@pytest.mark.parametrize("engine", ["numba", "numpy"])
@pytest.mark.parametrize(("values", "workers"), [(2, 2), (4, 3), (22, 8), (9, 8), (40, 2)])
def test_one_seed_still_uses_every_worker(engine, values, workers):
    grid = build_grid({"alpha": np.linspace(0, 1, values)}, 1, "final")
    assert len(list(plan(grid, np.ones(grid.shape, bool), engine, "final", workers))) >= workers


def test_a_million_tiny_runs_make_few_tasks():
    grid = build_grid({"blocks": 4, "capacity": 9, "trials": 10, "steps": 1}, 10**6, "final")
    assert len(list(plan(grid, np.ones(grid.shape, bool), "numba", "final", 2))) < 200
