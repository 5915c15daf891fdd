"""A store gains dimensions, seeds and points."""

import numpy as np
import pytest

from schelling import Model, SettingError, simulate
from tests.commands import TINY, assert_same_runs, load
from tests.stores import fill, replay

FINAL = {"settings": {"record": "final"}}


def points(*rows, names=("alpha", "capacity"), **settings):
    return {
        "settings": {"points": [dict(zip(names, row, strict=True)) for row in rows], **settings}
    }


def assert_equals_one_sweep(store, **sweep):
    """And so does its replay."""
    fill(store.with_name("fresh.zarr"), **sweep)
    replay(store, store.with_name("again.zarr"))
    for other in ("fresh.zarr", "again.zarr"):
        assert_same_runs(load(store), load(store.with_name(other)))


@pytest.mark.parametrize(
    "wider",
    [
        {"temperature": [0, 0.1], "capacity": [7, 10]},
        {"tax_end": [1, None], "utility_shape": ["quadratic", "tent"]},
    ],
)
@pytest.mark.slow
def test_a_fixed_parameter_becomes_a_dimension_and_its_runs_are_reused(store, small_chunks, wider):
    fill(store, alpha=[0.1, 0.3])
    tally = fill(store, alpha=[0.1, 0.3], **wider)
    assert (tally.computed, tally.reused) == (12, 4)
    assert sum("is now a dimension" in note for note in tally.notes) == 2
    assert_equals_one_sweep(store, alpha=[0.1, 0.3], **wider)


def test_another_single_value_is_refused_with_the_hint(store):
    fill(store)
    with pytest.raises(SettingError, match=r'give a list .*"model.density=\[0.4\]"'):
        fill(store, density=0.4)


def test_more_seeds_leave_the_chunks_of_earlier_runs_alone(store, small_chunks):
    fill(store, seeds=12)
    first = min((store / "alpha_history").glob("c*"))
    before = first.stat().st_ino
    fill(store, seeds=13)
    assert first.stat().st_ino == before
    assert_equals_one_sweep(store, seeds=13)


def test_the_trials_are_not_stated_where_another_setting_replaces_them(store):
    fill(store, trials=50_000, trials_per_cell=1)
    assert "trials" not in load(store).coords
    fill(store, trials=50_000, trials_per_cell=[1, None], seeds=1)
    assert load(store).trials == 50_000


def test_points_keep_their_order_and_are_reused(store, small_chunks):
    fill(store, policy=["static", "dynamic"], **points((0.5, 12), (0.1, 7), (0.5, 12)))
    tally = fill(store, policy=["static", "dynamic"], **points((0.2, 7), (0.5, 12)))
    assert (tally.computed, tally.reused) == (4, 4)
    data = load(store)
    assert data.utility.dims == ("point", "policy", "seed")
    assert (data.alpha.values.tolist(), data.capacity.values.tolist()) == (
        [0.5, 0.1, 0.2],
        [12, 7, 7],
    )
    alone = simulate(Model(**TINY | {"capacity": 7}, policy="static", alpha=0.2), seed=1)
    run = data.sel(point=2, policy="static", seed=1)
    np.testing.assert_array_equal(run.residents_history, alone.residents_history)
    assert (run.mean_tax_bill, *run.block_capacity) == (alone.mean_tax_bill, 7, 7, 7, 7)
    every = points((0.5, 12), (0.1, 7), (0.2, 7))
    assert_equals_one_sweep(store, policy=["static", "dynamic"], **every)


def bump(sharpness):
    def curve(x):
        return 1 / (1 + sharpness * x * x)

    return curve
