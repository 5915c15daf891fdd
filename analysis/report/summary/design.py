"""The cheapest tax in words and as a table, for the terminal and the page."""

import functools
from operator import and_

import numpy as np
import pandas as pd
import xarray as xr

from analysis.colors import isolated
from analysis.reading.dataset import allows, matching
from analysis.reading.points import describe_values, varied
from analysis.report.summary import phrases, tables
from analysis.report.summary.results import Results
from analysis.stats.design import cheapest_tax, defining, lever, meets_target, records, with_remarks
from analysis.stats.measures import MEASURES
from schelling.model import PARAMETERS

UNFINISHED = "The search for the cheapest tax has not ended. Run the same command again to go on."
MANY_RANGES = (
    "With three ranges or more, the search can miss a cheaper choice.\n"
    "In 9 of 36 tests with three, its choice cost over 5% more than the cheapest in a fine scan. "
    "To check, search again with narrower ranges around the choice, or with one parameter fixed."
)
MARGIN_RULE = (
    "The best of many noisy candidates looks better than it is. So a choice must have run on many "
    "seeds, and have a lead over the target that it is likely to keep on fresh ones."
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
            f"In {len(missed)} of {len(searches)} searches, no {lever(best.ranged)} was confirmed "
            f"to give {_goal(best)}.{_obstacles(best, missed)} The table shows the best attempt of "
            f"those searches, and the least {cost} that the others found."
        )
    order = " The worst combination comes first." if best.across else ""
    seeds = f"{best.seeds.max().item()} seeds that had no part in the choice"
    return f"{opening}{order}\nMeans ± standard errors, on {seeds}"


def cautions(results: Results) -> list[str]:
    """How the search chose, and what it cannot tell. A second line is for the report alone."""
    best = cheapest_tax(results.stored)
    kind, passed_over = lever(best.ranged), _passed_over(results, best)
    margin = f"The search asks a {kind} to clear the target by a margin of safety"
    if passed_over:
        margin += f", so it passed over {passed_over:,} that met it for less in summary.csv"
    return [f"{margin}.\n{MARGIN_RULE}", *limits(best)]


def limits(best: xr.Dataset) -> list[str]:
    judged = "only in its own city: use design.across for several densities or lengths of run"
    if best.across:
        judged = "only in these cases, so try it between and beyond them too"
    return [
        f"A {lever(best.ranged)} is judged only at the last step, and {judged}.",
        *([MANY_RANGES] if len(best.ranged) >= 3 else []),
    ]


def _passed_over(results: Results, best: xr.Dataset) -> int:
    """The candidates that cost less than the choice, and met the target on the seeds they ran."""
    means, measure, cost = results.means, best.attrs["measure"], best.attrs["cost"]
    across = [name for name in best.across if name in best.dims]
    meets = MEASURES[measure].sign * (means[measure].variable - best.target) >= 0
    is_other = ~functools.reduce(and_, (means[n].variable == best[n].variable for n in best.ranged))
    for name in best.held:
        meets = meets & matching(means[name], best[name].item())
    is_cheaper = means[cost].variable.mean(across) < best.cost.variable.mean(across)
    return int(((meets & is_other).all(across) & is_cheaper).sum())


def frame(best: xr.Dataset) -> pd.DataFrame:
    """A row for each combination that has a result, in the order of the table."""
    return pd.concat(_searches(best)).drop(columns="met")


def table(best: xr.Dataset, results: Results | None = None) -> pd.DataFrame:
    """Each row's results come before the chosen values, which are often the same in every row.

    The status of a lone search that met its target is left to the finding.
    """
    rows = frame(best)
    columns = {
        MEASURES[best.attrs["measure"]].short: tables.mean_column(rows, "measure"),
        MEASURES[best.attrs["cost"]].short: tables.mean_column(rows, "cost", ".4f"),
        MEASURES["utility"].short: tables.mean_column(rows, "utility"),
    }
    names = tables.readable(rows[[*varied(best), *best.ranged]])
    statuses = rows.status
    if results:
        statuses = rows.apply(lambda row: _worth_saying(row.status, row, results), axis=1)
    shown = names[varied(best)].assign(**columns, **names[best.ranged])
    first, *others = _searches(best)
    return shown if first.met.all() and not others else shown.assign(status=statuses)


def _worth_saying(status: str, chosen: pd.Series, results: Results) -> str:
    """Without the remarks on an edge of a range that cannot be widened."""
    remarks = status.split("; ")
    for name, (low, high, *log) in records(results.stored.attrs)[-1]["ranges"].items():
        middle = (low * high) ** 0.5 if log else (low + high) / 2
        nudge = 1 if PARAMETERS[name].domain.numeric is int else 1e-9
        if not allows(name, low - nudge if chosen[name] < middle else high + nudge):
            remarks = [text for text in remarks if text != f"{name} is at the edge of its range"]
    return "; ".join(remarks)


def finding(results: Results) -> str:
    return paragraphs(results)[0]


def paragraphs(results: Results) -> list[str]:
    if not has_ended(results):
        return [UNFINISHED]
    best = with_remarks(results.stored)
    first, second = _cheapest(best, results)
    meaning = phrases.meaning(best.attrs["measure"], best.target)
    return [first, phrases.paragraph(meaning, second, left_out(best))]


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
        f"No {lever(best.ranged)} was confirmed to give {_goal(best)}.{_obstacles(best, searches)} "
        f"The nearest gives {nearest:.3f}{where}."
    )


def _cheapest(best: xr.Dataset, results: Results) -> tuple[str, str]:
    """The cheapest of those that meet the target, if their searches differ only in policy."""
    searches, kind = _searches(best), lever(best.ranged)
    goal = phrases.keeps(best.attrs["measure"], best.target)
    meeting = sorted((rows for rows in searches if rows.met.all()), key=lambda r: r.cost.mean())
    if not meeting:
        return f"The search found no {kind} that {goal}.", _no_tax(best, searches)
    label = "bill" if best.attrs["cost"] == "mean_tax_bill" else MEASURES[best.attrs["cost"]].short
    cases = [dim for dim in _separate(best) if dim != "policy"]
    if (frame(best)[cases].nunique(dropna=False) > 1).any():
        costs = tables.interval(meeting[0].cost.mean(), meeting[-1].cost.mean(), ".3g")
        share = phrases.share_of(len(meeting), len(searches))
        return (
            f"In {share}, the search found a {kind} that {goal}. Its {label} is {costs}.",
            "",
        )
    rows = phrases.models(meeting[0], best.assign_attrs(results.stored.attrs))
    worst, across = rows.iloc[0], phrases.circumstances(best.across)
    goal = phrases.paragraph(goal, phrases.when(worst, phrases.circumstances([*cases, *best.held])))
    if len(rows) > 1:
        goal += f" in {phrases.share_of(len(rows), len(rows))} tried"
    choice = phrases.paragraph(worst.words, phrases.when(worst, phrases.circumstances(best.ranged)))
    if "policy" in best.across:
        choice = _values(worst, best.ranged)
    cost = f"{rows.cost.mean():.2g}{' on average' if len(rows) > 1 else ''}"
    first = f"The cheapest {kind} found that {goal} is {choice}. Its {label} is {cost}."
    if worst.words == phrases.NO_POLICY:
        first = f"No {kind} is needed, since even doing nothing {goal}."
    measure = MEASURES[best.attrs["measure"]].short
    second = (
        f"On fresh seeds, mean {measure} is {tables.with_error(worst.measure, worst.measure_se)}"
    )
    second += f" at worst, {phrases.when(worst, across)}." if across else "."
    if remarks := _worth_saying(worst.remarks, worst, results):
        remarks = remarks.replace("the budget", "the search's budget of runs")
        second += f" Note that {phrases.listed(remarks.split('; '))}."
    return phrases.paragraph(first, _tie(meeting)), second


def _tie(searches: list[pd.DataFrame]) -> str:
    """Of the two cheapest, if chance could have changed their order."""
    if len(searches) < 2:
        return ""
    (low, low_se), (high, high_se) = (rows[["cost", "cost_se"]].mean() for rows in searches[:2])
    if high - low > 2 * np.hypot(low_se, high_se):
        return ""
    other = searches[1].policy.iloc[0]
    return f"That is a tie with {phrases.TAXES.get(other) or isolated(other)}, at {high:.2g}."
