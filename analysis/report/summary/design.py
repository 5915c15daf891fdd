"""The cheapest tax in words and as a table, for the terminal and the page."""

import pandas as pd
import xarray as xr

from analysis.report.summary import tables
from analysis.report.summary.results import Results
from analysis.stats.cost import COST_LABELS
from analysis.stats.design import MET, cheapest_tax, defining, records
from analysis.stats.points import describe_values, varied

HORIZON = (
    "A tax is judged only by U/N at the last step, in this city. Try it over more steps, and at "
    "other densities, before relying on it."
)
UNFINISHED = "The search for the cheapest tax has not ended. Run the same command again to go on."


def has_ended(results: Results) -> bool:
    """Whether the store's latest result is that of its latest search, and not an earlier one's."""
    ended, asked = records(results.stored.attrs), results.latest_search
    return bool(ended and asked and ended[-1]["settings"] == defining(asked))


def left_out(best: xr.Dataset) -> str:
    """A sentence on the combinations that have no result, if there are any."""
    seeds = best.seeds
    if seeds.all():
        return ""
    return (
        f"That leaves out {int((seeds == 0).sum())} of the store's {seeds.size} combinations, "
        "which have no finished search with this target, cost and ranges."
    )


def heading(best: xr.Dataset) -> str:
    return (
        f"The least {COST_LABELS[best.attrs['cost']]} found for {_goal(best)}, "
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
    if not has_ended(results):
        return UNFINISHED
    best = cheapest_tax(results.stored)
    return f"{_cheapest(best)} {left_out(best)}".rstrip()


def _goal(best: xr.Dataset) -> str:
    """With the values that the search held fixed, where the store has others too."""
    held = {name: best[name].item() for name in best.held}
    return f"mean U/N ≥ {best.target:g}" + f" at {describe_values(held)}" * bool(held)


def _cheapest(best: xr.Dataset) -> str:
    """The cheapest of those that meet the target, if they differ only in policy."""
    rows = tables.frame(best)
    rows = rows[rows.seeds > 0]
    meeting, goal = rows[rows.status.str.startswith(MET)], _goal(best)
    if meeting.empty:
        return f"No tax was confirmed to give {goal}. The nearest gives {rows.utility.max():.3f}."
    label = COST_LABELS[best.attrs["cost"]]
    if any(rows[dim].nunique(dropna=False) > 1 for dim in varied(best) if dim != "policy"):
        costs = tables.interval(meeting.cost.min(), meeting.cost.max(), ".4f")
        return f"A tax gives {goal} in {len(meeting)} of {len(rows)} cases, with {label} {costs}."
    row = meeting.loc[meeting.cost.idxmin()]
    names = [*(["policy"] if "policy" in row else []), *best.ranged]
    if case := {dim: row[dim] for dim in varied(best) if dim != "policy"}:
        goal += f" with {describe_values(case)}"
    remarks = row.status.removeprefix(MET).removeprefix("; ")
    return (
        f"The cheapest tax found for {goal} is {describe_values(row[names].to_dict())}. "
        f"It gives {tables.with_error(row.utility, row.utility_se)}, and its {label} is "
        f"{tables.with_error(row.cost, row.cost_se, '.4f')}{f' ({remarks})' * bool(remarks)}."
    )
