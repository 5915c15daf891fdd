"""The tables to look things up in: the paper's numbers, every model's means, and the settings."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.report import tables
from analysis.report.comparison import ABOUT, compare
from analysis.report.page import MAX_ROWS, Page
from analysis.report.results import Results
from analysis.stats import distributions
from analysis.stats.cost import COST_LABELS
from analysis.stats.dataset import setting, show
from analysis.stats.points import brief, identifiers, point_parameters
from analysis.store.opening import invocations
from schelling.model import PARAMETERS

CITY_MEASURES = (
    distributions.occupied_blocks,
    distributions.largest_density,
    distributions.dissimilarity,
)


def beside_the_paper(page: Page, results: Results) -> None:
    if len(comparison := compare([results.dataset])):
        page.table("Beside the paper", ABOUT, comparison, comparison=comparison)


def every_model(page: Page, results: Results) -> None:
    dataset, means = results.dataset, results.means
    runs = _describe_cities(dataset)
    if "utility_history" in dataset:
        runs.append(distributions.settled(dataset))
    columns = {str(run.name): distributions.mean_over(run, "seed").variable for run in runs}
    rows = tables.frame(means.assign(columns))
    rows = rows[rows.seeds > 0]
    costs = [name for name in COST_LABELS if name in rows]
    csv = rows[[*identifiers(means), "seeds", "utility", "utility_sd", *columns, *costs]]
    first = rows[: MAX_ROWS + 1]
    cities = tables.readable(first[list(columns)]).rename(columns=lambda c: c.replace("_", " "))
    text = "Means over seeds, ± their standard errors. The cities are described at the last step."
    text += " A run has settled if U/N no longer drifts." * ("settled" in columns)
    page.table("Every point", text, tables.means_table(first).join(cities), summary=csv)


def _describe_cities(dataset: xr.Dataset) -> list[xr.DataArray]:
    """The `CITY_MEASURES`, worked out for finished runs alone: a search's store is mostly empty."""

    def describe(residents: np.ndarray, capacity: np.ndarray, done: np.ndarray) -> np.ndarray:
        measures = np.full((*done.shape, len(CITY_MEASURES)), np.nan)
        if done.any():
            arrays = {
                "residents": residents,
                "block_capacity": np.broadcast_to(capacity, residents.shape),
            }
            runs = xr.Dataset({name: (("run", "block"), v[done]) for name, v in arrays.items()})
            measures[done] = np.column_stack([measure(runs).values for measure in CITY_MEASURES])
        return measures

    described = xr.apply_ufunc(
        describe,
        dataset.residents,
        dataset.block_capacity,
        dataset.done,
        input_core_dims=[["block"], ["block"], []],
        output_core_dims=[["measure"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"measure": len(CITY_MEASURES)}, "allow_rechunk": True},
    )
    return [described[..., i].rename(measure.__name__) for i, measure in enumerate(CITY_MEASURES)]


def settings(page: Page, results: Results) -> None:
    dataset = results.stored
    rows = [(f"model.{name}", _values(dataset, name)) for name in PARAMETERS]
    rows.append(("seeds", _listed(dataset.seed.values)))
    rows += [(f"boundary.{key}", show(value)) for key, value in asdict(results.criterion).items()]
    rows += [(name, str(dataset.attrs.get(name))) for name in ("engine", "stream", "record")]
    page.table("Settings", "", pd.DataFrame(rows, columns=["setting", "value"]))


def _values(dataset: xr.Dataset, name: str) -> str:
    if name == "trials" and name not in dataset.coords:
        return "set by model.trials_per_cell"
    values = np.atleast_1d(setting(dataset, name).values).tolist()
    if name in point_parameters(dataset):
        distinct = pd.Series(values).drop_duplicates().sort_values().tolist()
        text = f"by point: {_listed(distinct, brief)}"
    else:
        text = _listed(values)
    if name == "trials" and setting(dataset, "trials_per_cell").notnull().any():
        return f"{text}, but only where model.trials_per_cell is null"
    return text


def _listed(values: list | np.ndarray, text: Callable[[Any], str] = show) -> str:
    if len(values) <= 20:
        return ", ".join(map(text, values))
    return f"{text(values[0])}, {text(values[1])} … {text(values[-1])} ({len(values):,} values)"


def provenance(page: Page, results: Results) -> None:
    rows = [
        (call["time"], call["command"], call["versions"]["schelling-city"])
        for call in invocations(results.stored)
    ]
    page.table("Provenance", "", pd.DataFrame(rows, columns=["time", "command", "version"]))
