import contextlib
import json
import sqlite3
import sys
import zipfile

import pytest
import shapely

from runners import read_city
from runners.inputs.shapes import files
from schelling import SettingError
from tests.commands import ROOT
from tests.maps import ADJACENT, COLUMNS, NAMES, town


def saved(folder, name, frame=None, **options):
    (town() if frame is None else frame).to_file(folder / name, **options)
    return folder / name


def zipped(folder, inside=""):
    parts = list(folder.iterdir())
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in parts:
            archive.write(part, inside + part.name)
            archive.writestr(f"__MACOSX/._{part.name}", "a Mac's notes")
    return folder / "all.zip"


def edited(folder, **members):
    path = saved(folder, "town.geojson")
    path.write_text(json.dumps(json.loads(path.read_text()) | members))
    return path


def refused(path, message):
    with pytest.raises(SettingError, match=message):
        read_city(path, **COLUMNS)


@pytest.mark.parametrize("name", ["town.geojson", "town.gpkg", "town.shp"])
@pytest.mark.parametrize("packed", [False, True])
def test_each_kind_of_file_gives_the_city_of_its_table(tmp_path, capsys, name, packed):
    path = saved(tmp_path, name)
    city = read_city(zipped(tmp_path, "data!/") if packed else path, **COLUMNS)
    assert city == read_city(town().drop(columns="geometry"), **COLUMNS)
    assert (city.names, city.adjacent) == (NAMES, ADJACENT)
    assert shapely.equals(shapely.from_wkb(city.shapes.wkb), town().geometry).all()
    assert "WGS 84" in city.shapes.crs
    assert capsys.readouterr().err == ""


def test_properties_may_be_named_like_a_geometrys_members(tmp_path):
    path = saved(tmp_path, "town.geojson", town().assign(type="ward", coordinates="60, 0"))
    assert read_city(path, **COLUMNS).adjacent == ADJACENT


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    refused(tmp_path / "town.shp", "cannot be read")
    (tmp_path / "town.shp").mkdir()
    refused(tmp_path / "town.shp", "cannot be read")


def test_the_manuals_town_is_read_without_a_notice(capsys):
    assert read_city(ROOT / "docs" / "tracts.geojson", **COLUMNS).blocks == 60
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("encoding", ["UTF-8", "cp1252"])
def test_a_shapefile_needs_no_encoding_coordinate_system_or_lower_case(tmp_path, capsys, encoding):
    frame = town().assign(GEOID=["Café", *NAMES[1:]], owners=town().owners.astype(float))
    path = saved(tmp_path, "town.shp", frame, encoding=encoding)
    for part in (".cpg", ".prj"):
        path.with_suffix(part).unlink()
    path.with_suffix(".dbf").rename(tmp_path / "town.DBF")
    city = read_city(path, **COLUMNS)
    assert (city.names[0], city.groups["owners"][0], city.shapes.crs) == ("Café", 9, "")
    assert "no coordinate system" in capsys.readouterr().err


def test_a_geojson_may_be_in_metres_whether_it_says_so_or_not(tmp_path):
    path = saved(tmp_path, "town.geojson", town().to_crs(27700))
    assert "British National Grid" in read_city(path, **COLUMNS).shapes.crs
    path.write_text(json.dumps(json.loads(path.read_text()) | {"crs": None}), "utf-16")
    assert read_city(path, **COLUMNS).shapes.crs == ""


@pytest.mark.parametrize("part", [".shx", ".dbf"])
def test_a_shapefile_that_lacks_a_file_is_refused(tmp_path, part):
    path = saved(tmp_path, "town.shp")
    path.with_suffix(part).unlink()
    refused(path, f"its {part} must be beside it")
    refused(zipped(tmp_path), f"its {part} must be beside it")


@pytest.mark.parametrize("name", ["a.shp", "a.shx", "a.dbf", "a.gpkg", "a.geojson", "all.zip"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = saved(tmp_path, name if name in ("a.gpkg", "a.geojson") else "a.shp")
    path = zipped(tmp_path) if name == "all.zip" else path
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 3 // 4])
    refused(path, "damaged|broken|cannot be unzipped")


def test_a_shapefile_whose_table_lost_a_row_is_refused(tmp_path):
    path = saved(tmp_path, "town.shp")
    saved(tmp_path, "short.shp", town()[1:]).with_suffix(".dbf").replace(path.with_suffix(".dbf"))
    refused(path, "6 shapes, but 5 rows")


def test_several_layers_or_maps_are_refused_by_name(tmp_path):
    saved(tmp_path, "town.gpkg", layer="tracts")
    refused(saved(tmp_path, "town.gpkg", layer="wards"), "it has tracts, wards. Save one")
    saved(tmp_path, "roads.geojson")
    refused(zipped(tmp_path), "several maps: .*roads.geojson")


@pytest.mark.parametrize("name", ["other.geojson", "other.gpkg", "other.shp"])
def test_a_file_that_points_to_another_is_refused(tmp_path, name):
    source = f"<SrcDataSource>{saved(tmp_path, 'town.geojson')}</SrcDataSource>"
    layer = f'<OGRVRTLayer name="town">{source}</OGRVRTLayer>'
    (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    refused(tmp_path / name, "it is not")


def test_a_linked_coordinate_system_and_a_view_are_refused(tmp_path):
    link = {"type": "link", "properties": {"href": (tmp_path / "town.prj").as_uri()}}
    refused(edited(tmp_path, crs=link), "points to other sources")
    with contextlib.closing(sqlite3.connect(path := saved(tmp_path, "town.gpkg"))) as database:
        database.executescript("ALTER TABLE town RENAME TO t; CREATE VIEW town AS SELECT * FROM t")
    refused(path, "points to other sources")


def test_a_url_is_refused(tmp_path):
    url = saved(tmp_path, "town.geojson").as_uri()
    refused(url, "only files on this machine")
    with pytest.raises(SettingError, match="only files on this machine"):
        read_city(town(), **COLUMNS, shapes=url)


@pytest.mark.parametrize(
    "features", [None, 3, [3], [{"properties": {}, "geometry": "POINT (0 0)"}]]
)
def test_other_json_is_refused(tmp_path, features):
    refused(edited(tmp_path, features=features), "no GeoJSON features")


def test_the_limit_is_on_what_a_file_unpacks_to(tmp_path, monkeypatch):
    path = edited(tmp_path, padding=" " * 10**5)
    monkeypatch.setattr(files, "MAX_BYTES", 10**5)
    archive = zipped(tmp_path)
    assert archive.stat().st_size < 10**4
    refused(path, "too large")
    refused(archive, "too large")


def test_without_geopandas_the_refusal_says_how_to_install_it(tmp_path, monkeypatch):
    path = saved(tmp_path, "town.gpkg")
    monkeypatch.setitem(sys.modules, "geopandas", None)
    refused(path, "pip install geopandas")
