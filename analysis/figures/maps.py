"""Maps of a city. Stores hold counts, not cells, so the layout within a block is illustrative."""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from analysis.figures.panels import wrap_title
from analysis.figures.style import LOOK, axes, describe, slices
from analysis.stats.dataset import finished
from analysis.stats.points import varied

ILLUSTRATIVE = "Dark cells are residents. Their places within a block are only illustrative."


def _cells(residents: np.ndarray, capacities: np.ndarray) -> np.ndarray:
    """An image of the blocks: 1 for a resident, 0 for a vacancy, NaN between blocks."""
    known = ~np.isnan(capacities)
    residents, capacities = residents[known], capacities[known].astype(int)
    side, across = math.isqrt(capacities.max() - 1) + 1, math.isqrt(len(capacities) - 1) + 1
    down = math.ceil(len(capacities) / across)
    image = np.full((down * (side + 1) + 1, across * (side + 1) + 1), np.nan)
    rng = np.random.default_rng(0)  # each block fills in one order, so frames do not flicker
    for block, (count, capacity) in enumerate(zip(residents, capacities, strict=True)):
        cells = np.full(side * side, np.nan)
        cells[:capacity] = np.heaviside(count - rng.permutation(capacity), 0)
        top, left = (1 + (side + 1) * place for place in divmod(block, across))
        image[top : top + side, left : left + side] = cells.reshape(side, side)
    return image


def plot_city(run: xr.Dataset, time: int | None = None, *, ax: Axes | None = None) -> Axes:
    """One run's city, at its end or at `time`. Places within a block are only illustrative."""
    residents = finished(run, "residents" if time is None else "residents_history")
    residents = residents if time is None else residents.sel(time=time)
    if residents.dims != ("block",):
        raise ValueError(f"A map needs one run. Select all but block among {residents.dims}.")
    ax = axes(ax)
    colors = ListedColormap(["white", "#1a1a1a"]).with_extremes(bad="0.72")
    image = _cells(residents.values, run.block_capacity.values)
    ax.imshow(image, cmap=colors, vmin=0, vmax=1, interpolation="none")
    ax.set_axis_off()
    return ax


def city_maps(runs: xr.Dataset, down: str, across: str) -> Figure:
    """A grid of maps. `across` may be time."""
    maps = [
        (labels, runs.isel({dim: i for dim, i in index.items() if dim != "time"}))
        for index, labels, _ in slices(runs, [down, across])
    ]
    return map_grid(maps, runs.sizes[across])


def map_grid(maps: list[tuple[dict[str, Any], xr.Dataset]], columns: int) -> Figure:
    """A map of each run under its labels, and at their `time` if they have one."""
    rows = math.ceil(len(maps) / columns)
    titles = [wrap_title(describe(labels), 26) for labels, _ in maps]
    above = 0.15 + 0.16 * max(title.count("\n") + 1 for title in titles)
    width, height = max(1.9 * columns, 4.6), (1.8 + above) * rows + 0.3
    figure = Figure((width, height))
    margins = {"left": 0.01, "right": 0.99, "bottom": 0.3 / height, "top": 1 - above / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.04, hspace=above / 1.8, **margins)
    for place, ((labels, run), title) in enumerate(zip(maps, titles, strict=True)):
        plot_city(run, labels.get("time"), ax=figure.add_subplot(grid[place])).set_title(title, y=1)
    figure.supxlabel(ILLUSTRATIVE, fontsize=8)
    return figure


@mpl.rc_context(LOOK)
def animate_cities(runs: xr.Dataset) -> FuncAnimation:
    """The cities of one seed side by side over time. `.save("city.gif")` writes it."""
    if "seed" in runs.dims:
        raise ValueError("An animation needs one seed. Select it first: ds.sel(seed=0).")
    runs = runs[["residents_history", "utility_history", "block_capacity", "done"]].compute()
    cities = list(slices(runs, varied(runs)))
    figure = Figure((3 * len(cities), 3.6))
    figure.subplots_adjust(0.02, 0.08, 0.98, 0.86, wspace=0.05)
    figure.supxlabel(ILLUSTRATIVE, fontsize=8)
    row = figure.subplots(1, len(cities), squeeze=False)[0]

    def draw(time: int) -> list:
        for ax, (_, labels, run) in zip(row, cities, strict=True):
            ax.clear()
            plot_city(run, time, ax=ax)
            utility = float(run.utility_history.sel(time=time))
            ax.set_title(f"{describe(labels)}\nt = {time}, U/N = {utility:.3f}", fontsize=10)
        return []

    return FuncAnimation(figure, draw, frames=runs.time.values.tolist(), interval=200)
