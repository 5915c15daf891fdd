"""Tables of u and e, for preferences that depend on a resident's own count alone."""

from collections.abc import Sequence

import numpy as np

from schelling.model import Model
from schelling.preferences import externality


def tabulate(lanes: Sequence[Model]) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (u(n), e(n)), and the row of n = 0 by (lane, pair). Each resident adds one to it."""
    sizes, size_of_block = np.unique(lanes[0].capacities, return_inverse=True)
    parts: list[np.ndarray] = []
    part_of = {}  # by size and group
    for preferences in dict.fromkeys(lane.preferences for lane in lanes):
        # Only the first group can differ from the others.
        differ = preferences.wanted[0] != preferences.wanted[-1]
        columns = [0, -1] if differ else [0]
        column_of_group = np.minimum(np.arange(preferences.groups), len(columns) - 1)
        first_of_size = len(parts) + len(columns) * np.arange(len(sizes))
        part_of[preferences] = first_of_size[:, None] + column_of_group
        parts += [u for size in sizes for u in preferences.table_by_group(size).T[columns]]
    starts = np.cumsum([0, *map(len, parts)])
    # One spare row at the end, since the kernels read one resident ahead even in a full block.
    table = np.concatenate([*(np.c_[u, externality(u)] for u in parts), [[0, 0]]])
    return table, starts[[part_of[lane.preferences][size_of_block].ravel() for lane in lanes]]
