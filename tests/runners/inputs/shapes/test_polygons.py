import geopandas
import numpy as np
import pytest
import shapely

from runners import read_city
from runners.inputs.shapes import polygons
from schelling import SettingError
from tests.maps import ADJACENT, COLUMNS, square, town


def test_an_invalid_polygon_is_repaired_and_the_users_frame_is_left_alone(capsys):
    frame = town(at0=shapely.Polygon([(0, 60), (0.01, 60.01), (0.01, 60), (0, 60.01)]))
    city = read_city(frame, **COLUMNS)
    assert city.adjacent == ADJACENT
    assert shapely.from_wkb(city.shapes.wkb[0]).area == pytest.approx(0.5e-4)
    assert "repaired the invalid polygon of 1 of 6 blocks ('01')" in capsys.readouterr().err
    assert not frame.is_valid[0]


def test_islands_are_counted_and_any_part_of_a_block_makes_it_adjacent(capsys):
    frame = town(
        at0=square(9), at2=square(20), at3=shapely.MultiPolygon([square(0, 1), square(21)])
    )
    assert read_city(frame, **COLUMNS).adjacent == ((1, 3), (1, 4), (1, 5), (2, 3), (3, 4), (4, 5))
    assert "no neighbour for 1 of 6 blocks ('01')" in capsys.readouterr().err


def test_blocks_that_share_no_corner_are_adjacent_too(monkeypatch):
    monkeypatch.setattr(polygons, "AT_ONCE", 1)
    bricks = [shapely.box(0, 0, 4, 1), shapely.box(1, 1, 2, 2), shapely.box(3, 1, 5, 2)]
    frame = geopandas.GeoDataFrame({"capacity": [5, 6, 7]}, geometry=bricks)
    assert read_city(frame).adjacent == ((0, 1), (0, 2))


def test_a_skipped_row_takes_its_shape_with_it(capsys):
    frame = town(at1=None).assign(capacity=[20, 0, 21, 22, 23, 24])[["capacity", "geometry"]]
    city = read_city(frame)
    assert city.adjacent == ((0, 2), (0, 3), (1, 3), (1, 4), (2, 3), (3, 4))
    assert "not used" not in capsys.readouterr().err


@pytest.mark.parametrize(
    "shape", [None, shapely.Point(0, 60), shapely.Polygon(), shapely.box(0, 0, 1, np.inf)]
)
def test_a_frame_with_an_unusable_shape_runs_without_shapes(shape, capsys):
    city = read_city(town(at2=shape), **COLUMNS)
    assert (city, city.adjacent, city.shapes) == (read_city(town(), **COLUMNS), None, None)
    assert "without its shapes, since the shape is missing" in capsys.readouterr().err


def test_a_file_with_an_unusable_shape_is_refused_by_name(tmp_path):
    town(at2=shapely.Point(0, 60)).to_file(tmp_path / "town.geojson")
    with pytest.raises(SettingError, match=r"a point or a line for 1 of 6 blocks \('03'\)"):
        read_city(tmp_path / "town.geojson", **COLUMNS)


def test_too_many_corners_and_heaps_of_shapes_are_left_out(monkeypatch, capsys):
    heap = geopandas.GeoDataFrame({"capacity": [5] * 1000}, geometry=[square(0)] * 1000)
    assert read_city(heap).shapes is None
    assert "on top of one another" in capsys.readouterr().err
    monkeypatch.setattr(polygons, "MAX_CORNERS", 29)
    assert read_city(town(), **COLUMNS).shapes is None
    assert "limit of 29 corners" in capsys.readouterr().err
