"""Stores that were cut short, lost files, or were changed by xarray."""

import errno
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

from analysis import open_store
from runners import SweepError
from runners.store import lock
from schelling import SettingError
from tests.commands import assert_same_runs, files, load, not_on_windows
from tests.promises.format1.stores import FOLDER
from tests.stores import command, fill, replay

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Consolidated metadata")]
SWEEP = {"alpha": [0, 0.3], "steps": [0, 3], "blocks": [3, 4], "seeds": 2}
HARM = {
    "lost": lambda file: file.unlink(),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-7]),
    "emptied": lambda file: file.write_bytes(b""),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
    "one bit": lambda file: file.write_bytes(
        (d := file.read_bytes())[:20] + bytes([d[20] ^ 1]) + d[21:]
    ),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Its runs differ in steps and blocks, so it has padding, which is not damage."""
    path = tmp_path_factory.mktemp("whole") / "s.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("runners.store.layout.CHUNK", 64)
        fill(path, **SWEEP)
    return path, load(path)


@pytest.fixture
def whole(original, store):
    shutil.copytree(original[0], store)
    return original[1]


def last_chunk(store, name):
    return max((store / name).glob("[c0-9]*"))


def test_a_sound_store_passes_and_is_left_as_it_is(whole, store, capsys):
    before = files(store)
    assert command("check", store) == command("check", "--repair", store) == 0
    assert "no damage" in capsys.readouterr().out
    assert files(store) == before


@pytest.mark.parametrize("error", [RuntimeError("can't start new thread"), ValueError("closed")])
def test_a_read_that_fails_for_another_reason_is_no_damage(whole, store, monkeypatch, error):
    def fail(*_, **__):
        raise error

    before = files(store)
    monkeypatch.setattr(zarr.Array, "get_orthogonal_selection", fail)
    for use in (open_store, lambda path: command("check", "--repair", path)):
        with pytest.raises(type(error)) as raised:
            use(store)
        assert raised.value is error
    assert files(store) == before


@pytest.mark.parametrize("harm", HARM)
def test_a_damaged_result_never_reads_as_a_number_and_is_computed_again(whole, store, harm):
    HARM[harm](last_chunk(store, "utility"))
    if harm == "lost":
        assert load(store).utility.isnull().all()
    else:
        with pytest.raises(ValueError, match="checksum"):
            load(store)
    with pytest.raises(SettingError, match=r"utility/c.*check --repair"):
        open_store(store).load()
    tally = fill(store, **SWEEP)
    assert (tally.computed, tally.reused) == (16, 0)
    assert "The store was damaged" in tally.notes[0]
    assert_same_runs(load(store), whole)


@pytest.mark.parametrize("harm", ["lost", "cut short"])
def test_a_damaged_done_is_computed_again(whole, store, harm):
    HARM[harm](last_chunk(store, "done"))
    assert command("check", store) == command("status", store) == 1
    assert fill(store, **SWEEP).computed == 16
    assert_same_runs(load(store), whole)


@pytest.mark.parametrize(
    ("name", "harm", "runs"),
    [
        ("residents", "one bit", 16),
        ("mean_alpha", "lost", 8),  # runs with no step have no costs to lose
        ("residents_history", "lost", 4),
        ("alpha_history", "cut short", 4),
        ("alpha", "lost", 0),
        ("seed", "zeroed", 0),
        ("tax_start", "lost", 0),
        ("policy", "emptied", 0),
        ("block_capacity", "lost", 0),
        ("utility_table", "cut short", 0),
    ],
)
def test_repair_marks_just_the_affected_runs(whole, store, capsys, name, harm, runs):
    HARM[harm](last_chunk(store, name))
    assert command("check", store) == 1
    assert name in capsys.readouterr().out
    with pytest.raises(SettingError, match=f"{name}.*check --repair"):
        open_store(store).load()
    with pytest.raises(SettingError, match=f"{name}.*check --repair"):
        fill(store, **SWEEP | {"seeds": 3})
    assert command("check", "--repair", store) == command("check", store) == 0
    assert fill(store, **SWEEP).computed == runs
    assert_same_runs(load(store), whole)


@pytest.mark.parametrize("name", ["utility", "residents_history"])
def test_an_array_from_another_sweep_is_damage(here, capsys, name):
    fill("own")
    fill("other", temperature=1)
    before = load("own")
    shutil.copytree(f"other/{name}", f"own/{name}", dirs_exist_ok=True)
    assert command("check", "own") == 1
    assert f"{name} contradicts" in capsys.readouterr().out
    assert command("check", "--repair", "own") == 0
    assert fill("own").computed == 2
    assert_same_runs(load("own"), before)


@pytest.mark.parametrize("harm", ["lost", "cut short", "invocations", "fill_value"])
def test_the_root_comes_back_from_its_copy(whole, store, capsys, harm):
    root = store / "zarr.json"
    HARM[harm](root) if harm in HARM else root.write_bytes(
        root.read_bytes().replace(harm.encode(), b"x", 1)
    )
    assert command("status", store) == 1
    assert "zarr.json" in capsys.readouterr().err
    assert command("check", "--repair", store) == 0
    assert_same_runs(load(store), whole)


@pytest.mark.parametrize(
    ("name", "array", "harm"),
    [
        ("history", "utility", "cut short"),
        ("history", "alpha_history", "cut short"),
        ("history", "seed", "lost"),
        ("city", "block", "lost"),
        ("search", "utility_table", "lost"),
        ("function", "utility_table", "lost"),
    ],
)
def test_damage_in_format_1_is_found_before_it_gets_a_checksum(here, name, array, harm):
    shutil.unpack_archive(FOLDER / "stores.zip", here)
    store = here / f"{name}.zarr"
    before = load(store)
    HARM[harm](last_chunk(store, array))
    assert command("check", store) == 1
    assert command("merge", store, "--output", "copy.zarr") == 1
    with pytest.raises(SettingError, match=f"{array}.*check --repair"):
        open_store(store).load()
    assert command("check", "--repair", store) == 0
    replay(store, "again.zarr")
    repaired = load(store)
    assert repaired.done.any() == (array not in ("utility", "alpha_history"))
    assert_same_runs(repaired.utility_table.variable, before.utility_table.variable)
    assert_same_runs(load("again.zarr").done, repaired.done | before.done.variable)


@pytest.mark.parametrize("consolidated", [None, False])
def test_appending_a_variable_does_not_orphan_the_store(store, consolidated):
    fill(store, alpha=[0.1, 0.3])
    load(store).utility.mean("seed").rename("mine").to_zarr(
        store, mode="a", consolidated=consolidated
    )
    opened = open_store(store)
    assert (opened.attrs["engine"], opened.mine.size) == ("numba", 2)
    assert command("check", store) == 0
    assert fill(store, alpha=[0.1, 0.3], seeds=3).reused == 4
    assert load(store).attrs["format"] == "schelling-sweep"
    assert_same_runs(load(store).mine, opened.mine)
    with pytest.raises(SettingError, match="variables of your own: mine"):
        fill(store, alpha=0.2)


@pytest.mark.parametrize("with_results", [False, True])
def test_labels_that_an_append_reordered_are_never_believed(store, capsys, with_results):
    both = {"policy": ["static", "dynamic"], "alpha": 0.5}
    fill(store, **both)
    before = load(store)
    sorted_by_name = before.sortby("policy")
    mine = sorted_by_name.utility.mean("seed").rename("mine")
    (sorted_by_name.assign(mine=mine) if with_results else mine).to_zarr(store, mode="a")
    with pytest.raises(SettingError, match=r"labels of policy were overwritten.*--repair"):
        open_store(store)
    assert command("check", "--repair", store) == 0
    assert "your mine may follow the other labels" in capsys.readouterr().out
    assert fill(store, **both).computed == (4 if with_results else 0)
    assert_same_runs(load(store).drop_vars("mine"), before)


def test_a_lost_cost_stops_a_sweep_and_a_replay_into_the_store_finishes_it(here):
    for name, density in ("a", 0.2), ("b", 0.4):
        fill(name, density=density)
    assert command("merge", "a", "b", "--output", "both") == 0
    before = load("both")
    last_chunk(here / "both", "mean_tax_bill").unlink()
    with pytest.raises(SettingError, match=r"mean_tax_bill.*--repair"):
        fill("both", density=0.2)
    assert command("check", "--repair", "both") == 0
    assert replay("both", "both").computed == 4
    assert_same_runs(load("both"), before)


def test_a_variable_with_a_name_that_groups_need_is_kept(store):
    fill(store)
    xr.Dataset({"mine": ("group", [1.5, 2.5])}, {"group": [7, 8]}).to_zarr(store, mode="a")
    assert fill(store, seeds=3).reused == 2
    assert open_store(store).mine.sel(group=8) == 2.5
    with pytest.raises(SettingError, match="variables of your own: group"):
        fill(store, groups=[1, 2])


def test_attributes_from_before_an_extension_do_not_replace_newer_ones(store):
    fill(store)
    earlier = load(store).attrs
    fill(store, seeds=3)
    xr.Dataset({"mine": 1}, attrs=earlier).to_zarr(store, mode="a")
    assert fill(store, seeds=4).reused == 3


@pytest.mark.parametrize(
    "change",
    [
        lambda data: xr.concat([data, data.assign_coords(seed=[2, 3])], "seed", data_vars="all"),
        lambda data: data.isel(alpha=0),
        lambda data: data.isel(time=slice(2)),
        lambda data: data.isel(alpha=[1, 0]),
        lambda data: data.drop_vars("residents"),
    ],
)
def test_a_store_that_xarray_cut_or_joined_opens_but_takes_no_runs(whole, store, change):
    other = store.with_name("other.zarr")
    change(whole).drop_encoding().to_zarr(other)
    before = files(other)
    assert open_store(other).utility.notnull().all()
    with pytest.raises(SettingError, match="cut, joined or edited"):
        fill(other, **SWEEP | {"seeds": 5})
    assert {file: data for file, data in files(other).items() if data} == before


@pytest.mark.parametrize("fill_value", [np.nan, 0.0])  # older versions of xarray choose 0
def test_a_whole_copy_by_xarray_extends(whole, store, fill_value):
    other = store.with_name("other.zarr")
    whole.drop_encoding().to_zarr(other, encoding={"block_capacity": {"fill_value": fill_value}})
    for path in store, other:
        assert fill(path, **SWEEP | {"seeds": 3}).computed == 8
    assert_same_runs(load(other), load(store))


@not_on_windows("no name has a colon")
def test_a_path_with_two_colons_opens(whole, store):
    moved = store.rename(store.with_name("a::b.zarr"))
    np.testing.assert_array_equal(open_store(moved).utility, whole.utility)


@not_on_windows("it has no flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_with_no_locks_is_named_with_the_way_on(store, monkeypatch, code):
    def no_locks(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", no_locks)
    with pytest.raises(SweepError, match=r"File locks do not work.*SCHELLING_LOCK=off"):
        fill(store)
    monkeypatch.setenv(lock.SWITCH, "off")
    assert fill(store).computed == 2
