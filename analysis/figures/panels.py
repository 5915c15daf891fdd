"""Lays plots out as the panels of one figure, and saves it."""

import functools
import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from analysis.figures.style import Data, describe, legend_entries, slices

FORMATS = ("png", "pdf")

Panel = tuple[str, Callable[..., Any]]  # a title, and what draws on the keyword `ax`


def panels(plot: Callable[..., Any], dataset: Data, dims: list[str], **layout: Any) -> Figure:
    """A panel for each combination along `dims`. The keywords are those of `arrange`."""
    parts = slices(dataset, dims)
    drawn = [(describe(at, part), functools.partial(plot, part)) for _, at, part in parts]
    return arrange(drawn, **layout)


def arrange(drawn: Sequence[Panel], *, share_y: bool = True, columns: int | None = None) -> Figure:
    """The panels in rows, with one legend beside them."""
    columns = columns or (2 if len(drawn) == 4 else min(len(drawn), 3))
    rows = math.ceil(len(drawn) / columns)
    width, height = (4.5, 3.4) if len(drawn) == 1 else (3.2, 3) if columns < 3 else (2.6, 2.6)
    figure = Figure(layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    entries: dict[str, Any] = {}
    for place, (title, plot) in enumerate(drawn):
        ax = figure.add_subplot(grid[place], sharey=figure.axes[0] if place and share_y else None)
        plot(ax=ax)
        ax.set_title(wrap_title(title or ax.get_title(), int(13 * width)), y=1)
        if legend := ax.get_legend():
            entries |= legend_entries(ax)
            legend.remove()

    one_scale = share_y or len({_y_scale(ax) for ax in figure.axes}) == 1
    for place, ax in enumerate(figure.axes):
        if place % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=not one_scale)

    # The figure grows by its labels and its legend, so that long names cannot squeeze the panels.
    labelled = figure.axes[: 1 if one_scale else columns]
    beside = [ax.yaxis.get_tightbbox() or Bbox.unit() for ax in labelled]
    if entries:
        legend = figure.legend(entries.values(), entries, loc="outside right center")
        beside.append(legend.get_window_extent())
    across = columns * width + sum(box.width for box in beside) / figure.dpi
    figure.set_size_inches(across, max(rows * height, 0.2 * len(entries) + 0.2))
    return figure


def _y_scale(ax: Axes) -> tuple:
    return *ax.get_ylim(), *(label.get_text() for label in ax.get_yticklabels())


def wrap_title(title: str, characters: int) -> str:
    """Broken between its parts, such as "ᾱ = 0.1", where they are short enough."""
    wrapped = textwrap.wrap(title.replace(" = ", "\0=\0"), characters, max_lines=4, placeholder="…")
    return "\n".join(wrapped).replace("\0", " ")


def save(figure: Figure, folder: Path, name: str) -> None:
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)  # laid out once, for both formats
    figure.savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 3})
    figure.savefig(folder / f"{name}.pdf")
