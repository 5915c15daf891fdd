"""Which columns of a table describe a city: those that a user names, or else the usual ones."""

import difflib
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Any

from runners.inputs import groups
from runners.inputs.margins import MAX_HEADERS
from runners.inputs.numerals import is_numeral
from runners.inputs.table import Table, plain_text, positions, shown
from schelling.checks import Domain, SettingError, optional

USUAL = ("capacity", "residents", "name")
GROUP = re.compile(r"residents_(.+)", re.I | re.S)
CODE = re.compile(r"geo_?id\d*|gisjoin|id", re.I)  # a column that tells blocks apart
LISTED_HEADINGS = 60
OTHERS = "others"  # the group of those whom columns.total counts, and no named group does


def _heading(value: Any) -> str:
    """A DataFrame's heading may be a number."""
    if not (isinstance(value, str | numbers.Real) and str(value).strip()):
        raise ValueError
    return plain_text(str(value))


def _headings(value: Any) -> list[str]:
    if isinstance(value, set | frozenset | Mapping):
        raise ValueError("Give a list, since the order of the groups matters.")
    several = isinstance(value, Iterable) and not isinstance(value, str)
    if not (listed := list(map(_heading, value if several else [value]))):
        raise ValueError
    return listed


def _groups(value: Any) -> list[str] | dict[str, list[str]]:
    """A mapping may come as a list of its entries, which Hydra replaces whole and never merges."""
    entries = value if isinstance(value, list) and value else [value]
    if not all(isinstance(entry, Mapping) for entry in entries):
        return _headings(value)
    mapping: dict[str, list[str]] = {}
    for name, columns in (item for entry in entries for item in entry.items()):
        if (group := _heading(name)) in mapping:
            raise ValueError(f"Two groups are named {shown(group)}.")
        if columns is None or (isinstance(columns, str | list) and not columns):
            raise ValueError(f"The group {shown(group)} has no column. Write `name: column`.")
        mapping[group] = _headings(columns)
    if not mapping:
        raise ValueError
    return mapping


HEADING = optional(Domain("the heading of a column", _heading))
GROUPS = optional(
    Domain("a list of headings, or a mapping from each group's name to its headings", _groups)
)


@dataclass(frozen=True)
class Named:
    """The headings that a user gave in the `columns` settings."""

    groups: list[str] | dict[str, list[str]] | None
    name: str | None
    capacity: str | None
    total: str | None = None

    def __post_init__(self) -> None:
        if self.total and not self.groups:
            raise SettingError(
                f"columns.total={self.total} needs columns.groups, which names the groups to set "
                "against everybody else. For a city of one group, name that column there instead."
            )

    @cached_property
    def headings(self) -> list[str]:
        counted = chain(*self.groups.values()) if isinstance(self.groups, dict) else self.groups
        return list(filter(None, [*(counted or []), self.name, self.capacity, self.total]))

    @cached_property
    def _folded(self) -> set[str]:
        return set(map(str.casefold, self.headings))

    def rate_heading(self, cell: str) -> float:
        """How strongly this cell marks its row as the header."""
        if plain_text(cell).casefold() in self._folded:
            return 4
        if cell.casefold() == "capacity":
            return 3
        return 1 if cell.casefold() in USUAL or GROUP.fullmatch(cell) else 0


@dataclass(frozen=True)
class Columns:
    """Places in the header. `residents` has each group's columns, or the plain one under ""."""

    capacity: int | None
    residents: dict[str, list[int]]
    name: int | None
    total: int | None = None

    @property
    def counted(self) -> list[int]:
        return list(chain(*self.residents.values()))

    @property
    def numeric(self) -> list[int]:
        return [index for index in (self.capacity, *self.counted, self.total) if index is not None]


def find_columns(table: Table, named: Named) -> Columns:
    header = dict(enumerate(map(plain_text, table.header)))
    _check_one_header_row(table, named, header)
    places = {heading: place_of(heading, header) for heading in named.headings}
    if len(taken := set(places.values())) < len(named.headings):
        raise ValueError(f"`columns` names one column twice: {_listed(named.headings)}.")
    others = {index: cell for index, cell in header.items() if index not in taken}
    capacity = places[named.capacity] if named.capacity else _usual("capacity", others)
    name = places[named.name] if named.name else _usual_name(others)
    if isinstance(named.groups, dict):
        residents = {group: [places[h] for h in parts] for group, parts in named.groups.items()}
    else:
        names = {places[h]: _group_name(header[places[h]]) for h in named.groups or []}
        found = positions(names) or _usual_residents(others, table.notices)
        residents = {group: [index] for group, index in found.items()}
    if named.total and OTHERS in map(str.casefold, residents):
        raise ValueError(
            f"columns.total adds a group named {OTHERS}, and columns.groups has one already. "
            'Rename yours, as in "columns.groups={new_name:column}", or leave it out.'
        )
    columns = Columns(capacity, residents, name, places[named.total] if named.total else None)
    if named.groups:
        return columns
    if not columns.numeric:
        raise ValueError(
            "no header row has a column named capacity or residents. Name the columns that count "
            'residents, as in "columns.groups=[A,B]", or the column of cells, as in '
            f"columns.capacity=C. The headings are {_listed(header.values())}."
        )
    _check_spelling(others, columns)
    return columns


def _check_one_header_row(table: Table, named: Named, header: Mapping[int, str]) -> None:
    missing = {heading.casefold() for heading in named.headings if not _matching(heading, header)}
    for row, cells in islice(table.rows.items(), MAX_HEADERS):
        if lower := [cell for cell in cells if cell.casefold() in missing and not is_numeral(cell)]:
            raise ValueError(
                f"no column is named {shown(lower[0])}, though row {row} holds that word and may "
                "be part of the header. If so, put all the headings in one row, and delete the "
                f"other. The headings are {_listed(header.values())}."
            )


def _matching(heading: str, header: Mapping[int, str]) -> list[int]:
    """An exact match wins. Otherwise letter case does not matter."""
    exact = [index for index, cell in header.items() if cell == heading]
    return exact or [i for i, cell in header.items() if cell.casefold() == heading.casefold()]


def place_of(heading: str, header: Mapping[int, str]) -> int:
    if len(matches := _matching(heading, header)) != 1:
        problem = "several columns are" if matches else "no column is"
        raise ValueError(
            f"{problem} named {shown(heading)}. The headings are {_listed(header.values())}."
        )
    return matches[0]


def _usual(heading: str, header: Mapping[int, str]) -> int | None:
    same = {index: heading for index, cell in header.items() if cell.casefold() == heading}
    return positions(same).get(heading)


def _usual_name(header: Mapping[int, str]) -> int | None:
    return place_of("name", header) if _matching("name", header) else None


def _group_name(heading: str) -> str:
    return match[1].strip() if (match := GROUP.fullmatch(heading)) else heading


def _usual_residents(header: Mapping[int, str], notices: list[str]) -> dict[str, int]:
    names = {index: _group_name(cell) for index, cell in header.items() if GROUP.fullmatch(cell)}
    if (everyone := _usual("residents", header)) is not None:
        if names:
            notices.append(
                "it has a column named residents, so it is read without groups. "
                "For groups, name their columns with columns.groups."
            )
        return {"": everyone}
    if len(names) < 2:
        return {}
    groups.check_names(list(names.values()))
    notices.extend(groups.joined_copies(list(names.values())))
    return positions(names)


def _check_spelling(header: Mapping[int, str], columns: Columns) -> None:
    """A misspelt column would be passed over as an extra one."""

    def resembles(text: str, heading: str) -> bool:
        return bool(difflib.get_close_matches(heading, [text.casefold()], 1, 0.85))

    for cell in (cell for index, cell in header.items() if index not in columns.numeric):
        if columns.name is None and resembles(cell, "name"):
            raise ValueError(f"is the column {shown(cell)} meant as name? Set columns.name.")
        like_residents = resembles(re.split(r"[\W_]", cell)[0], "residents")
        if not columns.residents and cell.casefold().startswith("resident"):
            like_residents = True
        if like_residents and "" not in columns.residents:
            raise ValueError(
                f"is the column {shown(cell)} meant as residents? Name the columns that count "
                "residents with columns.groups. Groups need two or more columns named "
                "residents_NAME to be found without it."
            )


def _listed(headings: Iterable[str]) -> str:
    listed = [shown(heading) for heading in headings if heading]
    more = len(listed) - LISTED_HEADINGS
    return ", ".join(listed[:LISTED_HEADINGS]) + (f" and {more:,} more" if more > 0 else "")
