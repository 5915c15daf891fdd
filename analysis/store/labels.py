"""What follows from a store's labels alone: its two tables, and where its runs have padding."""

import functools
import json
import math
from collections.abc import Collection, Mapping
from typing import Any

import google_crc32c
import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.files import Chunk, Region, Selection, StoredArray
from analysis.store.variables import MAX_TABLE, TABLES
from schelling import City, Model, SettingError
from schelling.functions import UserFunction
from schelling.model import DURATION, PARAMETERS, affecting
from schelling.outputs import Output
from schelling.preferences import Preferences

Labels = Mapping[str, xr.Variable]  # a store's coordinates
# The user's functions by "parameter=name", with None for one that is known only by its name.
Functions = Mapping[str, UserFunction | None]


def digest(labels: np.ndarray) -> list[int]:
    """The number of labels, and their checksum."""
    if labels.dtype.kind in "ifu" and not (labels < 0).any():
        data = np.nan_to_num(labels, nan=-1).tobytes()  # NaN has many bit patterns
    else:
        data = json.dumps(labels.tolist()).encode()
    return [labels.size, google_crc32c.value(data)]


def same_labels(these: np.ndarray, those: np.ndarray) -> bool:
    if these.dtype.kind in "ifu" and those.dtype.kind in "ifu":
        return np.array_equal(these, those, equal_nan=True)
    return these.tolist() == those.tolist()


def values_in(region: Selection, labels: Labels, name: str) -> np.ndarray:
    """A parameter's values, which broadcast over the region. With no label, it has its default."""
    if name not in labels:
        return np.full([1] * len(region), PARAMETERS[name].default)
    return labels[name].isel(region, missing_dims="ignore").set_dims(list(region)).values


def _settings_in(region: Selection, labels: Labels, names: Collection[str]) -> np.ndarray:
    """An array of dicts, of these parameters' values."""
    columns = np.broadcast_arrays(*(values_in(region, labels, name) for name in names))
    settings = [
        {name: None if pd.isna(value) else value for name, value in zip(names, row, strict=True)}
        for row in zip(*(column.ravel().tolist() for column in columns), strict=True)
    ]
    return np.array(settings, object).reshape(columns[0].shape)


def steps_in(region: Selection, labels: Labels) -> np.ndarray:
    settings = _settings_in(region, labels, affecting(DURATION))
    return np.reshape([_duration(**run) for run in settings.flat], settings.shape)


@functools.lru_cache(2**12)
def _duration(**settings: Any) -> int:
    try:
        return Model(**settings).duration
    except SettingError:  # a combination that no sweep could ask for
        return 0


def unpadded(region: Region, labels: Labels, output: Output) -> np.ndarray:
    """Where a finished run has a number. It broadcasts over the region."""
    index = dict(zip(region, np.ogrid[tuple(region.values())], strict=True))
    within = np.ones([1] * len(region), bool)
    if "block" in region:
        within = within & (index["block"] < values_in(region, labels, "blocks"))
    if "group" in region:
        groups = values_in(region, labels, "groups")
        within = within & (index["group"] < groups) & ((groups > 1) | bool(output.totals))
    if output.by_step:
        within = within & (index.get("time", 0) < steps_in(region, labels))
    elif "time" in region:
        within = within & (index["time"] <= steps_in(region, labels))
    return within


def is_sparse(array: StoredArray) -> bool:
    """Past its limit, `utility_table` gains no rows, and has files only for those that it had."""
    return array.name == "utility_table" and math.prod(array.sizes.values()) > MAX_TABLE


def chunks_in_use(array: StoredArray) -> list[Chunk]:
    return array.chunks_on_disk() if is_sparse(array) else list(array.chunk_indices())


def fill_table(
    name: str,
    block: np.ndarray,
    region: Region,
    labels: Labels,
    city: City | None,
    functions: Functions,
) -> None:
    """Write into one chunk of a table every row that the labels and these functions give.

    `functions` must name all those of the store, since a user's `step` is not the built-in one.
    """
    table, sizes = TABLES[name], labels["block_size"].values
    outer = {dim: part for dim, part in region.items() if dim not in table.inner_dims}
    columns = region[table.inner_dims[-1]]

    @functools.lru_cache(2**10)  # points repeat
    def rows_of(**settings: Any) -> list[np.ndarray | None]:
        if name == "block_capacity":
            return [_capacities(settings | {"city": city}, sizes)]
        in_chunk = sizes[region["block_size"]]
        fitting = in_chunk[in_chunk < labels["occupancy"].size]
        return [_utilities(settings, size, functions) for size in fitting]

    for place, settings in np.ndenumerate(_settings_in(outer, labels, table.parameters)):
        for row, whole in zip(np.atleast_2d(block[place]), rows_of(**settings), strict=False):
            if whole is not None:
                values = whole[columns]
                row[: len(values)], row[len(values) :] = values, np.nan


def _capacities(settings: dict[str, Any], sizes: np.ndarray) -> np.ndarray | None:
    """None for a combination that no sweep asked for, if it is no city or has other sizes."""
    try:
        capacities = Model(**settings, density=0.5).capacities
    except SettingError:
        return None
    return capacities if np.isin(capacities, sizes).all() else None


def _utilities(settings: dict[str, Any], size: int, functions: Functions) -> np.ndarray | None:
    """Empty if no table describes these preferences, and None if its values are not known."""
    shape = functions.get(f"utility_shape={settings['utility_shape']}", settings["utility_shape"])
    if shape is None:
        return None
    try:
        table = Preferences.of(settings | {"utility_shape": shape}, groups=2).table(size)
    except SettingError:  # a user's function was checked only at the sizes that it ran with
        return None
    return np.empty(0) if table is None else table
