"""Every run beside the mean, since a mean can lie where no run ends."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from analysis.figures.curves import measure_label, thresholds
from analysis.figures.scales import name_hidden_lines, show_whole_range
from analysis.figures.style import axes, dotted_lines, finish, lines, positions
from analysis.reading.dataset import by_seed
from analysis.stats.distributions import mean_over

LEVELS = 80  # up the axis. Runs on one level stand side by side
MAX_VECTOR_DOTS = 5000  # with more, a PDF holds the dots as a picture


def plot_outcomes(values: xr.Dataset | xr.DataArray, x: str, ax: Axes | None = None) -> Axes:
    """Draw every run's value against a parameter, with the mean over the seeds.

    A small dot is one run. Runs that end alike stand side by side, so the widest row of dots is
    the most common outcome. Two separate clusters show that the mean describes no run.

    Parameters
    ----------
    values : xarray.Dataset or xarray.DataArray
        A store or a selection from one, which stands for its final U/N; or an array of any
        measure, such as `largest_density` gives. Its other dimensions become colours.
    x : str
        A swept parameter, or a parameter of the points.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on. A dotted line is the store's threshold, if that is one of this measure.

    Examples
    --------
    >>> from analysis import figures, open_store
    >>> runs = open_store("results/phase.zarr").sel(density=0.3)
    >>> figures.plot_outcomes(runs, "alpha").get_legend_handles_labels()[1]
    ['static', 'dynamic']
    """
    runs = by_seed(values)
    return draw_outcomes(runs, x, dotted=thresholds(values, str(runs.name)), ax=axes(ax))


def draw_outcomes(runs: xr.DataArray, x: str, *, dotted: Iterable[float] = (), ax: Axes) -> Axes:
    runs = runs.compute()
    drawn, places = list(lines(runs, x, "seed")), positions(ax, runs, x)
    scale = ax.xaxis.get_transform()  # so that rows are as wide all along a logarithmic axis
    centers = scale.transform(places.astype(float))
    show_whole_range(ax, str(runs.name))
    span = np.r_[ax.dataLim.intervaly, float(runs.min()), float(runs.max())]
    span = span[np.isfinite(span)]
    widths, height = _room_around(centers), np.ptp(span) if len(span) else 0
    size, opacity = (2.4, 0.55) if runs.sizes["seed"] <= 100 else (1.4, 0.25)
    look: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "alpha": opacity, "zorder": 1}
    look["rasterized"] = int(runs.count()) > MAX_VECTOR_DOTS
    for line, style in drawn:
        table = line.transpose(..., "seed").values
        column, seed = np.nonzero(~np.isnan(table))
        ends = table[column, seed]
        aside = widths[column] * _side_by_side(column, ends * LEVELS // (height or 1))
        dots = scale.inverted().transform(centers[column] + aside)
        ax.plot(dots, ends, "o", color=style["color"], **look)
        known = np.unique(column)
        hollow: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 1}
        ax.plot(places[known], mean_over(line, "seed").values[known], **style | hollow)
    # The axis spans the values without results too. Otherwise it would zoom in on a lone row of
    # dots, whose width would then read as a spread in the parameter.
    ax.update_datalim(np.column_stack([places, np.zeros(len(places))]), updatey=False)
    dotted_lines(ax, dotted)
    name_hidden_lines(ax)
    return finish(ax, measure_label(runs))


def _room_around(centers: np.ndarray) -> np.ndarray:
    """How wide each column of dots may be, without reaching its neighbours."""
    distinct, which = np.unique(centers, return_inverse=True)
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    nearest = np.minimum(gaps[:-1], gaps[1:])
    return 0.7 * np.minimum(nearest, np.ptp(distinct) / 6 or 0.01)[which]


def _side_by_side(column: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Each run's place in its row, from −½ to ½. A column's fullest row sets the spacing."""
    rows = pd.Series(column).groupby([column, level])
    in_row = rows.transform("size")
    fullest = in_row.groupby(column).transform("max").clip(lower=8)
    return ((rows.cumcount() - (in_row - 1) / 2) / fullest).to_numpy()
