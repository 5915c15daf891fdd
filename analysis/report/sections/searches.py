"""The cheapest tax that a search found, and which of a sample's parameters matter."""

import functools

import xarray as xr

from analysis.figures.panels import panels
from analysis.figures.searches import draw_combinations, plot_design, plot_sensitivity
from analysis.reading.points import varied
from analysis.report.finding import sensitivity
from analysis.report.page import Page
from analysis.report.sections.view import MAX_LINES, View, note_on, squeezed
from analysis.report.summary import design
from analysis.report.summary.results import Results
from analysis.report.summary.wording import title_of
from analysis.stats.design import KEY, cheapest_tax, lever, meets_target


def cheapest(page: Page, results: Results, view: View) -> None:
    if KEY not in results.stored.attrs:
        return
    best = cheapest_tax(results.stored)
    measure, kind = title_of(best.attrs["measure"]), lever(best.ranged)
    dims = [dim for dim in varied(view.dataset) if dim not in ["point", *best.across]]
    if best.across:
        selection = view.thin({}, dims, room=4)
        text = (
            f"The chosen {kind} on fresh seeds, with its worst case at the top. The dotted line "
            "is the target, and a cross misses it.\nBars reach two standard errors each way. A "
            "panel shows up to twelve combinations."
        )
        shown = squeezed(best).isel(selection)
        draw = functools.partial(panels, draw_combinations, shown, dims, share_y=False, columns=1)
        text += note_on(selection)
        page.figure("design_across", f"{measure} at each combination", text, draw)
    by = [dim for dim in dims if dim != "policy"]
    selection = view.thin({"policy": MAX_LINES} if "policy" in dims else {}, by)
    text = (
        f"Each small mark is a {kind} that the search tried. Most ran on only a few seeds, so "
        "those that look best were lucky. A large mark is a choice, on fresh seeds. The dotted "
        "line is the target."
    )
    if best.across:
        text += " A mark shows the worst case, and its mean cost over all of them."
    draw = functools.partial(panels, plot_design, view.dataset.isel(selection), by)
    page.figure("design", f"{measure} against cost", text + note_on(selection), draw)
    text = f"{design.heading(best)}.".replace("\n", " ")
    page.notices[:0] = design.cautions(results)
    if not design.has_ended(results):
        text += " These are the results of earlier searches."
    met = meets_target(best).where(best.seeds > 0, True).all()
    title = f"The cheapest {kind}" if met else "The choices, and where they miss the target"
    page.table(title, text, design.table(best, results), design=design.frame(best))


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
        "An open mark is the share of U/N's variance that a parameter explains alone. A filled "
        "mark adds what it explains together with other parameters. Lines are 95% intervals. A "
        "parameter matters more if you widen its range."
    )
    draw = functools.partial(panels, plot_sensitivity, squeezed(indices).isel(selection), by)
    page.figure("sensitivity", "Which parameters matter", text + note_on(selection), draw)
    text = (
        f"{sensitivity.HEADING}. The noise is the share due to chance, which can inflate each "
        "total. More seeds lower the noise, and doubling sample.size narrows the intervals."
    )
    table = sensitivity.table(indices)
    page.table("Sobol indices", text, table, sensitivity=sensitivity.frame(indices))
