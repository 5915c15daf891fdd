"""What the taxes cost. Where ᾱ means different things, only the costs can be compared."""

import functools
from typing import Any

import pandas as pd

from analysis.figures.curves import draw_cost
from analysis.figures.panels import arrange
from analysis.figures.style import describe, is_crowded, slices
from analysis.reading.points import identifiers, point_parameters
from analysis.report.page import MAX_ROWS, Page
from analysis.report.sections.view import MAX_SCATTERED, View, note_on, squeezed
from analysis.report.summary import tables, wording
from analysis.report.summary.results import Results
from analysis.stats.cost import COST_LABELS
from analysis.stats.measures import MEASURES
from schelling.model import PARAMETERS, TAX, affecting

ABOUT = "There are three ways to count the cost: the bill, the α faced and the mean α."


def compared(page: Page, results: Results, view: View) -> None:
    """Where a fixed rule stands beside a policy whose ᾱ is a mean."""
    if not (results.mixed_policies and results.has_costs):
        return
    if scattered := _scattered_over(results):
        text = f"The points differ in {' and '.join(scattered)} too, so no least cost is given."
        _figure(page, results, view, "Compared by cost", text)
    else:
        text = (
            "The table gives each policy's least cost, ± its standard error. It counts only the "
            f"taxes that were run and that kept mean {MEASURES[results.criterion.measure].short} "
            f"{wording.good_side(results.criterion)}."
        )
        table, numbers = _least_costs(results)
        if results.shows_boundary or results.asks_for_boundary or not results.has_groups:
            _figure(page, results, view, "Compared by cost", text, table=table, least_costs=numbers)
        else:  # the threshold is not what was asked about
            _figure(page, results, view, "Compared by cost", "", least_costs=numbers)


def _scattered_over(results: Results) -> list[str]:
    """The parameters other than the tax's, if too few points share them to compare their taxes."""
    means, by_point = results.means, point_parameters(results.means)
    not_tax = [name for name in by_point if name not in affecting(TAX)]
    distinct = pd.DataFrame({name: means[name].values for name in not_tax}).drop_duplicates()
    scattered = is_crowded(means) and 2 * len(distinct) > means.sizes["point"]
    return not_tax if scattered and not_tax != by_point else []


def of_the_tax(page: Page, results: Results, view: View) -> None:
    """Where `compared` does not apply, a tax's parameter is along x, and one row shows it all."""
    varies = view.x in affecting(TAX) and view.x != "policy" and not view.rest
    if (
        varies
        and results.has_costs
        and results.means.mean_tax_bill.max() > 0
        and not results.mixed_policies
    ):
        _figure(page, results, view, "What the policy costs", "")


def _figure(page: Page, results: Results, view: View, title: str, text: str, **more: Any) -> None:
    along = None if view.x == "policy" else view.x
    selection = view.along_x(room=4)
    if along == "point":
        selection.pop("point", None)
        selection |= view.thin({"point": MAX_SCATTERED}, [])
    means = squeezed(results.means).isel(selection)
    measure = results.aim[0] if results.asks_for_boundary else str(next(iter(results.runs)))
    draw = functools.partial(
        draw_cost, along=along, measure=measure, dotted=results.dotted(measure)
    )
    plots = [
        (describe(labels, part), functools.partial(draw, part, cost))
        for _, labels, part in slices(means, view.rest)
        for cost in COST_LABELS
    ]
    text += f" {ABOUT} Each is a mean over all steps and seeds."
    if not is_crowded(means):
        text += " Each bar reaches two standard errors each way."
    if along not in (None, "point"):
        text += f" The small numbers give the {PARAMETERS[str(along)].label}."
    text += note_on(selection)
    page.figure("tax_bill", title, text, lambda: arrange(plots, columns=3), **more)


def _least_costs(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each policy in each city, over the tax's other parameters: as text, and as numbers."""
    rows = tables.with_runs(results.means)
    names = [name for name in identifiers(results.means) if name != "point"]
    tax = [name for name in names if name in affecting(TAX) and name != "policy"]
    fixed = [*(name for name in names if name not in affecting(TAX)), "policy"]
    cases = rows[fixed].drop_duplicates().sort_values(fixed[:-1], kind="stable")
    passing = rows[wording.is_good(rows, results.criterion)]
    table, numbers = tables.readable(cases[: MAX_ROWS + 1]), []
    for cost, label in COST_LABELS.items():
        # A cost that was not recorded comes first, since it might have been the least.
        best = passing.sort_values(cost, kind="stable", na_position="first").drop_duplicates(fixed)
        best = cases.merge(best, "left", fixed)
        shown = (best[row : row + 1].dropna(subset="seeds") for row in range(len(table)))
        table[f"least {label}"] = [tables.least_cost(one, cost, tax) for one in shown]
        least = best[fixed].assign(cost=cost, least=best[cost], least_se=best[f"{cost}_se"])
        numbers.append(least.join(best[tax].where(best[cost].notna())))
    return table, pd.concat(numbers)
