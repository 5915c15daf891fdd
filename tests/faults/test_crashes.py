"""Crashes the writer at every file operation. Each store must finish as an undisturbed one does."""

import shutil
from dataclasses import dataclass, replace
from typing import Any

import pytest
import xarray as xr

from analysis import open_store
from runners import read_city
from runners.execution import buffer
from runners.store import disk, layout
from runners.store.commands.check import survey
from runners.store.contents import Contents
from schelling.city.shapes import Shapes
from tests.commands import assert_same_runs, files, load, only_on_linux
from tests.faults.disk import Disk, restore
from tests.promises.format1 import stores as release_1_0
from tests.promises.format3 import stores as release_1_2
from tests.promises.format4 import stores as release_1_3
from tests.stores import command, fill

pytestmark = [pytest.mark.slow, only_on_linux("the disk is watched through inodes and fsync")]
FINAL = {"settings": {"record": "final"}}
TRACTS = read_city(release_1_3.FOLDER / "tracts.csv", name="GEOID", groups=["owners", "renters"])
MAP = replace(TRACTS, adjacent=[(0, 1), (1, 2)], shapes=Shapes((b"a", b"b", b"c", b"d"), ""))
PARTS = 2  # of each scenario's crashes, so that two processes can share them


@dataclass
class Scenario:
    """`act` is crashed, and then run again, as a user would."""

    crashes: int  # at least
    set_up: Any
    act: Any
    keeps_runs: bool = True


def half_done(store):
    fill(store, alpha=[0.1], seeds=2)
    fill(store, alpha=[0.3], seeds=[0])
    fill(store, alpha=[0.5], seeds=[1])


def released(release, name):
    def set_up(store):
        shutil.unpack_archive(release.FOLDER / "stores.zip", store.parent / "released")
        (store.parent / "released" / name).rename(store)
        shutil.rmtree(store.parent / "released")

    return set_up


def two_stores(store):
    fill(store.with_name("a.zarr"), density=0.2, **FINAL)
    fill(store.with_name("b.zarr"), density=0.4, **FINAL)


def merge(store):
    inputs = store.with_name("a.zarr"), store.with_name("b.zarr")
    assert store.exists() or command("merge", *inputs, "--output", store) == 0


def damaged(store):
    fill(store, alpha=[0.1, 0.3], **FINAL)
    for name in ("residents", "alpha", "block_capacity"):
        next((store / name).glob("c*")).write_bytes(b"cut")


def repair_and_resume(store):
    assert command("check", "--repair", store) == 0
    fill(store, alpha=[0.1, 0.3], **FINAL)


SCENARIOS = {
    "creation": Scenario(400, lambda store: None, lambda store: fill(store, **FINAL)),
    "write": Scenario(150, half_done, lambda store: fill(store, alpha=[0.1, 0.3, 0.5])),
    "growth in place": Scenario(150, lambda store: fill(store), lambda store: fill(store, seeds=3)),
    "growth into new chunks": Scenario(
        300,
        lambda store: fill(store, alpha=[0.3], **FINAL),
        lambda store: fill(store, alpha=[0.1, 0.3], density=[0.3], **FINAL),
    ),
    "upgrade from format 1": Scenario(
        600,
        released(release_1_0, "half.zarr"),
        lambda store: fill(store, blocks=4, alpha=[0.1, 0.4]),
    ),
    "upgrade from format 3": Scenario(
        300,
        released(release_1_2, "wards.zarr"),
        lambda store: fill(store, city=release_1_2.FOLDER / "wards.csv"),
    ),
    "upgrade from format 4, gaining a map": Scenario(
        300,
        released(release_1_3, "vacancy.zarr"),
        lambda store: fill(store, city=MAP, vacancy=0.1, policy="static", alpha=0.3),
    ),
    "growth into groups": Scenario(
        400, lambda store: fill(store, seeds=1), lambda store: fill(store, seeds=1, groups=[1, 2])
    ),
    "merge": Scenario(400, two_stores, merge),
    "repair": Scenario(150, damaged, repair_and_resume, keeps_runs=False),
}


def crashes_of(scenario, store):
    """The runs that were done before, and each distinct state that a crash leaves."""
    store.parent.mkdir()
    scenario.set_up(store)
    done = int(load(store).done.sum()) if store.exists() and scenario.keeps_runs else 0
    watched = Disk(store)
    with watched.watching():
        scenario.act(store)
    assert len(watched.crashes) >= scenario.crashes
    return done, {state: name for name, state in watched.crashes}, watched.crashes[-2][1]


def assert_finishes(scenario, store, done_before, whole):
    if scenario.keeps_runs and (done_before or store.exists()):
        assert not survey(Contents.read(store))
        assert xr.open_zarr(store, chunks=None).done.values.sum() >= done_before
    scenario.act(store)
    assert_same_runs(open_store(store, lazy=False), whole)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Several chunks and writes make for more ways to go wrong."""
    monkeypatch.setattr(disk, "SYNC_THREADS", 1)
    monkeypatch.setattr(layout, "CHUNK", 64)
    monkeypatch.setattr(buffer, "WRITE_BYTES", 400)
    monkeypatch.setattr(buffer, "WRITE_SECONDS", float("inf"))


@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_store_finishes_the_same_after_any_crash(tmp_path, name, part):
    scenario, store = SCENARIOS[name], tmp_path / "disk" / "s.zarr"
    done_before, states, after_the_end = crashes_of(scenario, store)
    whole, count = load(store), len(files(store.parent))
    restore(after_the_end, store.parent)
    assert_same_runs(load(store), whole)
    for state, crash in list(states.items())[part::PARTS]:
        restore(state, store.parent)
        try:
            assert_finishes(scenario, store, done_before, whole)
            assert len(files(store.parent)) <= count, "files were left behind"
        except BaseException as error:
            error.add_note(f"After a {crash}")
            raise


@pytest.mark.parametrize("skipped", ["is_file", "is_dir"])
def test_a_writer_that_left_out_its_syncs_would_be_caught(tmp_path, monkeypatch, skipped):
    sync = disk.sync
    monkeypatch.setattr(
        disk, "sync", lambda paths: sync([p for p in paths if not getattr(p, skipped)()])
    )
    scenario, store = SCENARIOS["write"], tmp_path / "disk" / "s.zarr"
    scenario = Scenario(0, scenario.set_up, scenario.act)
    done_before, states, _ = crashes_of(scenario, store)
    whole = load(store)
    with pytest.raises((AssertionError, ValueError)):
        for state in reversed(states):
            restore(state, store.parent)
            assert_finishes(scenario, store, done_before, whole)
