"""Statistics as tables, for the terminal, the page and CSV files."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis import distributions
from analysis.boundary import critical_alpha
from analysis.dataset import finished, show, swept
from schelling.model import PARAMETERS

REMARKS = {
    "crosses": "",
    "crosses back": "falls below again",
    "never crosses": "never crosses in the range sampled",
    "starts above": "above at the first α sampled",
    "no runs": "no runs yet",
}


def resamples_for(dataset: xr.Dataset) -> int:
    """Fewer than usual beyond 100,000 seeds, where each takes long and intervals are tiny."""
    return int(np.clip(2e8 / dataset.sizes["seed"], 200, 2000))


def boundary_of(dataset: xr.Dataset) -> xr.Dataset | None:
    if "alpha" not in dataset.dims:
        return None
    return critical_alpha(dataset, resamples=resamples_for(dataset))


def frame(data: xr.Dataset) -> pd.DataFrame:
    """A row for each point: its swept parameters, then the variables."""
    data, dims = data.reset_coords(drop=True).compute(), swept(data)
    if not dims:
        return pd.DataFrame([{name: own.item() for name, own in data.items()}])
    return data.to_dataframe(dims).reset_index()


def number(value: float, style: str = ".3f") -> str:
    if np.isinf(value):
        return "beyond the range" if value > 0 else "below the range"
    return "–" if np.isnan(value) else format(value, style)


def interval(low: float, high: float, style: str = ".3f") -> str:
    return "–" if np.isnan(low) else f"{number(low, style)} to {number(high, style)}"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    def text(column: pd.Series) -> pd.Series:
        figures = column.name not in PARAMETERS and column.dtype.kind == "f"
        return column.map(number if figures else show)

    return table.apply(text)


def boundary_table(boundary: xr.Dataset) -> pd.DataFrame:
    rows = frame(boundary)
    rows = rows[rows.seeds > 0] if rows.seeds.any() else rows
    return readable(rows[[*swept(boundary), "alpha_c"]]).assign(
        interval=list(map(interval, rows.low, rows.high)),
        bracket=[
            interval(*ends, "g") for ends in zip(rows.bracket_low, rows.bracket_high, strict=True)
        ],
        seeds=rows.seeds,
        remark=rows.status.map(REMARKS),
    )


def reduction_table(found: xr.Dataset) -> pd.DataFrame:
    rows = frame(found)
    return readable(rows[swept(found)]).assign(
        reduction=[number(value, ".0%") for value in rows.reduction],
        interval=[interval(*ends, ".0%") for ends in zip(rows.low, rows.high, strict=True)],
    )


def summary_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Means over the seeds, at each point that has any."""
    utility = distributions.spread(finished(dataset, "utility"))
    measures = [distributions.occupied_blocks, distributions.largest_density]
    measures.append(distributions.dissimilarity)
    runs = [measure(dataset) for measure in measures]
    if "utility_history" in dataset:
        runs.append(distributions.settled(dataset))
    columns = {"seeds": utility.seeds, "utility": utility["mean"], "utility_sd": utility.sd}
    rows = frame(
        xr.Dataset(columns | {own.name: distributions.mean_over(own, "seed") for own in runs})
    )
    return rows[rows.seeds > 0]


def settings_table(dataset: xr.Dataset) -> pd.DataFrame:
    def values(name: str) -> str:
        own = (
            [show(v) for v in np.atleast_1d(dataset[name].values).tolist()]
            if name in dataset.coords
            else ["null"]
        )
        return (
            ", ".join(own)
            if len(own) <= 20
            else f"{own[0]}, {own[1]} … {own[-1]} ({len(own)} values)"
        )

    rows = [(f"model.{name}", values(name)) for name in PARAMETERS] + [("seeds", values("seed"))]
    rows += [(name, str(dataset.attrs.get(name))) for name in ("engine", "stream", "record")]
    return pd.DataFrame(rows, columns=["setting", "value"])


def invocations_table(dataset: xr.Dataset) -> pd.DataFrame:
    invocations = json.loads(dataset.attrs["provenance"])["invocations"]
    rows = [(own["time"], own["command"], own["versions"]["schelling-city"]) for own in invocations]
    return pd.DataFrame(rows, columns=["time", "command", "version"])


def write_csv(table: pd.DataFrame, path: Path) -> None:
    def inert(value: Any) -> Any:
        formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if formula else value  # or a spreadsheet would run it

    text = {name: table[name].map(inert) for name in table if table[name].dtype.kind == "O"}
    table.assign(**text).to_csv(path, index=False, float_format="%.10g")
