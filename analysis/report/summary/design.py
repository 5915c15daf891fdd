"""The cheapest tax in words and as a table, for the terminal and the page."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading.points import describe_values, varied
from analysis.report.summary import tables
from analysis.report.summary.results import Results
from analysis.stats.design import defining, meets_target, records, with_remarks
from analysis.stats.measures import MEASURES

UNFINISHED = "The search for the cheapest tax has not ended. Run the same command again to go on."
MANY_RANGES = (
    "With three ranges or more, the search can miss a cheaper tax. In 9 of 36 tests with three, "
    "its choice cost over 5% more than the cheapest in a fine scan. To check, search again with "
    "narrower ranges around this tax, or with one parameter fixed."
)
MAX_NAMED = 8  # combinations in a sentence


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
        "which have no finished search with this measure, target, cost, ranges and "
        "design.across."
    )


def heading(best: xr.Dataset) -> str:
    """What stands above the table, without its last stop. A miss is the first thing it says."""
    searches, cost = _searches(best), MEASURES[best.attrs["cost"]].short
    missed = [rows for rows in searches if not rows.met.all()]
    if not missed:
        opening = f"The least {cost} found for {_goal(best)}."
    elif len(missed) == len(searches):
        opening = f"{_no_tax(best, missed)} The table shows the search's best attempt."
    else:
        opening = (
            f"In {len(missed)} of {len(searches)} searches, no tax was confirmed to give "
            f"{_goal(best)}.{_obstacles(best, missed)} The table shows the best attempt of those "
            f"searches, and the least {cost} that the others found."
        )
    order = " The worst combination comes first." if best.across else ""
    return f"{opening}{order}\nMeans ± standard errors, on seeds that had no part in the choice"


def horizon(best: xr.Dataset) -> str:
    """What the search cannot tell."""
    text = f"A tax is judged only by {MEASURES[best.attrs['measure']].short} at the last step, "
    if best.across:
        text += "and only at these combinations. Try it between and beyond them too."
    else:
        text += (
            "and only in its own city. To find one tax that works at several densities, or for "
            "more steps, use design.across."
        )
    return f"{text} {MANY_RANGES}" if len(best.ranged) >= 3 else text


def frame(best: xr.Dataset) -> pd.DataFrame:
    """A row for each combination that has a result, in the order of the table."""
    return pd.concat(_searches(best)).drop(columns="met")


def table(best: xr.Dataset) -> pd.DataFrame:
    rows = frame(best)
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
    best = with_remarks(results.stored)
    return f"{_cheapest(best)} {left_out(best)}".rstrip()


def _separate(best: xr.Dataset) -> list[str]:
    """The swept parameters whose values each have a search of their own."""
    return [dim for dim in varied(best) if dim not in best.across]


def _searches(best: xr.Dataset) -> list[pd.DataFrame]:
    """Each search's rows, with `met`. With `design.across`, the worst come first."""
    rows = tables.frame(best.assign(met=meets_target(best)))
    rows = rows[rows.seeds > 0]
    if best.across:
        more_is_better = MEASURES[best.attrs["measure"]].sign > 0
        rows = rows.sort_values("measure", ascending=more_is_better, kind="stable")
    keys = _separate(best) or np.zeros(len(rows))
    return [search for _, search in rows.groupby(keys, sort=False, dropna=False)]


def _goal(best: xr.Dataset) -> str:
    """With the values that the search held fixed, where the store has others too."""
    held = {name: best[name].item() for name in best.held}
    measure = MEASURES[best.attrs["measure"]]
    goal = f"mean {measure.short} {'≤' if measure.better == 'less' else '≥'} {best.target:g}"
    if best.across:
        kind = "combination" if len(best.across) > 1 else "value"
        goal += f" at every swept {kind} of {' and '.join(best.across)}"
    return f"{goal} at {describe_values(held)}" if held else goal


def _values(row: pd.Series, names: list[str]) -> str:
    return describe_values({name: row[name] for name in names if name in row})


def _obstacles(best: xr.Dataset, searches: list[pd.DataFrame]) -> str:
    """A sentence that names the combinations at which a shared tax misses."""
    if not best.across:
        return ""
    missed = pd.concat(searches).query("not met")
    named = [_values(row, varied(best)) for _, row in missed[:MAX_NAMED].iterrows()]
    more = f"; and {len(missed) - MAX_NAMED} more" if len(missed) > MAX_NAMED else ""
    return f" What stands in the way: {'; '.join(named)}{more}."


def _no_tax(best: xr.Dataset, searches: list[pd.DataFrame]) -> str:
    nearest = min((rows.measure.iloc[0] for rows in searches), key=lambda m: abs(m - best.target))
    where = " at its worst combination" if best.across else ""
    return (
        f"No tax was confirmed to give {_goal(best)}.{_obstacles(best, searches)} "
        f"The nearest gives {nearest:.3f}{where}."
    )


def _cheapest(best: xr.Dataset) -> str:
    """The cheapest of the taxes that meet the target, if their searches differ only in policy."""
    searches, goal = _searches(best), _goal(best)
    meeting = sorted((rows for rows in searches if rows.met.all()), key=lambda r: r.cost.mean())
    if not meeting:
        return _no_tax(best, searches)
    label = MEASURES[best.attrs["cost"]].short
    cases = [dim for dim in _separate(best) if dim != "policy"]
    if (frame(best)[cases].nunique(dropna=False) > 1).any():
        costs = tables.interval(meeting[0].cost.mean(), meeting[-1].cost.mean(), ".4f")
        share = f"{len(meeting)} of {len(searches)} cases"
        return f"A tax gives {goal} in {share}, with {label} {costs}."
    rows, worst = meeting[0], meeting[0].iloc[0]
    if cases:
        goal += f" with {_values(worst, cases)}"
    tax = _values(worst, best.ranged if "policy" in best.across else ["policy", *best.ranged])
    measure = tables.with_error(worst.measure, worst.measure_se)
    cost = tables.with_error(worst.cost, worst.cost_se, ".4f")
    if best.across:
        measure += f" at its worst ({_values(worst, best.across)})"
        cost = f"{rows.cost.mean():.4f} on average over the {len(rows)} combinations"
    remarks = f" ({worst.remarks})" if worst.remarks else ""
    return (
        f"The cheapest tax found for {goal} is {tax}. "
        f"It gives {measure}, and its {label} is {cost}{remarks}."
    )
