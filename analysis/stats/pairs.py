"""A Dataset by pair of a block and a group. One with no `group` has one, labelled 0."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from analysis.stats.dataset import finished, setting


def by_group(dataset: xr.Dataset, totals: str) -> xr.DataArray:
    """`residents`, `residents_history` or `alpha_history`, along `group` too."""
    if f"group_{totals}" in dataset or (setting(dataset, "groups") > 1).any():
        values = finished(dataset, f"group_{totals}")
        return values if "group" in values.dims else values.expand_dims("group", axis=-1)
    return finished(dataset, totals).expand_dims(group=[0], axis=-1)


def look_up(
    dataset: xr.Dataset, counts: xr.DataArray, of_table: Callable[[np.ndarray], np.ndarray]
) -> xr.DataArray:
    """A function of the table of u(n), at each pair's count. Padding gets that of n = 0."""
    sizes = dataset.block_size.values

    def entries(counts: np.ndarray, capacity: np.ndarray, table: np.ndarray) -> np.ndarray:
        flat = of_table(table).reshape(*table.shape[:-2], -1)
        index = np.nan_to_num(np.searchsorted(sizes, capacity) * table.shape[-1] + counts)
        flat = flat.reshape((1,) * (index.ndim - flat.ndim) + flat.shape)
        return np.take_along_axis(flat, index.astype(int), axis=-1)

    return xr.apply_ufunc(
        entries,
        counts.chunk(block=-1) if counts.chunks else counts,
        dataset.block_capacity.compute(),
        dataset.utility_table.compute(),
        input_core_dims=[["block"], ["block"], ["block_size", "occupancy"]],
        output_core_dims=[["block"]],
        dask="parallelized",
        output_dtypes=[float],
    )


def per_resident(counts: xr.DataArray, values: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """The mean of the pairs' values over their residents, or NaN if any resident's is unknown."""
    total = (counts * values).where(counts > 0, 0).sum(dims, skipna=False)
    residents = counts.sum(dims)
    return total / residents.where(residents > 0)
