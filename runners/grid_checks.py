"""Makes a grid from the model's settings, and refuses values that cannot run, alone or together."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from runners.grid import (
    MAX_POINTS,
    MAX_RUNS,
    Grid,
    Points,
    check_size,
    flatten,
    is_list,
    one_function_per_name,
    ordered,
)
from schelling import SettingError
from schelling.checks import whole
from schelling.city import check_pairs
from schelling.functions import UserFunction
from schelling.model import BLOCKS, DURATION, PARAMETERS, TAX, affecting
from schelling.simulation import SEED

MAX_HISTORY = 10**8  # counts in one run's history


def build_grid(
    model: Mapping[str, Any], seeds: Any, record: str, points: Points | None = None
) -> Grid:
    """Check every value and every combination, without making anything large."""
    fixed, axes = {}, {}
    for name, parameter in PARAMETERS.items():
        key, given = f"model.{name}", model.get(name, parameter.default)
        if is_list(given):
            values = [parameter.domain.check(key, value) for value in flatten(key, given)]
            axes[name] = ordered(one_function_per_name(key, values))
        else:
            fixed[name] = parameter.domain.check(key, given)
    if city := fixed["city"]:
        for name in city.replaces:
            if name in axes or (points and name in points.names):
                raise SettingError(
                    f"model.{name} is swept, but the city file replaces it. "
                    "Give it one value, which will be ignored."
                )
            fixed[name] = PARAMETERS[name].default

    if is_list(seeds):
        seeds = np.unique([SEED.check("seeds", seed) for seed in flatten("seeds", seeds)])
    count = len(seeds) if is_list(seeds) else whole(1, MAX_RUNS).check("seeds", seeds)
    factors = {name: len(values) for name, values in axes.items()} | {"seeds": count}
    factors = ({"points": len(points)} if points else {}) | factors
    check_size(factors.values(), f"{' × '.join(factors)} makes")
    grid = Grid(fixed, axes, seeds if is_list(seeds) else np.arange(count))
    grid = grid.with_points(points) if points else grid
    _check_combinations(grid, record)
    return _with_rules_tried(grid)


def _with_rules_tried(grid: Grid) -> Grid:
    """A user's rule is checked, and fingerprinted, at every step that a run will reach."""
    tried = {rule: rule.covering(grid.steps) for rule in grid.functions.values() if rule.is_rule}
    if not tried:
        return grid
    grid = grid.mapped(
        lambda value: tried.get(value, value) if isinstance(value, UserFunction) else value
    )
    for _ in grid.models(*affecting(TAX | DURATION)):
        pass
    return grid


def _check_combinations(grid: Grid, record: str) -> None:
    """Refuse values that are allowed alone, but not together."""
    if grid.points and len(grid.points) > MAX_POINTS:
        raise SettingError(f"There are {len(grid.points):,} points; the limit is {MAX_POINTS:,}.")
    # What fits at both ends of each axis fits between them. Null comes last, so take two there.
    # A start_density is the exception: it is rounded in each block, so any size may lack room.
    drawn = [name for name, parameter in PARAMETERS.items() if not parameter.shares_draws]
    tried_whole = affecting(BLOCKS) if grid.values("start_density") != (None,) else ()
    ends = {
        name: (*values[:1], *values[-2:])
        for name, values in grid.axes.items()
        if name in drawn and name not in tried_whole
    }
    for _ in grid.with_axes(ends).models(*drawn):
        pass
    for _ in grid.models("nearby", "utility_shape") if any(grid.values("nearby")) else ():
        pass
    check_pairs(grid.blocks, grid.groups)  # a store pads every run to the most of each
    if record == "history" and (grid.steps + 1) * grid.blocks * grid.groups > MAX_HISTORY:
        groups = f" of {grid.groups} groups" if grid.groups > 1 else ""
        raise SettingError(
            f"record=history with {grid.steps:,} steps and {grid.blocks:,} blocks{groups} is past "
            f"the limit of {MAX_HISTORY:,} counts a run. Use record=final, or fewer steps."
        )
    if any(isinstance(shape, UserFunction) for shape in grid.values("utility_shape")):
        _check_own_utilities(grid)


def _check_own_utilities(grid: Grid) -> None:
    """Try a user's utility once in every size of block that a run will give it."""
    tried: defaultdict[tuple, set[int]] = defaultdict(set)
    deciding = ("utility_shape", "utility_of", "liking", "first_liking", "groups")
    for model in grid.models(*deciding, *affecting(BLOCKS)):
        preferences, sizes = model.preferences, set(model.capacities.tolist())
        earlier = tried[preferences.kind, preferences.groups]
        preferences.check(sizes - earlier)
        earlier |= sizes
