"""What a policy costs its residents. `tax_bill` and `alpha_faced` are by step."""

import numpy as np
import xarray as xr

from analysis.stats.dataset import finished, named
from analysis.stats.distributions import mean_over
from analysis.stats.pairs import by_group, look_up, per_resident
from schelling.cost import COSTS
from schelling.utility import externality

COST_LABELS = dict(zip(COSTS, ("tax bill", "α faced", "mean α"), strict=True))
HISTORIES, PAIR = ("residents_history", "alpha_history"), ["block", "group"]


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
    """The degree of cooperation α that the average resident faces, at each step.

    Empty blocks dilute the budget's mean over blocks, so this can exceed the budget.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store with histories, or a selection from one. Select a group to get that group's.

    Returns
    -------
    xarray.DataArray
        By the swept parameters, `seed` and `time`. It is NaN at the end, where no step starts.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.alpha_faced(ds).dims
    ('policy', 'alpha', 'seed', 'time')
    """
    counts, alpha = (by_group(dataset, name) for name in HISTORIES)
    return named(per_resident(counts, alpha, PAIR), "alpha_faced", "α that residents face")


def tax_bill(dataset: xr.Dataset) -> xr.DataArray:
    """What the average resident pays in tax, at each step.

    A resident pays ``α·|e(n)|``, where e(n) is what the last of its group's n residents in its
    block does to the others' utility.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store with histories, or a selection from one. Select a group to get that group's.

    Returns
    -------
    xarray.DataArray
        By the swept parameters, `seed` and `time`. It is NaN at the end, where no step starts.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.tax_bill(ds).dims
    ('policy', 'alpha', 'seed', 'time')
    """
    counts, alpha = (by_group(dataset, name) for name in HISTORIES)
    effect = look_up(dataset, counts, lambda table: np.abs(externality(table)))
    return named(per_resident(counts, alpha * effect, PAIR), "tax_bill", "tax bill per resident")
