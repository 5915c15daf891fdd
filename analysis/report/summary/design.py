"""The cheapest tax in words and as a table, for the terminal and the page."""

import pandas as pd
import xarray as xr

from analysis.report.summary import tables
from analysis.report.summary.results import Results
from analysis.stats.design import MET, cheapest_tax, defining, records
from analysis.stats.measures import MEASURES
from analysis.stats.points import describe_values, varied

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
        "which have no finished search with this measure, target, cost and ranges."
    )


def heading(best: xr.Dataset) -> str:
    return (
        f"The least {MEASURES[best.attrs['cost']].short} found for {_goal(best)}, "
        "± standard errors, on seeds that the search never saw"
    )


def horizon(best: xr.Dataset) -> str:
    return (
        f"A tax is judged only by {MEASURES[best.attrs['measure']].short} at the last step, in "
        "this city. Try it over more steps, and at other densities, before relying on it."
    )


def table(best: xr.Dataset) -> pd.DataFrame:
    rows = tables.frame(best)
    rows = rows[rows.seeds > 0]
    columns = {
        MEASURES[best.attrs["measure"]].short: tables.mean_column(rows, "measure"),
        MEASURES["utility"].short: tables.mean_column(rows, "utility"),
        MEASURES[best.attrs["cost"]].short: tables.mean_column(rows, "cost", ".4f"),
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
    measure = MEASURES[best.attrs["measure"]]
    goal = f"mean {measure.short} {'≤' if measure.better == 'less' else '≥'} {best.target:g}"
    return f"{goal} at {describe_values(held)}" if held else goal


def _cheapest(best: xr.Dataset) -> str:
    """The cheapest of those that meet the target, if they differ only in policy."""
    rows = tables.frame(best)
    rows = rows[rows.seeds > 0]
    meeting, goal = rows[rows.status.str.startswith(MET)], _goal(best)
    if meeting.empty:
        nearest = rows.measure[abs(rows.measure - best.target).idxmin()]
        return f"No tax was confirmed to give {goal}. The nearest gives {nearest:.3f}."
    label = MEASURES[best.attrs["cost"]].short
    if any(rows[dim].nunique(dropna=False) > 1 for dim in varied(best) if dim != "policy"):
        costs = tables.interval(meeting.cost.min(), meeting.cost.max(), ".4f")
        return f"A tax gives {goal} in {len(meeting)} of {len(rows)} cases, with {label} {costs}."
    row = meeting.loc[meeting.cost.idxmin()]
    names = [*(["policy"] if "policy" in row else []), *best.ranged]
    if case := {dim: row[dim] for dim in varied(best) if dim != "policy"}:
        goal += f" with {describe_values(case)}"
    cost = tables.with_error(row.cost, row.cost_se, ".4f")
    if remarks := row.status.removeprefix(MET).removeprefix("; "):
        cost += f" ({remarks})"
    return (
        f"The cheapest tax found for {goal} is {describe_values(row[names].to_dict())}. "
        f"It gives {tables.with_error(row.measure, row.measure_se)}, and its {label} is {cost}."
    )
