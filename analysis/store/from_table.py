"""Utilities and bills worked out from `utility_table`, for older runs and selections of blocks.

The arguments are plain arrays whose leading axes broadcast: `counts` and `alpha` of one group and
`capacity` by (…, block), and `table` by (…, block_size, occupancy), with its labels in `sizes`.
Each result is by (…, block). It is 0 where nobody lives, and NaN where the table is.
"""

import numpy as np


def utilities(
    counts: np.ndarray, capacity: np.ndarray, table: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """u(n): the utility of each of the group's n residents in a block."""
    flat = table.reshape(*table.shape[:-2], -1)
    index = np.nan_to_num(np.searchsorted(sizes, capacity) * table.shape[-1] + counts)
    index = index.clip(0, flat.shape[-1] - 1).astype(int)  # a damaged store may hold any count
    axes = max(flat.ndim, index.ndim)
    flat, index = (np.array(array, ndmin=axes, copy=None) for array in (flat, index))
    return np.where(counts > 0, np.take_along_axis(flat, index, axis=-1), 0)


def bills(
    counts: np.ndarray,
    alpha: np.ndarray | float,
    capacity: np.ndarray,
    table: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """α·|e(n)|: the bill of each of those residents, where e(n) = (n − 1)[u(n) − u(n − 1)]."""
    with_last, without = (utilities(n, capacity, table, sizes) for n in (counts, counts - 1))
    return np.where(counts > 0, alpha * np.abs((counts - 1) * (with_last - without)), 0)
