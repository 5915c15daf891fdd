"""Maps of a city. Stores hold counts, not cells, so the layout within a block is illustrative."""

import math

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from analysis.dataset import finished, swept
from analysis.figures.style import LOOK, axes, describe, slices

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
        top, left = (1 + (side + 1) * at for at in divmod(block, across))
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
    rows, columns = runs.sizes[down], runs.sizes[across]
    figure = Figure((1.9 * columns, 2.1 * rows + 0.3), layout="constrained")
    for at, (index, labels, _) in enumerate(slices(runs, [down, across])):
        run = runs.isel({dim: i for dim, i in index.items() if dim != "time"})
        ax = plot_city(run, labels.get("time"), ax=figure.add_subplot(rows, columns, at + 1))
        ax.set_title(describe(labels))
    figure.supxlabel(ILLUSTRATIVE, fontsize=8)
    return figure


@mpl.rc_context(LOOK)
def animate_cities(runs: xr.Dataset) -> FuncAnimation:
    """The cities of one seed side by side over time. `.save("city.gif")` writes it."""
    if "seed" in runs.dims:
        raise ValueError("An animation needs one seed. Select it first: ds.sel(seed=0).")
    runs = runs[["residents_history", "utility_history", "block_capacity", "done"]].compute()
    cities = list(slices(runs, swept(runs)))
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
