"""Which columns of a table describe a city, and which of them are groups of residents."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from runners.inputs import totals
from runners.inputs.table import Table, positions, shown
from schelling.city import MAX_GROUPS

HEADINGS = ("capacity", "residents", "name")
GROUP = re.compile(r"residents_(.+)", re.I | re.S)
EVERYONE = re.compile(
    rf"({totals.WORDS}|tot|all|overall|combined|ensemble|every(one|body))"
    r"([ _-]?(pop(ulation)?|persons|people|residents|households|races|groups|ages|\d+)){0,2}",
    re.I,
)
YEAR = re.compile(r"(1[6-9]|2[01])\d\d")
COUNTED_TWICE = (
    "which would count people twice. Remove that column. If the groups are right as they are, "
    "schelling.City(groups=…) takes what it is given."
)


@dataclass(frozen=True)
class Columns:
    """Places in the header. `residents` has the plain column under "", or else each group's."""

    capacity: int
    residents: dict[str, int]
    name: int | None

    @property
    def numeric(self) -> list[int]:
        return [self.capacity, *self.residents.values()]


def rate_heading(cell: str) -> float:
    if cell.casefold() == "capacity":
        return 3
    return 1 if cell.casefold() in HEADINGS or GROUP.fullmatch(cell) else 0


def find_columns(table: Table) -> Columns:
    header = [cell.casefold() for cell in table.header]
    if "capacity" not in header:
        raise ValueError(f"no header row has a column named capacity: {shown(', '.join(header))}.")
    places = positions({index: cell for index, cell in enumerate(header) if cell in HEADINGS})
    groups = {
        index: unicodedata.normalize("NFC", match[1].strip())
        for index, cell in enumerate(table.header)
        if (match := GROUP.fullmatch(cell))
    }
    residents = {}
    if "residents" in places:
        residents = {"": places["residents"]}
        if groups:
            table.notices.append(
                "it has a column named residents, so it is read without groups. "
                "Remove that column to make a group of each residents_NAME."
            )
    elif len(groups) > 1:
        residents = _check_names(groups)
    columns = Columns(places["capacity"], residents, places.get("name"))
    _check_spelling(table.header, columns)
    return columns


def _check_spelling(header: list[str], columns: Columns) -> None:
    """A misspelt column would be passed over as an extra one."""

    def resembles(text: str, heading: str) -> bool:
        return bool(difflib.get_close_matches(heading, [text.casefold()], 1, 0.85))

    for cell in (cell for index, cell in enumerate(header) if index not in columns.numeric):
        if columns.name is None and resembles(cell, "name"):
            raise ValueError(f"is the column {shown(cell)} meant as name? Rename it.")
        like_residents = resembles(re.split(r"[\W_]", cell)[0], "residents")
        if not columns.residents and cell.casefold().startswith("resident"):
            like_residents = True
        if like_residents and "" not in columns.residents:
            raise ValueError(
                f"is the column {shown(cell)} meant as residents? Rename it. Groups need two or "
                "more columns named residents_NAME."
            )


def _check_names(groups: Mapping[int, str]) -> dict[str, int]:
    if len(groups) > MAX_GROUPS:
        raise ValueError(f"it has {len(groups)} groups; the limit is {MAX_GROUPS}. Add some up.")
    positions({index: f"residents_{name.casefold()}" for index, name in groups.items()})
    for name in groups.values():
        if EVERYONE.fullmatch(name) or totals.BARE_LABEL.fullmatch(name):
            raise ValueError(f"{_heading(name)} is named like a total, {COUNTED_TWICE}")
        if YEAR.fullmatch(name):
            raise ValueError(f"{_heading(name)} is named for a year, {COUNTED_TWICE}")
    return {name: index for index, name in groups.items()}


def check_groups(groups: Mapping[str, Sequence[int]]) -> None:
    """Refuse a group that is empty, or the sum of two or more others in every block."""
    names, counts = list(groups), np.array(list(groups.values()), np.uint64)
    if empty := [name for name in names if not any(groups[name])]:
        raise ValueError(f"{_heading(empty[0])} is 0 in every row. Remove that column.")
    # A random weighted sum stands for each column, so that all 2^20 sets of them can be tried.
    keys = counts @ np.random.default_rng(0).integers(2**64, size=counts.shape[1], dtype=np.uint64)
    sums = np.zeros(1, np.uint64)
    for key in keys:
        sums = np.concatenate([sums, sums + key])  # so bit i of an index says: with column i
    for name, key in zip(names, keys, strict=True):
        for chosen in np.flatnonzero(sums == key).tolist():
            if len(parts := [_heading(n) for i, n in enumerate(names) if chosen >> i & 1]) > 1:
                total = f"{_heading(name)} is the sum of {' and '.join(parts)} in every row"
                raise ValueError(f"{total}, {COUNTED_TWICE}")


def _heading(group: str) -> str:
    return shown(f"residents_{group}")
