"""What every answer is made of: ranges at two targets, and the words and panels that show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.figures.panels import Panel, arrange
from analysis.figures.phase import draw_boundary
from analysis.figures.style import UTILITY, finish, lines, positions
from analysis.report import tables
from analysis.stats.boundary import THRESHOLD, critical_value
from analysis.stats.dataset import show
from analysis.stats.distributions import spread
from analysis.stats.points import SYMBOLS, identifiers

TARGETS = (THRESHOLD, 0.95)
RANGE_BARS = "Thick bars give the range of critical α, and marks its estimate, if it is in reach."
ERROR_BARS = "Thin bars are two standard errors."

Boundaries = dict[float, xr.Dataset]  # by target


@dataclass(frozen=True)
class Answer:
    by_target: list[str]
    figure: Figure
    caption: str
    table: pd.DataFrame


class Range(NamedTuple):
    """What it takes to reach a target. Both ends are infinite if nothing sampled reaches it."""

    low: float
    high: float

    @classmethod
    def of(cls, curve: xr.Dataset) -> "Range":
        """From one curve of `boundaries`."""
        if curve.status == "never crosses":
            return cls(np.inf, np.inf)
        if curve.status == "starts above":
            return cls(-np.inf, float(curve.least_sampled))
        return cls(float(curve.range_low), float(curve.range_high))

    def __str__(self) -> str:
        if np.isnan(self.low):
            return "too few runs"
        return "out of reach" if self.low == np.inf else tables.interval(*self, "g")

    def is_below(self, other: "Range") -> bool:
        return self.high <= other.low and self.low < other.high

    def versus(self, other: "Range") -> str:
        if np.isnan([*self, *other]).any():
            return "too few runs"
        if self.is_below(other):
            return "less"
        return "more" if other.is_below(self) else "no clear difference"


def boundaries(
    runs: xr.Dataset | xr.DataArray, along: str = "alpha", targets: Sequence[float] = TARGETS
) -> Boundaries:
    """`critical_value` for each target, with the least value sampled."""
    least = float(runs[along].min())
    return {
        target: critical_value(runs, along=along, threshold=target).assign(least_sampled=least)
        for target in targets
    }


def boundary_table(located: Boundaries) -> pd.DataFrame:
    """A row for each curve, with the range and then the estimate at each target."""
    columns = {}
    for target, boundary in located.items():
        rows = tables.frame(boundary)
        style = ".3f" if boundary.along == "alpha" else ".1f"
        columns[f"range for {target}"] = [
            f"{Range.of(row)}{', but falls back later' * (row.status == 'crosses back')}"
            for row in rows.itertuples()
        ]
        columns[f"estimate for {target}"] = [tables.number(value, style) for value in rows.value]
    names = [name for name in identifiers(boundary) if name != "point"]
    return tables.readable(rows[names]).assign(**columns, seeds=rows.seeds)


def with_errors(values: xr.DataArray) -> list[str]:
    """A column of means ± standard errors, in the order of a table's rows."""
    rows = tables.frame(spread(values))
    return [tables.with_error(*pair) for pair in rows[["mean", "se"]].values]


def verdicts_along(x: str, curves: xr.Dataset, reference: xr.Dataset) -> str:
    """Such as: less at k = 2, 3; more at k = 4. The `reference` may be one curve, or along `x`."""
    places: dict[str, list[str]] = {}
    for index, value in enumerate(curves[x].values.tolist()):
        ours, theirs = (
            Range.of(side.isel({x: index}, missing_dims="ignore")) for side in (curves, reference)
        )
        places.setdefault(ours.versus(theirs), []).append(show(value))
    return "; ".join(
        f"{verdict} at {SYMBOLS.get(x, x)} = {', '.join(values)}"
        for verdict, values in sorted(places.items())
    )


def boundary_figure(located: Boundaries, x: str, runs: xr.Dataset, utility: Panel) -> Figure:
    """Critical α against `x` for each target, on one scale, and then a panel of U/N."""
    drawn = [
        (f"to reach U/N = {target}", partial(draw_boundary, boundary, x, runs.alpha))
        for target, boundary in located.items()
    ]
    figure = arrange([*drawn, utility], share_y=False)
    on_one_scale(figure.axes[: len(drawn)])
    return figure


def on_one_scale(plots: list[Axes]) -> None:
    top = max(0.01, *(ax.dataLim.y1 for ax in plots))
    for ax in plots:
        ax.set_ylim(0, 1.05 * top)
        ax.locator_params("y", steps=[1, 2, 5, 10])


def plot_means(utility: xr.DataArray, x: str, ax: Axes) -> Axes:
    """Mean U/N against `x`, beside the targets."""
    statistics = spread(utility)[["mean", "se"]].compute()
    places = positions(ax, statistics, x)
    for line, style in lines(statistics, x):
        mean, margin = line["mean"].values, 2 * line.se.values
        known = ~np.isnan(mean)
        ax.plot(places[known], mean[known], **style)
        ax.vlines(places, mean - margin, mean + margin, color=style["color"], linewidth=0.8)
    mark_targets(ax)
    return finish(ax, UTILITY)


def mark_targets(ax: Axes) -> None:
    for target in TARGETS:
        ax.axhline(target, color="0.45", linewidth=0.7, linestyle=":", zorder=0)
