"""The cheapest tax that a search found, and which of a sample's parameters matter."""

import functools

import xarray as xr

from analysis.figures.panels import panels
from analysis.figures.searches import plot_design, plot_sensitivity
from analysis.report.page import Page
from analysis.report.sections.view import MAX_LINES, View, note_on, squeezed
from analysis.report.summary import design, sensitivity, tables
from analysis.report.summary.results import Results
from analysis.report.summary.wording import title_of
from analysis.stats.design import KEY, cheapest_tax
from analysis.stats.points import varied


def cheapest(page: Page, results: Results, view: View) -> None:
    if KEY not in results.stored.attrs:
        return
    best = cheapest_tax(results.stored)
    dims = [dim for dim in varied(view.dataset) if dim != "point"]
    by = [dim for dim in dims if dim != "policy"]
    selection = view.thin({"policy": MAX_LINES} if "policy" in dims else {}, by)
    runs = results.dataset.isel(selection)
    runs = runs.squeeze([dim for dim in varied(runs) if dim not in [*dims, "point"]])
    text = (
        "Small marks are the candidates, most on few seeds, so the best-looking were lucky. Large "
        "marks are the chosen taxes, on fresh seeds. The dotted line is the target."
    )
    draw = functools.partial(panels, plot_design, runs, by)
    title = f"{title_of(best.attrs['measure'])} against cost"
    page.figure("design", title, text + note_on(selection), draw)
    rows = tables.frame(best)
    text = f"{design.heading(best)}. {design.horizon(best)}"
    if not design.has_ended(results):
        text += " These are the results of earlier searches."
    page.table("The cheapest tax", text, design.table(best), design=rows[rows.seeds > 0])


def sobol_indices(page: Page, results: Results, view: View) -> None:
    indices = results.sensitivity
    if isinstance(indices, str):
        page.notices.append(f"There are no Sobol indices. {indices}")
    if not isinstance(indices, xr.Dataset) or not indices.total.count():
        return
    dims = varied(squeezed(indices))
    by = [dim for dim in dims if dim != "policy"]
    selection = view.thin({"policy": 4} if "policy" in dims else {}, by)
    text = (
        "An open mark is the share of U/N's variance that a parameter explains alone; a filled one "
        "includes its interactions. Lines are 95% intervals. The shares depend on the ranges."
    )
    draw = functools.partial(panels, plot_sensitivity, squeezed(indices).isel(selection), by)
    page.figure("sensitivity", "Which parameters matter", text + note_on(selection), draw)
    text = (
        f"{sensitivity.HEADING}. The seeds' noise can add about its share to a total index. "
        "More seeds lower it, and doubling sample.size narrows the intervals."
    )
    table = sensitivity.table(indices)
    page.table("Sobol indices", text, table, sensitivity=sensitivity.frame(indices))
