"""Sobol indices in words and as a table, for the terminal and the page."""

import pandas as pd
import xarray as xr

from analysis.reading.points import describe_values, varied
from analysis.report.summary import phrases, tables

HEADING = "Sobol indices of mean final U/N, with 95% intervals"
MATTERS = 0.05  # a parameter matters if its total index is surely this far above the noise
MAX_LISTED = 4


def frame(indices: xr.Dataset) -> pd.DataFrame:
    """A row for each parameter in each combination that has indices."""
    rows = tables.frame(indices, "parameter")
    return rows[rows.total.notna()]


def table(indices: xr.Dataset) -> pd.DataFrame:
    rows = frame(indices)
    columns = {
        label: [
            f"{value:z.2f} ({tables.interval(low, high, 'z.2f')})"
            for value, low, high in rows[[kind, f"{kind}_low", f"{kind}_high"]].values
        ]
        for kind, label in {"first": "first-order", "total": "total"}.items()
    }
    columns["seeds' noise"] = [tables.number(noise, ".2f") for noise in rows.noise]
    return tables.readable(rows[[*varied(indices), "parameter"]]).assign(**columns)


def finding(indices: xr.Dataset) -> str:
    """Empty if there are too many combinations for a sentence."""
    rows, dims = frame(indices), varied(indices)
    cases = list(rows.groupby(dims, sort=False, dropna=False)) if dims else [((), rows)]
    if rows.empty or len(cases) > MAX_LISTED:
        return ""
    parts: list[str] = []
    for values, case in cases:
        clear = case[case.total_low - case.noise.fillna(0) > MATTERS]
        clear = clear.sort_values("total", ascending=False)
        shares = phrases.listed(
            f"the {phrases.noun(name)} ({min(total, 1):.0%})"
            for name, total in clear[["parameter", "total"]].values
        )
        said = f"residents' final utility clearly depends on {shares}"
        if not shares:
            said = "residents' final utility does not clearly depend on any one parameter"
        model = dict(zip(dims, values, strict=True))
        tax = phrases.TAXES.get(model["policy"]) if dims == ["policy"] else describe_values(model)
        where = f"with {tax or describe_values(model)}" if dims else ""
        parts.append(phrases.sentence("" if parts else "over these ranges", where, said))
    if any("%" in part for part in parts):
        parts.append(
            "A percentage is the share of its variation in which that parameter has a part."
        )
    return " ".join(parts)
