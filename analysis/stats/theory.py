"""Exact results for the static policy, at a dataset's own parameters, whatever its policies."""

import warnings

import numpy as np
import xarray as xr

from analysis.stats.dataset import named, setting
from schelling import theory, utility
from schelling.city import nearest


def steady_tax(dataset: xr.Dataset) -> xr.DataArray:
    """Where the tax has no window."""
    return (setting(dataset, "tax_start") == 0) & setting(dataset, "tax_end").isnull()


def _described_or_warn(dataset: xr.Dataset, result: str) -> xr.DataArray:
    """Where the tax is steady and there is one group."""
    steady, one_group = steady_tax(dataset), setting(dataset, "groups") == 1
    if not steady.all():
        reason = "holds only for a steady tax, so it is NaN where tax_start or tax_end is set."
        warnings.warn(f"{result} {reason}", stacklevel=3)
    if not one_group.all():
        reason = "holds only for one group, so it is NaN where there are several groups."
        warnings.warn(f"{result} {reason}", stacklevel=3)
    return steady & one_group


def equilibrium(dataset: xr.Dataset) -> xr.Dataset:
    """The exact state that the static policy would reach after unlimited time.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one with all its blocks. Only its parameters are used.

    Returns
    -------
    xarray.Dataset
        The mean `utility` by the swept parameters other than `policy`, and the `law` of each
        block's count, along `block` and `occupancy` too. They are NaN with groups, altruists,
        a tax window or a temperature of 0.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.equilibrium(ds.sel(alpha=0.1)).law.dims
    ('block', 'occupancy')
    """
    if dataset.sizes.get("block", 0) < dataset.blocks.max():
        raise ValueError("The equilibrium needs the whole city. Select blocks from its result.")
    sizes, counts = dataset.block_size.values, dataset.sizes["occupancy"]

    def solve(
        capacity: np.ndarray,
        table: np.ndarray,
        density: float,
        alpha: float,
        temperature: float,
        altruists: float,
        described: bool,
    ) -> tuple[float, np.ndarray]:
        law = np.full((len(capacity), counts), np.nan)
        cells = capacity[~np.isnan(capacity)].astype(int)
        population = int(nearest(density * cells.sum()))
        if not (described and 0 < population < cells.sum()) or nearest(altruists * population):
            return np.nan, law
        tables = {size: table[np.searchsorted(sizes, size), : size + 1] for size in set(cells)}
        if temperature < theory.MIN_TEMPERATURE or any(np.isnan(t[0]) for t in tables.values()):
            return np.nan, law
        exact = theory.stationary(cells, tables, population, alpha, temperature)
        law[: len(cells)] = np.pad(exact.law, [(0, 0), (0, counts - exact.law.shape[1])])
        return exact.utility, law

    names = ["block_capacity", "utility_table", "density", "alpha", "temperature", "altruists"]
    mean, law = xr.apply_ufunc(
        solve,
        *(dataset[name].compute() for name in names),
        _described_or_warn(dataset, "The exact equilibrium"),
        input_core_dims=[["block"], ["block_size", "occupancy"], [], [], [], [], []],
        output_core_dims=[[], ["block", "occupancy"]],
        vectorize=True,
        keep_attrs=True,
    )
    return xr.Dataset(
        {
            "utility": named(mean, "utility", "exact equilibrium U/N"),
            "law": named(law, "law", "probability of a block's count"),
        }
    ).drop_vars("policy", errors="ignore")


def large_city_limit(dataset: xr.Dataset) -> xr.Dataset:
    """The static policy's equilibrium for many large blocks and no noise.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one. Only its parameters are used.

    Returns
    -------
    xarray.Dataset
        `occupied_density` and `utility`, by the swept parameters other than `policy`. They are
        NaN with groups, altruists, a tax window or a utility of your own.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> float(analysis.large_city_limit(ds).occupied_density.sel(alpha=0))
    0.75
    """

    def solve(
        shape: str, full: float, density: float, alpha: float, altruists: float, described: bool
    ) -> tuple[float, float]:
        if altruists or not described or shape not in utility.BUILT_IN:
            return np.nan, np.nan
        occupied = max(density, theory.preferred_density(shape, full, alpha))
        return occupied, float(utility.utility(shape, full, np.array(occupied)))

    names = ["utility_shape", "utility_full", "density", "alpha", "altruists"]
    density, mean = xr.apply_ufunc(
        solve,
        *(dataset[name] for name in names),
        _described_or_warn(dataset, "The large-city limit"),
        output_core_dims=[[], []],
        vectorize=True,
    )
    return xr.Dataset(
        {
            "occupied_density": named(density, "occupied_density", "density of occupied blocks"),
            "utility": named(mean, "utility", "large-city U/N"),
        }
    ).drop_vars("policy", errors="ignore")
