import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runners.cluster.plan import BATCH_BYTES, RESULT_BYTES, plan
from runners.grid import Points
from runners.grid_checks import build_grid
from schelling import City, Model
from schelling.city.shapes import Shapes
from schelling.engines.kernels import MAX_LANES
from schelling.model import PARAMETERS
from schelling.simulation import simulate_batch

VALUES = {
    "policy": ["static", "dynamic"],
    "density": [0.2, 0.3],
    "alpha": np.linspace(0, 1, 20).tolist(),
    "temperature": [0.0, 0.5],
    "alpha_center": [0.4, 0.5, 0.6],
}


def everything(grid, workers=2, engine="numba"):
    return list(plan(grid, np.ones(grid.shape, bool), engine, "final", workers))


@settings(max_examples=40)
@given(
    roles=st.tuples(*[st.sampled_from(["fixed", "swept", "point"])] * len(VALUES)),
    share=st.floats(0, 1),
    workers=st.integers(1, 9),
    trials=st.sampled_from([10, 50_000, 10**9]),
)
def test_tasks_cover_exactly_the_missing_runs(roles, share, workers, trials):
    rng, role = np.random.default_rng(0), dict(zip(VALUES, roles, strict=True))
    swept = {name: values for name, values in VALUES.items() if role[name] == "swept"}
    columns = {n: rng.choice(VALUES[n], 9).tolist() for n in VALUES if role[n] == "point"}
    points = Points.of(columns) if columns else None
    grid = build_grid(swept | {"trials": trials}, [3, 5, 8], "history", points)
    missing = rng.random(grid.shape) < share
    covered = np.zeros(grid.shape, int)
    for task in plan(grid, missing, "numba", "history", workers):
        for batch, where in zip(task.batches, task.where, strict=True):
            assert len(batch.variants) <= MAX_LANES
            assert all(PARAMETERS[name].shares_draws for name in batch.variants[0])
            runs = [
                (dict(**batch.common, **v), seed) for seed in batch.seeds for v in batch.variants
            ]
            assert runs == [(grid.fixed | grid.varied_at(i), grid.seeds[i[-1]]) for i in where]
            np.add.at(covered, tuple(where.T), 1)
    assert (covered == missing).all()


def test_points_that_differ_only_in_the_tax_share_their_draws():
    points = Points.of({"density": [0.2, 0.3] * 4, "alpha": np.linspace(0, 1, 8).tolist()})
    grid = build_grid({"policy": ["static", "dynamic"]}, 5, "final", points)
    assert {len(batch.variants) for task in everything(grid) for batch in task.batches} == {8}


def test_a_generation_of_a_search_shares_its_draws_and_uses_every_worker():
    points = Points.of({"alpha": np.linspace(0, 1, 600).tolist()})
    grid = build_grid({"policy": ["static", "dynamic"]}, 120, "final", points)
    missing = np.zeros(grid.shape, bool)
    missing[300:312, 1, 60:72] = True
    tasks = list(plan(grid, missing, "numba", "final", 2))
    assert 4 <= len(tasks) <= 12
    assert {len(batch.variants) for task in tasks for batch in task.batches} == {12}


@pytest.mark.parametrize("engine", ["numba", "numpy"])
@pytest.mark.parametrize(("values", "workers"), [(2, 2), (4, 3), (22, 8), (9, 8), (40, 2)])
def test_one_seed_still_uses_every_worker(engine, values, workers):
    grid = build_grid({"alpha": np.linspace(0, 1, values)}, 1, "final")
    assert len(everything(grid, workers, engine)) >= workers


def test_a_million_tiny_runs_make_few_tasks():
    grid = build_grid({"blocks": 4, "capacity": 9, "trials": 10, "steps": 1}, 10**6, "final")
    assert len(everything(grid)) < 200


def simulated(batch, record):
    models = [Model(**batch.common, **variant) for variant in batch.variants]
    return simulate_batch(models, batch.seeds, "numba", record)


@pytest.mark.parametrize("record", ["history", "final"])
@pytest.mark.parametrize("groups", [1, 5])
def test_a_tasks_result_is_no_larger_than_planned(groups, record):
    grid = build_grid({"groups": groups, "trials": 10, "steps": 50}, 2, record)
    (task,) = plan(grid, np.ones(grid.shape, bool), "numba", record, 1)
    results = [array for batch in task.batches for array in simulated(batch, record).values()]
    assert task.result_bytes / 2 < sum(array.nbytes for array in results) <= task.result_bytes


def test_more_groups_make_smaller_tasks():
    def first_task(groups):
        grid = build_grid({"groups": groups, "trials": 10, "steps": 500}, 5000, "history")
        return next(plan(grid, np.ones(grid.shape, bool), "numba", "history", 1))

    one, five = first_task(1), first_task(5)
    assert 5 * len(five.where[0]) < len(one.where[0])
    assert five.result_bytes <= RESULT_BYTES


@pytest.mark.parametrize("coupled", [{"utility_of": "share"}, {"liking": [0, 0.5]}])
def test_preferences_that_depend_on_other_groups_make_shorter_tasks(coupled):
    def runs_in_a_task(model):
        grid = build_grid({"groups": 2} | model, 10_000, "final")
        return sum(map(len, next(plan(grid, np.ones(grid.shape, bool), "numba", "final", 1)).where))

    assert 3 < runs_in_a_task({}) / runs_in_a_task(coupled) < 6


def test_a_batch_of_a_city_of_millions_keeps_to_its_memory():
    city = City([5000] * 400, groups={name: [1060] * 400 for name in "abcd"})
    grid = build_grid({"city": city, "trials": 1, "steps": 1, "move_rate": 1e-3}, 400, "final")
    (batch,) = everything(grid)[0].batches
    simulated(replace(batch, seeds=[0]), "final")  # loads the engine
    tracemalloc.start()
    try:
        simulated(batch, "final")
        assert tracemalloc.get_traced_memory()[1] < 1.5 * BATCH_BYTES
    finally:
        tracemalloc.stop()


def test_a_task_carries_a_citys_adjacency_but_not_its_shapes():
    city = City([5, 6], adjacent=[(0, 1)], shapes=Shapes((b"outline", b"outline"), ""))
    (task, *_) = everything(build_grid({"city": city, "nearby": 0.5}, 1, "final"))
    assert task.batches[0].common["city"].adjacent == ((0, 1),)
    assert b"outline" not in pickle.dumps(task.batches)
