"""A measure against a parameter, against time, against its cost and against theory."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.figures.scales import name_hidden_lines, show_whole_range
from analysis.figures.style import (
    axes,
    dotted_lines,
    finish,
    is_crowded,
    lines,
    plain,
    positions,
    ticks,
)
from analysis.reading.dataset import by_seed, finished
from analysis.stats.boundary import Criterion
from analysis.stats.distributions import mean_over, spread
from analysis.stats.measures import MEASURES
from analysis.stats.theory import equilibrium, large_city_limit

Error = Literal["sd", "se"]  # the public plots show the spread, and our pages the uncertainty


def plot_curves(
    dataset: xr.Dataset | xr.DataArray, x: str = "alpha", *, ax: Axes | None = None
) -> Axes:
    """Draw mean final U/N against a parameter, with bars of one standard deviation across seeds.

    Parameters
    ----------
    dataset : xarray.Dataset or xarray.DataArray
        A store, or a selection from one; or, in place of U/N, an array of any measure, such as
        `group_utility` gives. Its other dimensions become lines.
    x : str
        A swept parameter, or a parameter of the points. Points are not joined and, if there are
        many, have no bars.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on. A dotted line is the store's threshold, if that is one of this measure.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> ax = figures.plot_curves(open_store("results/phase.zarr").sel(density=0.3))
    >>> ax.get_ylabel()
    'utility per resident U/N'
    """
    values = by_seed(dataset)
    dotted = thresholds(dataset, str(values.name))
    return draw_means(values, x, error="sd", dotted=dotted, ax=axes(ax))


def plot_history(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw mean U/N over time, in a band of one standard deviation across seeds.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store with histories, or a selection from one. Its swept parameters become lines.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> runs = open_store("results/phase.zarr").sel(density=0.3, alpha=0.1)
    >>> figures.plot_history(runs).get_legend_handles_labels()[1]
    ['static', 'dynamic']
    """
    history = finished(dataset, "utility_history").rename("utility")
    dotted = thresholds(dataset, "utility")
    return draw_means(history, "time", error="sd", dotted=dotted, ax=axes(ax))


def measure_label(values: xr.DataArray) -> str:
    name = str(values.name or "value")
    return plain(MEASURES[name].label if name in MEASURES else values.attrs.get("long_name", name))


def thresholds(data: xr.Dataset | xr.DataArray, measure: str) -> list[float]:
    """The store's threshold, if it is one of this measure. An array does not know its store."""
    if isinstance(data, xr.DataArray):
        return []
    criterion = Criterion.of(data)
    return [criterion.threshold] if criterion.measure == measure else []


def draw_means(
    values: xr.DataArray,
    x: str,
    *,
    error: Error = "se",
    dotted: Iterable[float] = (),
    ax: Axes,
) -> Axes:
    """Means over the seeds ± one sd or two se: as bars or, over time, as bands."""
    statistics = spread(values)[["mean", error]].compute()
    drawn = list(lines(statistics, x))
    places = statistics.time.values if x == "time" else positions(ax, statistics, x)
    for line, style in drawn:
        known = ~np.isnan(line["mean"].values)
        at, mean = places[known], line["mean"].values[known]
        margin = np.nan_to_num(line[error].values[known]) * (2 if error == "se" else 1)
        if x == "time":
            style["marker"] = "." if len(mean) < 5 else None
            ax.fill_between(at, mean - margin, mean + margin, fc=style["color"], alpha=0.12, lw=0)
        elif not is_crowded(line):
            ax.vlines(at, mean - margin, mean + margin, color=style["color"], linewidth=0.8)
        ax.plot(at, mean, **style)
    if x == "time":
        ax.set_xlabel("time step t")
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5]))
    dotted_lines(ax, dotted)
    show_whole_range(ax, str(values.name))
    name_hidden_lines(ax)
    return finish(ax, measure_label(values))


def plot_tax_bill(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw mean final U/N against the mean tax bill, as the tax level ᾱ rises.

    The small numbers give ᾱ. U/N leaves the bill out, and the bill counts subsidies too.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one. Its dimensions other than `alpha` become lines.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> ax = figures.plot_tax_bill(open_store("results/phase.zarr").sel(density=0.3))
    >>> ax.get_xlabel()
    'tax bill, averaged over time'
    """
    along = next((dim for dim in ("alpha", "point") if dim in dataset.dims), None)
    cost, dotted = "mean_tax_bill", thresholds(dataset, "utility")
    means = {name: mean_over(MEASURES[name].of(dataset), "seed") for name in ("utility", cost)}
    return draw_cost(xr.Dataset(means).compute(), cost, along, dotted=dotted, ax=axes(ax))


def draw_cost(
    means: xr.Dataset,
    cost: str,
    along: str | None,
    *,
    measure: str = "utility",
    dotted: Iterable[float] = (),
    ax: Axes,
) -> Axes:
    """A measure against a cost, joined `along` a parameter whose values label the marks.

    Where both have a NAME_se, there are bars of two standard errors.
    """
    labels = []
    for line, style in lines(means, *filter(None, [along])):
        costs, values = np.atleast_1d(line[cost].values, line[measure].values)
        known = np.flatnonzero(~np.isnan(costs + values))
        if not len(known):
            continue
        ax.plot(costs[known], values[known], **style)
        if f"{cost}_se" in line and not is_crowded(line):
            dx, dy = (2 * line[f"{name}_se"].values for name in (cost, measure))
            ax.errorbar(costs, values, dy, dx, "none", ecolor=style["color"], elinewidth=0.6)
        if along and along != "point":
            texts = ticks(along, line[along].values)
            labels += [(texts[i], (costs[i], values[i]), style["color"]) for i in known]
    dotted_lines(ax, dotted)
    ax.set_xlabel(MEASURES[cost].label)
    ax.margins(0.08)
    show_whole_range(ax, measure)
    name_hidden_lines(ax)
    _label_where_there_is_room(ax, labels)
    return finish(ax, MEASURES[measure].label)


def _label_where_there_is_room(ax: Axes, labels: list[tuple[str, Any, Any]]) -> None:
    """Only marks that stand apart, since a number in a cluster could belong to any of them."""
    room = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1) * [0.12, 0.06]
    places = np.array([place for _, place, _ in labels])
    for text, place, color in labels:
        if (abs(places - place) < room).all(axis=1).sum() == 1:
            ax.annotate(text, place, (3, -8), textcoords="offset points", color=color, fontsize=7)


def plot_equilibrium(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the runs against ᾱ, beside the static policy's true equilibrium and large-city limit.

    Each theory is left out, with a warning, where it does not hold: for example with several
    groups, or with a tax that changes over time.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store that sweeps `alpha`, or a selection from one. Its other dimensions become lines.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> runs = open_store("results/phase.zarr").sel(policy="static", density=0.3)
    >>> figures.plot_equilibrium(runs).get_legend_handles_labels()[1]
    ['runs', 'static, exact equilibrium', 'static, large-city limit']
    """
    return draw_equilibrium(dataset, with_limit=True, error="sd", ax=axes(ax))


def draw_equilibrium(
    dataset: xr.Dataset, *, with_limit: bool, error: Error = "se", ax: Axes
) -> Axes:
    draw_means(by_seed(dataset), "alpha", error=error, dotted=thresholds(dataset, "utility"), ax=ax)
    if ax.lines and not ax.get_legend():  # one curve, which needed no label so far
        ax.lines[0].set_label("runs")
    theories: list[Any] = [(equilibrium(dataset), "exact equilibrium", {"color": "black"})]
    if with_limit:
        theories += [(large_city_limit(dataset), "large-city limit", {"color": "0.5", "ls": "-."})]
    for theory, name, look in theories:
        for line, style in lines(theory.utility, "alpha"):
            if "point" in line.dims:
                look |= {"ls": "none", "marker": "_"}
            label = ", ".join(filter(None, ["static", name, style["label"]]))
            ax.plot(line.alpha, line, linewidth=1.1, label=label, **look)
    return finish(ax, MEASURES["utility"].label)
