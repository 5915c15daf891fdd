import itertools
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from schelling import City, Model, SettingError, simulate
from schelling.engines import STREAMS
from schelling.places import Neighbourhoods, grid_adjacent
from schelling.simulation import simulate_batch

NEAR = Model(blocks=7, capacity=6, density=0.6, groups=2, nearby=0.3, trials=100, steps=3)


@pytest.mark.parametrize(("blocks", "columns"), [(1, 1), (2, 2), (5, 3), (9, 3), (10, 4), (26, 6)])
def test_an_invented_block_is_adjacent_to_the_eight_around_it(blocks, columns):
    expected = [
        [a, b]
        for a, b in itertools.combinations(range(blocks), 2)
        if abs(a // columns - b // columns) <= 1 and abs(a % columns - b % columns) <= 1
    ]
    assert sorted(grid_adjacent(blocks).tolist()) == expected


def test_a_city_keeps_each_pair_once_and_apart_from_equality():
    city = City((4, 4, 4), adjacent=[(2, 1), (0, 1), (1, 2)])
    assert city.adjacent == ((0, 1), (1, 2))
    assert city == City((4, 4, 4))
    assert City((4, 4, 4)).adjacent is None
    assert City((4, 4, 4), adjacent=[]).adjacent == ()
    for given in np.array([[1.0, 0.0]]), {(1, 0)}, pd.DataFrame({"from": [1], "to": [0]}):
        assert City((4, 4), adjacent=given).adjacent == ((0, 1),)


@pytest.mark.parametrize(
    ("adjacent", "message"),
    [
        ([(0, 3)], "from 0 to 2"),
        ([(-1, 0)], "from 0 to 2"),
        ([(0.5, 1)], "from 0 to 2"),
        ([("a", "b")], "by their position"),
        ([(1, 1)], "block 1 with itself"),
        ([0, 1], "must list pairs"),
        (np.eye(3), "must list pairs"),
        ({0: [1], 1: [0]}, "must list pairs"),
    ],
)
def test_bad_pairs_are_refused(adjacent, message):
    with pytest.raises(SettingError, match=message):
        City((4, 4, 4), adjacent=adjacent)


def test_nearby_needs_places_and_a_named_shape():
    with pytest.raises(SettingError, match="which blocks are adjacent"):
        replace(NEAR, city=City((9, 9)))
    with pytest.raises(SettingError, match="quadratic, tent, step"):
        replace(NEAR, utility_shape=lambda x: x)


@pytest.mark.parametrize("looks_at", ["density", "share"])
@pytest.mark.parametrize("shape", ["quadratic", "tent", "step"])
def test_a_residents_effect_is_what_the_others_lose_without_it(looks_at, shape):
    city = City((3, 9, 4, 6, 5), adjacent=[(0, 1), (1, 2), (0, 2), (2, 3)])  # the last is an island
    model = replace(NEAR, city=city, utility_of=looks_at, utility_shape=shape, first_liking=0.4)
    counts = np.array([[1, 2], [5, 0], [0, 0], [1, 0], [2, 2]])
    weights = np.eye(5)
    for a, b in city.adjacent:
        weights[a, b] = weights[b, a] = model.nearby

    def total(n):
        return (n * model.preferences.utility(weights @ n, weights @ model.capacities)).sum()

    places = Neighbourhoods(model.preferences, model.adjacent, 5)
    u, e = places.utility(counts, model.capacities), places.externality(counts, model.capacities)
    assert (counts * u).sum() == pytest.approx(total(counts))
    for pair in zip(*counts.nonzero(), strict=True):
        fewer = counts.copy()
        fewer[pair] -= 1
        assert e[pair] == pytest.approx(total(counts) - total(fewer) - u[pair], abs=1e-12)


def test_an_empty_block_has_the_share_of_those_around_it():
    model = replace(NEAR, city=City((4, 4, 4), adjacent=[(0, 1)]), utility_of="share")
    counts = np.array([[1, 0], [0, 0], [0, 0]])
    shares = Neighbourhoods(model.preferences, model.adjacent, 3).observed(counts, model.capacities)
    assert shares.tolist() == [[1, 0], [1, 0], [0, 0]]


@pytest.mark.parametrize("engine", STREAMS)
def test_a_city_of_islands_runs_as_it_does_without_nearby(engine):
    model = replace(NEAR, city=City((9, 5, 7), adjacent=[]), utility_of="share", turnover=0.5)
    with_it, without = (simulate(replace(model, nearby=x), engine=engine) for x in (0.3, 0))
    np.testing.assert_array_equal(with_it.group_residents_history, without.group_residents_history)


@pytest.mark.parametrize("engine", STREAMS)
def test_a_run_with_nearby_is_the_same_alone_or_in_a_batch(engine):
    variants = [{}, {"nearby": 1}, {"nearby": 0}, {"wanted": 0.3, "quota": 0.1, "nearby": 0.6}]
    batch = [replace(NEAR, **variant) for variant in [*variants, {"subsidy": 1, "tax_start": 1}]]
    together = simulate_batch(batch, [3, 4], engine, "history")
    for lane, model in enumerate(batch):
        for name, alone in asdict(simulate(model, seed=4, engine=engine)).items():
            np.testing.assert_array_equal(together[name][1, lane], alone)
