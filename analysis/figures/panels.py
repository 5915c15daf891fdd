"""Lays plots out as the panels of one figure, and saves it."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from analysis.figures.style import describe, slices

FORMATS = ("png", "pdf")


def panels(
    plot: Callable[..., Any], dataset: xr.Dataset, dims: list[str], *, share_y: bool = True
) -> Figure:
    """A panel for each combination along `dims`, with one legend."""
    count = math.prod(dataset.sizes[dim] for dim in dims)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (6.2, 3.4) if count == 1 else (2.8 * columns + 1.2, 2.4 * rows + 0.5)
    figure = Figure(size, layout="constrained")
    entries: dict[str, Any] = {}
    for at, (_, labels, own) in enumerate(slices(dataset, dims)):
        first = figure.axes[0] if at and share_y else None
        ax = plot(own, ax=figure.add_subplot(rows, columns, at + 1, sharey=first))
        ax.set_title(describe(labels))
        if at % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=not share_y)
        if legend := ax.get_legend():
            handles, texts = ax.get_legend_handles_labels()
            entries |= dict(zip(texts, handles, strict=True))
            legend.remove()
    if entries and count < rows * columns:
        spare = figure.add_subplot(rows, columns, count + 1)
        spare.set_axis_off()
        spare.legend(entries.values(), entries, loc="center")
    elif entries:
        figure.legend(entries.values(), entries, loc="outside right center")
    return figure


def save(figure: Figure, folder: Path, name: str) -> None:
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)  # laid out once, for both formats
    for suffix in FORMATS:
        figure.savefig(folder / f"{name}.{suffix}")
