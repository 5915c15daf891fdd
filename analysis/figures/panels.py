"""Lays plots out as the panels of one figure, and saves it.

Margins come from the widths of the labels. Matplotlib's layout engines would find much the same,
but take as long as drawing the figure twice.
"""

import functools
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from analysis.figures.style import Data, describe, slices

FORMATS = ("png", "pdf")
LINE, GAP = 0.16, 0.22  # in inches, as all lengths here: a line of text, and between panels

Panel = tuple[str, Callable[..., Any]]  # a title, and what draws on the keyword `ax`


def panels(plot: Callable[..., Any], dataset: Data, dims: list[str], **layout: Any) -> Figure:
    """A panel for each combination along `dims`. The keywords are those of `arrange`."""
    parts = slices(dataset, dims)
    drawn = [(describe(labels), functools.partial(plot, part)) for _, labels, part in parts]
    return arrange(drawn, **layout)


def arrange(
    drawn: Sequence[Panel],
    *,
    share_y: bool = True,
    columns: int | None = None,
    colorbar: Callable[[Axes], Any] | None = None,
) -> Figure:
    """The panels in rows, with one legend, or with a colour bar that is drawn on the given axes."""
    columns = columns or (2 if len(drawn) == 4 else min(len(drawn), 3))
    rows = math.ceil(len(drawn) / columns)
    width, height = (4.4, 2.8) if len(drawn) == 1 else (3.1, 2.3) if columns < 3 else (2.5, 1.9)
    figure = Figure((width * columns, height * rows))
    grid = figure.add_gridspec(rows, columns, left=0, right=1, bottom=0, top=1, wspace=0, hspace=0)
    plots: list[Axes] = []
    entries: dict[str, Any] = {}
    for place, (title, plot) in enumerate(drawn):
        ax = figure.add_subplot(grid[place], sharey=plots[0] if plots and share_y else None)
        plot(ax=ax)
        plots.append(ax)
        ax.set_title(wrap_title(title or ax.get_title(), int(14 * width)), y=1)
        if legend := ax.get_legend():
            handles, texts = ax.get_legend_handles_labels()
            entries |= dict(zip(texts, handles, strict=True))
            legend.remove()

    labels = [_tick_labels(ax.yaxis) for ax in plots]
    # A row needs its ticks only once if they are the same all along it.
    repeat = not share_y and any(other != labels[0] or _is_scale(plots[0]) for other in labels)
    ticks_width = max(map(text_width, labels)) + 0.12
    ticks_height = 0.1 + LINE * _lines(text for ax in plots for text in _tick_labels(ax.xaxis))
    for place, ax in enumerate(plots):
        ax.xaxis.set_label_coords(0.5, -ticks_height / height)
        ax.yaxis.set_label_coords(-(ticks_width + 0.04) / width, 0.5)
        if place % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=repeat)

    legend_width = text_width(entries) + 0.6 if entries else 0
    legend_height = 1.2 * LINE * len(entries)
    in_spare = len(drawn) < rows * columns and legend_width < width and legend_height < height + 0.4
    left, between = ticks_width + 0.28, GAP + (ticks_width if repeat else 0)
    right = GAP + (0.85 if colorbar else 0 if in_spare else legend_width)
    above = 0.1 + LINE * _lines(ax.get_title() for ax in plots)
    below = ticks_height + 0.06 + LINE * _lines(ax.get_xlabel() for ax in plots)
    across = left + columns * (width + between) - between + right
    down = max(rows * (above + height + below), legend_height + 0.2)
    figure.set_size_inches(across, down)
    grid.update(left=left / across, right=1 - right / across, wspace=between / width)
    grid.update(bottom=below / down, top=1 - above / down, hspace=(above + below) / height)
    for ax in figure.axes:
        ax.set_subplotspec(ax.get_subplotspec())  # type: ignore[arg-type]

    if colorbar:
        last = plots[columns - 1].get_position()
        colorbar(figure.add_axes((last.x1 + 0.18 / across, last.y0, 0.14 / across, last.height)))
    elif entries:
        spare = grid[-1].get_position(figure)
        box = spare if in_spare else (1 - legend_width / across, 0, legend_width / across, 1)
        legend = figure.legend(entries.values(), entries, loc="center", bbox_to_anchor=box)
        for line in legend.get_lines():  # a crowd's marks are too small to be known alone
            line.set_markersize(max(line.get_markersize(), 3.5))
    return figure


def wrap_title(title: str, characters: int) -> str:
    """Broken between its parts, such as "ᾱ = 0.1", where they are short enough."""
    wrapped = textwrap.wrap(title.replace(" = ", "\0=\0"), characters, max_lines=4, placeholder="…")
    return "\n".join(wrapped).replace("\0", " ")


def _is_scale(ax: Axes) -> bool:
    return not isinstance(ax.yaxis.get_major_locator(), mpl.ticker.FixedLocator)


def _tick_labels(axis: Axis) -> list[str]:
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def _lines(texts: Iterable[str]) -> int:
    return max((len(text.splitlines()) for text in texts), default=0)


def text_width(texts: Iterable[str]) -> float:
    lines = (line for text in texts for line in text.splitlines())
    return max((_line_width(line, mpl.rcParams["font.size"]) for line in lines), default=0)


@functools.lru_cache(1024)
def _line_width(line: str, size: float) -> float:
    is_math = line.startswith("$")  # as on a logarithmic axis
    font = FontProperties(size=size)
    points = text_to_path.get_text_width_height_descent(line, font, is_math)[0]
    return 1.04 * points / 72  # fitting glyphs to pixels can widen them


def save(figure: Figure, folder: Path, name: str) -> None:
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)  # laid out once, for both formats
    figure.savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 3})
    figure.savefig(folder / f"{name}.pdf")
