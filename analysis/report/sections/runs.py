"""The figures of U/N and of the cities that the runs end with."""

import functools
import math

import numpy as np
import xarray as xr

from analysis import figures
from analysis.figures.maps import map_grid
from analysis.figures.panels import arrange, panels
from analysis.figures.style import is_crowded, slices
from analysis.report.page import Page
from analysis.report.sections.phases import MAX_SCATTERED
from analysis.report.sections.view import MAX_PANELS, View, note_on
from analysis.report.summary.results import Results
from analysis.stats.points import point_parameters, varied
from analysis.stats.theory import steady_tax

MAX_MAPPED, MAX_MAPPED_CELLS = 3, 10**6
MAX_THEORY_TERMS = 3e8  # about three seconds


def _dotted_line(results: Results) -> str:
    return f"The dotted line is at {results.criterion.threshold:g}."


def utility_by_parameter(page: Page, results: Results, view: View) -> None:
    if not (names := point_parameters(view.dataset)):
        return
    others = [dim for dim in varied(view.dataset) if dim != "point"]
    selection = view.thin({"point": MAX_SCATTERED}, others, 6)
    dataset = view.dataset[["utility", "done"]].isel(selection)
    plots = [("", functools.partial(figures.plot_curves, dataset, name)) for name in names]
    bars = "" if is_crowded(dataset) else ", with a bar of one standard deviation"
    text = f"Each mark is one point's mean over its seeds{bars}. {_dotted_line(results)}"
    if len(names) > 1:
        text += " The points differ in the other parameters too, which scatters them."
    text += note_on(selection)
    page.figure("parameters", "U/N against each parameter", text, lambda: arrange(plots))


def curves(page: Page, results: Results, view: View) -> None:
    if not view.x or view.only_scatters:
        return
    selection = view.along_x()
    plot = functools.partial(figures.plot_curves, x=view.x)
    text = f"Means over seeds, with bars of one standard deviation. {_dotted_line(results)}"
    text += note_on(selection)
    draw = functools.partial(panels, plot, view.dataset.isel(selection), view.rest)
    page.figure("curves", "Final utility", text, draw)


def history(page: Page, results: Results, view: View) -> None:
    if "utility_history" not in view.dataset or view.only_scatters:
        return
    selection, by = view.as_lines()
    text = f"Means over seeds, in bands of one standard deviation. {_dotted_line(results)}"
    draw = functools.partial(panels, figures.plot_history, view.dataset.isel(selection), by)
    page.figure("history", "Utility over time", text + note_on(selection), draw)


def densities(page: Page, results: Results, view: View) -> None:
    if view.only_scatters:
        return
    selection, by = view.as_lines()
    text = "The blocks of all seeds, at the last step. Those at the far left are all but empty."
    dataset = view.dataset.isel(selection)
    draw = functools.partial(panels, figures.plot_densities, dataset, by, share_y=False)
    page.figure("densities", "Block densities", text + note_on(selection), draw)


def split(page: Page, results: Results, view: View) -> None:
    if view.only_scatters:
        return
    selection = view.along_x()
    text = "Runs split between whole numbers of blocks, which an error bar hides."
    text += " A mark's area is its share of the seeds." if view.x else ""
    plot = functools.partial(figures.plot_split, x=view.x)
    draw = functools.partial(panels, plot, view.dataset.isel(selection), view.rest, share_y=False)
    page.figure("split", "Occupied blocks", text + note_on(selection), draw)


def maps(page: Page, results: Results, view: View) -> None:
    """The first finished run of each model, if there are only a few."""
    dataset = view.dataset
    if view.has_runs.size > MAX_MAPPED or dataset.block_capacity.sum() > MAX_MAPPED_CELLS:
        return
    rows = []
    for _, labels, runs in slices(dataset, varied(dataset)):
        if (done := runs.done.values).any():
            run = runs.isel(seed=int(done.argmax()))
            labels |= {"seed": int(run.seed)}
            rows.append([(labels | moment, run) for moment in _moments(run)])
    columns = len(rows[0]) if len(rows[0]) > 1 else len(rows)
    shown = [drawn for row in rows for drawn in row]
    text = f"One run{' of each' * (len(rows) > 1)}; other seeds differ."
    page.figure("city", "The city", text, lambda: map_grid(shown, columns))


def _moments(run: xr.Dataset) -> list[dict[str, int]]:
    """The start, two times between and the end, as far as they were recorded."""
    if "utility_history" not in run:
        return [{}]
    steps = int(run.utility_history.count()) - 1
    return [{"time": time} for time in sorted({math.ceil(steps * f) for f in (0, 1 / 8, 0.5, 1)})]


def equilibrium(page: Page, results: Results, view: View) -> None:
    """Only for steady taxes, since the law holds for no other."""
    if view.x != "alpha":
        return
    selection = view.along_x()
    dataset = view.dataset.isel(selection)
    text = "Where the static runs differ from the exact line, they are not in equilibrium."
    steady = steady_tax(dataset)
    if not steady.all():
        text += " It holds only for a steady tax, so runs with a tax window are left out."
        others = {dim: [d for d in steady.dims if d != dim] for dim in steady.dims}
        dataset = dataset.isel({dim: steady.any(others[dim]).values for dim in steady.dims})
    if steady.any() and steady_tax(dataset).all() and _has_exact_law(dataset):
        by = [dim for dim in view.hue + view.rest if dim != "policy"]
        draw = functools.partial(panels, figures.plot_equilibrium, dataset, by)
        page.figure("equilibrium", "True equilibrium", text + note_on(selection), draw)


def _has_exact_law(dataset: xr.Dataset) -> bool:
    """Whether the static policy has one here that is quick to compute, in a few panels."""
    cells = float(dataset.block_capacity.sum("block").max())
    dims = [dim for dim in varied(dataset) if dim not in ("policy", "alpha")]
    count = math.prod(dataset.sizes[dim] for dim in dims)
    terms = count * dataset.sizes["alpha"] * cells**2 * float(dataset.density.max())
    exact = ((dataset.altruists == 0) & (dataset.temperature > 0)).any()
    quick = terms * (1 if dataset.sizes["block_size"] == 1 else 3) <= MAX_THEORY_TERMS
    has_static = "static" in np.atleast_1d(dataset.policy.values)
    return bool(has_static and exact and quick and count <= MAX_PANELS)
