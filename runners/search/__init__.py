"""Searches: each asks for runs and reads their results, knowing neither store nor cluster."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from runners.grid import Grid
from runners.settings.samples import Bounds

# measure(grid, wanted) gives `utility` and the costs over the grid, at least where wanted.
# It gives None if runs failed, and the search must then stop.
Measure = Callable[[Grid, np.ndarray], Mapping[str, np.ndarray] | None]


@dataclass(frozen=True)
class Ending:
    """How a search ended: a few sentences, and the number of distinct runs that it asked for.

    A search for the cheapest tax that ran to its end has `findings`, which the store keeps.
    """

    message: str
    runs: int
    findings: Mapping[str, Any] = field(default_factory=dict)


def choose(
    start: Grid,
    *,
    boundary: Mapping[str, Any],
    design: Mapping[str, Any],
    ranges: Mapping[str, Bounds],
) -> Callable[[Measure], Ending] | None:
    """The search that these settings ask for, if any. Each is imported only when it is needed."""
    if boundary["search"]:
        from runners.search import boundary as boundary_search

        sharp = boundary_search.Goal(**{key: boundary[key] for key in boundary if key != "search"})
        return partial(boundary_search.search, start, goal=sharp)
    if design["search"]:
        from runners.search import design as design_search

        return partial(design_search.search, start, goal=design_search.Goal.of(design, ranges))
    return None


def seeds_in_turn(start: Grid, count: int) -> np.ndarray:
    """The sweep's seeds, and after them the lowest others."""
    return np.concatenate([start.seeds, np.setdiff1d(np.arange(count), start.seeds)])[:count]
