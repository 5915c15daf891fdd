"""The search for a sharp boundary: add values and seeds only where they narrow it.

Each round depends only on the runs that earlier rounds asked for. A search that is run again
therefore retraces its steps through the store, and then goes on.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from analysis.stats.boundary import critical_value
from runners.grid import MAX_RUNS, Grid
from runners.search import Ending, Evaluate, check_known, ordered_seeds
from schelling.model import PARAMETERS

MIN_SEEDS = 100  # a rare run differs by a whole block, and a few seeds can all miss such runs
PROBE_SEEDS = 20

Curve = dict[Any, int]  # the number of seeds at each value of the parameter


@dataclass(frozen=True)
class Goal:
    """The boundary to find, and how sharply. The tolerance is in the parameter's units."""

    along: str
    threshold: float
    direction: str
    tolerance: float
    max_runs: int
    measure: str = "utility"

    @property
    def whole(self) -> bool:
        return PARAMETERS[self.along].domain.numeric is int

    @property
    def width(self) -> float:
        """The tolerance that applies: nothing lies between neighbouring whole numbers."""
        return max(self.tolerance, 1) if self.whole else self.tolerance

    def too_wide(self, below: float, above: float) -> bool:
        return above - below > self.width * (1 + 1e-9)


def search(start: Grid, evaluate: Evaluate, goal: Goal) -> Ending:
    """Refine each curve: there is one for each point and each value of the other axes."""
    others = [size for dim, size in start.sizes.items() if dim not in (goal.along, "seed")]
    first_seeds = dict.fromkeys(start.axes[goal.along], len(start.seeds))
    curves = {index: dict(first_seeds) for index in np.ndindex(*others)}
    while True:
        grid, wanted = _request(start, goal.along, curves)
        used = int(wanted.sum())
        if (results := evaluate(grid, wanted, [goal.measure])) is None:
            return Ending("The boundary search stopped, because runs failed.", used)
        check_known(goal.measure, results[goal.measure][wanted])
        boundary = _boundary(grid, np.where(wanted, results[goal.measure], np.nan), goal)
        columns = {str(name): column.values for name, column in boundary.items()}
        additions = {
            index: _refine(curve, {name: columns[name][index] for name in columns}, goal)
            for index, curve in curves.items()
        }
        if not (unsharp := sum(map(bool, additions.values()))):
            return Ending(_conclusion(boundary, goal, used), used)
        shortfall = f"{unsharp} of {len(curves)} curves are NOT within ±{goal.width:g}."
        if not _spend(curves, additions, goal.max_runs - used):
            return Ending(
                f"The search stopped at its budget, boundary.max_runs={goal.max_runs}, after "
                f"{used} runs: {shortfall} Raise the budget and run again to go on, or raise "
                f"boundary.tolerance, which is in the units of model.{goal.along}.",
                used,
            )
        if math.prod(_covering(start, goal.along, curves).shape) > MAX_RUNS:
            return Ending(
                f"The search stopped after {used} runs, since a store holds at most {MAX_RUNS:,}: "
                f"{shortfall} Search fewer curves in each store.",
                used,
            )


def _boundary(grid: Grid, measured: np.ndarray, goal: Goal) -> xr.Dataset:
    """`critical_value`, with each curve's `closest` value to the threshold and its `last` mean."""
    values = np.array(grid.axes[goal.along], float)  # null becomes NaN, and is no part of a curve
    runs = xr.DataArray(measured, {goal.along: values}, list(grid.sizes))
    runs = runs.isel({goal.along: ~np.isnan(values)})
    means = runs.mean("seed")
    return critical_value(
        runs, along=goal.along, threshold=goal.threshold, direction=goal.direction
    ).assign(
        closest=abs(means - goal.threshold).idxmin(goal.along),
        last=means.isel({goal.along: -1}, drop=True),
    )


def _conclusion(boundary: xr.Dataset, goal: Goal, used: int) -> str:
    name = "ᾱ" if goal.along == "alpha" else goal.along
    curves, missing = boundary.value.size, int(boundary.value.isnull().sum())
    said = []
    if missing < curves:
        said.append(
            f"Every critical {name} is within ±{goal.width:g}, from {used} runs. Its range below "
            "can be wider, because a range runs out to the next values that were sampled."
        )
    if goal.along != "alpha" and not goal.whole:
        least = float(abs(boundary.value).where(boundary.value != 0).min())
        if least < 5 * goal.width:
            said.append(f"That is coarse beside a value of {least:.2g}: lower boundary.tolerance.")
    if missing:
        said.append(f"{missing} of {curves} curves do not cross in this range of {name}.")
    rising = goal.direction == "rising"
    side, opposite = ("above", "falling") if rising else ("below", "rising")
    starts_past = boundary.status == f"starts {side}"
    if count := int(starts_past.sum()):
        ends_short = (boundary["last"] > goal.threshold) != rising
        remedy = f"add {'0' if goal.along == 'alpha' else 'lower values'} to model.{goal.along}"
        if (starts_past & ends_short).any():
            remedy += f", or set boundary.direction={opposite}"
        said.append(f"{count} start {side} {goal.threshold:g}: {remedy}.")
    return " ".join(said)


def _spend(curves: dict[tuple, Curve], additions: dict[tuple, Curve], spare: int) -> bool:
    """Take on the additions that `spare` runs allow, cheapest first. False if they allow none."""
    costs = {
        index: sum(seeds - curves[index].get(value, 0) for value, seeds in added.items())
        for index, added in additions.items()
        if added
    }
    left = spare
    for index in sorted(costs, key=costs.__getitem__):
        if costs[index] <= left:
            curves[index] |= additions[index]
            left -= costs[index]
    return left < spare


def _covering(start: Grid, along: str, curves: dict[tuple, Curve]) -> Grid:
    grid = start.with_axes({along: {value for curve in curves.values() for value in curve}})
    most = max(max(curve.values()) for curve in curves.values())
    return replace(grid, seeds=np.sort(ordered_seeds(start, most)))


def _request(start: Grid, along: str, curves: dict[tuple, Curve]) -> tuple[Grid, np.ndarray]:
    """The grid that covers the curves, and which of its runs they use."""
    grid = _covering(start, along, curves)
    counts = np.zeros(grid.shape[:-1], int)
    by_curve = np.moveaxis(counts, list(grid.sizes).index(along), -1)
    for index, curve in curves.items():
        by_curve[index] = [curve.get(value, 0) for value in grid.axes[along]]
    return grid, np.argsort(ordered_seeds(start, len(grid.seeds))) < counts[..., None]


def _refine(curve: Curve, estimate: dict[str, Any], goal: Goal) -> Curve:
    """The runs that one curve needs next: first a narrower bracket, and then more seeds."""
    sampled = sorted(value for value in curve if value is not None)
    critical, low, high, below, above, closest = (
        float(estimate[name])
        for name in ("value", "low", "high", "bracket_low", "bracket_high", "closest")
    )
    if math.isnan(critical):  # no crossing: make sure of it where the curve comes closest
        return {closest: MIN_SEEDS} if curve[closest] < MIN_SEEDS else {}
    if goal.too_wide(below, above):
        return {_between(below, above, goal): PROBE_SEEDS}
    if few := {value: MIN_SEEDS for value in (below, above) if curve[value] < MIN_SEEDS}:
        return few

    # The values that the interval rests on: those inside it, and the next on either side.
    first = max((value for value in sampled if value <= low), default=sampled[0])
    last = min((value for value in sampled if value >= high), default=sampled[-1])
    if high == math.inf or low == -math.inf:  # some resamples miss this crossing: firm it up
        first, last = below, above
    near = [value for value in sampled if min(first, below) <= value <= max(last, above)]
    if few := {value: MIN_SEEDS for value in near if curve[value] < MIN_SEEDS}:
        return few
    if max(critical - low, high - critical) <= goal.width:
        return {}
    fewest = min(curve[value] for value in near)
    more = {value: 2 * fewest for value in near if curve[value] < 2 * fewest}
    gaps = [gap for gap in itertools.pairwise(near) if goal.too_wide(*gap)]
    return {_between(*gap, goal): fewest for gap in gaps} or more


def _between(below: float, above: float, goal: Goal) -> float:
    """A round number near the middle, so that curves share values and `.sel` finds them."""
    decade = 10.0 ** math.floor(math.log10(goal.width) + 1e-9)
    spacing = max(k * decade for k in (1, 2, 5) if k * decade <= goal.width * (1 + 1e-9))
    middle = (below + above) / 2
    if goal.along != "alpha" and 0 < 5 * below < above:  # it covers decades, so halve its logarithm
        middle = min(middle, max(math.sqrt(below * above), below + spacing))
    value = round(round(middle / spacing) * spacing, 10)
    return round(value) if goal.whole else value
