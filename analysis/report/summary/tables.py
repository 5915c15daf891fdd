"""Statistics as tables, for the terminal, the page and CSV files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading.dataset import show
from analysis.reading.points import brief, describe_values, identifiers, varied
from analysis.report.summary import phrases
from analysis.stats.cost import COST_LABELS
from analysis.stats.measures import MEASURES
from schelling.model import PARAMETERS

PAPERS = {"static": "flat", "dynamic": "aimed"}
ALREADY = "already past"


def frame(data: xr.Dataset, *along: str) -> pd.DataFrame:
    """A row for each model: its point's number and parameters, the swept ones, the variables."""
    dims, names = [*varied(data), *along], [*identifiers(data), *along]
    data = data.drop_vars([name for name in data.coords if name not in names]).compute()
    if not dims:
        return pd.DataFrame([{name: variable.item() for name, variable in data.items()}])
    return blank_unused_trials(data.to_dataframe(dims).reset_index()[[*names, *data.data_vars]])


def with_runs(data: xr.Dataset) -> pd.DataFrame:
    """The rows of its `frame` that have `seeds`, each under its place in the grid."""
    return frame(data).query("seeds > 0")


def named(rows: pd.DataFrame, data: xr.Dataset, without: str | None = None) -> pd.DataFrame:
    """The columns that name these rows of a `frame`: the policy in words, then other settings."""
    models = phrases.models(rows, data, without)
    names = [name for name in phrases.circumstances(rows) if name != without]
    return readable(models[names]).assign(policy=models.words)[["policy", *names]]


def blank_unused_trials(rows: pd.DataFrame) -> pd.DataFrame:
    """`trials_per_cell` replaces `trials` wherever it is set."""
    if {"trials", "trials_per_cell"} <= set(rows):
        return rows.assign(trials=rows.trials.where(rows.trials_per_cell.isna()))
    return rows


def number(value: float, style: str = ".3f") -> str:
    if np.isnan(value):
        return "–"
    return format(0.0 if format(value, style) == format(-0.0, style) else value, style)


def with_error(mean: float, error: float, style: str = ".3f") -> str:
    return number(mean, style) + ("" if np.isnan(error) else f" ± {number(error, style)}")


def interval(low: float, high: float, style: str = ".3f") -> str:
    """An infinite end lies somewhere beyond the sampled values."""
    if np.isnan(low):
        return "–"
    if np.isinf(low):
        return "unbounded" if np.isinf(high) else f"at most {number(high, style)}"
    if np.isinf(high):
        return f"at least {number(low, style)}"
    return number(low, style) if low == high else f"{number(low, style)} to {number(high, style)}"


def percent_range(low: float, high: float) -> str:
    """Rounded outwards, so that it holds all that it should."""
    return _reductions(np.floor(100 * low + 1e-9) / 100, np.ceil(100 * high - 1e-9) / 100)


def _reductions(low: float, high: float) -> str:
    """An interval of reductions, in which -0.2 is "20% worse"."""
    low, high = np.round([low, high], 2)
    if low == -np.inf and high == 0:
        return "no better"
    if low < 0 and high <= 0:
        return f"{interval(-high, -low, '.0%')} worse"
    if -np.inf < low < 0:
        return f"{-low:.0%} worse to {high:.0%} better"
    return interval(low, high, ".0%")


def readable(table: pd.DataFrame) -> pd.DataFrame:
    def text(column: pd.Series) -> pd.Series:
        if column.name in PARAMETERS:
            null = phrases.WHEN_NULL.get(str(column.name), "–")
            return column.map(brief).where(column.notna(), null)
        return column.map(number if column.dtype.kind == "f" else show)

    return pd.DataFrame({name: text(table[name]) for name in table}, table.index)


def boundary_table(
    boundary: xr.Dataset, most: int | None = None, store: xr.Dataset | None = None
) -> pd.DataFrame:
    """The first `most` curves that have runs, with their costs if the boundary holds those.

    Given the `store`, it names each policy in words.
    """
    rows = frame(boundary)
    rows = (rows[rows.seeds > 0] if rows.seeds.any() else rows)[:most]
    style = ".3f" if boundary.along == "alpha" else ".4g"
    ranges, intervals = rows[["range_low", "range_high"]], rows[["low", "high"]]
    columns = {"range": [interval(low, high, ".10g") for low, high in ranges.values]}
    if "works_at" in rows:
        columns["works at"] = [number(value, ".10g") for value in rows.works_at]
        columns |= {label: [*map(number, rows[f"works_{n}"])] for n, label in COST_LABELS.items()}
    columns["estimate"] = [number(value, style) for value in rows.value]
    columns["95% interval"] = [interval(low, high, style) for low, high in intervals.values]
    columns["seeds"] = list(rows.seeds)
    if any(remarks := [remark(row) for _, row in rows.iterrows()]):
        columns["remark"] = remarks
    if store is None:
        return readable(rows[identifiers(boundary)]).assign(**columns)
    return named(rows, store, boundary.along).assign(**columns)


def remark(curve: pd.Series) -> str:
    """What a curve does if it does not simply cross the threshold."""
    if curve.status in ("crosses back", "never crosses", "no runs"):
        return curve.status
    return "" if curve.status == "crosses" and curve.bracket_high > curve.bracket_low else ALREADY


def boundary_csv(boundary: xr.Dataset) -> pd.DataFrame:
    """Its plain costs are those at `bracket_high`, and those called works_NAME at `works_at`."""
    rows = frame(boundary.drop_vars("first_sampled"))
    return rows.rename(columns={"value": "alpha_c"}) if boundary.along == "alpha" else rows


def reduction_table(reduction: xr.Dataset, most: int | None = None) -> pd.DataFrame:
    rows = frame(reduction)[:most]
    columns = {
        "range": [percent_range(*ends) for ends in rows[["range_low", "range_high"]].values],
        "estimate": [_reductions(value, value) for value in rows.reduction],
        "95% interval": [_reductions(*ends) for ends in rows[["low", "high"]].values],
    }
    bills = {f"{name} tax's bill": rows.get(f"{policy}_bill") for policy, name in PAPERS.items()}
    bills = {title: bill.map(number) for title, bill in bills.items() if bill is not None}
    return readable(rows[identifiers(reduction)]).assign(**columns, **bills)


def means_of(runs: xr.Dataset, seeds: xr.DataArray | None = None) -> xr.Dataset:
    """Each variable's mean over the seeds, with its standard error as NAME_se.

    Given the number of `seeds` of each model, a mean of fewer is NaN.
    """
    columns: dict[Any, xr.Variable] = {}
    for name, values in runs.data_vars.variables.items():
        count = values.count("seed")
        count = count.where(count > 0 if seeds is None else (count > 0) & (count == seeds.variable))
        mean = values.sum("seed") / count
        variance = ((values - mean) ** 2).sum("seed") / (count - 1).where(count > 1)
        columns |= {name: mean, f"{name}_se": (variance / count) ** 0.5}
    return xr.Dataset(columns, runs.drop_dims("seed").coords).compute(scheduler="synchronous")


def measures_in(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows if name in MEASURES and rows[name].count()]


def mean_column(rows: pd.DataFrame, name: str, style: str = ".3f") -> list[str]:
    pairs = rows.reindex(columns=[name, f"{name}_se"]).to_numpy(float)
    return [with_error(mean, se, style) for mean, se in pairs]


def with_errors(values: xr.DataArray) -> list[str]:
    """A column of means ± standard errors, in the order of a table's rows."""
    return mean_column(frame(means_of(values.to_dataset(name="mean"))), "mean")


def means_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Each measure, with its standard error if that is there, from a `frame` of `means_of`."""
    names = [name for name in rows if name in ("point", *PARAMETERS)]
    measures = {MEASURES[name].short: mean_column(rows, name) for name in measures_in(rows)}
    return readable(rows[names]).assign(**measures, **rows.filter(["seeds"]))


def least_cost(passing: pd.DataFrame, cost: str, names: list[str]) -> str:
    """Such as: 0.080 ± 0.003 at ᾱ = 0.1, from some rows of a `frame` of `means_of`."""
    if passing.empty:
        return "none passes"
    if passing[cost].isna().any():
        return "not recorded for all"
    best = passing.loc[passing[cost].idxmin()]
    where = f" at {describe_values(best[names].to_dict())}" if names else ""
    return with_error(best[cost], best[f"{cost}_se"]) + where


def inert(table: pd.DataFrame) -> pd.DataFrame:
    """With no text that a spreadsheet would run as a formula."""

    def as_text(value: Any) -> Any:
        formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if formula else value

    texts = [name for name in table if table[name].dtype.kind == "O"]
    return table.assign(**{name: table[name].map(as_text) for name in texts})


def write_csv(table: pd.DataFrame, path: Path) -> None:
    inert(table).to_csv(path, index=False, float_format="%.10g")
