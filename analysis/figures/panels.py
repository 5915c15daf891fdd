"""Lays plots out as the panels of one figure, and saves it."""

import functools
import json
import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from analysis.figures.style import Data, describe, legend_entries, slices

FORMATS = ("png", "pdf")
PARTS = "Parts"  # a PNG file's note of where its panels are, so that a phone can stack them

Panel = tuple[str, Callable[..., Any]]  # a title, and what draws on the keyword `ax`


def panels(plot: Callable[..., Any], dataset: Data, dims: list[str], **layout: Any) -> Figure:
    """A panel for each combination along `dims`. The keywords are those of `arrange`."""
    parts = slices(dataset, dims)
    drawn = [(describe(at, part), functools.partial(plot, part)) for _, at, part in parts]
    return arrange(drawn, **layout)


def arrange(drawn: Sequence[Panel], *, share_y: bool = True, columns: int | None = None) -> Figure:
    """The panels in rows, with one legend beside them. Each has its own axes' labels, since a
    phone shows it alone.
    """
    columns = columns or (2 if len(drawn) == 4 else min(len(drawn), 3))
    rows = math.ceil(len(drawn) / columns)
    width, height = (4.5, 3.4) if len(drawn) == 1 else (3.2, 3) if columns < 3 else (2.6, 2.6)
    figure = Figure()
    grid = figure.add_gridspec(rows, columns)
    entries: dict[str, Any] = {}
    for place, (title, plot) in enumerate(drawn):
        ax = figure.add_subplot(grid[place], sharey=figure.axes[0] if place and share_y else None)
        plot(ax=ax)
        ax.set_title(wrap_title(title or ax.get_title(), int(13 * width)), y=1)
        if legend := ax.get_legend():
            entries |= legend_entries(ax)
            legend.remove()

    # The figure grows by its labels and its legend, so that long names cannot squeeze the panels.
    labels = sum((ax.yaxis.get_tightbbox() or Bbox.unit()).width for ax in figure.axes[:columns])
    key = 0.0
    if entries:
        legend = figure.legend(entries.values(), entries, loc="center right")
        key = legend.get_window_extent().width / figure.dpi + 0.1
    across = columns * width + labels / figure.dpi + key
    figure.set_size_inches(across, max(rows * height, 0.2 * len(entries) + 0.2))
    # The constrained layout measures every label twice. This one measures them once, so it leaves
    # room at their left for ticks that gain a digit as the panels take their size.
    room = (0.1 / across, 0, 1 - key / across, 1)
    figure.set_layout_engine("tight", pad=0.4, w_pad=1.6, h_pad=1, rect=room)
    return figure


def wrap_title(title: str, characters: int) -> str:
    """Broken between its parts, such as "ᾱ = 0.1", where they are short enough."""
    wrapped = textwrap.wrap(title.replace(" = ", "\0=\0"), characters, max_lines=4, placeholder="…")
    return "\n".join(wrapped).replace("\0", " ")


def save(figure: Figure, folder: Path, name: str) -> None:
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)  # laid out once, for both formats
    parts = {PARTS: json.dumps(_parts(figure))}
    figure.savefig(folder / f"{name}.png", metadata=parts, pil_kwargs={"compress_level": 3})
    figure.savefig(folder / f"{name}.pdf")


def _parts(figure: Figure) -> list[list[float]]:
    """The left, top, width and height in inches of each legend and panel."""
    boxes = [part.get_tightbbox() for part in [*figure.texts, *figure.legends, *figure.axes]]
    top = figure.bbox.height
    pixels = [(box.x0, top - box.y1, box.width, box.height) for box in boxes if box]
    return (np.array(pixels) / figure.dpi + [-0.02, -0.02, 0.04, 0.04]).round(2).tolist()
