"""How mixed the groups end, and how each of them fares."""

import functools
import textwrap
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from analysis.figures.outcomes import draw_outcomes
from analysis.figures.panels import arrange, panels
from analysis.figures.style import UNTAXED, finish, plain
from analysis.report.finding import effects
from analysis.report.page import MAX_ROWS, Page
from analysis.report.sections.runs import DOTS
from analysis.report.sections.view import MAX_ALONG_X, View, note_on
from analysis.report.summary import phrases
from analysis.report.summary.mixing import MEASURE
from analysis.report.summary.payments import CAPTION
from analysis.report.summary.results import Results
from analysis.stats.groups import group_utility
from analysis.stats.measures import MEASURES

MAX_CASES, MAX_POLICIES = 4, 12
ANY_POLICY = "#8878B8"  # a colour that stands for no one policy or group in the other figures


def ends(page: Page, results: Results, view: View) -> None:
    """Each policy beside the start and no policy, if they are few enough to name."""
    if results.is_design or len(rows := effects.scored(results)) < 2:
        return
    names = effects.differing(rows, results)
    if len(rows) > MAX_CASES * MAX_POLICIES:
        return
    cases = [case for _, case in rows.groupby(names, dropna=False)] if names else [rows]
    if len(cases) > MAX_CASES or not 1 < max(map(len, cases)) <= MAX_POLICIES:
        return
    plots = [
        (plain(phrases.when(case.iloc[0], names)), functools.partial(_draw_ends, case))
        for case in cases
    ]
    kinds = phrases.listed(rows.kind.replace("", phrases.NO_POLICY).unique())
    text = f"The bars are for {kinds}. Each is a mean, with two standard errors each way."
    draw = functools.partial(arrange, plots, share_y=False)
    page.figure("mixing", "How far apart the groups end", text, draw)


def _draw_ends(case: pd.DataFrame, ax: Axes) -> None:
    """Each policy's name stands above its bar, so that the panel stays narrow."""
    case = case.sort_values("words", key=lambda words: words != phrases.NO_POLICY, kind="stable")
    for row, (words, end, error) in enumerate(case[["words", "end", "end_se"]].values):
        color = UNTAXED["color"] if words == phrases.NO_POLICY else ANY_POLICY
        ax.barh(row, end, 0.3, xerr=2 * error, color=color, error_kw={"lw": 1})
        ax.text(0.01, row - 0.18, plain(f"{textwrap.shorten(words, 45)}: {end:.2f}"), va="bottom")
    if case.start.notna().all():
        ax.axvline(case.start.mean(), color="0.1", linewidth=1, label="the start")
    ax.set(xlim=(0, 1.01), ylim=(len(case) - 0.6, -0.8), yticks=[])
    ax.set_xlabel(f"{MEASURES[MEASURE].label} at the end")
    finish(ax, "")


def mixing(page: Page, results: Results, view: View) -> None:
    if not ((mixing := results.mixing) and (payments := results.payments)):
        return
    text = (
        "These are means over the seeds, ± their standard errors. Chance alone gives a "
        "dissimilarity above 0, especially in small blocks, so compare the end with the start."
    )
    if results.is_design:
        text += " The rows are the search's choices, on the seeds that confirmed them."
    csv: dict[str, Any] = {"mixing": mixing.rows, "groups": payments.rows}
    page.table("Mixing", text, mixing.table(MAX_ROWS + 1), **csv)


def payments(page: Page, results: Results, view: View) -> None:
    if (payments := results.payments) and len(table := payments.table(MAX_ROWS + 1)):
        page.table("Who gains, who pays and who has moved", CAPTION, table, groups=payments.rows)


def utility_by_group(page: Page, results: Results, view: View) -> None:
    if not (x := view.x) or view.only_scatters:
        return
    by = view.hue + view.rest
    selection = view.thin({x: MAX_ALONG_X}, by)
    plot, dataset = functools.partial(draw_outcomes, x=x), view.dataset.isel(selection)
    title, text = "Each group's final utility", DOTS + note_on(selection)
    page.figure("group_utility", title, text, lambda: panels(plot, group_utility(dataset), by))
