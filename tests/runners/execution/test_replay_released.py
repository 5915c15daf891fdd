"""Reports and replays of release 1.2's stores, which are too slow for tests/promises."""

import os
import shutil

import numpy as np
import pytest

from analysis import report
from analysis.figures import style
from tests.commands import SWEEP, files, load, run
from tests.promises.format3 import stores
from tests.promises.test_release_1_2 import assert_a_replay_equals_the_upgrade
from tests.stores import command

pytestmark = pytest.mark.slow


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


def test_a_replay_that_may_round_otherwise_gives_the_same_cities_and_merges(here):
    """With this processor's own exp, as a user has it. The other tests turn AVX-512 off."""
    shutil.unpack_archive(stores.FOLDER / "stores.zip", here)
    native = {key: value for key, value in os.environ.items() if key != "NPY_DISABLE_CPU_FEATURES"}
    settings = ["replay=wards.zarr", "output=again.zarr", "report=false", "cluster.dashboard=null"]
    replayed = run([*SWEEP, *settings], env=native)
    assert replayed.returncode == 0, replayed.stderr
    stored, again = load("wards.zarr"), load("again.zarr")
    assert again.group_residents_history.variable.equals(stored.group_residents_history.variable)
    for name in stored:
        np.testing.assert_allclose(again[name], stored[name], rtol=1e-12, atol=1e-15)
    assert command("merge", "wards.zarr", "again.zarr", "--output", "both.zarr") == 0
    assert command("check", "both.zarr") == 0
