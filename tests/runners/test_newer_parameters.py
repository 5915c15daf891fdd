"""Stores along the preferences, the start, a fading tax and the vacancy."""

import shutil

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from analysis import open_store
from analysis.store.labels import digest
from schelling import City, SettingError
from tests.commands import assert_same_runs, load
from tests.promises.format3 import stores as release_1_2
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
    assert_same_runs(grown, load("fresh"))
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


def test_a_null_label_is_not_taken_for_minus_one():
    labels = [-1, np.nan], [np.nan, -1], [-1, -1], [np.nan, np.nan]
    assert len({digest(np.array(pair, float))[1] for pair in labels}) == 4


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_text_labels_work_in_xarray():
    fill("s", city=NO_CAPACITY, vacancy=0.2, seeds=1, policy=["static"])
    stored = open_store("s")
    start = stored.group_residents_history.isel(policy=0, seed=0, time=0)
    assert start.idxmax("group").values.tolist() == ["x", "y", "y"]
    assert stored.block.astype(str).values.tolist() == ["a", "b", "c"]
    assert stored.block.long_name == "block"
    for drawn in (start.sel(group="x"), start):  # a line, and a grid of colours
        drawn.plot(ax=(ax := Figure().add_subplot()))
        assert {"a", "b", "c"} <= {
            t.get_text() for t in ax.get_xticklabels() + ax.get_yticklabels()
        }
    stored.to_zarr("copy")
    xr.testing.assert_equal(open_store("copy"), stored)
    stored.group_residents.mean("seed").rename("mine").to_zarr("s", mode="a")
    xr.testing.assert_equal(open_store("s").drop_vars("mine"), stored)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_released_store_still_takes_a_variable_along_named_blocks(here):
    shutil.unpack_archive(release_1_2.FOLDER / "stores.zip", here)
    mine = open_store("wards.zarr").residents.mean("seed").rename("mine")
    mine.to_zarr("wards.zarr", mode="a")
    xr.testing.assert_equal(open_store("wards.zarr").mine, mine)


def test_a_block_with_an_empty_name_keeps_it():
    fill("s", city=City([3, 3], [1, 1], ["", "a"]), seeds=1)
    assert open_store("s").block.values.tolist() == ["", "a"]


@pytest.mark.parametrize("url", ["memory://x", "s3://bucket/x.zarr", "simplecache::gs://x"])
def test_a_url_is_refused_since_stores_are_local(url, capsys):
    with pytest.raises(SettingError, match="stores are local"):
        open_store(url)
    assert command("status", url) == 2
    assert "stores are local" in capsys.readouterr().err
