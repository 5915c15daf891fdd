"""The results of searches for the cheapest tax, as their store recorded them."""

import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from analysis.reading.dataset import matching
from analysis.reading.points import point_parameters, varied
from analysis.reading.selection import check_dataset, check_labels, store_span
from analysis.stats.measures import MEASURES
from analysis.store import older
from schelling.model import PARAMETERS

KEY = "design"  # the store's attribute
# The result's columns after the ranged parameters, as they are where nothing was searched.
BLANK: dict[str, Any] = dict.fromkeys(["utility", "utility_se", "cost", "cost_se"], np.nan)
BLANK |= {"seeds": 0, "status": "not searched", "measure": np.nan, "measure_se": np.nan}

Record = Mapping[str, Any]  # of a search that has ended


def records(attrs: Mapping[str, Any]) -> list[Record]:
    """Oldest first, and each as this release would have written it."""
    searches = map(older.search_record, json.loads(attrs.get(KEY, "[]")))
    return [record | {"settings": defining(record["settings"])} for record in searches]


def as_attributes(searches: Iterable[Record]) -> dict[str, str]:
    """A search that was run twice is kept once, in its later place."""
    newest_first: dict[str, Record] = {}
    for record in reversed(list(searches)):
        newest_first.setdefault(json.dumps(record["settings"], sort_keys=True), record)
    return {KEY: json.dumps([*newest_first.values()][::-1])} if newest_first else {}


def defining(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that tell one search from another, whichever release recorded them."""
    current = older.search_settings(settings)
    return {key: current[key] for key in ("model", "seeds", "ranges", "design")}


def cheapest_tax(dataset: xr.Dataset) -> xr.Dataset:
    """The cheapest tax or subsidy that a search found, for each combination of swept values.

    Combinations that differ only in the parameters of `design.across` share one tax, and each
    has its own `measure`, `cost` and `status`. That tax works only if all of them meet the target.

    A store can hold several searches. The latest one is used, together with earlier ones that had
    the same measure, target, cost, ranges and values of `design.across`. To join the searches of
    two stores, use `python -m runners.store merge`, since `xr.concat` keeps only the first one's.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store of `design.search=true`, or a selection from one.

    Returns
    -------
    xarray.Dataset
        By the swept parameters: the best value of each ranged parameter; `utility` (U/N), `cost`
        and `measure`, as means over `seeds` seeds that had no part in the choice; their standard
        errors `utility_se`, `cost_se` and `measure_se`; and `status`, to read before quoting
        them. The attributes give the `target`, and name the `measure`, the `cost` and the
        parameters that the search was `across`.

    Examples
    --------
    >>> import analysis
    >>> best = analysis.cheapest_tax(analysis.open_store("results/design.zarr"))
    >>> best.attrs["measure"], best.attrs["cost"]
    ('utility', 'mean_tax_bill')
    """
    return with_remarks(dataset).drop_vars("remarks")


def lever(ranged: Collection[str]) -> str:
    """What a search over these parameters is for, to follow "the cheapest"."""
    if "subsidy" not in ranged:
        return "tax"
    return "policy" if {"alpha", "alpha_final"} & set(ranged) else "subsidy"


def meets_target(best: xr.Dataset) -> xr.DataArray:
    """Where the confirmed mean of a `cheapest_tax` is at the target or better."""
    return MEASURES[best.attrs["measure"]].sign * (best["measure"] - best.attrs["target"]) >= 0


def with_remarks(dataset: xr.Dataset) -> xr.Dataset:
    """`cheapest_tax`, and as `remarks` what `status` says besides its verdict on the target."""
    check_dataset(dataset)
    check_labels(dataset, store_span(dataset).get("axes", ()))
    if KEY not in dataset.attrs:
        if "provenance" not in dataset.attrs:
            raise ValueError(
                "This dataset has lost the store's attributes, which hold a search's result. Pass "
                "it as it was opened, or restore them with .assign_attrs(ds.attrs)."
            )
        raise ValueError(
            "This dataset has no result of a search for the cheapest tax. Run +experiment=design, "
            "or run an unfinished search again to its end."
        )
    searches = records(dataset.attrs)
    latest = searches[-1]
    question = _question(latest, dataset)
    alike = [record for record in searches if _question(record, dataset) == question]
    dims = [dim for dim in varied(dataset) if dim != "point"]
    shape = [dataset.sizes[dim] for dim in dims]
    blank = dict.fromkeys(latest["ranges"], np.nan) | BLANK | {"remarks": ""}
    columns = {n: np.full(shape, v, object if type(v) is str else None) for n, v in blank.items()}
    for record in alike:
        for result in record["results"]:
            place = _place(dataset, dims, record["fixed"] | result["swept"])
            remarks = _remarks(result)
            status = "; ".join([_verdict(result, record), *remarks])
            row = result["best"] | result | {"status": status, "remarks": "; ".join(remarks)}
            for name, column in columns.items():
                column[place] = row[name]
    coords = {
        name: coord.variable
        for name, coord in dataset.coords.items()
        if name in PARAMETERS and name not in columns and set(coord.dims) <= set(dims)
    }
    held = {name: np.nan if v is None else v for name, v in _held(latest, dataset).items()}
    return xr.Dataset(
        {name: (dims, column) for name, column in columns.items()},
        coords | held,
        {key: latest[key] for key in ("measure", "target", "cost")}
        | {"ranged": list(latest["ranges"]), "across": list(latest["across"]), "held": list(held)},
    )


def _question(record: Record, dataset: xr.Dataset) -> tuple:
    """What two searches must share for their results to stand in one table."""
    asked = [record[key] for key in ("measure", "target", "cost", "ranges", "across")]
    return *asked, _held(record, dataset)


def _held(record: Record, dataset: xr.Dataset) -> dict[str, Any]:
    """What a search kept fixed, although it varies among the dataset's points."""
    return {name: v for name, v in record["fixed"].items() if name in point_parameters(dataset)}


def _place(dataset: xr.Dataset, dims: list[str], model: Mapping[str, Any]) -> np.ndarray:
    """A mask of where these values are. The Dataset may have grown, or been selected from."""
    place = xr.DataArray(np.ones([dataset.sizes[dim] for dim in dims], bool), dims=dims)
    for name, value in model.items():
        if name in dataset.coords and "point" not in dataset[name].dims:
            place = place & matching(dataset[name], value)
    return place.values


def _verdict(result: Mapping[str, Any], record: Record) -> str:
    if MEASURES[record["measure"]].sign * (result["measure"] - record["target"]) >= 0:
        return "meets the target"
    if result["reached"]:
        return "misses the target on fresh seeds"
    return "misses the target, which no candidate reached"


def _remarks(result: Mapping[str, Any]) -> list[str]:
    return [
        *(["the budget ran out"] if result["out_of_budget"] else []),
        *(f"{name} is at the edge of its range" for name in result["at_edge"]),
        *(f"{name} has no effect" for name in result["no_effect"]),
    ]
