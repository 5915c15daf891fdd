"""Sets each model beside its twin: the same model, on the same seeds, with no policy.

A policy is a tax, a subsidy or a quota. Twins are found along axes and among points alike.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from analysis import cautions
from analysis.reading.dataset import built_in_shapes, finished, setting
from analysis.reading.points import identifiers, varied
from analysis.stats.groups import group_utility, segregation
from analysis.store.provenance import provenance
from schelling import City
from schelling.model import PARAMETERS, TAX, affecting

MAX_DRIFT = 0.1  # our own convention, for a preference that keeps a city near its census


def levers(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """By model: whether it `has_tax`, `has_subsidy` and `has_quota`."""

    def value(name: str) -> xr.Variable:
        return setting(data, name).variable.astype(float)

    is_in_force = ~(value("tax_end") <= value("tax_start"))
    is_set = {
        "has_tax": (value("alpha") > 0) | (value("alpha_final") > 0),
        "has_subsidy": value("subsidy") > 0,
        "has_quota": value("quota").notnull(),
    }
    sizes = {dim: data.sizes[dim] for dim in varied(data)}
    return xr.Dataset(
        {name: (flags & is_in_force).set_dims(sizes) for name, flags in is_set.items()},
        {name: data[name].variable for name in identifiers(data) if name in data.coords},
    )


def has_policy(data: xr.Dataset | xr.DataArray) -> xr.DataArray:
    found = levers(data)
    return found.has_tax | found.has_subsidy | found.has_quota


def circumstances(data: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """A row for each model, in the grid's order, of the varied settings that are no policy's."""
    names = [n for n in identifiers(data) if n in PARAMETERS and n not in affecting(TAX)]
    return by_model(data, names)


def by_model(data: xr.Dataset | xr.DataArray, names: Sequence[str]) -> pd.DataFrame:
    """These parameters' values, with a row for each model in the grid's order."""
    sizes = {dim: data.sizes[dim] for dim in varied(data)}
    columns = {name: setting(data, name).variable.set_dims(sizes).values.ravel() for name in names}
    return pd.DataFrame(columns, range(math.prod(sizes.values())))


def notices(dataset: xr.Dataset) -> list[str]:
    """Where a policy cannot act, a tax acts unasked, or content residents wander."""
    has_runs = (dataset.done == 1).any("seed").transpose(*varied(dataset)).values.ravel()

    def among(*names: str) -> list:
        rows = by_model(dataset, names)[has_runs].drop_duplicates().astype(object)
        return rows.where(rows.notna(), None).to_dict("records")

    wandering = "step" in built_in_shapes(dataset) and cautions.wandering(among)
    return [*cautions.about_policies(among), *([wandering] if wandering else [])]


def without_policy(values: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """For each run, the value of its twin. It is NaN where the twin has not been run."""
    dims, alike = [*varied(dataset), "seed"], circumstances(dataset)
    family = np.zeros(len(alike), int)
    if not alike.empty:
        family = alike.groupby(list(alike), dropna=False, sort=False).ngroup().to_numpy()
    done = dataset.done.transpose(*dims).values.reshape(len(family), -1) == 1
    # Models with no policy give one run, whatever their other tax settings, so any may serve.
    free = np.flatnonzero(~has_policy(dataset).values)
    twins = np.full((family.max() + 1, done.shape[1]), -1)
    np.maximum.at(twins, family[free], np.where(done[free], free[:, None], -1))

    ordered = values.transpose(*dims, ...).compute(scheduler="synchronous")
    runs = ordered.values.reshape(*done.shape, -1)
    taken = runs[twins[family], np.arange(done.shape[1])]
    has_twin = done & (twins[family] >= 0)
    return ordered.copy(data=np.where(has_twin[..., None], taken, np.nan).reshape(ordered.shape))


def start_dissimilarity(dataset: xr.Dataset) -> xr.DataArray:
    """Of the groups, by run. Without histories it is NaN, unless the city counts its groups."""
    if "time" in dataset.dims:
        return segregation(dataset.isel(time=0)).group_dissimilarity.drop_vars("time")
    city, start = provenance(dataset)["city"], np.nan
    if city and city.get("groups"):
        start = float(segregation(City(**city)).group_dissimilarity)
    return xr.full_like(dataset.done, start, float).where(dataset.done == 1)


def compared(dataset: xr.Dataset) -> xr.Dataset:
    """For a Dataset with groups. It is by run, so that a mean has the error of paired runs.

    `gain` and `group_gain` are the final utility less the twin's, with no payment added. `outlay`
    is what the council pays out less what it takes in, for each resident and step. `mixing` is how
    far the dissimilarity ends below the twin's, and `drift` is how the twin's has changed.
    """
    utility, by_group = finished(dataset, "utility"), group_utility(dataset)
    start, end = start_dissimilarity(dataset), segregation(dataset).group_dissimilarity
    without = without_policy(end, dataset)

    def stored(name: str, like: xr.DataArray) -> xr.DataArray:
        return finished(dataset, name) if name in dataset else like * np.nan  # in an older store

    runs = {
        "dissimilarity_at_start": start,
        "dissimilarity": end,
        "mixing": without - end,
        "drift": without - start,
        "gain": utility - without_policy(utility, dataset),
        "outlay": stored("mean_received", utility) - stored("mean_paid", utility),
        "relocated": stored("relocated", utility),
        "group_gain": by_group - without_policy(by_group, dataset),
        **{f"group_{n}": stored(f"group_{n}", by_group) for n in ("paid", "received", "relocated")},
    }
    return xr.Dataset(runs).compute(scheduler="synchronous")
