"""The phase diagram, and the boundary on its own."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.panels import panels
from analysis.figures.style import (
    MAX_TICKS,
    axes,
    axis_label,
    finish,
    is_crowded,
    lines,
    positions,
    side_by_side,
    ticks,
)
from analysis.reading.points import SYMBOLS
from analysis.stats.boundary import Criterion
from analysis.stats.distributions import mean_over
from analysis.stats.measures import MEASURES

MARKED = ["value", "range_low", "range_high"]


def plot_phase_diagram(
    dataset: xr.Dataset,
    y: str = "density",
    *,
    x: str = "alpha",
    ax: Axes | None = None,
    colorbar: bool = True,
) -> Axes:
    """Draw mean final U/N over two parameters, with the boundary and its range.

    If the store's `boundary.measure` is another measure, it draws that. The colour changes at
    the store's threshold, and blue is the better side.

    Parameters
    ----------
    dataset : xarray.Dataset
        A selection whose only swept parameters are `x` and `y`, so select one policy first.
    y, x : str
        The parameters of the rows and the columns. The boundary is drawn if `x` is `alpha`, or
        the store's `boundary.along`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    colorbar : bool
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> ax = figures.plot_phase_diagram(open_store("results/phase.zarr").sel(policy="dynamic"))
    >>> ax.figure.axes[1].get_ylabel()
    'utility per resident U/N'
    """
    dims = set(dataset.utility.dims) - {"seed"}
    if dims != {x, y}:
        raise ValueError(f"A phase diagram needs the dimensions {x} and {y} alone: {dims}.")
    criterion, phases = Criterion.of(dataset), _phases(dataset, x)
    colors = _colors(criterion, phases["mean"])
    ax = _draw_phases(phases, x, y, colors, ax=axes(ax))
    if colorbar:
        _add_colorbar(criterion, colors, ax)
    return ax


def phase_diagrams(
    dataset: xr.Dataset,
    y: str,
    dims: list[str],
    x: str = "alpha",
    boundary: xr.Dataset | None = None,
) -> Figure:
    """A panel for each combination along `dims`. Give the `boundary` if it is known already."""
    criterion, phases = Criterion.of(dataset), _phases(dataset, x, boundary)
    colors = _colors(criterion, phases["mean"])
    figure = panels(functools.partial(_draw_phases, x=x, y=y, colors=colors), phases, dims)
    figure.set_figwidth(figure.get_figwidth() + 0.8)
    _add_colorbar(criterion, colors, max(figure.axes, key=lambda ax: ax.get_position().x1))
    return figure


def color_caption(criterion: Criterion) -> str:
    measure = MEASURES[criterion.measure]
    below, above = ("blue", "red") if measure.better == "less" else ("red", "blue")
    return (
        f"The colour is {above} where mean {measure.short} is above {criterion.threshold:g}, and "
        f"{below} where it is below. The two colours cover unequal ranges, as the bar shows."
    )


def _phases(dataset: xr.Dataset, x: str, boundary: xr.Dataset | None = None) -> xr.Dataset:
    """The measure's mean, sorted by x. It has the boundary too, if that lies along x."""
    criterion = Criterion.of(dataset)
    means = mean_over(MEASURES[criterion.measure].of(dataset), "seed")
    phases = means.compute().to_dataset(name="mean")
    if boundary is None and x in (criterion.along, "alpha"):
        boundary = (criterion if x == criterion.along else criterion.along_alpha).locate(dataset)
    if boundary is not None:
        phases = phases.assign({name: boundary[name].variable for name in MARKED})
    return phases.isel({x: phases[x].values.argsort()}) if phases[x].dtype.kind in "if" else phases


def _draw_phases(phases: xr.Dataset, x: str, y: str, colors: dict[str, Any], ax: Axes) -> Axes:
    places, rows = positions(ax, phases, x), np.arange(phases.sizes[y])
    scale = ax.xaxis.get_transform()
    centers = scale.transform(places.astype(float))
    gaps = np.diff(centers) if len(centers) > 1 else np.array([0.02])
    left, right = centers[0] - gaps[0] / 2, centers[-1] + gaps[-1] / 2
    for row, means in enumerate(phases["mean"].transpose(y, x).values):
        known = ~np.isnan(means)  # row by row, since each may have its own values of x
        if known.any():
            middles = (centers[known][1:] + centers[known][:-1]) / 2
            halves = np.concatenate([[left], (centers[1:] + centers[:-1]) / 2, [right]])
            first, last = np.flatnonzero(known)[[0, -1]]
            edges = scale.inverted().transform(np.r_[halves[first], middles, halves[last + 1]])
            ax.pcolormesh(edges, [row - 0.5, row + 0.5], [means[known]], **colors)
    limits = scale.inverted().transform(np.array([left, right]))
    if "value" in phases:
        numbers = phases[x].notnull().values
        value, low, high = (
            np.interp(phases[name], phases[x][numbers], places[numbers], *limits) for name in MARKED
        )
        ax.hlines(rows, low, high, color="black", linewidth=2.5 if len(rows) < 25 else 1)
        is_scale = y != "point" and phases[y].dtype.kind in "if" and phases[y].notnull().all()
        joined = "-" if is_scale else "none"
        ax.plot(value, rows, marker="o", ls=joined, color="black", mfc="white", ms=3.5, lw=0.6)
    if len(places) <= 6:
        ax.set_xticks(places, ticks(x, phases[x].values))
    shown = rows[:: -(-len(rows) // MAX_TICKS)]
    ax.set_yticks(shown, ticks(y, phases[y].values[shown]))
    ax.set(xlim=limits, ylim=(-0.5, len(rows) - 0.5), facecolor="0.75")
    ax.set_ylabel(axis_label(phases, y))
    return ax


def _colors(criterion: Criterion, means: xr.DataArray) -> dict[str, Any]:
    """The scale is fixed, so that diagrams can be compared, unless the means go beyond it."""
    threshold = criterion.threshold
    usual = [max(threshold - 0.5, 0), 1] if 0 < threshold < 1 else threshold + np.array([-0.1, 0.1])
    covered = np.append(means, usual)
    norm = TwoSlopeNorm(threshold, np.nanmin(covered), np.nanmax(covered))
    return {"norm": norm, "cmap": "RdBu" if MEASURES[criterion.measure].sign > 0 else "RdBu_r"}


def _add_colorbar(criterion: Criterion, colors: dict[str, Any], ax: Axes) -> None:
    label = MEASURES[criterion.measure].label
    bar = ax.figure.colorbar(ScalarMappable(**colors), ax=ax, label=label)
    bar.ax.set_yscale("linear")  # so that the bar shows how uneven the colours are
    bar.ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5]))
    bar.ax.axhline(criterion.threshold, color="black", linewidth=0.6)


def plot_boundary(dataset: xr.Dataset, x: str = "density", *, ax: Axes | None = None) -> Axes:
    """Draw the boundary against a parameter, with bars for its range.

    It is the critical tax level ᾱ, unless the store's `boundary` settings name another parameter
    or measure. A curve that never crosses has no mark.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one. Its other dimensions become lines.
    x : str
        A swept parameter, or a parameter of the points.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> figures.plot_boundary(open_store("results/phase.zarr")).get_ylabel()
    'critical ᾱ'
    """
    criterion = Criterion.of(dataset)
    if criterion.along not in dataset.dims or criterion.along == x:
        criterion = criterion.along_alpha
    return draw_boundary(criterion.locate(dataset), x, dataset[criterion.along], ax=axes(ax))


def draw_boundary(boundary: xr.Dataset, x: str, sampled: xr.DataArray, ax: Axes) -> Axes:
    """A range with no end is drawn as far as the `sampled` values go."""
    drawn, places = list(lines(boundary[MARKED], x)), positions(ax, boundary, x)
    ends = float(sampled.min()), float(sampled.max())
    for index, (line, style) in enumerate(drawn):
        low, high = (line[end].values.clip(*ends) for end in ("range_low", "range_high"))
        look: Any = {"lw": 0.6, "alpha": 0.15} if is_crowded(line) else {"lw": 4, "alpha": 0.35}
        rasterized = style.get("rasterized", False)
        bars = ax.vlines(places, low, high, color=style["color"], rasterized=rasterized, **look)
        (marks,) = ax.plot(places, line.value, **style)
        for artist in (bars, marks):
            artist.set_transform(side_by_side(ax, index, len(drawn)))
    if ends[0] >= 0:
        ax.set_ylim(bottom=0)
    label = f"critical {SYMBOLS.get(str(sampled.name), sampled.name)}"
    if (measure := boundary.attrs.get("measure", "utility")) != "utility":
        label += f", by {MEASURES[measure].short}"
    return finish(ax, label)
