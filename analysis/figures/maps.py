"""Maps of a city. Stores hold counts, not cells or places, so the layout is illustrative."""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analysis.colors import GROUP_COLORS
from analysis.figures.panels import wrap_title
from analysis.figures.style import LOOK, axes, describe, group_labels, plain, slices
from analysis.reading.dataset import finished
from analysis.reading.pairs import by_group
from analysis.reading.points import varied
from analysis.stats.measures import MEASURES

DARK, BETWEEN = "#1a1a1a", "0.72"
OF_CELLS = "Grey separates the blocks. Residents' places in a block are only illustrative."
OF_TILES = "Each tile is a block, sized by its cells and filled in shares. Places are not real."
MAX_CELLS, MAX_SMALL_BLOCKS = 20_000, 100  # drawn one by one, and in a small map


def plot_city(run: xr.Dataset, time: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a map of one run's city. Vacancies are white, and each group has a colour.

    A small city of like blocks is drawn cell by cell. In any other, a block is a tile with an
    area in proportion to its cells, filled in its groups' shares. No place on it is geographic.

    Parameters
    ----------
    run : xarray.Dataset
        One run: a store with every parameter and the seed selected, but not `group`.
    time : int, optional
        The step to show, which needs histories. The default is the end.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on, with a legend if there are groups.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> store = open_store("results/groups.zarr")
    >>> run = store.sel(policy="static", density=0.9, alpha=0.1, seed=0)
    >>> [text.get_text() for text in figures.plot_city(run).get_legend().get_texts()]
    ['group 0', 'group 1', 'vacant']
    """
    ax = _draw(run, time, ax)
    if "group" in run.dims:
        key = _legend_patches([run])
        place: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
        ax.legend(handles=key, ncols=math.ceil(len(key) / 14), fontsize=8, **place)
        ax.set_anchor("W")  # or a square map in a wide figure pushes its legend out
    return ax


def _draw(run: xr.Dataset, time: int | None, ax: Axes | None) -> Axes:
    name, moment = ("residents", {}) if time is None else ("residents_history", {"time": time})
    totals = finished(run, name).sel(moment)
    if totals.dims != ("block",):
        raise ValueError(f"A map needs one run. Select all but block among {totals.dims}.")
    known = run.block_capacity.notnull().values
    capacities = run.block_capacity.values[known].astype(int)
    pairs = by_group(run, name).sel(moment).transpose("block", "group").values[known]
    counts = np.nan_to_num(pairs)
    if (counts.sum(axis=1) != np.nan_to_num(totals.values[known])).any():
        raise ValueError("A map needs every group, or the others would look like vacancies.")
    colors = GROUP_COLORS[: counts.shape[1]] if "group" in run.dims else [DARK]
    ax = axes(ax)
    if np.isnan(pairs).all():
        ax.text(0.5, 0.5, "not run", ha="center", transform=ax.transAxes)
    elif _shows_cells(run):
        palette = ListedColormap([*colors, "white"]).with_extremes(bad=BETWEEN)
        image = _cells(counts, capacities)
        ax.imshow(image, cmap=palette, vmin=-0.5, vmax=len(colors) + 0.5, interpolation="none")
    else:
        _draw_shares(counts, capacities, colors, ax)
    ax.set_axis_off()
    return ax


def _shows_cells(run: xr.Dataset) -> bool:
    """Each block then has a square that would hold the largest, and most must fill much of it."""
    capacities = run.block_capacity.values
    room = np.nanmax(capacities) * np.isfinite(capacities).sum()
    return bool(room <= min(MAX_CELLS, 2 * np.nansum(capacities)))


def is_intricate(run: xr.Dataset) -> bool:
    """Whether its map needs a large panel."""
    return int(run.block_capacity.count("block").max()) > MAX_SMALL_BLOCKS


def _cells(counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
    """An image of each resident's group, with one past the last for a vacancy and NaN between."""
    side, across = math.isqrt(capacities.max() - 1) + 1, math.isqrt(len(capacities) - 1) + 1
    down = math.ceil(len(capacities) / across)
    image = np.full((down * (side + 1) + 1, across * (side + 1) + 1), np.nan)
    rng = np.random.default_rng(0)  # each block fills in one order, so frames do not flicker
    for block, (ends, capacity) in enumerate(zip(counts.cumsum(axis=1), capacities, strict=True)):
        cells = np.full(side * side, np.nan)
        cells[:capacity] = np.searchsorted(ends, rng.permutation(capacity), side="right")
        top, left = (1 + (side + 1) * place for place in divmod(block, across))
        image[top : top + side, left : left + side] = cells.reshape(side, side)
    return image


def _tiles(capacities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each block's corner and size in a unit square: a squarified treemap.

    From the largest on, it cuts a strip of near squares along the shorter side of what is left.
    """
    order = np.argsort(-capacities, kind="stable")
    corners, sizes = np.empty((2, len(order), 2))
    room = np.ones(2)
    while len(order):
        short, long = np.argsort(room, kind="stable")
        areas = capacities[order] / capacities.sum()
        depths = areas.cumsum() / room[short]
        count = 1 + int((depths[:-1] ** 2 < np.sqrt(areas[0] * areas[:-1])).sum())
        strip, order, depth = order[:count], order[count:], depths[count - 1]
        room[long] -= depth
        sizes[strip, long], sizes[strip, short] = depth, areas[:count] / depth
        corners[strip, long] = room[long]
        corners[strip, short] = room[short] - sizes[strip, short].cumsum()
    return corners, sizes


def _draw_shares(counts: np.ndarray, capacities: np.ndarray, colors: list[str], ax: Axes) -> None:
    (left, bottom), (width, height) = (pair.T for pair in _tiles(capacities))

    def band(low: Any, high: Any, **look: Any) -> None:
        """Across every tile, between two shares of its height."""
        x = left + width * np.array([[0], [1], [1], [0]])
        y = bottom + height * np.array([low, low, high, high]).reshape(4, -1)
        corners: Any = np.stack([x.T, y.T], axis=-1)
        ax.add_collection(PolyCollection(corners, rasterized=counts.size > 10_000, **look))

    shares = counts / capacities[:, None]
    band(0, 1, facecolor="white", linewidth=0)
    for color, share, end in zip(colors, shares.T, shares.cumsum(axis=1).T, strict=True):
        band(end - share, end, facecolor=color, linewidth=0)
    outline = "0.15" if len(colors) > 1 else BETWEEN
    band(0, 1, facecolor="none", edgecolor=outline, linewidth=min(0.8, 7 / len(counts) ** 0.5))
    ax.set(xlim=(1.005, -0.005), ylim=(-0.005, 1.005), aspect="equal")


def _legend_patches(runs: list[xr.Dataset]) -> list[Patch]:
    """The groups that any of these runs has. The others are padding."""
    entries = [("resident", DARK)]
    if "group" in runs[0].dims:
        groups = max(int(run.get("groups", run.sizes["group"])) for run in runs)
        entries = list(zip(group_labels(runs[0]), GROUP_COLORS[:groups], strict=False))
    patches = [Patch(color=color, label=plain(label)) for label, color in entries]
    return [*patches, Patch(facecolor="white", edgecolor=BETWEEN, label="vacant")]


def _sheet(runs: list[xr.Dataset], columns: int, side: float, above: float) -> Figure:
    """Axes for each run's map, over a legend. `side` and the room `above` a map are in inches."""
    rows, width = math.ceil(len(runs) / columns), max((side + 0.1) * columns, 5.2)
    figure = Figure((width, (side + above) * rows), layout="constrained")
    for place in range(len(runs)):
        figure.add_subplot(rows, columns, place + 1, anchor="N")  # or its title may be cut off
    patches = _legend_patches(runs)
    note = "\n".join(sorted({OF_CELLS if _shows_cells(run) else OF_TILES for run in runs}))
    entry_width = 0.6 + 0.08 * max(len(str(patch.get_label())) for patch in patches)
    look: Any = {"ncols": max(1, int(width / entry_width)), "title_fontsize": 8, "handlelength": 1}
    legend = figure.legend(handles=patches, title=note, loc="outside lower center", **look)
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)
    return figure


def _title(labels: dict[str, Any], run: xr.Dataset, characters: int, measures: list[str]) -> str:
    """The labels, and then the measures at their `time`. Groups add their dissimilarity."""
    now = run.sel(time=labels["time"]) if "time" in labels else run
    measures = [*measures, "group_dissimilarity"] if "group" in run.dims else measures
    values = {MEASURES[name].short: float(MEASURES[name].of(now)) for name in measures}
    known = [f"{name} = {value:.3f}" for name, value in values.items() if not math.isnan(value)]
    when = {name: labels[name] for name in ("seed", "time") if name in labels}
    model = describe({name: labels[name] for name in labels if name not in when}, run)
    return "\n".join(filter(None, [wrap_title(model, characters), describe(when), *known]))


def city_maps(runs: xr.Dataset, down: str, across: str) -> Figure:
    """A grid of maps. `across` may be time."""
    maps = [
        (labels, runs.isel({dim: i for dim, i in index.items() if dim != "time"}))
        for index, labels, _ in slices(runs, [down, across])
    ]
    return map_grid(maps, runs.sizes[across])


def map_grid(maps: list[tuple[dict[str, Any], xr.Dataset]], columns: int) -> Figure:
    """A map of each run under its labels, and at their `time` if they have one."""
    runs = [run for _, run in maps]
    side = min(4.4, 9.6 / columns) if any(map(is_intricate, runs)) else 2
    titles = [_title(labels, run, int(14.5 * side), []) for labels, run in maps]
    figure = _sheet(runs, columns, side, 0.3 + 0.16 * max(title.count("\n") for title in titles))
    for ax, (labels, run), title in zip(figure.axes, maps, titles, strict=True):
        _draw(run, labels.get("time"), ax).set_title(title, y=1)
    return figure


@mpl.rc_context(LOOK)
def animate_cities(runs: xr.Dataset) -> FuncAnimation:
    """Animate the maps of one seed's cities side by side, over time.

    Parameters
    ----------
    runs : xarray.Dataset
        A store with histories, with the seed selected. Each remaining model gets a map, as
        `plot_city` draws it, so select a few.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        A frame for each step. Its `save("city.gif")` writes it.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> runs = open_store("results/groups.zarr").sel(density=0.9, alpha=0.1, seed=0)
    >>> figures.animate_cities(runs.isel(time=[0, -1])).save("city.gif", writer="pillow", dpi=40)
    """
    if "seed" in runs.dims:
        raise ValueError("An animation needs one seed. Select it first: ds.sel(seed=0).")
    models = list(slices(runs.compute(), varied(runs)))
    figure = _sheet([run for *_, run in models], len(models), 2.9, 0.85)

    def draw(time: int) -> list:
        for ax, (_, labels, run) in zip(figure.axes, models, strict=True):
            ax.clear()
            title = _title(labels | {"time": time}, run, 60, ["utility"])
            _draw(run, time, ax).set_title(title, fontsize=10)
        return []

    return FuncAnimation(figure, draw, frames=runs.time.values.tolist(), interval=200)
