"""Guesses whether columns are groups, or would count people twice."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from runners.inputs import totals
from runners.inputs.table import positions, shown
from schelling.city import MAX_GROUPS

EVERYONE = re.compile(
    rf"({totals.WORDS}|tot|all|overall|combined|ensemble|every(one|body))"
    r"([ _-]?(pop(ulation)?|persons|people|residents|households|races|groups|ages|\d+)){0,2}",
    re.I,
)
YEAR = re.compile(r"(1[6-9]|2[01])\d\d")
NO_COUNT = re.compile(  # but top_10_percent is a group
    r"(^|[\W_])(moe|margin.of.error)([\W_]|$)|(^|\D[\W_])(pct|percent(age)?|%)([\W_]|$)", re.I
)
# These endings say so only beside the count, as ownersM beside ownersE: flat_share may be a group.
BESIDE_A_COUNT = re.compile(r"(.+?)[\W_]?(m|moe|se|err|error|margin|pct|percent|share|rate)", re.I)
SECOND_COPY = re.compile(r"(?:(.+)[._])?(y|right)|(.+)\.1", re.I)
NAME_THEM = (
    'Name the columns that are groups, as in "columns.groups=[A,B]". From Python, '
    "read_city(groups=…) and City(groups=…) take what they are given."
)
COUNTED_TWICE = f"which would count people twice. {NAME_THEM}"


def check_names(names: Sequence[str]) -> None:
    if len(names) > MAX_GROUPS:
        raise ValueError(f"it has {len(names)} groups; the limit is {MAX_GROUPS}. Add some up.")
    positions({index: f"residents_{name.casefold()}" for index, name in enumerate(names)})
    for name in names:
        if EVERYONE.fullmatch(name) or totals.BARE_LABEL.fullmatch(name):
            raise ValueError(f"{_heading(name)} is named like a total, {COUNTED_TWICE}")
        if YEAR.fullmatch(name):
            raise ValueError(f"{_heading(name)} is named for a year, {COUNTED_TWICE}")
    if margins := [_heading(name) for name in names if _is_no_count(name, names)]:
        raise ValueError(
            f"{' and '.join(margins)} may hold margins of error or percentages, which count "
            f"nobody. {NAME_THEM}"
        )


def _is_no_count(name: str, names: Sequence[str]) -> bool:
    ending = BESIDE_A_COUNT.fullmatch(name)
    beside = ending and _find(rf"{re.escape(ending[1])}([\W_]?(e|est|estimate|count))?", names)
    return bool(beside or NO_COUNT.search(name))


def joined_copies(names: Sequence[str]) -> Iterator[str]:
    """A notice for each pair of names such as a join of two tables leaves."""
    for name in names:
        if second := SECOND_COPY.fullmatch(name):
            stem = re.escape(second[1] or second[3] or "")
            if first := _find(rf"{stem}([._]?(x|left))?", names):
                yield (
                    f"{_heading(first)} and {_heading(name)} were read as two groups. If they are "
                    "two copies of one column, left by a join, name the real groups with "
                    "columns.groups."
                )


def check_sums(groups: Mapping[str, Sequence[int]]) -> None:
    if found := _sum_of_others(groups):
        total, *parts = map(_heading, found)
        raise ValueError(
            f"{total} is the sum of {' and '.join(parts)} in every row, {COUNTED_TWICE}"
        )


def named_sums(columns: Mapping[str, Sequence[int]]) -> Iterator[str]:
    """A notice, since named columns are read as asked. In a row or two, a few add up by chance."""
    filled = {heading: counts for heading, counts in columns.items() if any(counts)}
    found = _sum_of_others(filled) if 2 < len(filled) <= MAX_GROUPS else []
    if found and (len(found) == len(filled) or len(filled[found[0]]) > 2):
        total, *parts = map(shown, found)
        yield (
            f"{total} is the sum of {' and '.join(parts)} in every row, so those people may be "
            "counted twice. If it counts everybody, name it with columns.total instead."
        )


def _sum_of_others(groups: Mapping[str, Sequence[int]]) -> list[str]:
    """A column that is the sum of two or more others in every block, and then those others."""
    names, counts = list(groups), np.array(list(groups.values()), np.uint64)
    # A random weighted sum stands for each column, so that all 2^20 sets of them can be tried.
    keys = counts @ np.random.default_rng(0).integers(2**64, size=counts.shape[1], dtype=np.uint64)
    sums = np.zeros(1, np.uint64)
    for key in keys:
        sums = np.concatenate([sums, sums + key])  # so bit i of an index says: with column i
    for name, key in zip(names, keys, strict=True):
        for chosen in np.flatnonzero(sums == key).tolist():
            if len(parts := [n for i, n in enumerate(names) if chosen >> i & 1]) > 1:
                return [name, *parts]
    return []


def _find(pattern: str, names: Sequence[str]) -> str | None:
    return next((name for name in names if re.fullmatch(pattern, name, re.I)), None)


def _heading(group: str) -> str:
    return shown(f"residents_{group}")
