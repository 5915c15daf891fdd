"""Presents a store of an older format as a current one, so that no other module asks which it has.

| Format | Release  | What it lacks, beside all that the later rows lack                         |
| ------ | -------- | -------------------------------------------------------------------------- |
| 1      | 1.0      | the span, the costs, checksums of chunks, and labels equal to a fill value |
| 2, 3   | 1.1, 1.2 | the groups' utilities, the bills by step, and checksums of functions       |
| 4      | 1.3      | who pays, who receives and who has moved, and the city's places            |

A parameter or a setting that is newer than a store is taken to have had its default.
"""

import contextlib
import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.errors import DamageError
from analysis.store.files import Selection, StoredArray
from analysis.store.implied import FROM_TABLE, Runs
from analysis.store.labels import Labels, is_sparse
from analysis.store.provenance import Record, as_stretches, latest_sample
from analysis.store.root import Root
from schelling import Model
from schelling.cost import COSTS
from schelling.model import BLOCKS, DURATION, PARAMETERS, affecting
from schelling.outputs import OUTPUTS

DEFAULTS = {name: parameter.default for name, parameter in PARAMETERS.items()}


def span(root: Root) -> Record:
    """All that a store covers, as its provenance would record it now."""
    recorded = root.recorded["span"] or _span_of_format_1(root)
    return {"occupancies": recorded["block_sizes"][-1] + 1} | recorded


def _span_of_format_1(root: Root) -> Record:
    """That format recorded only the sweeps, and not what a search added to them."""
    sweeps = [entry["settings"] for entry in root.recorded["invocations"]]
    models = [DEFAULTS | sweep["model"] | {"city": None} for sweep in sweeps]
    axes = {
        name: [value for model in models for value in _listed(model[name])]
        for name, first in models[0].items()
        if any(isinstance(model[name], list) or model[name] != first for model in models)
    }
    seeds = [s if isinstance(s := sweep["seeds"], list) else np.arange(s) for sweep in sweeps]
    if any(sweep["boundary"]["search"] for sweep in sweeps) and {"alpha", "seed"} <= {*root.arrays}:
        alpha, searched = _labels_of_search(root)
        axes["alpha"] = [*axes.get("alpha", [models[0]["alpha"]]), *alpha.tolist()]
        seeds.append(searched)

    def each(names: Collection[str], **others: Any) -> Iterator[Model]:
        for model in models:
            for values in itertools.product(*(_listed(model[name]) for name in names)):
                yield Model(**dict(zip(names, values, strict=True)) | others)

    cities = [model.capacities for model in each(affecting(BLOCKS), city=root.city, density=0.5)]
    steps = max(model.duration for model in each(affecting(DURATION)))
    return {
        "fixed": models[0],
        "axes": axes,
        "points": None,
        "seeds": as_stretches(np.unique(np.concatenate(seeds))),
        "steps": steps if root.attrs["record"] == "history" else None,
        "blocks": max(map(len, cities)),
        "block_sizes": np.unique(np.concatenate(cities)).tolist(),
    }


def _listed(setting: Any) -> list:
    return setting if isinstance(setting, list) else [setting]


def _labels_of_search(root: Root) -> list[np.ndarray]:
    with contextlib.suppress(DamageError):
        labels = [np.atleast_1d(root.arrays[name].read()) for name in ("alpha", "seed")]
        if all((np.diff(values) > 0).all() for values in labels):
            return labels
    raise DamageError(
        f"{root.path} is damaged: the labels that its search added to alpha or seed "
        "are lost, and its format has no copy of them. Make it again, with replay=."
    )


def never_wrote(root: Root, array: StoredArray) -> bool:
    """Format 1 left out a coordinate whose one label is the fill value: a whole 0, or null."""
    if root.version > 1:
        return False
    settings = root.recorded["invocations"][0]["settings"]
    seeds = [0] if settings["seeds"] == 1 else settings["seeds"]
    given = (settings["model"] | {"seed": seeds, "time": 0, "block": 0}).get(array.name, "")
    fill = {"NaN": None}.get(array.metadata["fill_value"], array.metadata["fill_value"])
    return array.zarr.size == 1 and fill != "" and given in (fill, [fill])


def limits_of_check(root: Root) -> list[str]:
    unseen = "Format 1 has no checksums, so changed bytes can go unseen. Any sweep upgrades it."
    return [unseen] if root.version == 1 else []


def partial_outputs(root: Root) -> set[str]:
    """The stored outputs that are NaN for the runs that are older than they are."""
    from_format_1 = any("format_version" not in entry for entry in root.recorded["invocations"])
    lacks_costs = from_format_1 and root.attrs["record"] == "final"
    return {*root.integrity["partial"], *(COSTS if lacks_costs else ())}


def may_lack(root: Root, name: str) -> bool:
    """Whether `values` may give NaN for an output of a finished run."""
    if name in root.variables:
        return name in partial_outputs(root)
    if totals := _totals_for(root, name):
        return may_lack(root, totals)
    table = root.arrays["utility_table"]
    return not _can_work_out(root, name) or np.isnan(table.read({"occupancy": slice(1)})).any()


def values(root: Root, labels: Labels, name: str, selection: Selection) -> np.ndarray:
    """Part of a variable, with an axis for each dimension of the selection, in that order.

    The axis has length 1 where the store lacks that dimension. An output that is newer than
    the store is worked out from the others if it can be, and is NaN if not.
    """
    if name in root.variables:
        return root.arrays[name].along(selection)
    if totals := _totals_for(root, name):
        return values(root, labels, totals, selection)
    if not _can_work_out(root, name):
        return np.full([1] * len(selection), np.nan)
    lengths = {dim: labels[dim].size if dim in labels else 1 for dim in selection}
    indices = {dim: np.arange(length)[selection[dim]] for dim, length in lengths.items()}
    return _worked_out(root, labels, name, indices)


def _totals_for(root: Root, name: str) -> str | None:
    return None if "group_residents" in root.variables else OUTPUTS[name].totals


def _can_work_out(root: Root, name: str) -> bool:
    return name in FROM_TABLE or (name in COSTS and root.attrs["record"] == "history")


@np.errstate(all="ignore")  # unfinished runs have nobody to divide by
def _worked_out(root: Root, labels: Labels, name: str, at: dict[str, np.ndarray]) -> np.ndarray:
    """From one chunk of the counts at a time, since they are far larger than the result."""
    of_history = name in COSTS or "time" in at
    counts = root.arrays[root.by_pair("residents_history" if of_history else "residents")]
    for axis, (dim, indices) in enumerate(at.items()):
        if len(cuts := np.flatnonzero(np.diff(indices // counts.chunks.get(dim, 1))) + 1):
            parts = (at | {dim: part} for part in np.split(indices, cuts))
            return np.concatenate([_worked_out(root, labels, name, part) for part in parts], axis)
    chosen = {dim: part for dim, part in at.items() if dim not in ("time", "group")}
    runs, times = Runs(root, labels, chosen), at.get("time")
    period = None if times is None else range(times[0], times[-1] + 1)
    results = runs.costs()[name] if name in COSTS else runs.worked_out(name, period)
    return results[..., 0, at.get("group", 0)].reshape([len(indices) for indices in at.values()])


def variables(dataset: xr.Dataset) -> set[str]:
    """The names of a Dataset's variables, and of those that the analysis works out from them."""
    costs = COSTS if "alpha_history" in dataset else ()
    return {*map(str, dataset.data_vars), *costs, "group_utility"}


def tabulated(root: Root, labels: Labels, name: str) -> dict[int, np.ndarray]:
    """A user's u(n) by size of block. Before format 4, only `utility_table` recorded it."""
    shapes, table = labels["utility_shape"], root.arrays["utility_table"]
    if is_sparse(table):
        return {}
    try:
        own = table.read({str(dim): np.flatnonzero(shapes.values == name) for dim in shapes.dims})
    except DamageError:
        return {}
    rows = np.fmax.reduce(own.reshape(-1, *own.shape[-2:]))  # they are equal, or NaN
    by_size = zip(labels["block_size"].values.tolist(), rows, strict=True)
    return {size: row[: size + 1] for size, row in by_size if np.isfinite(row[: size + 1]).all()}


def search_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """An older search for the cheapest tax aimed at U/N, across nothing."""
    design = {"measure": "utility", "across": []} | settings["design"]
    return {**settings, "model": DEFAULTS | settings["model"], "design": design}


def search_record(record: Mapping[str, Any]) -> dict[str, Any]:
    """What such a search found, as this release would have written it."""
    newer = {name: v for name, v in DEFAULTS.items() if name not in record["settings"]["model"]}
    if "measure" not in record:
        results = [
            result | {"measure": result["utility"], "measure_se": result["utility_se"]}
            for result in record["results"]
        ]
        record = {**record, "measure": "utility", "results": results}
    return {**record, "across": record.get("across", {}), "fixed": record["fixed"] | newer}


def mark_latest_sample(dataset: xr.Dataset, root: Root) -> None:
    """Of samples that differ only in a fixed value, release 1.1 marked the first as the latest."""
    has_sample = "point" in dataset.coords and "sample" in dataset.point.attrs
    if has_sample and (sample := latest_sample(root.recorded)):
        dataset.variables["point"].attrs["sample"] = sample


def check_one_sample(runs: xr.DataArray, sample: Record, by_point: Collection[str]) -> None:
    """Refuse runs that may have that wrong mark, since plain xarray opened them."""
    ranged = [name for name in by_point if name in sample["ranges"]]
    if ranged and "fixed" not in sample and set(by_point) - set(ranged):
        points = pd.DataFrame({name: runs[name].values for name in ranged}, runs.point.values)
        if points.duplicated(keep=False)[points.index.isin(sample["rows"])].all():
            raise ValueError(
                "This holds one sample at several fixed values, and does not say which is the "
                "latest. Open the store with analysis.open_store, which works that out."
            )
