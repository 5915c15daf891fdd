"""The search for a sharp boundary: add values of α and seeds only where they narrow it.

Each round depends only on the runs that earlier rounds asked for. A search that is run again
therefore retraces its steps through the store, and then goes on.
"""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from analysis.boundary import THRESHOLD, critical_alpha
from runners.grid import Grid
from runners.search import Ending, Measure

MIN_SEEDS = 100  # runs jump, rarely, by a whole block, and a few seeds can all miss that
PROBE_SEEDS = 20

Curve = dict[float, int]  # the number of seeds at each α


def search(start: Grid, measure: Measure, tolerance: float, max_runs: int) -> Ending:
    """Refine each curve of U/N against α."""
    others = [name for name in start.axes if name != "alpha"]
    indices = list(np.ndindex(*(len(start.axes[name]) for name in others)))
    curves = {index: dict.fromkeys(start.axes["alpha"], len(start.seeds)) for index in indices}
    while True:
        grid, wanted = _request(start, curves)
        if (results := measure(grid, wanted)) is None:
            return Ending("The boundary search stopped, because runs failed.", int(wanted.sum()))
        alpha = {"alpha": list(grid.axes["alpha"])}
        own = xr.DataArray(np.where(wanted, results["utility"], np.nan), alpha, list(grid.sizes))
        found = critical_alpha(own)
        found["closest"] = abs(own.mean("seed") - THRESHOLD).idxmin("alpha")
        additions = {
            index: _refine(curve, found.isel(dict(zip(others, index, strict=True))), tolerance)
            for index, curve in curves.items()
        }
        used, unsharp = int(wanted.sum()), sum(map(bool, additions.values()))
        if not unsharp:
            return Ending(_conclusion(found, tolerance, used), used)
        if not _spend(curves, additions, max_runs - used):
            return Ending(
                f"The search stopped at its budget, boundary.max_runs={max_runs}, after {used} "
                f"runs: {unsharp} of {len(curves)} curves are NOT within ±{tolerance:g}. "
                "Raise the budget and run again to go on.",
                used,
            )


def _conclusion(found: xr.Dataset, tolerance: float, used: int) -> str:
    curves, missing = found.alpha_c.size, int(found.alpha_c.isnull().sum())
    said = [f"Every critical α is within ±{tolerance:g}, from {used} runs."] * (missing < curves)
    if missing:
        said.append(f"{missing} of {curves} curves do not cross in this range of α.")
    if above := int((found.status == "starts above").sum()):
        said.append(f"{above} start above {THRESHOLD}: add 0 to model.alpha.")
    return " ".join(said)


def _spend(curves: dict[tuple, Curve], additions: dict[tuple, Curve], budget: int) -> bool:
    """Take on the additions that the budget allows, cheapest first. False if it allows none."""
    costs = {
        index: sum(seeds - curves[index].get(alpha, 0) for alpha, seeds in added.items())
        for index, added in additions.items()
        if added
    }
    left = budget
    for index in sorted(costs, key=costs.__getitem__):
        if costs[index] <= left:
            curves[index] |= additions[index]
            left -= costs[index]
    return left < budget


def _request(start: Grid, curves: dict[tuple, Curve]) -> tuple[Grid, np.ndarray]:
    """The grid that spans the curves, and which of its runs they use."""
    grid = start.with_axes({"alpha": {alpha for curve in curves.values() for alpha in curve}})
    most = max(max(curve.values()) for curve in curves.values())
    further = np.setdiff1d(np.arange(most), start.seeds)
    in_turn = np.concatenate([start.seeds, further])[:most]
    grid = replace(grid, seeds=np.sort(in_turn))
    counts = np.zeros(grid.shape[:-1], int)
    by_curve = np.moveaxis(counts, list(grid.axes).index("alpha"), -1)
    for index, curve in curves.items():
        by_curve[index] = [curve.get(alpha, 0) for alpha in grid.axes["alpha"]]
    return grid, np.argsort(in_turn) < counts[..., None]


def _refine(curve: Curve, found: Any, tolerance: float) -> Curve:
    """What one curve needs next: a narrower bracket, then enough seeds, then more of them."""
    alphas = sorted(curve)
    alpha_c, low, high, below, above = (
        float(found[name]) for name in ("alpha_c", "low", "high", "bracket_low", "bracket_high")
    )
    if math.isnan(alpha_c):  # make sure of that at the point that comes closest to crossing
        closest = float(found["closest"])
        return {closest: MIN_SEEDS} if curve[closest] < MIN_SEEDS else {}
    if above - below > tolerance * (1 + 1e-9):
        return {_between(below, above, tolerance): PROBE_SEEDS}
    if few := {alpha: MIN_SEEDS for alpha in (below, above) if curve[alpha] < MIN_SEEDS}:
        return few

    # The points that the interval rests on: those inside it, and the next on either side.
    first = max((alpha for alpha in alphas if alpha <= low), default=alphas[0])
    last = min((alpha for alpha in alphas if alpha >= high), default=alphas[-1])
    if high == math.inf or low == -math.inf:  # some resamples miss this crossing: firm it up
        first, last = below, above
    near = [alpha for alpha in alphas if min(first, below) <= alpha <= max(last, above)]
    if few := {alpha: MIN_SEEDS for alpha in near if curve[alpha] < MIN_SEEDS}:
        return few
    if max(alpha_c - low, high - alpha_c) <= tolerance:
        return {}
    fewest = min(curve[alpha] for alpha in near)
    more = {alpha: 2 * fewest for alpha in near if curve[alpha] < 2 * fewest}
    gaps = [(a, b) for a, b in itertools.pairwise(near) if b - a > tolerance * (1 + 1e-9)]
    return {_between(a, b, tolerance): fewest for a, b in gaps} or more


def _between(below: float, above: float, tolerance: float) -> float:
    """A round number near the middle, so that curves share values and `.sel` finds them."""
    decade = 10.0 ** math.floor(math.log10(tolerance) + 1e-9)
    step = max(k * decade for k in (1, 2, 5) if k * decade <= tolerance * (1 + 1e-9))
    return round(round((below + above) / 2 / step) * step, 10)
