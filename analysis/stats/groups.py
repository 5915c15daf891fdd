"""How far groups of residents live apart, and how each of them fares."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading.dataset import finished, named, setting
from analysis.reading.pairs import by_group, group_means, per_resident
from analysis.reading.selection import greatest
from analysis.stats.distributions import check_several_blocks
from analysis.store import from_table
from schelling import City, Run


def segregation(dataset: xr.Dataset | City | Run, *, history: bool = False) -> xr.Dataset:
    """Indices of how far each run's groups live apart. They are NaN for a run with one group.

    Chance alone gives more than 0, the more so in small blocks, so set a run's end beside its
    start. If only some groups are selected, the indices are among those alone.

    Parameters
    ----------
    dataset : xarray.Dataset, City or Run
        A store or a selection from one, a city with groups, or one run with groups.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.Dataset
        `group_dissimilarity` and `theil` (Theil's H) by the swept parameters and `seed`: 0 if
        every block has the city's mix, and 1 if no block has two groups. For two groups the first
        is Duncan's index. `isolation` is along `group` too: the share of its own group in the
        block of a group's average resident.

    Examples
    --------
    >>> import analysis
    >>> indices = analysis.segregation(analysis.open_store("results/groups.zarr"))
    >>> indices.isolation.dims
    ('policy', 'density', 'alpha', 'seed', 'group')
    """
    counts = group_counts(dataset, "residents_history" if history else "residents")
    check_several_blocks(counts)
    in_block, in_group = counts.sum("group"), counts.sum("block")
    population = in_group.sum("group").where((in_group > 0).sum("group") > 1)
    block_share, city_share = counts / in_block.where(in_block > 0), in_group / population

    misplaced = (in_block * abs(block_share - city_share)).sum(["block", "group"])
    interaction = (city_share * (1 - city_share)).sum("group", min_count=1)
    dissimilarity = misplaced / (2 * population * interaction)
    theil = 1 - (in_block * _entropy(block_share)).sum("block") / (
        population * _entropy(city_share)
    )
    isolation = per_resident(counts, block_share, ["block"]).where(population.notnull())
    return xr.Dataset(
        {
            "group_dissimilarity": named(
                dissimilarity, "group_dissimilarity", "dissimilarity of groups"
            ),
            "theil": named(theil, "theil", "Theil's H"),
            "isolation": named(isolation, "isolation", "isolation of the group"),
        }
    )


def group_counts(source: xr.Dataset | City | Run, name: str) -> xr.DataArray:
    if isinstance(source, pd.DataFrame):
        raise ValueError(
            "Say which columns of this table count the groups, as in "
            'segregation(runners.read_city(table, groups=["owners", "renters"])).'
        )
    if isinstance(source, City):
        if not source.groups or name != "residents":
            raise ValueError(
                "A City needs groups, which runners.read_city(path, groups=[...]) reads from its "
                "columns. It has no history until it is run."
            )
        table = np.array([*source.groups.values()])
        return xr.DataArray(table, {"group": list(source.groups)}, ("group", "block")).T
    if isinstance(source, Run):
        if (counts := getattr(source, f"group_{name}")) is None:
            raise ValueError('A Run needs several groups, and record="history" for its history.')
        dims = ("time", "block", "group")[-counts.ndim :]
        return xr.DataArray(counts, list(map(np.arange, counts.shape)), dims)
    return by_group(source, name)


def _entropy(shares: xr.DataArray) -> xr.DataArray:
    return -(shares * np.log(shares.where(shares > 0))).sum("group")


def group_utility(dataset: xr.Dataset, *, history: bool = False) -> xr.DataArray:
    """The mean utility of each group's residents.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one. With no `group`, it has one group, labelled 0.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.DataArray
        By the swept parameters, `seed` and `group`. It is NaN for a group that a run lacks.

    Examples
    --------
    >>> import analysis
    >>> analysis.group_utility(analysis.open_store("results/groups.zarr")).dims
    ('policy', 'density', 'alpha', 'seed', 'group')
    """
    ending = "_history" if history else ""
    utility = group_means(dataset, f"utility{ending}", from_table.utilities, f"residents{ending}")
    return named(utility, "group_utility", "utility of the group's residents")


def worst_group_utility(dataset: xr.Dataset) -> xr.DataArray:
    """The least of the groups' mean utilities, which with one group is U/N to the last bit."""
    worst = finished(dataset, "utility")
    if "group" in dataset.dims:
        worst = worst.where(
            setting(dataset, "groups") == 1, -greatest(-group_utility(dataset), "group")
        )
    return named(worst, "worst_group_utility", "utility of the worst-off group")
