"""What a policy costs its residents. `tax_bill` and `alpha_faced` are by step."""

import numpy as np
import xarray as xr

from analysis.stats.dataset import finished, named
from analysis.stats.distributions import mean_over
from schelling.cost import COSTS
from schelling.utility import externality

COST_LABELS = dict(zip(COSTS, ("tax bill", "α faced", "mean α"), strict=True))


def has_costs(dataset: xr.Dataset) -> bool:
    return "alpha_history" in dataset or all(name in dataset for name in COSTS)


def run_costs(dataset: xr.Dataset) -> xr.Dataset:
    """Each run's three costs: as stored, or from the histories if older or at a selected time."""
    at_one_time = "time" in dataset.coords and "time" not in dataset.dims
    if all(name in dataset for name in COSTS) and not at_one_time:
        return xr.Dataset({name: finished(dataset, name) for name in COSTS})
    mean_alpha = mean_over(finished(dataset, "alpha_history"), "block")
    by_step = zip(COSTS, (tax_bill(dataset), alpha_faced(dataset), mean_alpha), strict=True)
    return xr.Dataset({name: mean_over(cost, "time") for name, cost in by_step})


def alpha_faced(dataset: xr.Dataset) -> xr.DataArray:
    """Σ_q n_q·α_q / N. Empty blocks dilute the budget's mean, so this can exceed ᾱ."""
    faced = _per_resident(dataset, finished(dataset, "alpha_history"))
    return named(faced, "alpha_faced", "α that residents face")


def tax_bill(dataset: xr.Dataset) -> xr.DataArray:
    """Σ_q n_q·α_q·|e(n_q)| / N, where e(n) is what the n-th resident does to the neighbours."""
    residents = finished(dataset, "residents_history")
    sizes = dataset.block_size.values

    def effect(residents: np.ndarray, capacity: np.ndarray, table: np.ndarray) -> np.ndarray:
        effects = np.abs(externality(table)).reshape(*table.shape[:-2], -1)
        index = np.nan_to_num(np.searchsorted(sizes, capacity) * table.shape[-1] + residents)
        effects = effects.reshape((1,) * (index.ndim - effects.ndim) + effects.shape)
        return np.take_along_axis(effects, index.astype(int), axis=-1)

    effects = xr.apply_ufunc(
        effect,
        residents.chunk(block=-1) if residents.chunks else residents,
        dataset.block_capacity.compute(),
        dataset.utility_table.compute(),
        input_core_dims=[["block"], ["block"], ["block_size", "occupancy"]],
        output_core_dims=[["block"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    bill = _per_resident(dataset, dataset.alpha_history * effects)
    return named(bill, "tax_bill", "tax bill per resident")


def _per_resident(dataset: xr.Dataset, by_block: xr.DataArray) -> xr.DataArray:
    residents = finished(dataset, "residents_history")
    return (residents * by_block).sum("block", min_count=1) / residents.sum("block", min_count=1)
