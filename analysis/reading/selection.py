"""What has been done to a Dataset: it may have been selected from, filtered, averaged or joined.

`where` and `concat` repeat every variable along their dimension, so `done` shows that they were
used. `where` and `mean` also turn `done` from a flag into a float.
"""

import functools
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.provenance import parse
from analysis.store.variables import VARIABLES
from schelling import Model

LAZILY: dict[str, Any] = {"dask": "parallelized", "output_dtypes": [float]}
AVERAGED = (
    "These counts of residents have been averaged or added up, so they describe no city. Measure "
    'first and average afterwards, as in analysis.tax_bill(ds).mean("seed").'
)


def check_dataset(data: Any) -> None:
    if not isinstance(data, xr.Dataset):
        raise ValueError(
            f"This needs a sweep's Dataset, and was given a {type(data).__name__}. "
            "analysis.open_store and runners.run_sweep each return one."
        )


@functools.lru_cache(2)
def _span(provenance: str) -> dict[str, Any]:
    return parse({"provenance": provenance})["span"] or {}


def store_span(dataset: xr.Dataset) -> dict[str, Any]:
    """What the whole store covers. Empty if the Dataset's attributes do not say."""
    return _span(dataset.attrs.get("provenance", "{}"))


def variable(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, labelled with a time, block or group only if its values are of that one."""
    check_dataset(dataset)
    if name not in dataset:
        hint = " Histories need record=history." if name.endswith("_history") else ""
        raise ValueError(f"This dataset has no {name}.{hint}")
    values = dataset[name]
    if name in VARIABLES and "done" in dataset:
        for dim in {"time", "block", "group"} - set(VARIABLES[name].inner_dims):
            if dim not in values.dims:
                values = values.drop_vars(dim, errors="ignore")
            elif dim in dataset.done.dims and dim != "time":
                values = greatest(values, dim)
    return values


def without_false_labels(values: xr.DataArray) -> xr.DataArray:
    """xarray labels `ds.sel(time=0).utility` with that time, though it is the final value."""
    stored = VARIABLES.get(str(values.name))
    if not stored or values.attrs.get("long_name") != stored.long_name:  # a measure of that name
        return values
    labels = {"time", "block", "group"} - {*stored.inner_dims, *values.dims}
    return values.drop_vars(labels, errors="ignore")


def greatest(values: xr.DataArray, dim: Collection[str]) -> xr.DataArray:
    """The greatest of what is known, or NaN, without the warning that Dask gives for that."""
    most = values.fillna(-np.inf).max(dim)
    return most.where(most > -np.inf)


def at_chosen_times(dataset: xr.Dataset) -> bool:
    """Whether one time was selected, or several such selections were joined."""
    if "time" not in dataset.dims:
        return any(f"{name}_history" in dataset for name in VARIABLES)
    is_joined = "done" in dataset and "time" in dataset.done.dims
    return is_joined or (dataset.sizes["time"] == 1 and _last_step(dataset) != 0)


def _last_step(dataset: xr.Dataset) -> float:
    """That of the longest run, or NaN if the Dataset does not say."""
    if "move_rate" not in dataset.coords:
        return np.nan
    steps, rate = dataset.variables.get("steps", np.nan), dataset.variables["move_rate"]
    slowest = float(rate.where(np.isnan(steps), np.inf).min())
    by_rate = Model(move_rate=slowest).duration if slowest <= 1 else 0
    longest = np.nan_to_num(np.asarray(steps)).max(initial=by_rate)
    return min(longest, store_span(dataset).get("steps") or np.inf)


def check_has_end(dataset: xr.Dataset) -> None:
    if dataset.time.values.max(initial=0) < _last_step(dataset):
        raise ValueError(
            "This describes the end of each run, which the selection of times leaves out. Select "
            "one time, as in ds.sel(time=20), or pass history=True where that is offered."
        )


def unaveraged(dataset: xr.Dataset, counts: xr.DataArray) -> xr.DataArray:
    """The same counts. Lazy ones that are not whole are refused when they are computed."""
    # sel(seed=0, drop=True) leaves `done` a flag, and an average over the seeds does not.
    if "done" in dataset and dataset.done.dtype != bool and "seed" not in dataset.variables:
        raise ValueError(AVERAGED)
    return counts.copy(data=xr.apply_ufunc(_whole, counts.variable, **LAZILY).data)


def _whole(counts: np.ndarray) -> np.ndarray:
    if (np.floor(counts) < counts).any():
        raise ValueError(AVERAGED)
    return np.asarray(counts, float)


def along_blocks(values: xr.DataArray) -> xr.DataArray:
    """One selected block becomes a dimension again."""
    if "block" not in values.dims and "block" not in values.coords:
        raise ValueError(
            "This dataset has lost its blocks. Select them without drop=True, and measure before "
            "you average or add up."
        )
    return values if "block" in values.dims else values.expand_dims("block", axis=-1)


def capacities(dataset: xr.Dataset) -> xr.DataArray:
    """The cells in each block, in memory."""
    return along_blocks(variable(dataset, "block_capacity")).compute(scheduler="synchronous")


def is_whole_city(dataset: xr.Dataset) -> bool:
    """Whether no block has been left out, repeated or filtered."""
    cells = capacities(dataset)
    if "block" in dataset.get("done", cells.count()).dims or not cells.get_index("block").is_unique:
        return False
    if "blocks" not in dataset.coords:
        return cells.sizes["block"] >= store_span(dataset).get("blocks", np.inf)
    held = cells.count("block")  # 0 for a model that was filtered out, or never run
    return bool(held.any() and ((held >= dataset.blocks) | (held == 0)).all())


def check_labels(dataset: xr.Dataset, names: Iterable[str]) -> None:
    """Refuse if any of these parameters was swept and has lost its values."""
    check_dataset(dataset)
    span = store_span(dataset)
    known = [*span.get("axes", ()), *(span.get("points") or ())]
    if "done" in dataset and dataset.done.dtype != bool:  # its tables may be averages
        names = [name for name in known if name != "policy"]
    if lost := [name for name in names if name in known and name not in dataset.coords]:
        raise ValueError(
            f"This dataset has lost its values of {lost[0]}. Select without drop=True, and "
            "measure before you average."
        )
