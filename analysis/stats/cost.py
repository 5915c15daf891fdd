"""What a policy costs its residents. `tax_bill` and `alpha_faced` are by step."""

import xarray as xr

from analysis.reading.dataset import finished, named
from analysis.reading.pairs import group_means, per_resident, with_lone_groups
from analysis.reading.selection import along_blocks, at_chosen_times
from analysis.stats.distributions import mean_over
from analysis.store import from_table
from schelling.cost import COSTS

COST_LABELS = dict(zip(COSTS, ("tax bill", "α faced", "mean α"), strict=True))
HISTORIES = ("residents_history", "alpha_history")


def has_costs(dataset: xr.Dataset) -> bool:
    return "alpha_history" in dataset or all(name in dataset for name in COSTS)


def run_costs(dataset: xr.Dataset) -> xr.Dataset:
    """Each run's three costs: as stored, or from the histories if older or at a selected time."""
    if all(name in dataset for name in COSTS) and not at_chosen_times(dataset):
        return xr.Dataset({name: finished(dataset, name) for name in COSTS})
    mean_alpha = mean_over(finished(dataset, "alpha_history"), "block")
    by_step = zip(COSTS, (tax_bill(dataset), alpha_faced(dataset), mean_alpha), strict=True)
    return xr.Dataset({name: mean_over(cost, "time") for name, cost in by_step})


def alpha_faced(dataset: xr.Dataset) -> xr.DataArray:
    """The tax rate α that the average resident faces, at each step.

    The tax level ᾱ is a mean over all blocks, empty ones too, so this can exceed ᾱ.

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
    counts, alpha = (along_blocks(with_lone_groups(dataset, name)) for name in HISTORIES)
    faced = per_resident(counts, alpha, ["block", "group"])
    return named(faced, "alpha_faced", "α that residents face")


def tax_bill(dataset: xr.Dataset) -> xr.DataArray:
    """The bill per resident at each step: taxes and subsidies, both counted as positive.

    A resident's bill is ``α·|e|``, where e is what that resident does to the summed utility of
    its neighbours. U/N leaves the bill out, and the bill is not to be subtracted from U/N.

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
    bills = group_means(dataset, "tax_bill_history", from_table.bills, *HISTORIES)
    sizes = along_blocks(with_lone_groups(dataset, "residents_history")).sum("block")
    return named(per_resident(sizes, bills, ["group"]), "tax_bill", "tax bill per resident")
