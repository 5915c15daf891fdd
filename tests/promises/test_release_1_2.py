"""Release 1.2's program, and the stores that it wrote: in format 3, or 2 if they had no groups."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from analysis import cheapest_tax, open_store
from schelling import SettingError
from tests.commands import files, load
from tests.promises.format3 import program, stores
from tests.promises.test_program import assert_holds, then
from tests.promises.test_stores import assert_keeps
from tests.stores import command, fill, replay

CURRENT_FORMAT = 5
NEW_IN_5 = ["mean_paid", "mean_received", "relocated"]  # which are NaN for older runs
NEW_IN_5 += ["group_paid", "group_received", "group_relocated"]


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


@pytest.mark.parametrize("part", ["sweeps_and_analysis", "commands"])
@pytest.mark.slow
def test_the_program_gives_what_it_gave(client, part):
    assert_holds(getattr(program, part)(client), then(program)[part])


@pytest.mark.parametrize("name", [*stores.COMMANDS, "step"])
@pytest.mark.slow
def test_a_store_gives_the_same_numbers_before_and_after_an_upgrade(here, name):
    store = here / f"{name}.zarr"
    before, stored = files(store), load(store)
    assert stored.format_version == (2 if name == "step" else 3)
    xr.testing.assert_identical(opened := open_store(store, lazy=False).load(), stored)
    assert_same_utilities_and_bills(name, opened)
    assert command("merge", store, "--output", "merged.zarr") == 0  # which checks it too
    assert files(store) == before

    merged = open_store("merged.zarr", lazy=False).load()
    assert merged.format_version == CURRENT_FORMAT
    assert_keeps(merged, stored)
    assert_same_utilities_and_bills(name, merged)
    assert command("check", "merged.zarr") == 0
    if name == "design":
        xr.testing.assert_equal(
            *(
                cheapest_tax(data).reset_coords()[["alpha", "measure", "cost"]]
                for data in (merged, opened)
            )
        )


def assert_a_replay_equals_the_upgrade(name):
    store, stored = f"{name}.zarr", load(f"{name}.zarr")
    Path("wards.csv").unlink()
    assert replay(store, store).computed == 0
    assert replay(store, "again.zarr").computed == stored.done.sum()
    upgraded, again = open_store(store, lazy=False).load(), load("again.zarr")
    assert upgraded.format_version == CURRENT_FORMAT
    assert_keeps(again, stored)
    both = (data.drop_vars(NEW_IN_5, errors="ignore") for data in (upgraded, again))
    xr.testing.assert_allclose(*both, rtol=1e-12, atol=1e-15)
    assert_same_utilities_and_bills(name, upgraded)


def test_a_replay_equals_the_store_that_it_upgrades():
    assert_a_replay_equals_the_upgrade("wards")


def test_a_users_utility_named_step_stays_theirs():
    stored = load("step.zarr")
    assert stored.utility_shape == "step"
    with pytest.raises(SettingError):
        fill("step.zarr", **stores.OWN, utility_shape="step", policy=["static"])
    with pytest.raises(SettingError, match="cannot be replayed"):
        replay("step.zarr", "again.zarr")
    tally = fill("step.zarr", **stores.OWN | stores.FUNCTIONS, seeds=3)
    assert (tally.computed, tally.reused) == (3, 6)
    extended = open_store("step.zarr", lazy=False).load()
    assert_keeps(extended, stored)
    assert_same_utilities_and_bills("step", extended.isel(seed=[0, 1]))
    assert command("check", "step.zarr") == 0
