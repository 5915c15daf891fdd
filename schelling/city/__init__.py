"""The blocks of a city, and where its residents start."""

import itertools
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from schelling.checks import SettingError, whole
from schelling.city.shapes import Shapes

MAX_BLOCKS = 10**6
MAX_CELLS = 10**8
MAX_GROUPS = 20
MAX_PAIRS = 10**6  # blocks × groups
FLOAT_ERROR = 1e-12


@dataclass(frozen=True)
class City:
    """Blocks given one by one, for ``Model(city=...)``. ``runners.read_city`` reads one.

    Parameters
    ----------
    capacity : sequence of int, optional
        The cells in each block. A city without them needs `residents` or `groups`, and a model
        of it needs `vacancy`.
    residents : sequence of int, optional
        The residents in each block at the start. Without them, each run draws its own start.
        With `groups`, they are the groups' sum, and are refused if they are given and differ.
    names : sequence of str, optional
        The blocks' names, which label `block` in a store.
    groups : mapping of str to sequence of int, optional
        Each group's name, and its residents in each block at the start. They replace a model's
        `groups` and `group_share`.
    left_out : int, optional
        How many other blocks its source listed with no cells. Only a report uses this.
    adjacent : sequence of pairs of int, optional
        The pairs of adjacent blocks, by position, which `nearby` and ``analysis.clustering``
        need. The city keeps each pair once, the lower first. They are no part of ``==``.
    shapes : optional
        The blocks' outlines, which ``runners.read_city`` sets, with `adjacent`. Only maps use them.

    Examples
    --------
    >>> from schelling import City
    >>> City(capacity=[100, 60], groups={"owners": [50, 10], "renters": [30, 40]}).residents
    (80, 50)
    """

    capacity: tuple[int, ...] | None = None
    residents: tuple[int, ...] | None = None
    names: tuple[str, ...] | None = None
    groups: Mapping[str, Sequence[int]] | None = field(default=None, hash=False)
    left_out: int = field(default=0, compare=False, repr=False, kw_only=True)
    adjacent: tuple[tuple[int, int], ...] | None = field(
        default=None, compare=False, repr=False, kw_only=True
    )
    shapes: Shapes | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.groups is not None:
            object.__setattr__(self, "groups", _named_columns(self.groups))
        _check_same_order(self.capacity, self.residents, self.names, *(self.groups or {}).values())
        blocks = whole(1, MAX_BLOCKS).check("the city's number of blocks", self.blocks)
        for column in (self.residents, self.names):
            if column is not None and len(column) != blocks:
                raise SettingError("The city's capacity, residents and names differ in length.")
        if self.capacity is not None:
            cells = (whole(1, MAX_CELLS).check("capacity", cells) for cells in self.capacity)
            object.__setattr__(self, "capacity", tuple(cells))
        if self.names is not None:
            object.__setattr__(self, "names", tuple(map(str, self.names)))
            if len(set(self.names)) < blocks:
                raise SettingError("Two blocks of the city have the same name.")
        if self.residents is not None:
            object.__setattr__(self, "residents", self._counts("residents", self.residents))
        if self.groups is not None:
            self._take_groups(self.groups)
        if self.adjacent is not None:
            object.__setattr__(self, "adjacent", _distinct_pairs(self.adjacent, blocks))
        fits = isinstance(self.shapes, Shapes) and len(self.shapes.wkb) == blocks
        if self.shapes is not None and not (fits and self.adjacent is not None):
            raise SettingError("For a city with shapes, pass a GeoDataFrame to runners.read_city.")

    @property
    def blocks(self) -> int:
        """The number of blocks."""
        for column in (self.capacity, self.residents, *(self.groups or {}).values()):
            if column is not None:
                return len(column)
        raise SettingError("A city needs its capacity, its residents or its groups.")

    @property
    def _room(self) -> Sequence[int]:
        """The most residents that each block can hold."""
        return self.capacity or [MAX_CELLS] * self.blocks

    def _counts(self, what: str, counts: Sequence[int]) -> tuple[int, ...]:
        by_block = zip(counts, self._room, strict=True)
        return tuple(whole(0, cells).check(what, count) for count, cells in by_block)

    def _take_groups(self, given: Mapping[str, Sequence[int]]) -> None:
        check_pairs(self.blocks, len(given))
        groups = OrderedDict[str, tuple[int, ...]]()  # which is equal only in the same order
        for name, counts in given.items():
            if len(counts) != self.blocks:
                raise SettingError(f"The group {name!r} needs one count for each block.")
            groups[name] = self._counts(f"a count of the group {name!r}", counts)
            if not any(groups[name]):
                raise SettingError(f"The group {name!r} has no resident. Leave it out.")
        totals = tuple(map(sum, zip(*groups.values(), strict=True)))
        for block, (total, cells) in enumerate(zip(totals, self._room, strict=True)):
            if total > cells:
                label = self.names[block] if self.names else block
                raise SettingError(
                    f"The groups put {total:,} residents in block {label!r}, of {cells:,} cells."
                )
        if self.residents not in (None, totals):
            raise SettingError("The city's residents are not the sum of its groups. Give only one.")
        object.__setattr__(self, "groups", groups)
        object.__setattr__(self, "residents", totals)

    @property
    def replaces(self) -> list[str]:
        """The parameters of a model that have no effect with this city."""
        names = ["blocks", "capacity"]
        if self.residents:
            names.append("density")
        if self.groups:
            names += ["groups", "group_share"]
        return names

    def plain(self) -> dict[str, Any]:
        """The keywords that make an equal city, with `groups` and `left_out` only if it has any."""
        keywords = {key: getattr(self, key) for key in ("capacity", "residents", "names")}
        return keywords | {key: v for key in ("groups", "left_out") if (v := getattr(self, key))}


def _distinct_pairs(given: Any, blocks: int) -> tuple[tuple[int, int], ...]:
    try:
        pairs = np.array([(a, b) for a, b in getattr(given, "values", given)]).reshape(-1, 2)
    except (TypeError, ValueError):
        raise SettingError("adjacent must list pairs of blocks, as in [(0, 1), (1, 2)].") from None
    if pairs.dtype.kind not in "iuf" or not np.isin(pairs, np.arange(blocks)).all():
        raise SettingError(f"adjacent must give blocks by their position, from 0 to {blocks - 1}.")
    if (is_alone := pairs[:, 0] == pairs[:, 1]).any():
        raise SettingError(f"adjacent pairs block {pairs[is_alone][0, 0]:g} with itself.")
    return tuple(sorted(set(map(tuple, np.sort(pairs).astype(int).tolist()))))


def _check_same_order(*columns: Any) -> None:
    """Columns are matched by position, which a pandas Series' own labels may contradict."""
    indexes = [column.index for column in columns if hasattr(column, "iloc")]
    for pair in itertools.combinations(indexes, 2):
        if pair[0].equals(pair[1]):
            continue
        one_is_unlabelled = list(range(len(pair[0]))) in map(list, pair)
        if not (one_is_unlabelled and set(pair[0]).isdisjoint(pair[1])):
            raise SettingError(
                "The city's Series have indexes that differ, in their labels or their order. Put "
                "them in one DataFrame, which matches them by label, and pass its columns."
            )


def _named_columns(groups: Any) -> dict[str, Sequence[int]]:
    if not hasattr(groups, "items"):
        raise SettingError("The city's groups must map each name to its counts by block.")
    columns: dict[str, Sequence[int]] = {}
    for name, counts in groups.items():
        if str(name) in columns:
            raise SettingError(f"Two groups of the city are named {str(name)!r}.")
        if np.ndim(counts) != 1:
            raise SettingError(f"The group {str(name)!r} needs one count for each block.")
        columns[str(name)] = counts
    whole(1, MAX_GROUPS).check("the city's number of groups", len(columns))
    return columns


def check_pairs(blocks: int, groups: int) -> None:
    if blocks * groups > MAX_PAIRS:
        raise SettingError(
            f"{blocks:,} blocks × {groups} groups is past the limit of {MAX_PAIRS:,}. "
            "Use fewer blocks or fewer groups."
        )


def nearest(x: Any) -> Any:
    """Round x ≥ 0, halves up, allowing for float error: 0.29 × 50 gives 15."""
    return np.floor(x * (1 + FLOAT_ERROR) + 0.5)


def spread_capacities(blocks: int, capacity: int, spread: float) -> np.ndarray:
    """Cells in each block, rising evenly from (1 − s)H to (1 + s)H."""
    extra = spread * capacity * np.arange(1 - blocks, blocks, 2) / max(blocks - 1, 1)
    return capacity + (np.sign(extra) * nearest(np.abs(extra))).astype(np.int64)


def split_evenly(residents: int, groups: int) -> list[int]:
    """Earlier groups take the extras."""
    each, extras = divmod(residents, groups)
    return [each + (group < extras) for group in range(groups)]
