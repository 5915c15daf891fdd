"""How mixed the groups end, and how each of them fares."""

import functools

from analysis.figures.outcomes import draw_outcomes
from analysis.figures.panels import panels
from analysis.report.page import MAX_ROWS, Page
from analysis.report.sections.runs import DOTS
from analysis.report.sections.view import MAX_ALONG_X, View, note_on
from analysis.report.summary.mixing import CAPTION
from analysis.report.summary.results import Results
from analysis.stats.groups import group_utility


def mixing(page: Page, results: Results, view: View) -> None:
    if not (mixing := results.mixing):
        return
    text = CAPTION
    if results.is_design:
        text += " The rows are the chosen taxes, on the seeds that confirmed them."
    csv = {"mixing": mixing.rows, "groups": mixing.groups_csv()}
    page.table("Mixing", text, mixing.table(MAX_ROWS + 1), **csv)


def utility_by_group(page: Page, results: Results, view: View) -> None:
    if not (x := view.x) or view.only_scatters:
        return
    by = view.hue + view.rest
    selection = view.thin({x: MAX_ALONG_X}, by)
    plot, dataset = functools.partial(draw_outcomes, x=x), view.dataset.isel(selection)
    title, text = "Each group's final utility", DOTS + note_on(selection)
    page.figure("group_utility", title, text, lambda: panels(plot, group_utility(dataset), by))
