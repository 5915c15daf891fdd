"""The result of a search for the cheapest tax, as its store recorded it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from analysis.points import varied

KEY = "design"  # the store's attribute
MET = "meets the target"
NUMBERS = ("utility", "utility_se", "cost", "cost_se")


def cheapest_tax(dataset: xr.Dataset) -> xr.Dataset:
    """The latest search's best tax, for each combination of the swept parameters.

    It has the best value of each ranged parameter. `utility` and `cost`, with their standard
    errors `utility_se` and `cost_se`, are means over `seeds` seeds that had no part in choosing it.
    Read `status` before quoting them. The attributes give the `target` and which `cost` it is.
    """
    if KEY not in dataset.attrs:
        raise ValueError(
            "This dataset has no result of a search for the cheapest tax. Run +experiment=design, "
            "or run an unfinished search again to its end."
        )
    record = json.loads(dataset.attrs[KEY])
    dims = [dim for dim in varied(dataset) if dim != "point"]
    shape = [dataset.sizes[dim] for dim in dims]
    columns: dict[str, np.ndarray] = {
        name: np.full(shape, np.nan) for name in (*record["ranges"], *NUMBERS)
    }
    columns |= {"seeds": np.zeros(shape, int), "status": np.full(shape, "not searched", object)}
    for result in record["results"]:
        place = _place(dataset, dims, record["fixed"] | result["swept"])
        row = result["best"] | result | {"status": _status(result, record["target"])}
        for name, column in columns.items():
            column[place] = row[name]
    coords = {name: coord for name, coord in dataset.coords.items() if name in [*dims, "policy"]}
    return xr.Dataset(
        {name: (dims, column) for name, column in columns.items()},
        coords,
        {"target": record["target"], "cost": record["cost"], "ranged": list(record["ranges"])},
    )


def _place(dataset: xr.Dataset, dims: list[str], model: Mapping[str, Any]) -> np.ndarray:
    """A mask of where these values are. The Dataset may have grown, or been selected from."""
    place = xr.DataArray(np.ones([dataset.sizes[dim] for dim in dims], bool), dims=dims)
    for name, value in model.items():
        if name in dataset.coords and "point" not in dataset[name].dims:
            labels = dataset[name].variable
            place = place & (labels.isnull() if value is None else labels == value)
    return place.values


def _status(result: Mapping[str, Any], target: float) -> str:
    if result["utility"] >= target:
        remarks = [MET]
    elif result["reached"]:
        remarks = ["misses the target on fresh seeds"]
    else:
        remarks = ["misses the target, which no candidate reached"]
    if result["out_of_budget"]:
        remarks.append("the budget ran out")
    remarks += [f"{name} is at the edge of its range" for name in result["at_edge"]]
    remarks += [f"{name} has no effect" for name in result["no_effect"]]
    return "; ".join(remarks)
