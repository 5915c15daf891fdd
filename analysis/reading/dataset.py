"""Reads a Dataset's variables and parameters."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading import selection
from analysis.store.provenance import provenance
from schelling.model import PARAMETERS
from schelling.policy import is_fixed_rule
from schelling.preferences import NAMED_SHAPES

COUNTS = ("residents", "residents_history", "group_residents", "group_residents_history")


def finished(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, with NaN for the runs that are not done. A selected time stands for the end."""
    values = selection.variable(dataset, name)
    if f"{name}_history" in dataset and selection.at_chosen_times(dataset):
        values = selection.variable(dataset, f"{name}_history")
    elif f"{name}_history" in dataset and "time" not in values.dims:
        selection.check_has_end(dataset)
    if name in COUNTS:
        values = selection.unaveraged(dataset, values)
    if "done" not in dataset:
        return values
    # Without the fixed parameters, which `values` has too, and which xarray would compare.
    return values.where(selection.variable(dataset, "done").reset_coords(drop=True) == 1)


def by_seed(values: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """One quantity along `seed`. A Dataset stands for its only variable, or else for its U/N."""
    if not isinstance(values, xr.DataArray):
        selection.check_dataset(values)
        names = [str(name) for name in values.data_vars if name != "done"]
        if len(names) != 1 and "utility" not in names:
            raise ValueError(f"This needs one quantity. Choose among {names}, as in ds[name].")
        values = finished(values, names[0] if len(names) == 1 else "utility")
    values = selection.without_false_labels(values)
    return values if "seed" in values.dims else values.expand_dims("seed")


def over_seeds(
    statistics: Callable[[np.ndarray], tuple], runs: xr.DataArray, names: Sequence[str]
) -> xr.Dataset:
    """Apply a function of an array by (…, seed), which gives one array for each name."""
    if runs.chunks:
        runs = runs.chunk(dict.fromkeys(runs.dims, "auto") | {"seed": -1})
    results = xr.apply_ufunc(
        statistics,
        runs.variable.astype(float),
        input_core_dims=[["seed"]],
        output_core_dims=[[]] * len(names),
        dask="parallelized",
        output_dtypes=[float] * len(names),
        keep_attrs=False,
    )
    return xr.Dataset(dict(zip(names, results, strict=True)), runs.isel(seed=0, drop=True).coords)


def setting(data: xr.Dataset | xr.DataArray, name: str) -> xr.DataArray:
    """A parameter's values, with NaN for null. One newer than the store ran at its default."""
    if name in data.coords:
        return data[name]
    default = PARAMETERS[name].default
    return xr.DataArray(np.nan if default is None else default, name=name)


def matching(labels: xr.DataArray, value: Any) -> xr.Variable:
    """Where a parameter has this value. Null, as None or NaN, matches null."""
    return labels.variable.isnull() if pd.isna(value) else labels.variable == value


def wanted_alone(data: xr.Dataset) -> xr.DataArray:
    """The `wanted` of a lone group, which is the first group."""
    first = setting(data, "first_wanted")
    return first.where(first.notnull(), setting(data, "wanted"))


def allows(name: str, value: float) -> bool:
    """Whether a parameter may take this value."""
    try:
        PARAMETERS[name].domain.convert(value)
    except ValueError:
        return False
    return True


def built_in_shapes(dataset: xr.Dataset) -> list[str]:
    """The names that mean our own shapes here. In an older store, a user's may be called step."""
    users = provenance(dataset)["functions"]
    return [shape for shape in NAMED_SHAPES if f"utility_shape={shape}" not in users]


def fixed_rules(dataset: xr.Dataset) -> list[str]:
    """The dataset's policies whose ᾱ is their highest tax rate, and not their mean one."""
    recorded = provenance(dataset)
    policies = dict.fromkeys(np.atleast_1d(setting(dataset, "policy").values).tolist())
    ours = [name for name in policies if f"policy={name}" not in recorded["functions"]]
    fixed = {*recorded["rules"], *filter(is_fixed_rule, ours)}
    return [name for name in policies if name in fixed]


def named(array: xr.DataArray, name: str, long_name: str) -> xr.DataArray:
    array = array.rename(name)
    array.attrs = {"long_name": long_name}
    return array


def show(value: Any) -> str:
    """A coordinate's value as a setting would give it."""
    if value is None or value != value:
        return "null"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
