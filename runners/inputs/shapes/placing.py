"""Gives a city its places, from its own table's shapes or from a file of boundaries."""

import reprlib
import sys
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from runners.inputs.shapes.files import KINDS, read_map
from runners.inputs.shapes.join import shapes_by_name
from runners.inputs.shapes.polygons import places
from runners.inputs.table import Table
from schelling import City, SettingError


def geometry_column(frame: Any) -> int | None:
    """Its position, if this is a GeoDataFrame. Whoever has one has imported GeoPandas."""
    geopandas = sys.modules.get("geopandas")
    if not (geopandas and isinstance(frame, geopandas.GeoDataFrame)):
        return None
    labels = list(frame.columns)
    return labels.index(name) if (name := frame.active_geometry_name) in labels else None


def with_own_shapes(city: City, frame: Any, table: Table, *, needed: bool) -> City:
    """Those of the table's rows that became blocks. Unless `needed`, bad ones are left out."""
    labels = city.names or [f"row {row}" for row in table.rows]
    series = frame.geometry.iloc[[row - 1 for row in table.rows]]
    try:
        return replace(city, **places(series, labels, table.notices))
    except ValueError as error:
        if needed:
            raise
        table.notices.append(f"it is read without its shapes, since {error}")
        return city


def with_boundaries(city: City, source: Any, heading: str) -> City:
    """`source` is a file or a GeoDataFrame, whose column `heading` has the blocks' names."""
    is_file = isinstance(source, str | PathLike)
    if not is_file and geometry_column(source) is None:
        raise SettingError(f"Shapes are {KINDS}, or a GeoDataFrame, not {reprlib.repr(source)}.")
    if city.names is None:
        raise SettingError("Shapes are joined to blocks by name, so set columns.name.")
    title = f"Shapes file {source}" if is_file else "Shapes GeoDataFrame"
    notices: list[str] = []
    try:
        frame = read_map(Path(source).expanduser()) if is_file else source
        series = shapes_by_name(frame, heading, city.names, notices)
        city = replace(city, **places(series, city.names, notices))
    except ValueError as error:
        raise SettingError(f"{title}: {error}") from None
    for notice in notices:
        print(f"Notice: {title}: {notice}", file=sys.stderr)
    return city
