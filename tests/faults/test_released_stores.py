"""Reports and replays of release 1.2's stores, which are too slow for tests/promises."""

import shutil

import pytest

from analysis import report
from analysis.figures import style
from tests.commands import files
from tests.promises.format3 import stores
from tests.promises.test_release_1_2 import assert_a_replay_equals_the_upgrade


@pytest.mark.parametrize("name", ["groups", "final", "mixed"])
def test_a_replay_equals_the_store_that_it_upgrades(here, name):
    shutil.unpack_archive(stores.FOLDER / "stores.zip", here)
    assert_a_replay_equals_the_upgrade(name)


@pytest.mark.parametrize("name", [*stores.COMMANDS, "step"])
def test_a_store_reports_without_changing(here, monkeypatch, name):
    shutil.unpack_archive(stores.FOLDER / "stores.zip", here)
    monkeypatch.setitem(style.LOOK, "savefig.dpi", 50)
    before = files(here / f"{name}.zarr")
    assert report.main([f"{name}.zarr"]) == 0
    assert list((here / f"{name}-report").glob("*.png"))
    assert files(here / f"{name}.zarr") == before
