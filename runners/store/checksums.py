"""Checksums of the values of a user's function that runs use, by which an edit to it shows.

They are kept by size of block H, since a run asks about the fractions n/H. Each size has a list:
one number for a function of x alone, one for each period of steps for a rule, and for
u(own, others, group) one for a group that lives alone and then one for each group among others.
Two records are compared wherever both have a number.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from runners.grid import Grid
from schelling import SettingError
from schelling.functions import UserFunction, UserUtility, are_close, irregular_weights
from schelling.preferences import MAX_TABULATED

FIRST_PERIOD = 64  # steps. Each later period is as long as all those before it
RULE_SHARES = 300  # the most residents among whom a rule is tried at every share
LARGEST_TABULATED = math.isqrt(MAX_TABULATED // 2)  # cells in a block, with several groups
BUMP_REACH, BUMP_POINTS = 8, 16 * 5040  # so a bump is tried at every multiple of 1/5040 within ±8
UNKNOWN = -math.e  # stands for a value that the function cannot give
BATCH = 2**15  # values in one call: few enough to stay in the processor's cache

Checksums = Mapping[str, Sequence[float]]  # by size, which JSON holds as text


def of_runs(key: str, function: UserFunction, grid: Grid, earlier: Checksums) -> Checksums:
    """Of the values that the grid's runs use, and of all that the `earlier` record covers."""
    if key.startswith("policy=") and not function.is_rule:
        x = (2 * np.arange(BUMP_POINTS + 1) - BUMP_POINTS) * BUMP_REACH / BUMP_POINTS
        return {"bump": [_checksum(_values(function, x))]}
    sizes, length = {part for size in grid.block_sizes for part in _divisors(size)}, 1
    if isinstance(function, UserUtility):
        length += grid.groups if grid.groups > 1 else 0
    elif "share" in grid.values("utility_of") and grid.groups > 1:
        most = RULE_SHARES if function.is_rule else LARGEST_TABULATED
        sizes |= {*range(1, min(most, grid.block_sizes[-1]) + 1)}
    if function.is_rule:
        length += (max(grid.steps - 1, 0) // FIRST_PERIOD).bit_length()
    return like(function, joined(earlier, {str(size): [0] * length for size in sizes}))


def like(function: UserFunction, record: Checksums) -> Checksums:
    """Of a utility or a rule, wherever the record has a number."""
    sizes = np.array(sorted(int(size) for size in record if size.isdigit()))
    if isinstance(function, UserUtility):
        return {str(n): _by_group(function, n, len(record[str(n)]) - 1) for n in sizes}
    periods, checksums = max(map(len, record.values())), {}
    ends = [0, *(FIRST_PERIOD << period for period in range(periods))]
    for batch in np.split(sizes, np.flatnonzero(np.diff(sizes.cumsum() // BATCH)) + 1):
        x = np.concatenate([np.arange(size + 1) / size for size in batch])
        if function.is_rule:
            rows = [_over_steps(function, x, range(*steps)) for steps in itertools.pairwise(ends)]
        else:
            rows = [_values(function, x)]
        for size, part in zip(batch, np.hsplit(np.array(rows), (batch + 1).cumsum()), strict=False):
            checksums[str(size)] = [_checksum(row) for row in part]
    return checksums


def of_table(rows: Mapping[int, np.ndarray]) -> Checksums:
    """Of a user's utility, from its u(n) in some sizes of block."""
    return {
        str(part): [_checksum(row[:: size // part])]
        for size, row in rows.items()
        for part in _divisors(size)
    }


def agree(these: Checksums, those: Checksums) -> bool:
    pairs = (zip(these[size], those[size], strict=False) for size in these if size in those)
    return are_close(*np.reshape([*itertools.chain(*pairs)], (-1, 2)).T)


def joined(these: Checksums, those: Checksums) -> Checksums:
    return {
        size: max(these.get(size, ()), those.get(size, ()), key=len) for size in {**these, **those}
    }


def joined_by_function(
    these: Mapping[str, Checksums], those: Mapping[str, Checksums]
) -> dict[str, Checksums]:
    return {key: joined(these.get(key, {}), those.get(key, {})) for key in {**these, **those}}


def _divisors(size: int) -> Iterable[int]:
    """Blocks of 9 and 12 cells share the fractions n/3, so a merge can compare those."""
    small = [part for part in range(1, math.isqrt(size) + 1) if size % part == 0]
    return [*small, *(int(size) // part for part in small)]


def _by_group(utility: UserUtility, size: int, groups: int) -> list[float]:
    checksums = [_checksum(_values(utility, np.arange(1, size + 1) / size, np.zeros(size), 0))]
    if groups and size <= LARGEST_TABULATED:
        residents, others = np.tril_indices(size + 1, -1)
        densities = (residents - others) / size, others / size
        checksums += [_checksum(_values(utility, *densities, group)) for group in range(groups)]
    return checksums


def _over_steps(rule: UserFunction, x: np.ndarray, steps: range) -> np.ndarray:
    weights = irregular_weights(len(steps)) / len(steps)
    return np.asarray(
        sum(weight * _values(rule, x, t) for weight, t in zip(weights, steps, strict=True))
    )


def _values(function: UserFunction, x: np.ndarray, *rest: Any) -> np.ndarray:
    """The function may fail at values that no run asks about."""
    try:
        values = function.unchecked(x, *rest)
    except SettingError:
        return np.full(x.shape, UNKNOWN)
    return np.where(np.isfinite(values), values, UNKNOWN)


def _checksum(values: np.ndarray) -> float:
    return float((irregular_weights(len(values)) * values).mean())
