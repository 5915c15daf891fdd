"""Describes each run's city, counting all groups together, and how runs differ between seeds."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from analysis.reading.dataset import by_seed, finished, named, over_seeds
from analysis.reading.selection import along_blocks, capacities, greatest, variable

OCCUPIED = 0.1
SETTLED = 0.005
QUANTILES = {"min": 0, "p10": 0.1, "median": 0.5, "p90": 0.9, "max": 1}


def _residents(dataset: xr.Dataset, history: bool) -> xr.DataArray:
    return finished(dataset, "residents_history" if history else "residents")


def check_several_blocks(counts: xr.DataArray) -> None:
    if "block" not in counts.dims:
        raise ValueError(
            "An index compares blocks with each other. Select several blocks, and measure before "
            "you average or add up."
        )


def block_density(dataset: xr.Dataset, *, history: bool = False) -> xr.DataArray:
    """The share of each block's cells that have a resident, of any group.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.DataArray
        By the swept parameters, `seed` and `block`.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.block_density(ds).dims
    ('policy', 'alpha', 'seed', 'block')
    """
    density = _residents(dataset, history) / variable(dataset, "block_capacity")
    return named(density, "block_density", "block density ρ")


def occupied_blocks(dataset: xr.Dataset, *, history: bool = False) -> xr.DataArray:
    """The number of blocks with a density above 0.1. Fewer residents are stragglers.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.DataArray
        By the swept parameters and `seed`.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.occupied_blocks(ds, history=True).dims
    ('policy', 'alpha', 'seed', 'time')
    """
    density = along_blocks(block_density(dataset, history=history))
    count = (density > OCCUPIED).sum("block").where(density.notnull().any("block"))
    return named(count, "occupied_blocks", "occupied blocks")


def largest_density(dataset: xr.Dataset, *, history: bool = False) -> xr.DataArray:
    """The density of each run's most crowded block.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.DataArray
        By the swept parameters and `seed`.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.largest_density(ds).dims
    ('policy', 'alpha', 'seed')
    """
    largest = greatest(along_blocks(block_density(dataset, history=history)), "block")
    return named(largest, "largest_density", "largest block density")


def dissimilarity(dataset: xr.Dataset, *, history: bool = False) -> xr.DataArray:
    """How far residents and vacancies lie apart: 0 if evenly mixed, and 1 if wholly apart.

    It is ``½ Σ |n/N − v/V|`` over the blocks, for n of the N residents and v of the V vacancies.
    It counts all groups together; `segregation` sets them against each other.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.DataArray
        By the swept parameters and `seed`.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.dissimilarity(ds).dims
    ('policy', 'alpha', 'seed')
    """
    residents = _residents(dataset, history)
    check_several_blocks(residents)
    vacancies = capacities(dataset) - residents
    shares = [count / count.sum("block", min_count=1) for count in (residents, vacancies)]
    index = abs(shares[0] - shares[1]).sum("block", min_count=1) / 2
    return named(index, "dissimilarity", "dissimilarity of residents and vacancies")


def density_histogram(
    dataset: xr.Dataset, *, bins: int = 20, history: bool = False
) -> xr.DataArray:
    """The share of blocks at each density, over all seeds.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one.
    bins : int
        The number of equal bins. Each includes its lower edge, and the last includes 1.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.DataArray
        By the swept parameters and `block_density`, which holds the bins' centres.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.density_histogram(ds, bins=4).block_density.values.tolist()
    [0.125, 0.375, 0.625, 0.875]
    """
    residents = along_blocks(_residents(dataset, history))
    index = (residents * bins // capacities(dataset)).clip(max=bins - 1)
    centers = ((np.arange(bins) + 0.5) / bins).round(12)
    shares = _shares(index, np.arange(bins), "block_density", ["seed", "block"])
    axis = xr.DataArray(centers, dims="block_density", attrs={"long_name": "block density ρ"})
    return named(shares.assign_coords(block_density=axis), "density_histogram", "share of blocks")


def split(dataset: xr.Dataset) -> xr.DataArray:
    """The share of seeds that end with each number of occupied blocks.

    Near the boundary, runs divide between whole numbers of blocks, which an error bar hides.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one.

    Returns
    -------
    xarray.DataArray
        By the swept parameters and `occupied`.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.split(ds).dims
    ('policy', 'alpha', 'occupied')
    """
    count = occupied_blocks(dataset).compute()
    seen = np.unique(count.values[~np.isnan(count.values)]).astype(int)
    shares = _shares(count, seen if len(seen) else np.zeros(1, int), "occupied", ["seed"])
    shares.occupied.attrs["long_name"] = "occupied blocks"
    return named(shares, "split", "share of seeds")


def _shares(values: xr.DataArray, kinds: np.ndarray, dim: str, over: Sequence[str]) -> xr.DataArray:
    over = [name for name in over if name in values.dims]
    counts = (values == xr.DataArray(kinds, {dim: kinds})).sum(over)
    total = counts.sum(dim)
    return counts / total.where(total > 0)


def mean_over(values: xr.DataArray, dim: str) -> xr.DataArray:
    """The mean of what is known, or NaN, without the warning that Dask gives for that."""
    if dim not in values.dims:
        return values
    count = values.count(dim)
    return values.sum(dim) / count.where(count > 0)


def spread(values: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """The mean of any quantity over the seeds, and how far the seeds differ.

    Parameters
    ----------
    values : xarray.DataArray or xarray.Dataset
        A Dataset stands for its final utility or, if it has just one variable, for that.

    Returns
    -------
    xarray.Dataset
        `mean`, standard deviation `sd`, standard error `se`, `min`, `max`, the number of `seeds`,
        the `median`, and the 10th and 90th percentiles `p10` and `p90`, interpolated as NumPy
        does. They are by every dimension but `seed`. Missing runs are left out.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.spread(analysis.largest_density(ds)).se.dims
    ('policy', 'alpha')
    """
    runs = by_seed(values)
    bare = runs.variable  # several times as fast, with no coordinates to align
    seeds = bare.count("seed")
    mean = bare.sum("seed") / seeds.where(seeds > 0)
    sd = (((bare - mean) ** 2).sum("seed") / (seeds - 1).where(seeds > 1)) ** 0.5
    ranked = over_seeds(_quantiles, runs, list(QUANTILES))
    statistics = ranked.assign(mean=mean, sd=sd, se=sd / seeds**0.5, seeds=seeds)
    return statistics[["mean", "sd", "se", "min", "max", "seeds", "median", "p10", "p90"]]


@np.errstate(invalid="ignore")
def _quantiles(runs: np.ndarray) -> tuple[np.ndarray, ...]:
    """As `np.nanquantile`, which loops over the models in Python and warns of those with no run."""
    ranks = ((~np.isnan(runs)).sum(axis=-1, keepdims=True) - 1).clip(0) * list(QUANTILES.values())
    ordered = np.sort(runs)  # NaN goes last
    low, high = (np.take_along_axis(ordered, f(ranks).astype(int), -1) for f in (np.floor, np.ceil))
    return tuple(np.moveaxis(np.where(low == high, low, low + ranks % 1 * (high - low)), -1, 0))


def settled(dataset: xr.Dataset, *, tolerance: float = SETTLED) -> xr.DataArray:
    """Whether each run's utility has stopped drifting. A trapped run has settled too.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store with histories, or a selection from one that keeps consecutive steps.
    tolerance : float
        The most by which mean utility over the last tenth of the steps may differ from that over
        the tenth before, with at least one step in each.

    Returns
    -------
    xarray.DataArray
        1 or 0 by the swept parameters and `seed`, so its mean is a share. It is NaN for a run
        that is unfinished or has no step.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.settled(ds).mean("seed").dims
    ('policy', 'alpha')
    """
    history = finished(dataset, "utility_history")
    if "time" not in history.dims or (history.time.diff("time") != 1).any():
        raise ValueError(
            "settled needs consecutive steps, and this selection of time has none or skips some. "
            "To ask it of step 20, say, select with ds.sel(time=slice(20))."
        )
    steps = history.count("time") - 1
    tenth = (steps // 10).clip(min=1)
    age = greatest(history.time.where(history.notnull()), "time") - history.time
    last, before = (mean_over(history.where(age // tenth == back), "time") for back in (0, 1))
    return named((abs(last - before) <= tolerance).where(steps > 0), "settled", "settled")
