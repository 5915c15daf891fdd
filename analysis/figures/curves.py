"""U/N against a parameter, against time, against its cost and against theory."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.figures.style import (
    UTILITY,
    axes,
    axis_label,
    finish,
    is_crowded,
    lines,
    positions,
    threshold_line,
    ticks,
)
from analysis.stats.cost import COST_LABELS, run_costs
from analysis.stats.dataset import finished
from analysis.stats.distributions import mean_over, spread
from analysis.stats.theory import equilibrium, large_city_limit


def plot_curves(dataset: xr.Dataset, x: str = "alpha", *, ax: Axes | None = None) -> Axes:
    """Mean final U/N against `x`, with bars of one standard deviation across seeds.

    `x` may be a parameter of the points. They are then not joined and, if many, have no bars.
    """
    ax = axes(ax)
    utility = spread(dataset)[["mean", "sd"]].compute()
    drawn, places = list(lines(utility, x)), positions(ax, dataset, x)
    for line, style in drawn:
        known = ~np.isnan(line["mean"].values)
        mean, sd = line["mean"].values[known], np.nan_to_num(line.sd.values[known])
        ax.plot(places[known], mean, **style)
        if not is_crowded(line):
            ax.vlines(places[known], mean - sd, mean + sd, color=style["color"], linewidth=0.8)
    threshold_line(ax, dataset)
    return finish(ax, UTILITY)


def plot_history(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Mean U/N over time, in a band of one standard deviation across seeds."""
    ax = axes(ax)
    history = spread(finished(dataset, "utility_history"))[["mean", "sd"]].compute()
    for line, style in lines(history, "time"):
        mean, sd = line["mean"].values, line.sd.values
        style["marker"] = "." if len(mean) < 5 else None
        ax.plot(line.time, mean, **style)
        ax.fill_between(line.time, mean - sd, mean + sd, color=style["color"], alpha=0.12, lw=0)
    threshold_line(ax, dataset)
    ax.set_xlabel(axis_label(dataset, "time"))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5]))
    return finish(ax, UTILITY)


def plot_tax_bill(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Mean final U/N against the mean tax bill, as ᾱ rises. Small numbers give ᾱ."""
    along = next((dim for dim in ("alpha", "point") if dim in dataset.dims), None)
    return plot_cost(mean_costs(dataset), "mean_tax_bill", along, ax=ax)


def mean_costs(dataset: xr.Dataset) -> xr.Dataset:
    """U/N and the three costs, as means over the seeds."""
    runs = run_costs(dataset).assign(utility=finished(dataset, "utility"))
    means = {name: mean_over(values, "seed") for name, values in runs.items()}
    return xr.Dataset(means, attrs=dataset.attrs).compute()


def plot_cost(means: xr.Dataset, cost: str, along: str | None, *, ax: Axes | None = None) -> Axes:
    """U/N against one of the `mean_costs`, joined `along` a parameter whose values label it."""
    ax = axes(ax)
    labels = []
    for line, style in lines(means, *filter(None, [along])):
        costs, utility = np.atleast_1d(line[cost].values, line.utility.values)
        known = np.flatnonzero(~np.isnan(costs))
        ax.plot(costs[known], utility[known], **style)
        if along and along != "point":
            texts = ticks(along, line[along].values)
            labels += [(texts[i], (costs[i], utility[i]), style["color"]) for i in known]
    threshold_line(ax, means)
    ax.set_xlabel(f"{COST_LABELS[cost]}, averaged over time")
    ax.margins(0.08)
    _label_where_there_is_room(ax, labels)
    return finish(ax, UTILITY)


def _label_where_there_is_room(ax: Axes, labels: list[tuple[str, Any, Any]]) -> None:
    """Only marks that stand apart, since a number in a cluster could belong to any of them."""
    room = 0.06 * np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    places = np.array([place for _, place, _ in labels])
    for text, place, color in labels:
        if (abs(places - place) < room).all(axis=1).sum() == 1:
            ax.annotate(text, place, (3, -8), textcoords="offset points", color=color, fontsize=7)


def plot_equilibrium(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The runs against ᾱ, beside the static policy's true equilibrium and large-city limit."""
    ax = plot_curves(dataset, ax=ax)
    if (
        len(ax.lines) == 2 and not ax.get_legend()
    ):  # the threshold, and one curve that has no label yet
        ax.lines[0].set_label("runs")
    theories: list[tuple[xr.Dataset, str, Any]] = [
        (equilibrium(dataset), "exact equilibrium", {"color": "black", "linestyle": "-"}),
        (large_city_limit(dataset), "large-city limit", {"color": "0.5", "linestyle": "-."}),
    ]
    for theory, name, look in theories:
        for line, style in lines(theory.utility, "alpha"):
            if "point" in line.dims:
                look |= {"linestyle": "none", "marker": "_"}
            label = ", ".join(filter(None, ["static", name, style["label"]]))
            ax.plot(line.alpha, line, linewidth=1.1, label=label, **look)
    return finish(ax, UTILITY)
