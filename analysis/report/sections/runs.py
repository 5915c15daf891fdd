"""The figures of the main measures, and of the cities that the runs end with."""

import functools
import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import figures
from analysis.figures.curves import draw_equilibrium, draw_means
from analysis.figures.outcomes import draw_outcomes
from analysis.figures.panels import arrange, panels
from analysis.figures.searches import mark_choice
from analysis.figures.style import is_crowded
from analysis.reading.points import point_parameters, varied
from analysis.report.page import Page
from analysis.report.sections.view import MAX_PANELS, MAX_SCATTERED, View, note_on, squeezed
from analysis.report.summary.mixing import MEASURE
from analysis.report.summary.results import Results
from analysis.report.summary.wording import title_of
from analysis.stats.design import KEY, cheapest_tax
from analysis.stats.distributions import OCCUPIED
from analysis.stats.measures import MEASURES
from analysis.stats.theory import has_equilibrium, has_limit

MAX_THEORY_TERMS = 3e8  # about three seconds
LEVERS = ("alpha", "subsidy", "quota")
DOTS = (
    "Each hollow mark is a mean over the seeds, and each small dot is one run. Runs that end alike "
    "stand side by side, so a wide row of dots is a common result."
)


def _for_each_measure(
    page: Page,
    results: Results,
    measures: Iterable[Hashable],
    name: str,
    title: str,
    text: str,
    draw: Callable[[str, list[float]], Figure],
) -> None:
    """`draw` gets a measure and its dotted line. Any but U/N is named in the figure's files."""
    for measure in map(str, measures):
        dotted = results.dotted(measure)
        page.figure(
            name if measure == "utility" else f"{name}_{measure}",
            f"{title_of(measure)} {title}",
            f"{text} The dotted line is at {dotted[0]:g}." if dotted else text,
            functools.partial(draw, measure, dotted),
        )


def _panels(plot: Callable[..., Any], values: xr.DataArray, by: list[str]) -> Figure:
    if "groups" in by and values.sizes["groups"] > 1 and MEASURES[str(values.name)].needs_groups:
        values = values.drop_sel(groups=1, errors="ignore")
    return panels(plot, values, by)


def by_parameter(page: Page, results: Results, view: View) -> None:
    if not (names := point_parameters(view.dataset)):
        return
    if (
        not (results.is_design or is_crowded(view.dataset))
        and sum(name in names for name in LEVERS) > 1
    ):
        return  # each panel would show the other policies as a scatter at 0
    others = [dim for dim in varied(view.dataset) if dim != "point"]
    selection = view.thin({"point": MAX_SCATTERED}, others, 6)
    runs = squeezed(results.runs).isel(selection)
    only_means = is_crowded(runs) and len(names) > 1  # no run could be matched to its point
    chosen = cheapest_tax(results.stored) if KEY in results.stored.attrs else xr.Dataset()
    chosen = squeezed(chosen).isel(selection, missing_dims="ignore")

    def draw(measure: str, dotted: list[float]) -> Figure:
        kind = draw_means if only_means else draw_outcomes
        plot = functools.partial(kind, runs[measure], dotted=dotted)

        def panel(name: str, ax: Axes) -> None:
            plot(name, ax=ax)
            if name in chosen.data_vars:
                mark_choice(chosen[name], ax=ax)

        return arrange([("", functools.partial(panel, name)) for name in names])

    text = "Each mark is one point's mean over its seeds." if only_means else DOTS
    if len(names) > 1:
        text += " The points differ in the other parameters too, which scatters them."
    text += note_on(selection)
    _for_each_measure(page, results, runs, "parameters", "against each parameter", text, draw)


def curves(page: Page, results: Results, view: View) -> None:
    if not (x := view.x) or view.only_scatters:
        return
    selection = view.along_x() if view.hue else {}
    runs = squeezed(results.runs).isel(selection)

    def draw(measure: str, dotted: list[float]) -> Figure:
        return _panels(
            functools.partial(draw_outcomes, x=x, dotted=dotted), runs[measure], view.rest
        )

    text = DOTS + note_on(selection)
    _for_each_measure(page, results, runs, "curves", "at the end", text, draw)


def history(page: Page, results: Results, view: View) -> None:
    if "utility_history" not in view.dataset or view.only_scatters:
        return
    selection, by = view.as_lines()
    dataset = view.dataset.isel(selection)

    def draw(measure: str, dotted: list[float]) -> Figure:
        values = MEASURES[measure].history(dataset).rename(measure)  # type: ignore[union-attr]
        return _panels(functools.partial(draw_means, x="time", dotted=dotted), values, by)

    measures = [MEASURE, "utility"] if results.has_groups else ["utility"]
    text = "Each line is a mean over the seeds. Its band reaches two standard errors each way."
    text += note_on(selection)
    _for_each_measure(page, results, measures, "history", "over time", text, draw)


def densities(page: Page, results: Results, view: View) -> None:
    if view.only_scatters:
        return
    selection, by = view.as_lines()
    text = (
        "How full the blocks are at the last step, counted over all seeds. Blocks at the far left "
        "are nearly empty, and blocks at the far right are full."
    )
    dataset = view.dataset.isel(selection)
    draw = functools.partial(panels, figures.plot_densities, dataset, by, share_y=False)
    page.figure("densities", "Block densities", text + note_on(selection), draw)


def split(page: Page, results: Results, view: View) -> None:
    if view.only_scatters:
        return
    selection = view.along_x(view.few(view.rest))
    text = f"How many blocks are more than {OCCUPIED:.0%} full at the last step."
    if view.x:
        text += " The larger a mark, the more of the seeds end with that number."
    plot = functools.partial(figures.plot_split, x=view.x)
    draw = functools.partial(panels, plot, view.dataset.isel(selection), view.rest, share_y=False)
    page.figure("split", "Occupied blocks", text + note_on(selection), draw)


def equilibrium(page: Page, results: Results, view: View) -> None:
    """Only for the models that have an exact result at every tax level."""
    if view.x != "alpha" or results.has_groups:
        return
    selection = view.along_x(view.few(view.rest))
    dataset = view.dataset.isel(selection)
    text = (
        "The black line is the U/N that the static policy would reach after unlimited time. Where "
        "the static runs differ from that line, they are trapped or still changing. Each bar "
        "reaches two standard errors each way."
    )
    holds = has_equilibrium(dataset)
    if not holds.all():
        text += " Models with no exact result, such as those whose tax fades, are left out."
        holds = holds.all({"alpha"} & set(holds.dims))
        dataset = dataset.isel({d: holds.any(set(holds.dims) - {d}).values for d in holds.dims})
    if holds.any() and has_equilibrium(dataset).all() and _is_worth_solving(dataset):
        by = [dim for dim in view.hue + view.rest if dim != "policy"]
        plot = functools.partial(draw_equilibrium, with_limit=bool(has_limit(dataset).all()))
        draw = functools.partial(panels, plot, dataset, by)
        page.figure("equilibrium", "True equilibrium", text + note_on(selection), draw)


def _is_worth_solving(dataset: xr.Dataset) -> bool:
    """Whether there are static runs with an exact line, quick to compute and in a few panels."""
    cells = float(dataset.block_capacity.sum("block").max())
    dims = [dim for dim in varied(dataset) if dim not in ("policy", "alpha")]
    count = math.prod(dataset.sizes[dim] for dim in dims)
    terms = count * dataset.sizes["alpha"] * cells**2 * float(dataset.density.max())
    exact = ((dataset.altruists == 0) & (dataset.temperature > 0)).any()
    quick = terms * (1 if dataset.sizes["block_size"] == 1 else 3) <= MAX_THEORY_TERMS
    has_static = "static" in np.atleast_1d(dataset.policy.values)
    return bool(has_static and exact and quick and count <= MAX_PANELS)
