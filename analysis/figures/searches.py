"""Which parameters matter, and the candidates of a search for the cheapest tax."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from analysis.figures.style import COLORS, axes, describe, finish, lines, slices
from analysis.reading.dataset import matching
from analysis.reading.points import varied
from analysis.stats.design import cheapest_tax, meets_target
from analysis.stats.distributions import mean_over
from analysis.stats.measures import MEASURES
from analysis.stats.sensitivity import sensitivity

MAX_COMBINATIONS = 12  # in one panel, as the report's caption says


def plot_sensitivity(data: xr.Dataset | xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """Draw each parameter's Sobol indices, with their intervals: first-order open, total filled.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        A store of a `saltelli` sample, for U/N; an array of any measure over such a sample; or
        what `sensitivity` gives. Each combination of its swept parameters has its own marks.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> figures.plot_sensitivity(open_store("results/sensitivity.zarr")).get_xlabel()
    'Sobol index: share of the variance'
    """
    ax = axes(ax)
    indices = data if isinstance(data, xr.Dataset) and "total" in data else sensitivity(data)
    drawn = list(lines(indices, "parameter"))
    rows = np.arange(indices.sizes["parameter"])
    offsets = np.linspace(-0.45, 0.45, 2 * len(drawn) + 2)[1:-1].reshape(-1, 2)
    for (line, style), pair in zip(drawn, offsets, strict=True):
        for kind, offset in zip(("total", "first"), pair, strict=True):
            name = "first-order" if kind == "first" else kind
            look: dict[str, Any] = style | {"linestyle": "none", "markersize": 4.5}
            look["label"] = ", ".join(filter(None, [style["label"], name]))
            look["markerfacecolor"] = "white" if kind == "first" else style["color"]
            ends = line[f"{kind}_low"], line[f"{kind}_high"]
            ax.hlines(rows + offset, *ends, color=style["color"], linewidth=0.8)
            ax.plot(line[kind], rows + offset, **look)
    ax.axvline(0, color="0.6", linewidth=0.7, zorder=0)
    ax.set_yticks(rows, indices.parameter.values)
    ax.set_yticks(rows[1:] - 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", which="minor", color="0.92")
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlabel("Sobol index: share of the variance")
    return finish(ax, "")


def plot_design(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw every candidate of a search for the cheapest tax: its mean measure against its cost.

    The measure is the one that the search aimed at, and the dotted line is its target. A large
    mark is the chosen tax, on the seeds that confirmed it. After a search with `design.across`, a
    mark shows a tax's measure at its worst combination, and its mean cost over the combinations.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store that holds a finished search. Its other swept parameters become colours.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> figures.plot_design(open_store("results/design.zarr")).get_ylabel()
    'utility per resident U/N'
    """
    ax = axes(ax)
    best = cheapest_tax(dataset)
    for name in best.held:  # points with other values were not this search's candidates
        dataset = dataset.isel(point=matching(dataset[name], best[name].item()))
    best, cost, measure = best.drop_vars(best.held), best.attrs["cost"], best.attrs["measure"]
    means = {name: mean_over(MEASURES[name].of(dataset), "seed") for name in (measure, cost)}
    marks = xr.Dataset(means | {"best": best["measure"], "best_cost": best["cost"]}).compute()
    label = MEASURES[measure].label
    if across := [name for name in best.across if name in best.dims]:
        for name in across:  # the store may have gained values that were not searched
            marks = marks.isel({name: best.seeds.any(set(best.dims) - {name}).values})
        sign, costs = MEASURES[measure].sign, marks[[cost, "best_cost"]].mean(across, skipna=False)
        marks = (sign * (sign * marks[[measure, "best"]]).min(across, skipna=False)).assign(costs)
        label = f"{MEASURES[measure].short}\nat the worst combination"
    for line, style in lines(marks, "point"):
        faint: Any = {"markersize": 2.5, "markeredgewidth": 0, "alpha": 0.4, "label": None}
        ax.plot(line[cost], line[measure], **style | faint)
        bold: Any = {"markersize": 8, "markeredgewidth": 1, "markeredgecolor": "black", "alpha": 1}
        bold["label"] = ", ".join(filter(None, [style["label"], "chosen"]))
        ax.plot(line.best_cost, line.best, **style | bold, zorder=3)
    ax.axhline(best.attrs["target"], color="0.3", linewidth=0.7, linestyle=":")
    least = float(marks.best_cost.where(marks.best_cost > 0).min())
    if least < float(marks[cost].max()) / 10:  # linear near 0, which is the cost of no tax
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(least / 2)), linscale=0.6)
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.get_minor_locator().set_params(subs=range(2, 10))  # type: ignore[call-arg]
        ax.autoscale_view()
    else:
        ax.locator_params("x", nbins=5)
    ax.set_xlabel(MEASURES[cost].label)
    return finish(ax, label)


def mark_choice(chosen: xr.DataArray, *, ax: Axes) -> None:
    """An upright line at each value that a search chose for the parameter along x."""
    drawn = [(float(value), style) for value, style in lines(chosen)]
    if len({value for value, _ in drawn}) == 1:  # one tax for all, so in no one line's colour
        drawn = [(drawn[0][0], {"color": "black", "label": ""})]
    for value, style in drawn:
        label = ", ".join(filter(None, [style["label"], "chosen"]))
        ax.axvline(value, color=style["color"], linewidth=1, label=label)
    finish(ax, ax.get_ylabel())


def draw_combinations(best: xr.Dataset, *, ax: Axes) -> Axes:
    """One search's tax at each combination of `design.across`, with the worst at the top."""
    measure, best = MEASURES[best.attrs["measure"]], best.assign(met=meets_target(best))
    parts = [(labels, row) for _, labels, row in slices(best, varied(best)) if row.seeds]
    parts = sorted(parts, key=lambda part: measure.sign * part[1].measure.item())[:MAX_COMBINATIONS]
    for place, (_, row) in enumerate(parts):
        look: Any = (
            {"fmt": "o", "color": COLORS[1]} if row.met else {"fmt": "X", "color": COLORS[0]}
        )
        ax.errorbar(row.measure.item(), place, xerr=2 * row.measure_se.item(), **look)
    ax.axvline(best.attrs["target"], color="0.3", linewidth=0.7, linestyle=":")
    ax.set_yticks(range(len(parts)), [describe(labels) for labels, _ in parts])
    ax.set_ylim(len(parts) - 0.5, -0.5)
    ax.locator_params("x", nbins=4)
    ax.set_xlabel(measure.label)
    return ax
