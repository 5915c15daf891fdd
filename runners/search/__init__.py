"""Searches: each asks for runs and reads their results, knowing neither store nor cluster."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from runners.grid import Grid
from schelling import SettingError

# evaluate(grid, wanted, names) gives the named measures over the grid, at least where wanted.
# It gives None if runs failed, and the search must then stop.
Evaluate = Callable[[Grid, np.ndarray, list[str]], Mapping[str, np.ndarray] | None]

WHY_UNKNOWN = {
    "relocated": "since a release before 1.4 made them. Choose another output=.",
    "moran": "since the first group has the same share of every block, or no two inhabited blocks "
    "are adjacent. Narrow the search, or aim at group_dissimilarity.",
}


@dataclass(frozen=True)
class Ending:
    """How a search ended: a few sentences, and the number of distinct runs that it asked for.

    A search for the cheapest tax that ran to its end has `findings`, which the store keeps.
    """

    message: str
    run_count: int
    findings: Mapping[str, Any] = field(default_factory=dict)


def check_known(measure: str, values: np.ndarray) -> None:
    """For the runs that a search has asked for."""
    if measure in WHY_UNKNOWN and np.isnan(values).any():
        raise SettingError(f"The search needs runs that have no {measure}, {WHY_UNKNOWN[measure]}")


def ordered_seeds(start: Grid, count: int) -> np.ndarray:
    """The seeds in the order that a search uses them: the sweep's, and then the lowest others."""
    return np.concatenate([start.seeds, np.setdiff1d(np.arange(count), start.seeds)])[:count]
