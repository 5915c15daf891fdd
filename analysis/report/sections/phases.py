"""Where the phases lie: the diagram, the boundary and the reduction."""

import functools
from typing import Any

from analysis.figures.panels import arrange
from analysis.figures.phase import color_caption, draw_boundary, phase_diagrams
from analysis.figures.style import is_crowded
from analysis.reading.points import point_parameters, varied
from analysis.report.page import MAX_ROWS, Page
from analysis.report.sections.view import MAX_LINES, MAX_SCATTERED, View, note_on, squeezed
from analysis.report.summary import phrases, tables, wording
from analysis.report.summary.results import Results

MAX_DIAGRAM_ROWS = 60
BARS = " A circle estimates where a row crosses the threshold, and its bar shows how sure that is."


def phase_diagram(page: Page, results: Results, view: View) -> None:
    if not (y := view.rows) or view.x == "point" or is_crowded(view.dataset):
        return
    criterion, means = results.criterion, results.means[results.criterion.measure]
    has_two_phases = means.min() <= criterion.threshold < means.max()
    is_of_interest = has_two_phases and (results.crosses or not results.has_groups)
    if not (is_of_interest or results.asks_for_boundary):
        return
    x, by = str(view.x), [dim for dim in view.hue + view.rest if dim != y]
    selection = view.thin({y: MAX_DIAGRAM_ROWS}, by)
    text, boundary = color_caption(results.criterion), None
    if results.boundary is not None and x == results.criterion.along:
        boundary = squeezed(results.boundary).isel(selection)
        if results.crosses:
            text += BARS
    elif x == "alpha":
        text += BARS
    if not view.has_runs.all():
        text += " A value that was not run is grey, or has the colour of the nearest that was."
    text += note_on(selection)
    draw = functools.partial(phase_diagrams, view.dataset.isel(selection), y, by, x, boundary)
    title = f"Phase diagram: where {phrases.outcome(criterion.measure, criterion.threshold)}"
    page.figure("phase_diagram", title, text, draw)


def boundary_by_parameter(page: Page, results: Results, view: View) -> None:
    """For points that are crossed with the parameter that the boundary lies along."""
    names = point_parameters(view.dataset)
    if results.boundary is None or not (
        names and results.shows_boundary and results.boundary.value.count()
    ):
        return
    boundary = squeezed(results.boundary)
    others = [dim for dim in varied(boundary) if dim != "point"]
    selection = view.thin({"point": MAX_SCATTERED}, others, MAX_LINES)
    sampled = results.dataset[results.criterion.along]
    draw = functools.partial(draw_boundary, boundary.isel(selection), sampled=sampled)
    plots = [("", functools.partial(draw, name)) for name in names]
    title = f"{wording.critical_name(results.criterion.along)} against each parameter"
    text = (
        f"The value {wording.crossing(results.criterion)}. Each bar is one point's range, with a "
        f"mark at its estimate.{note_on(selection)}"
    )
    page.figure("boundary", title, text, lambda: arrange(plots))


def boundary_table(page: Page, results: Results, view: View) -> None:
    if (boundary := results.boundary) is None:
        return
    along = results.criterion.along
    csv: dict[str, Any] = {f"critical_{along}": tables.boundary_csv(boundary)}
    if not results.shows_boundary:
        return page.files(**csv)
    table = tables.boundary_table(boundary, MAX_ROWS + 1, results.stored).drop_duplicates()
    page.table(wording.critical_name(along), wording.boundary_caption(results), table, **csv)


def reduction_table(page: Page, results: Results, view: View) -> None:
    """Only between the paper's two policies, whose ᾱ mean the same."""
    dataset, criterion = results.dataset, results.criterion
    if results.boundary is None or not criterion.has_reduction:
        return
    if "policy" in dataset.dims and {"static", "dynamic"} <= set(dataset.policy.values):
        saving = criterion.reduction(dataset)
        if (bills := results.boundary.get("works_mean_tax_bill")) is not None:
            saving = saving.assign(
                {f"{p}_bill": bills.sel(policy=p).variable for p in tables.PAPERS}
            )
        if not results.shows_boundary:
            return page.files(reduction=tables.frame(saving))
        text = wording.reduction_caption(results, saving)
        table = tables.reduction_table(saving, MAX_ROWS + 1)
        page.table("Reduction", text, table, reduction=tables.frame(saving))
