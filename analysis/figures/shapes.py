"""Fills the real shapes of a city's blocks with colours. GeoPandas is imported only to draw."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch
from matplotlib.path import Path

from analysis.figures.style import plain
from analysis.reading.places import has_shapes, shapes
from schelling.city.shapes import lack_of_geopandas

NEUTRAL, LESS, MORE = "#dddddd", "#a63603", "#08519c"  # the colour-blind can tell these apart
EMPTY: Any = {"facecolor": "white", "edgecolor": "0.45", "hatch": "/////", "linewidth": 0.3}
MAX_DEGREES = 10  # across a city. A wider one with no coordinate system is not in degrees
MAX_VECTOR_CORNERS = 50_000

Key = tuple[str, list[Patch]]  # a legend's title and entries


def can_draw(run: xr.Dataset) -> bool:
    return has_shapes(run) and not lack_of_geopandas()


def outlines(run: xr.Dataset) -> list[Path]:
    """One path for each block, with all its parts and holes."""
    import shapely

    parts, blocks = _projected(shapes(run)).to_numpy(), np.arange(run.sizes["block"])
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, of = shapely.get_parts(parts, return_index=True)
        blocks = blocks[of]
    # A hole is left unfilled only if it runs the other way round.
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1), Path.MOVETO, Path.LINETO)
    starts = np.flatnonzero(np.diff(blocks[part][ring])) + 1
    return list(map(Path, np.split(corners, starts), np.split(codes, starts)))


def _projected(series: Any) -> Any:
    """In Lambert's equal-area projection round the city, which also keeps its angles true."""
    if series.crs is None:
        west, south, east, north = series.total_bounds
        is_small = max(east - west, north - south) < MAX_DEGREES
        if not (is_small and abs(west) <= 360 and abs(south) <= 90):
            return series
        series = series.set_crs(epsg=4326)
    try:
        points = series.iloc[:: len(series) // 100 + 1].representative_point().to_crs(epsg=4326)
        x, y = np.quantile([points.x, points.y], 0.5, axis=1, method="lower")
        flat = series.to_crs(f"+proj=laea +lon_0={x} +lat_0={y} +datum=WGS84")
    except RuntimeError:  # its system is tied to no place on Earth
        return series
    return flat if np.isfinite(flat.total_bounds).all() else series


def fill(paths: list[Path], colors: np.ndarray, ax: Axes) -> None:
    """A block whose colour is NaN is empty."""
    is_empty = np.isnan(colors).any(axis=1)
    is_heavy = sum(map(len, paths)) > MAX_VECTOR_CORNERS
    filled = {"facecolor": colors[~is_empty], "edgecolor": "0.25"}
    filled["linewidth"] = min(0.4, 3 / len(paths) ** 0.5) if len(paths) < 5000 else 0
    for chosen, look in (~is_empty, filled), (is_empty, EMPTY):
        chosen_paths = [paths[block] for block in np.flatnonzero(chosen)]
        ax.add_collection(PathCollection(chosen_paths, rasterized=is_heavy, **look), autolim=False)
    ax.update_datalim(bounds(paths))
    ax.margins(0.01)
    ax.set_aspect("equal")
    ax.set_axis_off()


def bounds(paths: list[Path]) -> np.ndarray:
    """The lower left corner of them all, and the upper right."""
    corners = np.concatenate([path.vertices for path in paths])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _blend(colors: Any, strength: Any) -> np.ndarray:
    neutral = to_rgba_array(NEUTRAL)
    return neutral + (to_rgba_array(colors) - neutral) * np.reshape(strength, (-1, 1))


def shares(counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
    """The first group's share of each block's residents or, for a lone group, of its cells."""
    everybody = counts.sum(axis=1)
    whole = everybody if counts.shape[1] > 1 else capacities
    return counts[:, 0] / np.where(everybody > 0, whole, np.nan)


def share_colors(shares: np.ndarray, colors: list[str]) -> np.ndarray:
    """From the first group's colour to grey or, with two groups, through grey to the other's."""
    if len(colors) != 2:
        return _blend(colors[0], shares)
    return _blend(np.where(shares > 0.5, *colors), abs(2 * shares - 1))


def share_key(names: list[str], colors: list[str]) -> Key:
    levels = np.linspace(1, 0, 5)
    labels = [f"{level:.0%}" for level in levels]
    if len(names) == 2:
        labels[-1] += f" (only {names[1]})"
    title = f"Share of residents: {names[0]}" if names[1:] else "Share of cells that are taken"
    return _key(title, labels, share_colors(levels, colors))


def change_colors(change: np.ndarray, limit: float) -> np.ndarray:
    return _blend(np.where(change > 0, MORE, LESS), abs(change) / limit)


def change_key(subject: str, limit: float) -> Key:
    levels = np.linspace(limit, -limit, 5)
    labels = [f"{100 * level:+g}".replace("-", "−") if level else "0" for level in levels]
    title = f"Change in percentage points: {subject}"
    return _key(title, labels, change_colors(levels, limit))


def _key(title: str, labels: list[str], colors: Any) -> Key:
    pairs = zip(labels, colors, strict=True)
    patches = [Patch(color=color, label=plain(label)) for label, color in pairs]
    return plain(title), [*patches, Patch(label="empty", **EMPTY)]
