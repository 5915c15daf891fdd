"""Reads a GeoJSON, a GeoPackage or a shapefile, zipped or not, as a GeoDataFrame.

GDAL goes by a file's contents, and follows any address that it finds there. So it is given only
copies of files that have been checked, and no GeoJSON. Errors are ValueErrors, to which the caller
adds the file's name.
"""

import contextlib
import json
import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from runners.inputs.formats.text import decode
from runners.inputs.table import MAX_BYTES
from schelling.city import MAX_BLOCKS
from schelling.city.shapes import lack_of_geopandas

# The ending of each kind of file, with those of the files that belong to it.
PARTS = {
    ".shp": (".shp", ".shx", ".dbf", ".prj", ".cpg"),
    ".gpkg": (".gpkg", ".gpkg-wal"),  # which holds the latest edits while a GIS program is open
    ".geojson": (".geojson",),
    ".json": (".json",),
}
GEOMETRY = re.compile(r"(Multi)?(Point|LineString|Polygon)|GeometryCollection")
KINDS = "a GeoJSON, a GeoPackage or a shapefile"
CUT_IT = "Save only your city's part of it, or simplify its shapes, in a program such as QGIS."
ELSEWHERE = "it points to other sources, and we read only what a file holds. Save a plain copy."


def is_map(path: Path) -> bool:
    return path.suffix.lower() in (*PARTS, ".zip")


def read_map(path: Path) -> Any:
    if re.match(r"\w\w+:[/\\]|/vsi", str(path)):
        raise ValueError("only files on this machine are read. Download it first.")
    if not is_map(path):
        raise ValueError(f"it must be {KINDS}, and end in {', '.join(PARTS)} or .zip.")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            copy = (_unpack if path.suffix.lower() == ".zip" else _copy)(path, Path(scratch))
        except OSError as error:
            raise ValueError(f"it cannot be read: {error.strerror or error}.") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise ValueError(f"it cannot be unzipped: {error}.") from None
        if lack := lack_of_geopandas():
            raise ValueError(f"it has shapes. {lack}")
        reader = {".shp": _shapefile, ".gpkg": _geopackage}.get(copy.suffix, _geojson)
        frame = reader(copy)
    if len(frame) > MAX_BLOCKS:
        raise ValueError(f"it has too many shapes: the limit is {MAX_BLOCKS:,}. {CUT_IT}")
    return frame


def _copy(path: Path, folder: Path) -> Path:
    _, *others = PARTS[_ending(path.name)]
    beside = [(path.with_suffix(part), path.with_suffix(part.upper())) for part in others]
    parts = [path, *filter(None, (next(filter(Path.is_file, pair), None) for pair in beside))]
    _check_size(sum(part.stat().st_size for part in parts))
    for part in parts:
        shutil.copyfile(part, _copy_of(part.name, folder))
    return _copy_of(path.name, folder)


def _unpack(path: Path, folder: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not re.search(r"(^|/)\._", name)]  # a Mac's
        maps = [name for name in names if _ending(name) in PARTS]
        maps = [name for name in maps if _ending(name) != ".json"] or maps  # which may be metadata
        if len(maps) != 1:
            held = f"several maps: {', '.join(maps[:10])}" if maps else f"no map, such as {KINDS}"
            raise ValueError(f"it holds {held}. Unzip it, and name the file that you want.")
        stem, endings = maps[0].rpartition(".")[0], PARTS[_ending(maps[0])]
        parts = [n for n in names if n.rpartition(".")[0] == stem and _ending(n) in endings]
        _check_size(sum(archive.getinfo(name).file_size for name in parts))
        for name in parts:
            with archive.open(name) as packed, _copy_of(name, folder).open("wb") as copy:
                shutil.copyfileobj(packed, copy)
    return _copy_of(maps[0], folder)


def _ending(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def _copy_of(name: str, folder: Path) -> Path:
    return folder / f"map{_ending(name)}"


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"it is too large: the limit is {MAX_BYTES // 10**6} MB. {CUT_IT}")


def _shapefile(path: Path) -> Any:
    with path.open("rb") as file:
        if file.read(4) != b"\0\0\x27\x0a":
            raise ValueError("it is not a shapefile, though its name says so.")
    if lacking := [part for part in (".shx", ".dbf") if not path.with_suffix(part).exists()]:
        raise ValueError(
            f"its {' and '.join(lacking)} must be beside it, under the same name. A shapefile is "
            "several files, so keep them together, or name the .zip that they came in."
        )
    # Shapes and rows are matched by position, and GDAL would not say that they differ in number.
    shapes = (path.with_suffix(".shx").stat().st_size - 100) // 8
    with path.with_suffix(".dbf").open("rb") as file:
        rows = int.from_bytes(file.read(8)[4:], "little")
    if shapes != rows:
        raise ValueError(
            f"it is damaged: it has {shapes:,} shapes, but {rows:,} rows in its .dbf. Download it "
            "again, and edit it only in a GIS program."
        )
    if not path.with_suffix(".cpg").exists():  # which names the encoding
        with contextlib.suppress(UnicodeDecodeError):
            return _with_gdal(path, encoding="UTF-8")
    return _with_gdal(path)


def _geopackage(path: Path) -> Any:
    try:
        with contextlib.closing(sqlite3.connect(path)) as database:
            stored = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
            tables = {name.casefold() for (name,) in database.execute(stored)}
            if not {"gpkg_contents", "gpkg_geometry_columns"} <= tables:
                raise ValueError("it is not a GeoPackage with shapes.")
            listed = database.execute("SELECT table_name FROM gpkg_geometry_columns")
            layers = [str(name) for (name,) in listed]
    except sqlite3.Error as error:
        raise ValueError(f"it is not a GeoPackage, or it is damaged: {error}.") from None
    if len(layers) != 1:
        raise ValueError(
            f"it must have one layer of shapes, and it has {', '.join(layers) or 'none'}. Save "
            "one as a file of its own, or from Python pass geopandas.read_file(path, layer=NAME)."
        )
    if layers[0].casefold() not in tables:  # a view or a virtual table
        raise ValueError(ELSEWHERE)
    return _with_gdal(path, layer=layers[0])


def _with_gdal(path: Path, **options: Any) -> Any:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):  # what matters of them, we check ourselves
            return pyogrio.read_dataframe(
                path, max_features=MAX_BLOCKS + 1, on_invalid="fix", **options
            )
    except (DataSourceError, DataLayerError) as error:
        reason = str(error).replace(str(path.parent), "…").rstrip(".")
        raise ValueError(f"it is damaged: {reason}. Download or save it again.") from None


def _geojson(path: Path) -> Any:
    import geopandas
    import shapely

    def as_shape(member: dict) -> Any:
        """While it is parsed, since lists of numbers take ten times the memory."""
        kind = str(member.get("type"))
        if not (GEOMETRY.fullmatch(kind) and {"coordinates", "geometries"} & set(member)):
            return member
        try:
            if "geometries" in member:
                return shapely.GeometryCollection(member["geometries"])
            return shapely.geometry.shape(member)
        except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError):
            return None  # which is refused by name, if it is a block's

    try:
        collection = json.loads(decode(path.read_bytes(), path), object_hook=as_shape)
        features = collection["features"]
        rows = [{"id": feature.get("id"), **(feature["properties"] or {})} for feature in features]
        shapes = geopandas.GeoSeries([feature["geometry"] for feature in features])
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not GeoJSON, or it is damaged: {error}.") from None
    except (AttributeError, KeyError, RecursionError, TypeError):
        raise ValueError(f"it holds no GeoJSON features. Save it as {KINDS}.") from None
    frame = geopandas.GeoDataFrame(rows, geometry=shapes)
    if "id" in frame and frame["id"].isna().all():
        del frame["id"]
    system = json.dumps(collection.get("crs"), default=str)
    if re.search(r'"(href|url)"', system):
        raise ValueError(ELSEWHERE)
    if code := re.search(r'EPSG[:/][\d.]*?[:/]?(\d+)"', system):
        with contextlib.suppress(RuntimeError):  # pyproj does not know it
            return frame.set_crs(epsg=int(code[1]))
    # The standard says degrees, but programs also write metres without a word.
    return frame.set_crs(epsg=4326) if (abs(frame.total_bounds) <= 360).all() else frame
