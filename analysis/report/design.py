"""The cheapest tax in words and as a table, for the terminal and the page."""

import json

import pandas as pd
import xarray as xr

from analysis.cost import COST_LABELS
from analysis.design import KEY, MET, cheapest_tax
from analysis.points import describe_values, varied
from analysis.report import tables
from analysis.report.results import Results

HORIZON = (
    "A tax is judged only by U/N at the last step, in this city. Try it over more steps, and at "
    "other densities, before relying on it."
)
UNFINISHED = "The search for the cheapest tax has not ended. Run the same command again to go on."


def has_ended(results: Results) -> bool:
    """Whether the store's result answers the latest search's question, and not an earlier one."""
    record, settings = json.loads(results.stored.attrs.get(KEY, "{}")), results.settings
    asked = settings["design"] | {"ranges": settings["ranges"]}
    return all(record.get(key) == asked[key] for key in ("target", "cost", "ranges", "max_runs"))


def heading(best: xr.Dataset) -> str:
    return (
        f"The least {COST_LABELS[best.attrs['cost']]} found for mean U/N ≥ {best.target:g}, "
        "± standard errors, on seeds that the search never saw"
    )


def table(best: xr.Dataset) -> pd.DataFrame:
    rows = tables.frame(best)
    rows = rows[rows.seeds > 0]
    columns = {
        "U/N": [tables.with_error(*pair) for pair in rows[["utility", "utility_se"]].values],
        COST_LABELS[best.attrs["cost"]]: [
            tables.with_error(cost, se, ".4f") for cost, se in rows[["cost", "cost_se"]].values
        ],
        "seeds": rows.seeds,
        "status": rows.status,
    }
    return tables.readable(rows[[*varied(best), *best.ranged]]).assign(**columns)


def finding(results: Results) -> str:
    """The cheapest of those that meet the target, if they differ only in policy."""
    if not has_ended(results):
        return UNFINISHED
    best = cheapest_tax(results.stored)
    rows = tables.frame(best)
    rows = rows[rows.seeds > 0]
    meeting, goal = rows[rows.status.str.startswith(MET)], f"mean U/N ≥ {best.target:g}"
    if meeting.empty:
        return f"No tax was confirmed to give {goal}. The nearest gives {rows.utility.max():.3f}."
    label = COST_LABELS[best.attrs["cost"]]
    if any(rows[dim].nunique(dropna=False) > 1 for dim in varied(best) if dim != "policy"):
        costs = tables.interval(meeting.cost.min(), meeting.cost.max(), ".4f")
        return f"A tax gives {goal} in {len(meeting)} of {len(rows)} cases, with {label} {costs}."
    row = meeting.loc[meeting.cost.idxmin()]
    names = [*(["policy"] if "policy" in row else []), *best.ranged]
    remarks = row.status.removeprefix(MET).removeprefix("; ")
    return (
        f"The cheapest tax found for {goal} is {describe_values(row[names].to_dict())}. "
        f"It gives {tables.with_error(row.utility, row.utility_se)}, and its {label} is "
        f"{tables.with_error(row.cost, row.cost_se, '.4f')}{f' ({remarks})' * bool(remarks)}."
    )
