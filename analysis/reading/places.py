"""Where a Dataset's blocks lie: which of them are adjacent, and their shapes."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading import selection
from analysis.reading.dataset import setting
from analysis.store.places import ADJACENT, SHAPES, read_adjacent, read_shapes
from analysis.store.provenance import provenance
from schelling import City
from schelling.city.shapes import lack_of_geopandas
from schelling.places import grid_adjacent

if TYPE_CHECKING:
    import geopandas

Adjacency = Callable[[int], np.ndarray]  # the pairs in a city of so many blocks


def is_invented(dataset: xr.Dataset) -> bool:
    """Whether its blocks stand in rows, since no city was given."""
    return "city" not in dataset.coords and not provenance(dataset)["city"]


def has_shapes(dataset: xr.Dataset) -> bool:
    return SHAPES in dataset


def places_matter(dataset: xr.Dataset) -> bool:
    """Whether the city came with places, or some run's residents look beyond their block."""
    return ADJACENT in dataset or bool((setting(dataset, "nearby") > 0).any())


def adjacency(source: xr.Dataset | City) -> tuple[Adjacency, xr.Variable]:
    """The adjacent pairs, by position among the selected blocks, and each model's `blocks`."""
    if not isinstance(source, xr.Dataset | City):
        raise ValueError("A Run does not know its city's places. Pass a sweep's Dataset.")
    if isinstance(source, xr.Dataset) and is_invented(source):
        selection.check_labels(source, ["blocks"])
        if "blocks" not in source.coords:
            raise ValueError("This dataset has lost its value of blocks, and so their places.")
        rows = _positions(source)
        return lambda blocks: _among(grid_adjacent(blocks), rows), source.blocks.variable
    pairs = source.adjacent if isinstance(source, City) else read_adjacent(source)
    if pairs is None:
        raise ValueError(
            "This city does not say which blocks are adjacent. Read it from a file with shapes, "
            "give its table a shapes.file, or pass City(adjacent=...)."
        )
    among = np.reshape(pairs, (-1, 2)).astype(int)
    if isinstance(source, xr.Dataset):
        among = _among(among, _positions(source))
    return lambda blocks: among, xr.Variable((), 0)


def _positions(dataset: xr.Dataset) -> pd.Index:
    """Each selected block's position in the whole city."""
    labels = pd.Index(np.atleast_1d(dataset["block"].values))
    if not labels.is_unique:
        raise ValueError("This selection repeats a block, which can have only one place.")
    if labels.dtype.kind == "i":
        return labels
    names = (provenance(dataset)["city"] or {}).get("names") or []
    if ((positions := pd.Index(names).get_indexer(labels)) < 0).any():
        raise ValueError("This dataset has lost its attributes or its blocks' names. Keep both.")
    return pd.Index(positions)


def _among(pairs: np.ndarray, positions: pd.Index) -> np.ndarray:
    ends = positions.get_indexer(np.ravel(pairs)).reshape(-1, 2)
    return ends[(ends >= 0).all(axis=1)]


def shapes(dataset: xr.Dataset) -> "geopandas.GeoSeries":
    """The blocks' shapes, for maps of your own. It needs GeoPandas.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store of a city with shapes, or a selection from one.

    Returns
    -------
    geopandas.GeoSeries
        By the blocks' names, in the source's coordinate system. Invalid polygons are repaired.

    Examples
    --------
    >>> import analysis
    >>> from runners import run_sweep
    >>> ds = run_sweep(
    ...     model={"city": "tracts.geojson", "vacancy": 0.1, "steps": 0},
    ...     columns={"name": "GEOID", "groups": ["owners", "renters"]},
    ...     seeds=1,
    ... )
    >>> analysis.shapes(ds)["09999010100"].geom_type
    'Polygon'
    """
    selection.check_dataset(dataset)
    if (stored := read_shapes(dataset)) is None:
        raise ValueError(
            "This city has no shapes. Read it from a file with shapes, or give its table a "
            "shapes.file."
        )
    if lack := lack_of_geopandas():
        raise ImportError(lack)
    import geopandas

    names = pd.Index(np.atleast_1d(dataset["block"].values), name="block")
    chosen = np.array(stored.wkb, object)[_positions(dataset)]
    return geopandas.GeoSeries.from_wkb(chosen, names, stored.crs or None).rename("geometry")
