"""Exact results for the static policy, at a dataset's own parameters, whatever its policies."""

import warnings

import numpy as np
import xarray as xr

from analysis.stats.dataset import named, setting
from schelling import theory, utility
from schelling.city import nearest

WINDOW = "holds only for a steady tax, so it is NaN where tax_start or tax_end is set."


def steady_tax(dataset: xr.Dataset) -> xr.DataArray:
    """Where the tax has no window."""
    return (setting(dataset, "tax_start") == 0) & setting(dataset, "tax_end").isnull()


def _steady_or_warn(dataset: xr.Dataset, result: str) -> xr.DataArray:
    steady = steady_tax(dataset)
    if not steady.all():
        warnings.warn(f"{result} {WINDOW}", stacklevel=3)
    return steady


def equilibrium(dataset: xr.Dataset) -> xr.Dataset:
    """The stationary mean `utility`, and the `law` of each block's count along `occupancy`.

    They are NaN where no exact law is known: with altruists, a tax window or T = 0.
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
        steady: bool,
    ) -> tuple[float, np.ndarray]:
        law = np.full((len(capacity), counts), np.nan)
        cells = capacity[~np.isnan(capacity)].astype(int)
        population = int(nearest(density * cells.sum()))
        if not (steady and 0 < population < cells.sum()) or nearest(altruists * population):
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
        _steady_or_warn(dataset, "The exact equilibrium"),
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
    """The `occupied_density` and `utility` for many large blocks as T → 0.

    They are NaN with altruists, a tax window or a utility of the user's own.
    """

    def solve(
        shape: str, full: float, density: float, alpha: float, altruists: float, steady: bool
    ) -> tuple[float, float]:
        if altruists or not steady or shape not in utility.BUILT_IN:
            return np.nan, np.nan
        occupied = max(density, theory.preferred_density(shape, full, alpha))
        return occupied, float(utility.utility(shape, full, np.array(occupied)))

    names = ["utility_shape", "utility_full", "density", "alpha", "altruists"]
    density, mean = xr.apply_ufunc(
        solve,
        *(dataset[name] for name in names),
        _steady_or_warn(dataset, "The large-city limit"),
        output_core_dims=[[], []],
        vectorize=True,
    )
    return xr.Dataset(
        {
            "occupied_density": named(density, "occupied_density", "density of occupied blocks"),
            "utility": named(mean, "utility", "large-city U/N"),
        }
    ).drop_vars("policy", errors="ignore")
