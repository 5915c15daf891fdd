"""How blocks differ within a city, and cities between seeds."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.figures.style import axes, finish, lines, positions, side_by_side
from analysis.stats.distributions import density_histogram, split

FULL_AREA = 55


def plot_densities(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the histogram of final block densities, over all seeds. A density counts every group.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one. Each model gets a row, so select a few.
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
    >>> figures.plot_densities(runs).get_xlabel()
    'block density ρ'
    """
    ax = axes(ax)
    histograms = lines(density_histogram(dataset).compute(), "block_density")
    drawn = list({style["label"]: (line, style) for line, style in histograms}.values())
    for row, (line, style) in enumerate(reversed(drawn)):
        edges = np.linspace(0, 1, len(line) + 1)
        ax.stairs(row + line.values, edges, baseline=row, fill=True, color=style["color"], lw=0)
    ax.set(xlabel="block density ρ", xlim=(-0.04, 1.04), ylabel="share of blocks")
    if len(drawn) > 1:
        rows = np.arange(len(drawn))
        ax.hlines(rows, 0, 1, color="0.75", linewidth=0.5, zorder=0)
        ax.set_yticks(rows + 0.4, [style["label"] for _, style in reversed(drawn)])
        ax.tick_params(axis="y", length=0)
        ax.set(ylim=(0, len(drawn)), ylabel="share of blocks (each row: 0 to 1)")
    return ax


def plot_split(dataset: xr.Dataset, x: str | None = "alpha", *, ax: Axes | None = None) -> Axes:
    """Draw the numbers of occupied blocks that runs end with, which an error bar hides.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one. Its other dimensions become colours.
    x : str or None
        A parameter to draw against, with a mark's area for its share of the seeds. With None,
        the shares are bars.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> figures.plot_split(open_store("results/phase.zarr").sel(density=0.3)).get_ylabel()
    'occupied blocks'
    """
    ax, shares = axes(ax), split(dataset)
    whole = MaxNLocator("auto", integer=True, min_n_ticks=1)
    if x is None:
        drawn = list(lines(shares, "occupied"))
        for i, (line, style) in enumerate(drawn):
            width = 0.8 / len(drawn)
            centers = line.occupied - 0.4 + (i + 0.5) * width
            ax.bar(centers, line.fillna(0), width, color=style["color"], label=style["label"])
        ax.set_xlabel("occupied blocks")
        ax.xaxis.set_major_locator(whole)
        return finish(ax, "share of seeds")
    along, drawn = positions(ax, dataset, x), list(lines(shares, x, "occupied"))
    for i, (line, style) in enumerate(drawn):
        share = line.transpose(..., "occupied").values
        column, row = np.nonzero(share > 0)
        look = {"color": style["color"], "marker": style["marker"], "linewidth": 0}
        blocks, areas = line.occupied.values[row], FULL_AREA * share[column, row]
        marks = ax.scatter(along[column], blocks, areas, alpha=0.85, **look)
        marks.set_offset_transform(side_by_side(ax, i, len(drawn)))
        ax.scatter([], [], FULL_AREA, label=style["label"], **look)
    ax.yaxis.set_major_locator(whole)
    return finish(ax, "occupied blocks")
