"""Maps of a city: its real shapes if it has any, and otherwise cells or tiles."""

import math
import warnings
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
from matplotlib.path import Path

from analysis.colors import GROUP_COLORS
from analysis.figures import shapes
from analysis.figures.panels import wrap_title
from analysis.figures.style import LOOK, axes, describe, group_labels, plain, slices
from analysis.reading.dataset import finished
from analysis.reading.pairs import by_group
from analysis.reading.places import has_shapes, is_invented, places_matter
from analysis.reading.points import varied
from analysis.stats.measures import MEASURES
from schelling.city.shapes import lack_of_geopandas
from schelling.places import grid_columns

DARK, BETWEEN = "#1a1a1a", "0.72"
OF_CELLS = "Grey separates the blocks. Residents' places in a block are only illustrative."
OF_TILES = "Each tile is a block, sized by its cells and filled in shares."
OF_SQUARES = "Each square is a block of one cell."
KEY_WIDTH = 4.5  # inches, so that a phone can show it
MAX_CELLS, MAX_SMALL_BLOCKS = 20_000, 100  # drawn one by one, and in a small map


def plot_city(run: xr.Dataset, time: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a map of one run's city. Vacancies are white, and each group has a colour.

    A city with shapes is drawn as it lies, if GeoPandas is installed. Each block's colour then
    shows the first group's share, and an empty block is hatched. A small city of like blocks is
    drawn cell by cell. In any other, a block is a tile with an area in proportion to its cells,
    filled in its groups' shares. An invented city's blocks stand in the rows that `nearby` uses.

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
        The axes drawn on, with a legend if there are groups or shapes.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> store = open_store("results/groups.zarr")
    >>> run = store.sel(policy="static", density=0.9, alpha=0.1, seed=0)
    >>> [text.get_text() for text in figures.plot_city(run).get_legend().get_texts()]
    ['group 0', 'group 1', 'vacant']
    """
    ax = _draw(run, time, ax, _outlines(run))
    if "group" in run.dims or shapes.can_draw(run):
        title, key = _key([run])
        place: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
        if shapes.can_draw(run):
            place |= {"title": wrap_title(title, 24), "title_fontsize": 8}
        ax.legend(handles=key, ncols=math.ceil(len(key) / 14), fontsize=8, **place)
        ax.set_anchor("W")  # or a square map in a wide figure pushes its legend out
    if has_shapes(run) and (lack := lack_of_geopandas()):
        warnings.warn(f"The blocks are drawn as tiles. {lack}", stacklevel=2)
    return ax


def _outlines(run: xr.Dataset) -> list[Path]:
    return shapes.outlines(run) if shapes.can_draw(run) else []


def _counts(run: xr.Dataset, time: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The residents by block and group, which are all 0 if it was not run, and the cells."""
    name, moment = ("residents", {}) if time is None else ("residents_history", {"time": time})
    totals = finished(run, name).sel(moment)
    if totals.dims != ("block",):
        raise ValueError(f"A map needs one run. Select all but block among {totals.dims}.")
    known = run.block_capacity.notnull().values
    pairs = by_group(run, name).sel(moment).transpose("block", "group").values[known]
    counts = np.nan_to_num(pairs[:, : _groups([run])])
    if (counts.sum(axis=1) != np.nan_to_num(totals.values[known])).any():
        raise ValueError("A map needs every group, or the others would look like vacancies.")
    return counts, run.block_capacity.values[known].astype(int)


def _groups(runs: list[xr.Dataset]) -> int:
    """The most that any of these runs has. The other labels along `group` are padding."""
    labels = runs[0].sizes.get("group", 1)
    return min(labels, max(int(run.get("groups", labels)) for run in runs))


def _colors(runs: list[xr.Dataset]) -> list[str]:
    return GROUP_COLORS[: _groups(runs)] if "group" in runs[0].dims else [DARK]


def _draw(run: xr.Dataset, time: int | None, ax: Axes | None, outlines: list[Path]) -> Axes:
    counts, capacities = _counts(run, time)
    ax, colors = axes(ax), _colors([run])
    if not counts.any() and run.get("done", 0) != 1:
        ax.text(0.5, 0.5, "not run", ha="center", transform=ax.transAxes)
    elif outlines:
        shapes.fill(outlines, shapes.share_colors(shapes.shares(counts, capacities), colors), ax)
    elif _shows_cells(run):
        palette = ListedColormap([*colors, "white"]).with_extremes(bad=BETWEEN)
        image = _cells(counts, capacities)
        ax.imshow(image, cmap=palette, vmin=-0.5, vmax=len(colors) + 0.5, interpolation="none")
    else:
        tiles = (_tiles_in_rows if is_invented(run) else _tiles)(capacities)
        _draw_shares(counts / capacities[:, None], tiles, colors, ax)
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
    side, across = math.isqrt(capacities.max() - 1) + 1, grid_columns(len(capacities))
    down, gap = math.ceil(len(capacities) / across), int(side > 1)
    image = np.full((down * (side + gap) + gap, across * (side + gap) + gap), np.nan)
    rng = np.random.default_rng(0)  # each block fills in one order, so frames do not flicker
    for block, (ends, capacity) in enumerate(zip(counts.cumsum(axis=1), capacities, strict=True)):
        cells = np.full(side * side, np.nan)
        cells[:capacity] = np.searchsorted(ends, rng.permutation(capacity), side="right")
        top, left = (gap + (side + gap) * place for place in divmod(block, across))
        image[top : top + side, left : left + side] = cells.reshape(side, side)
    return image


def _tiles_in_rows(capacities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `_tiles`, but each block is a square in its place among an invented city's rows."""
    across = grid_columns(len(capacities))
    row, column = np.divmod(np.arange(len(capacities)), across)
    sizes = np.sqrt(capacities / capacities.max())[:, None].repeat(2, axis=1) / across
    return 1 - (np.c_[column, row] + 0.5) / across - sizes / 2, sizes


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


def _draw_shares(shares: np.ndarray, tiles: tuple, colors: list[str], ax: Axes) -> None:
    (left, bottom), (width, height) = (pair.T for pair in tiles)

    def band(low: Any, high: Any, **look: Any) -> None:
        """Across every tile, between two shares of its height."""
        x = left + width * np.array([[0], [1], [1], [0]])
        y = bottom + height * np.array([low, low, high, high]).reshape(4, -1)
        corners: Any = np.stack([x.T, y.T], axis=-1)
        ax.add_collection(PolyCollection(corners, rasterized=shares.size > 10_000, **look))

    band(0, 1, facecolor="white", linewidth=0)
    for color, share, end in zip(colors, shares.T, shares.cumsum(axis=1).T, strict=True):
        band(end - share, end, facecolor=color, linewidth=0)
    outline = "0.15" if len(colors) > 1 else BETWEEN
    band(0, 1, facecolor="none", edgecolor=outline, linewidth=min(0.8, 7 / len(shares) ** 0.5))
    ax.set(xlim=(1.005, -0.005), ylim=(-0.005, 1.005), aspect="equal")


def _key(runs: list[xr.Dataset]) -> shapes.Key:
    colors = _colors(runs)
    names = group_labels(runs[0])[: len(colors)] if "group" in runs[0].dims else []
    if shapes.can_draw(runs[0]):
        return shapes.share_key(names, colors)
    entries = zip(names or ["resident"], colors, strict=True)
    patches = [Patch(color=color, label=plain(label)) for label, color in entries]
    vacant = Patch(facecolor="white", edgecolor=BETWEEN, label="vacant")
    return "\n".join(sorted(set(map(_note, runs)))), [*patches, vacant]


def _note(run: xr.Dataset) -> str:
    note = OF_TILES
    if _shows_cells(run):
        note = OF_SQUARES if run.block_capacity.max() == 1 else OF_CELLS
    if has_shapes(run):
        return f"{note}\nPlaces are not real, since GeoPandas is not installed."
    return note if is_invented(run) else f"{note}\nThe blocks' places are not real."


def _sheet(maps: int, key: shapes.Key, columns: int, size: tuple[float, float]) -> Figure:
    """Axes for each map, over a legend. The `size` of a map with its title is in inches."""
    rows, (title, patches) = math.ceil(maps / columns), key
    figure = Figure((max((size[0] + 0.1) * columns, 5.2), size[1] * rows), layout="constrained")
    for place in range(maps):
        figure.add_subplot(rows, columns, place + 1, anchor="N")  # or its title may be cut off
    widths = [0.45 + 0.075 * len(str(patch.get_label())) for patch in patches]
    across = len(patches) if sum(widths) < KEY_WIDTH + 1 else max(1, int(KEY_WIDTH / max(widths)))
    look: Any = {"ncols": across, "title_fontsize": 8, "handlelength": 1, "columnspacing": 1}
    look["handletextpad"] = 0.4
    legend = figure.legend(handles=patches, title=title, loc="outside lower center", **look)
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)
    return figure


def _title(labels: dict[str, Any], run: xr.Dataset, characters: int, measures: list[str]) -> str:
    """The labels, with any `words` for them, and then the measures at their `time`."""
    now = run.sel(time=labels["time"]) if "time" in labels else run
    measures = [*measures, "group_dissimilarity"] if "group" in run.dims else measures
    measures = [*measures, "moran"] if "group" in run.dims and places_matter(run) else measures
    values = {MEASURES[name].short: float(MEASURES[name].of(now)) for name in measures}
    known = [f"{name} = {value:.3f}" for name, value in values.items() if not math.isnan(value)]
    when = {name: labels[name] for name in ("seed", "time") if name in labels}
    model = describe({name: labels[name] for name in labels if name not in (*when, "words")}, run)
    model = ": ".join(filter(None, [model, plain(labels.get("words", ""))]))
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
    figure = _sheet(len(runs), _key(runs), columns, (side, side + _room_for(titles)))
    outlines = _outlines(runs[0])
    for ax, (labels, run), title in zip(figure.axes, maps, titles, strict=True):
        _draw(run, labels.get("time"), ax, outlines).set_title(title, y=1)
    return figure


def _room_for(titles: list[str]) -> float:
    return 0.3 + 0.16 * max(title.count("\n") for title in titles)


def _row(titles: list[str], key: shapes.Key, outlines: list[Path]) -> Figure:
    """Titled axes side by side, as high as the city needs."""
    side = min(4.2, 9.3 / len(titles))
    width, height = np.ptp(shapes.bounds(outlines), axis=0) if outlines else (1, 1)
    wrapped = [[wrap_title(line, int(14 * side)) for line in t.splitlines()] for t in titles]
    titles = [plain("\n".join(lines)) for lines in wrapped]
    high = side * np.clip(height / width, 0.3, 1.5) + _room_for(titles)
    figure = _sheet(len(titles), key, len(titles), (side, high))
    for ax, title in zip(figure.axes, titles, strict=True):
        ax.set_title(title, y=1)
    return figure


def side_by_side(runs: dict[str, xr.Dataset]) -> Figure:
    """Maps of one city on one scale, each under its title."""
    outlines = _outlines(next(iter(runs.values())))
    figure = _row(list(runs), _key(list(runs.values())), outlines)
    for ax, run in zip(figure.axes, runs.values(), strict=True):
        _draw(run, None, ax, outlines)
    return figure


def changes(start: xr.Dataset, ends: dict[str, xr.Dataset]) -> Figure:
    """How the first group's share of each shape has changed since the start, on one scale."""
    levels = np.array([shapes.shares(*_counts(run)) for run in (start, *ends.values())])
    if _groups([start]) == 1:
        levels = np.nan_to_num(levels)  # an empty block has a density, though it has no mix
    differences = levels[1:] - levels[0]
    limit = next(limit for limit in (0.2, 0.5, 1) if not (abs(differences) > limit).any())
    subject = f"share of {group_labels(start)[0]}" if _groups([start]) > 1 else "cells taken"
    outlines = shapes.outlines(start)
    figure = _row(list(ends), shapes.change_key(subject, limit), outlines)
    for ax, change in zip(figure.axes, differences, strict=True):
        shapes.fill(outlines, shapes.change_colors(change, limit), ax)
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
    figure = _sheet(len(models), _key([run for *_, run in models]), len(models), (2.9, 3.75))
    outlines = _outlines(runs)

    def draw(time: int) -> list:
        for ax, (_, labels, run) in zip(figure.axes, models, strict=True):
            ax.clear()
            title = _title(labels | {"time": time}, run, 60, ["utility"])
            _draw(run, time, ax, outlines).set_title(title, fontsize=10)
        return []

    return FuncAnimation(figure, draw, frames=runs.time.values.tolist(), interval=200)
