"""The phase diagram, and the boundary on its own."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from analysis.boundary import THRESHOLD
from analysis.dataset import finished
from analysis.distributions import mean_over
from analysis.figures.panels import panels
from analysis.figures.style import UTILITY, axes, axis_label, finish, lines, positions, ticks
from analysis.report.tables import boundary_of

MAX_TICKS = 12


def plot_phase_diagram(
    dataset: xr.Dataset, y: str = "density", *, ax: Axes | None = None, colorbar: bool = True
) -> Axes:
    """Mean U/N over ᾱ and `y`, with critical α and its 95% interval. Select one policy first."""
    mean = mean_over(finished(dataset, "utility"), "seed").compute()
    if set(mean.dims) != {"alpha", y}:
        raise ValueError(f"A phase diagram needs the dimensions alpha and {y} alone: {mean.dims}.")
    ax, rows = axes(ax), np.arange(mean.sizes[y])
    left, right = mean.alpha.values.min(), mean.alpha.values.max()
    margin = 0.025 * (right - left) or 0.01
    for row in rows:  # one by one, since each may have its own values of α
        own = mean.isel({y: row}).dropna("alpha").sortby("alpha")
        if len(alpha := own.alpha.values):
            edges = [alpha[0] - margin, *(alpha[1:] + alpha[:-1]) / 2, alpha[-1] + margin]
            ax.pcolormesh(edges, [row - 0.5, row + 0.5], [own.values], **_colors())
    found = boundary_of(dataset)
    assert found is not None
    low, high = (found[end].clip(left - margin, right + margin) for end in ("low", "high"))
    ax.hlines(rows, low, high, color="black", linewidth=1.5)
    ax.plot(found.alpha_c, rows, "o-", color="black", mfc="white", markersize=4, linewidth=1)
    shown = rows[:: -(-len(rows) // MAX_TICKS)]
    ax.set_yticks(shown, ticks(y, mean[y].values[shown]))
    ax.set(xlim=(left - margin, right + margin), ylim=(-0.5, len(rows) - 0.5), facecolor="0.75")
    ax.set(xlabel=axis_label(dataset, "alpha"), ylabel=axis_label(dataset, y))
    if colorbar:
        _add_colorbar([ax])
    return ax


def phase_diagrams(dataset: xr.Dataset, y: str, dims: list[str]) -> Figure:
    """A panel for each combination along `dims`, with one colour bar."""
    figure = panels(functools.partial(plot_phase_diagram, y=y, colorbar=False), dataset, dims)
    _add_colorbar(figure.axes)
    return figure


def _colors() -> dict[str, Any]:
    return {"norm": TwoSlopeNorm(THRESHOLD, 0.4, 1), "cmap": "RdBu"}


def _add_colorbar(beside: list[Axes]) -> None:
    marks = [0.4, 0.6, 0.8, THRESHOLD, 0.95, 1]
    scale = ScalarMappable(**_colors())
    beside[0].figure.colorbar(scale, ax=beside, label=UTILITY, ticks=marks, extend="min")


def plot_boundary(dataset: xr.Dataset, x: str = "density", *, ax: Axes | None = None) -> Axes:
    """Critical α against `x`, with its 95% interval. A curve that never crosses has no point."""
    found = boundary_of(dataset)
    if found is None:
        raise ValueError("Critical α needs a sweep over alpha.")
    ax = axes(ax)
    at, ends = positions(ax, dataset, x), dataset.alpha.values[[0, -1]]
    for line, style in lines(found, x):
        ax.plot(at, line.alpha_c, **style)
        ax.vlines(at, line.low.clip(*ends), line.high.clip(*ends), color=style["color"])
    ax.set_ylim(bottom=0)
    return finish(ax, "critical ᾱ")
