"""A store keeps its city's adjacency and shapes. It never looks inside a shape."""

import shutil
from dataclasses import replace

import pytest
import xarray as xr

from analysis import open_store
from analysis.store.places import read_adjacent, read_shapes
from schelling import City, SettingError
from schelling.city.shapes import Shapes
from tests.commands import assert_same_runs, load
from tests.stores import command, fill, replay

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.slow]
TABLE = City([9, 9, 9], groups={"x": [4, 1, 2], "y": [1, 3, 4]})
SHAPES = Shapes((b"\x00first", b"second\x00", b"third"), "a coordinate system")
MAP = replace(TABLE, adjacent=[(1, 0), (1, 2)], shapes=SHAPES)
OTHER = replace(MAP, adjacent=[(0, 1), (0, 2)])


def sweep(output, city, seeds=1, **model):
    return fill(output, city=city, seeds=seeds, settings={"record": "final"}, **model)


def assert_has_the_map(dataset):
    assert read_adjacent(dataset).tolist() == [[0, 1], [1, 2]]
    assert read_shapes(dataset) == SHAPES


def test_the_map_outlasts_selections_and_stays_out_of_the_attributes():
    sweep("s", MAP, nearby=0.5)
    for stored in (open_store("s"), load("s")):
        assert "third" not in str(stored.attrs) and "coordinate system" not in str(stored.attrs)
        assert_has_the_map(stored.where(stored.done).isel(block=[2]).mean("seed"))
        assert stored.utility_table.isnull().all()


def test_a_replay_and_a_merge_need_no_file():
    sweep("a", MAP, nearby=0.5)
    sweep("b", TABLE)
    assert command("merge", "b", "a", "--output", "both") == 0
    replay("both", "again")
    assert_same_runs(load("again"), load("both"))
    assert_has_the_map(open_store("again"))
    assert command("check", "again") == 0


def test_a_store_gains_a_map_and_keeps_it():
    sweep("s", TABLE)
    assert read_adjacent(load("s")) is read_shapes(load("s")) is None
    assert sweep("s", MAP).computed == 0
    for seeds, city in enumerate([TABLE, replace(MAP, shapes=None)], 2):
        assert sweep("s", city, seeds).computed == 1
        assert_has_the_map(load("s"))


def test_two_adjacencies_are_two_cities(capsys):
    sweep("a", MAP)
    sweep("b", OTHER)
    with pytest.raises(SettingError, match="other blocks are adjacent"):
        sweep("a", OTHER)
    assert command("merge", "a", "b", "--output", "both") == 2
    assert "other blocks are adjacent in b than in a" in capsys.readouterr().err


def test_a_city_of_islands_has_no_pairs_which_is_an_adjacency():
    sweep("s", replace(TABLE, adjacent=[]), nearby=1)
    assert replay("s", "s").computed == 0
    assert read_adjacent(open_store("s")).shape == (0, 2)
    with pytest.raises(SettingError, match="other blocks are adjacent"):
        sweep("s", MAP, nearby=1)


@pytest.mark.parametrize(
    ("name", "harm"), [("shape_wkb", "lost"), ("shape_ends", "cut"), ("adjacent_blocks", "swapped")]
)
def test_damage_to_the_map_is_found_and_costs_no_run(here, capsys, name, harm):
    sweep("s", MAP)
    before, chunk = load("s"), next(here.glob(f"s/{name}/c*"))
    chunk.unlink()
    if harm == "cut":
        chunk.write_bytes(b"cut")
    elif harm == "swapped":
        sweep("other", OTHER)
        shutil.copy(here / "other" / name / chunk.name, chunk)
    assert command("check", "s") == 1
    for use in (open_store, lambda path: sweep(path, TABLE)):
        with pytest.raises(SettingError, match=f"{name}.*--repair"):
            use("s")
    assert command("check", "--repair", "s") == command("check", "s") == 0
    assert "repeat a sweep with its file" in capsys.readouterr().out
    assert read_shapes(open_store("s")) is None
    with pytest.raises(SettingError, match="other blocks are adjacent"):
        sweep("s", OTHER)
    assert sweep("s", MAP).computed == 0
    assert_same_runs(load("s"), before)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_map_outlasts_an_appended_variable_and_a_copy():
    sweep("s", MAP)
    open_store("s").to_zarr("copy")
    xr.testing.assert_equal(open_store("copy"), open_store("s"))
    open_store("s").residents.mean("seed").rename("mine").to_zarr("s", mode="a")
    assert "shape_wkb" in open_store("s").coords
    sweep("s", TABLE, 2)
    assert_has_the_map(load("s"))
