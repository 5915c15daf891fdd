"""The tables to look things up in: the paper's numbers, every model's means, and the settings."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.report.page import MAX_ROWS, Page
from analysis.report.summary import tables
from analysis.report.summary.comparison import ABOUT, compare
from analysis.report.summary.results import Results, measured
from analysis.stats.cost import COST_LABELS
from analysis.stats.dataset import setting, show
from analysis.stats.distributions import mean_over
from analysis.stats.measures import MEASURES, available
from analysis.stats.points import brief, identifiers, point_parameters
from analysis.store.provenance import invocations
from schelling.model import PARAMETERS


def beside_the_paper(page: Page, results: Results) -> None:
    if len(comparison := compare([results.dataset])):
        page.table("Beside the paper", ABOUT, comparison, comparison=comparison)


def every_model(page: Page, results: Results) -> None:
    means = results.means
    others = measured(results.dataset, [n for n in available(results.dataset) if n not in means])
    rows = tables.frame(means.assign({name: mean_over(others[name], "seed") for name in others}))
    rows = rows[rows.seeds > 0]
    measures = [name for name in MEASURES if name in rows and name != "utility"]
    measures.sort(key=lambda name: name in COST_LABELS)
    csv = rows[[*identifiers(means), "seeds", "utility", "utility_sd", *measures]]
    text = "Means over seeds, ± their standard errors. The cities are described at the last step."
    if "settled" in measures:
        text += " A run has settled if U/N no longer drifts."
    page.table("Every model", text, tables.means_table(rows[: MAX_ROWS + 1]), summary=csv)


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
