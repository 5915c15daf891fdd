"""A Dataset by pair of a block and a group. One with no `group` has one, labelled 0."""

import functools
from collections.abc import Callable

import numpy as np
import xarray as xr

from analysis.reading import selection
from analysis.reading.dataset import finished, setting
from analysis.store.from_table import bills
from analysis.store.provenance import spanned

WHOLE_CITY_ONLY = (
    "{} known only for the whole city, and this is a selection of its blocks. Pass every block. "
    "You may still select groups, seeds and times."
)
NO_TABLE = WHOLE_CITY_ONLY.format(
    "With these preferences, or a utility_table past its limit, utilities and bills are"
)


def by_group(dataset: xr.Dataset, totals: str) -> xr.DataArray:
    """An output such as `residents`, along `group` too."""
    selection.check_dataset(dataset)
    if not (f"group_{totals}" in dataset or (setting(dataset, "groups") > 1).any()):
        return finished(dataset, totals).expand_dims(group=[0], axis=-1)
    values = finished(dataset, f"group_{totals}")
    if "group" in values.dims:
        return values
    if "group" not in values.coords and _holds_everybody(dataset):
        raise ValueError(selection.AVERAGED)
    return values.expand_dims("group", axis=-1)


def with_lone_groups(dataset: xr.Dataset, totals: str) -> xr.DataArray:
    """As `by_group`. A store without groups has only totals, even when joined to one with them."""
    values = by_group(dataset, totals)
    if totals not in dataset or "group_residents" not in dataset:
        return values
    if "group" not in values.coords or values.group.dtype.kind not in "iuf":
        if (setting(dataset, "groups") == 1).any():
            raise ValueError("Runs with one group belong to no group here. Measure them apart.")
        return values
    counts = dataset.group_residents.drop_vars("group")
    is_lone = counts.isnull().all({"block", "group"} & set(counts.dims)) & (values.group == 0)
    return values.fillna(finished(dataset, totals).where(is_lone))


def _holds_everybody(dataset: xr.Dataset) -> bool:
    """Whether the groups were added up, and not selected with drop=True."""
    if not {"residents", "group_residents"} <= set(dataset):
        return False
    return not (dataset.group_residents < dataset.residents).any()


def group_means(
    dataset: xr.Dataset, totals: str, from_table: Callable[..., np.ndarray], *outputs: str
) -> xr.DataArray:
    """Each group's `totals`, such as its utility, as the runs gave it.

    For older runs and for a selection of blocks, `from_table` works it out from the `outputs`,
    of which the first is the counts.
    """
    counts = selection.along_blocks(by_group(dataset, outputs[0]))
    is_whole, stored = selection.is_whole_city(dataset), None
    if is_whole and (f"group_{totals}" if "group_residents" in dataset else totals) in dataset:
        stored = with_lone_groups(dataset, totals)
        lacking = stored.isnull().all({"time", "group"} & set(stored.dims))
        if "utility_table" not in dataset or not _can_fill(dataset, lacking):
            return stored.transpose(*(dim for dim in counts.dims if dim != "block"))
    if stored is None and from_table is bills and _is_subsidised(dataset):
        raise ValueError(WHOLE_CITY_ONLY.format("With a subsidy, the bills are"))
    if not is_whole and _any_done(dataset, largest_in_table(dataset).isnull()):
        raise ValueError(NO_TABLE)
    table = utility_table(dataset)
    pairs = [selection.along_blocks(with_lone_groups(dataset, name)) for name in outputs]
    by_pair = xr.apply_ufunc(
        functools.partial(from_table, sizes=table.block_size.values),
        *(array.chunk(block=-1) if array.chunks else array for array in pairs),
        selection.capacities(dataset),
        table,
        input_core_dims=[*[["block"]] * (len(pairs) + 1), ["block_size", "occupancy"]],
        output_core_dims=[["block"]],
        **selection.LAZILY,
    )
    means = per_resident(pairs[0], by_pair, ["block"])
    return means if stored is None else stored.fillna(means).transpose(*means.dims)


def _can_fill(dataset: xr.Dataset, lacking: xr.DataArray) -> bool:
    if not _any_done(dataset, lacking):  # as is usual, and then the table stays unread
        return False
    return _any_done(dataset, lacking & largest_in_table(dataset).notnull())


def _is_subsidised(dataset: xr.Dataset) -> bool:
    """Whether any run has a subsidy. If its label was dropped, whether any of the store's has."""
    if "subsidy" in dataset.variables:
        return _any_done(dataset, dataset.subsidy > 0)
    return any(spanned(selection.store_span(dataset), "subsidy"))


def _any_done(dataset: xr.Dataset, among: xr.DataArray) -> bool:
    return bool((among & (dataset.get("done", 1) == 1)).any().compute(scheduler="synchronous"))


def largest_in_table(dataset: xr.Dataset) -> xr.DataArray:
    """Each model's largest |u(n)|, or NaN if it has no table. It reads a chunk at a time."""
    sizes = abs(selection.variable(dataset, "utility_table"))
    largest = selection.greatest(sizes, {"block_size", "occupancy"} & set(sizes.dims))
    return largest.compute(scheduler="synchronous")


def utility_table(dataset: xr.Dataset) -> xr.DataArray:
    """In memory, in order, and with every size of block and every count. NaN where unknown."""
    table = selection.variable(dataset, "utility_table").compute(scheduler="synchronous")
    if "occupancy" not in table.dims:
        raise ValueError("This needs the whole of utility_table. Select no single occupancy.")
    if "block_size" not in table.dims:  # squeezed
        table = table.expand_dims(
            block_size=[int(table.coords.get("block_size", table.occupancy.max()))]
        )
    cells = selection.capacities(dataset).values
    sizes = np.union1d(table.block_size, cells[cells > 0]).astype(int)
    return table.reindex(block_size=sizes, occupancy=np.arange(sizes[-1] + 1))


def per_resident(counts: xr.DataArray, values: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """The mean of the pairs' values over their residents, or NaN if any resident's is unknown."""
    total = (counts * values).where(counts > 0, 0).sum(dims, skipna=False)
    residents = counts.sum(dims)
    return total / residents.where(residents > 0)
