"""Labels that are text or null."""

import shutil

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from analysis import open_store
from analysis.store.labels import digest
from schelling import City
from tests.promises.format3 import stores as release_1_2
from tests.runners.store.test_growth_vacancy import NO_CAPACITY
from tests.stores import fill

pytestmark = pytest.mark.usefixtures("here")


def test_a_null_label_is_not_taken_for_minus_one():
    labels = [-1, np.nan], [np.nan, -1], [-1, -1], [np.nan, np.nan]
    assert len({digest(np.array(pair, float))[1] for pair in labels}) == 4


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.slow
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
