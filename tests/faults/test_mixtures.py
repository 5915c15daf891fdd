"""Stores in which a sync program or a half-finished copy has mixed the files of two sweeps."""

import shutil

import numpy as np
import pytest
import zarr

from schelling import SettingError
from schelling.outputs import OUTPUTS
from tests.commands import assert_same_runs, load
from tests.stores import command, fill

pytestmark = pytest.mark.slow
SWEEP = {"groups": [1, 2], "density": 0.6, "alpha": 0.3, "steps": [1, 3]}
OTHER = SWEEP | {"density": 0.5, "alpha": 0.6, "utility_shape": "tent", "steps": [2, 3]}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    fill(folder / "own", **SWEEP)
    fill(folder / "warmer", **SWEEP, temperature=1)
    fill(folder / "other", **OTHER)
    fill(folder / "shares", **SWEEP, utility_of="share")
    fill(folder / "warmer shares", **SWEEP, utility_of="share", temperature=1)
    return folder


def mix(originals, store, source, *names, into="own"):
    shutil.copytree(originals / into, store)
    for name in names:
        shutil.copytree(originals / source / name, store / name, dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("source", "name", "finding"),
    [
        ("warmer", "utility", "utility contradicts group_residents"),
        ("warmer", "residents", "residents contradicts group_residents"),
        ("warmer", "residents_history", "residents_history contradicts group_residents_history"),
        ("warmer", "utility_history", "utility_history contradicts utility"),
        ("warmer", "group_residents", "group_residents_history contradicts group_residents"),
        ("warmer", "alpha_history", "alpha_history contradicts group_alpha_history"),
        ("warmer", "group_alpha_history", "mean_alpha_faced contradicts the histories"),
        ("warmer", "mean_tax_bill", "mean_tax_bill contradicts the histories"),
        ("warmer", "group_utility", "group_utility contradicts group_residents"),
        ("warmer", "tax_bill_history", "tax_bill_history contradicts group_residents_history"),
        ("shares", "utility_table", "contradicts the labels"),
        ("other", "residents", "residents contradicts the population"),
        ("other", "mean_alpha", "mean_alpha contradicts the histories"),
        ("other", "utility_table", "contradicts the labels"),
        ("other", "utility_history", "has numbers where its runs have none"),
    ],
)
def test_check_finds_a_stale_array(originals, store, capsys, source, name, finding):
    mix(originals, store, source, name)
    assert command("check", store) == 1
    assert finding in capsys.readouterr().out


@pytest.mark.parametrize("name", [*OUTPUTS, "utility_table"])
def test_check_finds_any_stale_array_where_no_table_describes_the_utility(originals, store, name):
    is_unchanged = name in ("mean_alpha", "utility_table")  # by the temperature
    mix(originals, store, "other" if is_unchanged else "warmer shares", name, into="shares")
    assert command("check", store) == 1


def test_large_tables_are_compared_a_part_at_a_time(here, monkeypatch):
    monkeypatch.setattr("analysis.store.damage.TABLE_AT_ONCE", 11)
    sweep = {"wanted": [0.3, 0.5, 0.7], "liking": [0, 1], "seeds": 1}
    fill("own", **sweep)
    assert command("check", "own") == 0
    zarr.open_array("own/utility_history")[2, 0, 0, 1] += 0.1
    assert command("check", "--repair", "own") == 0
    assert fill("own", **sweep).computed == 6


def test_a_sound_store_with_no_table_passes(originals):
    assert command("check", originals / "shares") == 0


def test_a_chunk_of_another_layout_is_damage_though_its_checksum_holds(originals, store, capsys):
    fill(store, **SWEEP, seeds=3)
    shutil.copytree(originals / "own/utility", store / "utility", dirs_exist_ok=True)
    assert command("check", store) == 1
    assert "utility/c.0.0.0 is unreadable" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("names", "runs"),
    [(["utility_table"], 0), (["utility_table", "utility"], 8), (["utility_history"], 8)],
)
def test_a_repair_and_a_sweep_undo_a_mixture(originals, store, names, runs):
    mix(originals, store, "other", *names)
    assert command("check", "--repair", store) == 0
    assert fill(store, **SWEEP).computed == runs
    assert_same_runs(load(store), load(originals / "own"))


def test_a_mixture_is_not_merged_exported_or_extended(originals, store, here):
    mix(originals, store, "warmer", "utility")
    assert command("merge", store, "--output", "merged") == 1
    assert command("export", store, "--output", "runs.csv") == 1
    with pytest.raises(SettingError, match=r"utility contradicts.*--repair"):
        fill(store, **SWEEP, seeds=3)
    assert list(here.iterdir()) == [store]


def test_runs_that_agree_by_chance_go_with_the_rest_of_their_file(here):
    """Without histories, only U/N tells of stale counts, and other counts can give the same."""
    sweep = {"blocks": 2, "seeds": 8, "settings": {"record": "final"}}
    fill("own", **sweep)
    fill("stale", **sweep, temperature=0.2)
    own, stale = load("own"), load("stale")
    assert (np.isclose(own.utility, stale.utility) & (own.residents != stale.residents)[:, 0]).any()
    shutil.copytree("stale/residents", "own/residents", dirs_exist_ok=True)
    assert command("check", "--repair", "own") == 0
    fill("own", **sweep)
    assert_same_runs(load("own"), own)
