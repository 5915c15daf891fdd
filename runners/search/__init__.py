"""Searches: each asks for runs and reads their results, knowing neither store nor cluster."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from runners.grid import Grid

# measure(grid, wanted) gives `utility` and the costs over the grid, at least where wanted.
# It gives None if runs failed, and the search must then stop.
Measure = Callable[[Grid, np.ndarray], Mapping[str, np.ndarray] | None]


@dataclass(frozen=True)
class Ending:
    """How a search ended: a few sentences, and the number of distinct runs that it asked for.

    The store keeps each of the `findings` as JSON text, in an attribute of that name.
    """

    message: str
    runs: int
    findings: Mapping[str, Any] = field(default_factory=dict)


def choose(start: Grid, *, boundary: Mapping[str, Any], **_: Any) -> Any:
    from runners.search.boundary import search

    limits = boundary["tolerance"], boundary["max_runs"]
    return (lambda measure: search(start, measure, *limits)) if boundary["search"] else None
