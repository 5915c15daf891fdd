"""Release 1.3's program, and the stores that it wrote, in format 4."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from analysis import cheapest_tax, open_store, report
from analysis.figures import style
from tests.commands import files, load
from tests.promises.format4 import program, stores
from tests.promises.test_program import assert_holds, then
from tests.promises.test_release_1_2 import CURRENT_FORMAT
from tests.promises.test_stores import assert_keeps
from tests.stores import command, replay

slow = pytest.mark.slow
NAMES = [*stores.COMMANDS, "frame"]


@pytest.fixture(autouse=True)
def released(here):
    shutil.unpack_archive(stores.FOLDER / "stores.zip", here)


def assert_same_utilities_and_bills(name, stored):
    recorded = json.loads(Path(f"{name}.json").read_text(encoding="utf-8"))
    results = stores.worked_out(stored)
    assert results.keys() == recorded.keys()
    for key, (dims, values) in recorded.items():
        assert list(results[key].dims) == dims, key
        np.testing.assert_allclose(results[key], values, rtol=1e-12, atol=1e-15, err_msg=key)


def test_one_city_gives_what_it_gave():
    assert_holds(program.one_city(), then(program)["one_city"])


@slow
@pytest.mark.parametrize("part", ["sweeps_and_analysis", "commands"])
def test_the_program_gives_what_it_gave(client, part):
    assert_holds(getattr(program, part)(client), then(program)[part])


@pytest.mark.parametrize("name", [NAMES[0], *(pytest.param(n, marks=slow) for n in NAMES[1:])])
def test_a_store_gives_the_same_numbers_before_and_after_a_merge(here, name):
    store = here / f"{name}.zarr"
    before, stored = files(store), load(store)
    assert stored.format_version == 4
    xr.testing.assert_equal(opened := open_store(store, lazy=False).load(), stored)
    assert_same_utilities_and_bills(name, opened)
    assert command("merge", store, "--output", "merged.zarr") == 0  # which checks it too
    assert files(store) == before

    merged = open_store("merged.zarr", lazy=False).load()
    assert merged.format_version == CURRENT_FORMAT
    assert_keeps(load("merged.zarr"), stored)
    assert_same_utilities_and_bills(name, merged)
    assert command("check", "merged.zarr") == 0
    if name == "across":
        xr.testing.assert_equal(
            *(cheapest_tax(data).reset_coords()[["alpha", "cost"]] for data in (merged, opened))
        )


@slow
@pytest.mark.parametrize("name", [name for name in NAMES if name != "across"])
def test_a_store_replays_and_is_upgraded_whole(name):
    store, stored = f"{name}.zarr", load(f"{name}.zarr")
    Path("tracts.csv").unlink()
    assert replay(store, store).computed == 0
    assert replay(store, "again.zarr").computed == stored.done.sum()
    for now in (load(store), load("again.zarr")):
        assert now.format_version == CURRENT_FORMAT
        assert_keeps(now, stored)
    assert command("merge", store, "again.zarr", "--output", "both.zarr") == 0
    xr.testing.assert_equal(load("both.zarr"), load("again.zarr"))


@slow
def test_the_store_of_a_geodataframe_goes_on(client):
    pytest.importorskip("geopandas")
    stored = load("frame.zarr")
    extended = stores.sweep_frame(output="frame.zarr", seeds=3, client=client)
    assert extended.done.all()
    assert_keeps(load("frame.zarr"), stored)
    assert_keeps(stores.sweep_frame(client=client), stored)


@slow
@pytest.mark.parametrize("name", stores.COMMANDS)
def test_a_store_reports_without_changing(here, monkeypatch, name):
    monkeypatch.setitem(style.LOOK, "savefig.dpi", 50)
    before = files(here / f"{name}.zarr")
    assert report.main([f"{name}.zarr"]) == 0
    assert list((here / f"{name}-report").glob("*.png"))
    assert files(here / f"{name}.zarr") == before
