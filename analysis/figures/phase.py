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
from matplotlib.transforms import offset_copy

from analysis.figures.panels import panels
from analysis.figures.style import (
    MAX_TICKS,
    UTILITY,
    axes,
    axis_label,
    finish,
    is_crowded,
    lines,
    positions,
    ticks,
)
from analysis.stats.boundary import Criterion
from analysis.stats.dataset import finished
from analysis.stats.distributions import mean_over
from analysis.stats.points import SYMBOLS

MARKED = ["value", "range_low", "range_high"]


def plot_phase_diagram(
    dataset: xr.Dataset,
    y: str = "density",
    *,
    x: str = "alpha",
    ax: Axes | None = None,
    colorbar: bool = True,
) -> Axes:
    """Mean U/N over `x` and `y`, with the boundary and its range. Select one policy first."""
    dims = set(dataset.utility.dims) - {"seed"}
    if dims != {x, y}:
        raise ValueError(f"A phase diagram needs the dimensions {x} and {y} alone: {dims}.")
    threshold = Criterion.of(dataset).threshold
    ax = _draw_phases(_phases(dataset, x), x, y, threshold, ax=axes(ax))
    if colorbar:
        _colorbar(threshold, ax.figure, ax=ax)
    return ax


def phase_diagrams(
    dataset: xr.Dataset,
    y: str,
    dims: list[str],
    x: str = "alpha",
    boundary: xr.Dataset | None = None,
) -> Figure:
    """A panel for each combination along `dims`. Give the `boundary` if it is known already."""
    threshold = Criterion.of(dataset).threshold
    return panels(
        functools.partial(_draw_phases, x=x, y=y, threshold=threshold),
        _phases(dataset, x, boundary),
        dims,
        colorbar=lambda bar: _colorbar(threshold, bar.figure, cax=bar),
    )


def color_caption(threshold: float) -> str:
    least, most = _color_limits(threshold)
    return (
        f"Blue is mean U/N above {threshold:g}, and red below. The colour scale is uneven: "
        f"the reds span {least:g} to {threshold:g}, and the blues {threshold:g} to {most:g}."
    )


def _phases(dataset: xr.Dataset, x: str, boundary: xr.Dataset | None = None) -> xr.Dataset:
    """Mean U/N in order along x, and the boundary if it lies along x."""
    phases = mean_over(finished(dataset, "utility"), "seed").compute().to_dataset(name="utility")
    criterion = Criterion.of(dataset)
    if boundary is None and x in (criterion.along, "alpha"):
        along_x = criterion if x == criterion.along else Criterion(x, criterion.threshold)
        boundary = along_x.locate(dataset)
    if boundary is not None:
        phases = phases.assign({name: boundary[name].variable for name in MARKED})
    return phases.isel({x: phases[x].values.argsort()}) if phases[x].dtype.kind in "if" else phases


def _draw_phases(phases: xr.Dataset, x: str, y: str, threshold: float, ax: Axes) -> Axes:
    places, rows = positions(ax, phases, x), np.arange(phases.sizes[y])
    scale = ax.xaxis.get_transform()
    centers = scale.transform(places.astype(float))
    gaps = np.diff(centers) if len(centers) > 1 else np.array([0.02])
    left, right = centers[0] - gaps[0] / 2, centers[-1] + gaps[-1] / 2
    for row, utility in enumerate(phases.utility.transpose(y, x).values):
        known = ~np.isnan(utility)  # row by row, since each may have its own values of x
        if known.any():
            middles = (centers[known][1:] + centers[known][:-1]) / 2
            halves = np.concatenate([[left], (centers[1:] + centers[:-1]) / 2, [right]])
            first, last = np.flatnonzero(known)[[0, -1]]
            edges = scale.inverted().transform(np.r_[halves[first], middles, halves[last + 1]])
            ax.pcolormesh(edges, [row - 0.5, row + 0.5], [utility[known]], **_colors(threshold))
    limits = scale.inverted().transform(np.array([left, right]))
    if "value" in phases:
        numbers = phases[x].notnull().values
        value, low, high = (
            np.interp(phases[name], phases[x][numbers], places[numbers], *limits) for name in MARKED
        )
        ax.hlines(rows, low, high, color="black", linewidth=2.5 if len(rows) < 25 else 1)
        joined = "-" if y != "point" and phases[y].dtype.kind in "if" else "none"
        ax.plot(value, rows, marker="o", ls=joined, color="black", mfc="white", ms=3.5, lw=0.6)
    if len(places) <= 6:
        ax.set_xticks(places, ticks(x, phases[x].values))
    shown = rows[:: -(-len(rows) // MAX_TICKS)]
    ax.set_yticks(shown, ticks(y, phases[y].values[shown]))
    ax.set(xlim=limits, ylim=(-0.5, len(rows) - 0.5), facecolor="0.75")
    ax.set_ylabel(axis_label(phases, y))
    return ax


def _color_limits(threshold: float) -> tuple[float, float]:
    """They do not depend on the data, so that diagrams can be set side by side."""
    reach = max(1, abs(threshold))
    least = threshold - 0.5 * reach
    most = 1 if threshold < 1 else threshold + 0.1 * reach
    return max(least, 0) if threshold > 0 else least, most


def _colors(threshold: float) -> dict[str, Any]:
    return {"norm": TwoSlopeNorm(threshold, *_color_limits(threshold)), "cmap": "RdBu"}


def _colorbar(threshold: float, figure: Any, **place: Axes) -> None:
    scale = ScalarMappable(**_colors(threshold))
    extend = "min" if threshold < 1 else "both"
    bar = figure.colorbar(scale, label=UTILITY, extend=extend, **place)
    bar.ax.set_yscale("linear")  # so that the bar shows how uneven the colours are
    bar.ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5]))
    bar.ax.axhline(threshold, color="black", linewidth=0.6)


def plot_boundary(dataset: xr.Dataset, x: str = "density", *, ax: Axes | None = None) -> Axes:
    """The boundary against `x`, with bars for its range. A curve that never crosses has no mark.

    It is critical α, unless the store's `boundary` settings say otherwise.
    """
    criterion = Criterion.of(dataset)
    if criterion.along not in dataset.dims or criterion.along == x:
        criterion = Criterion("alpha", criterion.threshold)
    return draw_boundary(criterion.locate(dataset), x, dataset[criterion.along], ax=axes(ax))


def draw_boundary(boundary: xr.Dataset, x: str, sampled: xr.DataArray, ax: Axes) -> Axes:
    """An open range is drawn as far as the `sampled` values go."""
    drawn, places = list(lines(boundary[MARKED], x)), positions(ax, boundary, x)
    ends = float(sampled.min()), float(sampled.max())
    for index, (line, style) in enumerate(drawn):
        low, high = (line[end].values.clip(*ends) for end in ("range_low", "range_high"))
        look: Any = {"lw": 0.6, "alpha": 0.15} if is_crowded(line) else {"lw": 4, "alpha": 0.35}
        rasterized = style.get("rasterized", False)
        bars = ax.vlines(places, low, high, color=style["color"], rasterized=rasterized, **look)
        (marks,) = ax.plot(places, line.value, **style)
        shift = (index - (len(drawn) - 1) / 2) * min(0.06, 0.18 / len(drawn))  # in inches
        aside = offset_copy(ax.transData, ax.get_figure(root=True), shift)
        for artist in (bars, marks):  # so that one line's bars do not hide another's
            artist.set_transform(aside)
    ax.set_ylim(bottom=0)
    return finish(ax, f"critical {SYMBOLS.get(str(sampled.name), sampled.name)}")
