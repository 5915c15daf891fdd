"""Stores along the vacancy, which decides the density and the blocks' capacities."""

import shutil

import pytest

from schelling import City
from tests.commands import assert_same_runs, load
from tests.promises.format3 import stores as release_1_2
from tests.promises.test_release_1_2 import NEW_IN_5
from tests.stores import command, fill, replay

pytestmark = pytest.mark.usefixtures("here")
NO_CAPACITY = City(None, names=["a", "b", "c"], groups={"x": [6, 1, 2], "y": [3, 3, 7]})


def test_a_released_store_grows_along_preferences_and_vacancy(here):
    shutil.unpack_archive(release_1_2.FOLDER / "stores.zip", here)
    sweep = {"city": "wards.csv", "policy": ["static", "dynamic"], "vacancy": [0.5, None]}
    sweep |= {"first_liking": [-1, None]}
    assert fill("wards.zarr", **sweep).reused == 4
    fill("fresh", **sweep)
    grown = load("wards.zarr")
    is_newer = grown.relocated.notnull()
    assert (~is_newer).sum() == 4
    fresh = load("fresh")
    assert_same_runs(grown, fresh.assign(fresh[NEW_IN_5].where(is_newer)))
    assert grown.density.values.tolist() == [0.5, 42 / 59]
    assert grown.block_capacity.values.tolist() == [[20, 28, 18, 18], [14, 19, 12, 14]]
    has_table = grown.utility_table.notnull().any(["block_size", "occupancy"])
    assert has_table.values.tolist() == [False, True]
    assert command("check", "wards.zarr") == 0


def test_density_follows_vacancy_along_points_through_a_merge_and_a_replay(capsys):
    fill("a", city=NO_CAPACITY, vacancy=0.5, seeds=1)
    fill("b", city=NO_CAPACITY, seeds=1, settings={"points": [{"vacancy": 0.1}]})
    assert command("merge", "a", "b", "--output", "both") == 0
    replay("both", "again")
    assert_same_runs(load("again"), both := load("both"))
    assert (both.density.dims, both.density.values.tolist()) == (("point",), [0.5, 22 / 25])
    assert command("status", "both") == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "blocks 3 density 0.5, 0.88" in text
    replaced = ("capacity ", "blocks", "density", "groups", "group_share", "start_density")
    assert not [name for name in replaced if f"model.{name}" in text]

    fill("c", city=City((9, 9)), seeds=1)
    assert command("merge", "a", "c", "--output", "neither") == 2
    assert "has other blocks or residents in c than in a" in capsys.readouterr().err
