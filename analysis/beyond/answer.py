"""What every answer is made of: a goal, ranges at its targets, and words and panels for them."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.figures.curves import draw_means
from analysis.figures.panels import Panel, arrange
from analysis.figures.phase import draw_boundary
from analysis.report.summary import tables
from analysis.report.summary.ranges import Range
from analysis.stats.boundary import Criterion
from analysis.stats.dataset import show
from analysis.stats.distributions import spread
from analysis.stats.measures import MEASURES
from analysis.stats.points import SYMBOLS

RANGE_BARS = "Thick bars give the range of critical α, and marks its estimate, if it is in reach."
ERROR_BARS = "Thin bars are two standard errors."
TOP_RATE = "Under the threshold, ᾱ is the top rate and not a budget."
CLOSE = "is too close to call"

Means = TypeVar("Means", xr.DataArray, pd.Series)
Boundaries = dict[float, xr.Dataset]  # by target


@dataclass(frozen=True)
class Answer:
    by_target: list[str]
    figure: Figure
    caption: str
    table: pd.DataFrame


@dataclass(frozen=True)
class Goal:
    """One of `MEASURES`, and the targets that its mean over the seeds is to pass."""

    measure: str
    targets: tuple[float, ...]

    @property
    def short(self) -> str:
        return MEASURES[self.measure].short

    def heading(self, target: float) -> str:
        return f"to reach {self.short} = {target}"

    def of(self, runs: xr.Dataset) -> xr.DataArray:
        return MEASURES[self.measure].of(runs).rename(self.measure).compute()

    def passes(self, mean: Means, target: float) -> Means:
        return MEASURES[self.measure].sign * (mean - target) > 0

    def verdict(self, seeds: xr.DataArray, target: float) -> str:
        """Of one model. Within two standard errors of the target, there is none."""
        statistics = spread(seeds)
        if not statistics.seeds:
            return "has no runs"
        if abs(statistics["mean"] - target) <= 2 * statistics.se:
            return CLOSE
        return "passes" if self.passes(statistics["mean"], target) else "fails"

    def where_passed(self, curve: xr.DataArray, x: str, target: float) -> str:
        """Such as: passes at ᾱ = 0.2, 0.3, and is too close to call at ᾱ = 0.1."""
        places: dict[str, list[str]] = defaultdict(list)
        for index, value in enumerate(curve[x].values.tolist()):
            places[self.verdict(curve.isel({x: index}), target)].append(show(value))
        listed = [
            f"{verdict} at {SYMBOLS.get(x, x)} = {', '.join(places[verdict])}"
            for verdict in ("passes", CLOSE)
            if places[verdict]
        ]
        return ", and ".join(listed) or "never passes"

    def boundary(self, values: xr.DataArray, target: float, along: str = "alpha") -> xr.Dataset:
        direction = MEASURES[self.measure].improving
        return Criterion(along, target, direction, self.measure).locate(values)

    def boundaries(self, values: xr.DataArray, along: str = "alpha") -> Boundaries:
        return {target: self.boundary(values, target, along) for target in self.targets}

    def curves(self, values: xr.DataArray, x: str) -> partial[Axes]:
        """What draws the means against `x`, beside the targets."""
        return partial(draw_means, values, x, error="se", dotted=self.targets)


def boundary_table(located: Boundaries) -> pd.DataFrame:
    """A row for each target and curve."""
    parts = {show(target): tables.boundary_table(boundary) for target, boundary in located.items()}
    return pd.concat(parts, names=["target"]).reset_index("target").fillna("")


def means_table(measures: xr.Dataset, **more: xr.DataArray) -> pd.DataFrame:
    """A row for each model: the measures, and `more` values by their titles, as mean ± s.e."""
    table = tables.means_table(tables.frame(tables.means_of(measures)))
    return table.assign(**{title: tables.with_errors(values) for title, values in more.items()})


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


def boundary_figure(
    located: Boundaries, goal: Goal, x: str, sampled: xr.DataArray, last: Panel
) -> Figure:
    """Critical α against `x` for each target, on one scale, and then one more panel."""
    drawn = [
        (goal.heading(target), partial(draw_boundary, boundary, x, sampled))
        for target, boundary in located.items()
    ]
    figure = arrange([*drawn, last], share_y=False)
    on_one_scale(figure.axes[: len(drawn)])
    return figure


def on_one_scale(plots: list[Axes]) -> None:
    top = max(0.01, *(ax.dataLim.y1 for ax in plots))
    for ax in plots:
        ax.set_ylim(0, 1.05 * top)
        ax.locator_params("y", steps=[1, 2, 5, 10])
