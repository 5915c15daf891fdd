"""The tables to look things up in: the paper's numbers, every model's means, and the settings."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.cautions import without_effect
from analysis.reading.dataset import setting, show
from analysis.reading.points import brief, distinct, identifiers, point_parameters
from analysis.report.page import MAX_ROWS, Page
from analysis.report.summary import phrases, tables
from analysis.report.summary.comparison import ABOUT, compare
from analysis.report.summary.results import Results, measured
from analysis.stats.cost import COST_LABELS
from analysis.stats.distributions import spread
from analysis.stats.measures import MEASURES, available
from analysis.store.provenance import invocations, parse
from schelling import City, Model
from schelling.model import MAX_STEPS, PARAMETERS

PERCENTILES = {name: f"utility_{name}" for name in ("p10", "median", "p90")}


def beside_the_paper(page: Page, results: Results) -> None:
    if len(comparison := compare([results.dataset])):
        shown = comparison[["quantity", "verdict", "ours", "quoted from the paper", "spread"]]
        page.table("Beside the paper", ABOUT, shown, folded=True, comparison=comparison)


def every_model(page: Page, results: Results) -> None:
    means, dataset = results.means, results.dataset
    others = measured(dataset, [name for name in available(dataset) if name not in means])
    percentiles = spread(results.runs.utility)[list(PERCENTILES)].rename(PERCENTILES)
    rows = tables.with_runs(means.assign(tables.means_of(others)).assign(percentiles))
    measures = [name for name in MEASURES if name in rows and name != "utility"]
    measures.sort(key=lambda name: name in COST_LABELS)
    columns = [*identifiers(means), "seeds", "utility", "utility_sd", *measures]
    columns += [*(f"{name}_se" for name in ["utility", *measures]), *PERCENTILES.values()]
    sentences = [
        "These are means over the seeds, ± their standard errors. Costs are averaged over all the "
        "steps, and the other columns describe the last step.\n",
        *(MEASURES[name].meaning for name in tables.measures_in(rows)),
    ]
    shown = rows[: MAX_ROWS + 1]
    if "steps" in shown:
        shown = shown.assign(steps=phrases.models(shown, dataset).steps)
    table = tables.means_table(shown)
    page.table("Every model", " ".join(sentences), table, folded=True, summary=rows[columns])


def settings(page: Page, results: Results) -> None:
    dataset, unused = results.stored, _unused(results.stored)
    rows = [(f"model.{name}", _values(dataset, name)) for name in PARAMETERS if name not in unused]
    rows.append(("seeds", _listed(dataset.seed.values)))
    if results.shows_boundary:
        rows += [(f"boundary.{key}", show(v)) for key, v in asdict(results.criterion).items()]
    chosen = results.latest_search or results.settings
    sections = ["ranges", "design"] if results.is_design else ["ranges", "sample"]
    for section in sections if chosen.get("ranges") else ():
        for key, value in chosen[section].items():
            listed = value if isinstance(value, list) else [value]
            rows += [(f"{section}.{key}", _listed(listed) or "none")] if value is not None else []
    rows += [(name, str(dataset.attrs.get(name))) for name in ("engine", "stream", "record")]
    text = "A setting is left out if it has no effect, as when the city replaces it."
    page.table("Settings", text, pd.DataFrame(rows, columns=["setting", "value"]), folded=True)


def _unused(dataset: xr.Dataset) -> set[str]:
    """The fixed parameters that the city or another setting replaces, or leaves without effect."""
    values = {name: distinct(dataset, name) for name in PARAMETERS}
    unused = set(without_effect(values, MAX_STEPS)) - {"tax_end"}
    if city := parse(dataset.attrs)["city"]:
        unused |= {*City(**city).replaces, "capacity_spread"}
        unused |= {"start_density"} if city["residents"] else set()
    if None not in values["trials_per_cell"]:
        unused.add("trials")
    return unused - set(dataset.dims)


def _values(dataset: xr.Dataset, name: str) -> str:
    values = np.atleast_1d(setting(dataset, name).values).tolist()
    null = phrases.WHEN_NULL.get(name, "")
    if name == "steps":
        null = _listed(
            sorted({Model(move_rate=r).duration for r in distinct(dataset, "move_rate")})
        )
    form = brief if name in point_parameters(dataset) else show
    if name in point_parameters(dataset):
        values = pd.Series(values).drop_duplicates().sort_values().tolist()
    text = _listed(values, lambda value: null if pd.isna(value) else form(value))
    if name in point_parameters(dataset):
        text = f"by point: {text}"
    if name == "trials" and setting(dataset, "trials_per_cell").notnull().any():
        return f"{text}, but only where model.trials_per_cell is not set"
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
    table = pd.DataFrame(rows, columns=["time", "command", "version"])
    page.table("Provenance", "These commands made the store.", table, folded=True)
