"""Reads a city from a CSV file or a DataFrame."""

import reprlib
import sys
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from runners.inputs.columns import CODE, HEADING, HEADINGS, Columns, Named, find_columns, plain_text
from runners.inputs.frame import city_table
from runners.inputs.groups import check_sums
from runners.inputs.margins import is_labelled_note
from runners.inputs.numerals import Notation, is_numeral
from runners.inputs.table import Table, is_frame, name_rows, read_table, shown
from runners.inputs.text import read_text
from runners.inputs.totals import check_totals
from schelling import City, SettingError
from schelling.city import MAX_BLOCKS, MAX_CELLS

if TYPE_CHECKING:
    import pandas as pd

NO_RESIDENTS = " With no residents, model.density sets the start; columns.groups can name them."

Counts = dict[str, tuple[int, ...]]  # each group's residents by block


def read_city(
    path: "str | PathLike[str] | pd.DataFrame",
    *,
    groups: Sequence[str] | None = None,
    name: str | None = None,
    capacity: str | None = None,
) -> City:
    """Read a city from a table with a row for each block.

    Rows that are skipped or may be totals, and groups that have nobody and are left out, are
    named on standard error.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        A CSV file, or a DataFrame, which is read by the same rules.
    groups : list of str, optional
        The headings of the columns that count residents, in the groups' order. The default is a
        column ``residents``, or else two or more columns ``residents_NAME``.
    name : str, optional
        The heading of the column that names the blocks. The default is ``name``, or else a
        DataFrame's index, unless that is 0, 1, 2, ...
    capacity : str, optional
        The heading of the column of cells. The default is ``capacity``. A model of a city without
        that column needs ``vacancy``.

    Returns
    -------
    schelling.City
        For ``Model(city=...)`` or ``run_sweep(model={"city": ...})``. Its blocks and its groups
        are in the table's order.

    Raises
    ------
    schelling.SettingError
        For a bad or ambiguous value, with its row, and for a row or a column that would count
        people twice.

    Examples
    --------
    >>> import pandas as pd
    >>> from runners import read_city
    >>> table = pd.DataFrame({"ward": ["Abbey", "Castle"], "old": [70, 9], "young": [35, 60]})
    >>> city = read_city(table, groups=["old", "young"], name="ward")
    >>> city.names, city.residents, list(city.groups)
    (('Abbey', 'Castle'), (105, 69), ['old', 'young'])
    """
    named = Named(
        HEADINGS.check("groups", groups),
        HEADING.check("name", name),
        HEADING.check("capacity", capacity),
    )
    if is_frame(path):
        title, text = "City DataFrame, with rows counted from 1", None
    elif isinstance(path, str | PathLike):
        file = Path(path).expanduser()
        title, text = f"City file {file}", read_text(file)
    else:
        raise SettingError(f"A city is a CSV file or a pandas DataFrame, not {reprlib.repr(path)}.")
    try:
        if text is None:
            table = city_table(path, named)
        else:
            table = read_table(text, named.rate_heading, MAX_BLOCKS)
        city = _city(table, named)
    except ValueError as error:
        raise SettingError(f"{title}: {error}") from None
    for notice in table.notices:
        print(f"Notice: {title}: {notice}", file=sys.stderr)
    return city


def _city(table: Table, named: Named) -> City:
    columns = find_columns(table, named)
    numeric = columns.numeric

    def holds_data(cells: list[str]) -> bool:
        numbers = any(is_numeral(cells[index]) for index in numeric if index < len(cells))
        return numbers and not is_labelled_note(cells)

    table.trim(numeric, holds_data)
    notation = table.notation(numeric)
    left_out = _skip_blocks_without_cells(table, columns)
    columns = _without_unused(table, columns, named)
    if columns.name is None or table.names_are_row_numbers:
        for index, heading in enumerate(table.header):
            if CODE.fullmatch(heading) and index not in numeric:
                _check_distinct(table.column(index), f"both have the {heading}")

    capacity, room = None, (MAX_CELLS,) * len(table.rows)
    if columns.capacity is not None:
        capacity = room = _counts(table, columns.capacity, notation, 1, room)
    residents = {
        group: _counts(table, index, notation, 0, room)
        for group, index in columns.residents.items()
    }
    counts = [np.array(capacity)] if capacity else []
    if residents:
        counts.append(np.sum([*residents.values()], axis=0))
        _check_room(table, np.array(room), counts[-1])
    groups = None
    if residents and "" not in residents:
        groups = _without_empty(residents, table.notices)
        if not named.groups:
            check_sums(groups)
    check_totals(table, columns.name, np.column_stack(counts))
    names = None if columns.name is None else _names(table.column(columns.name))
    return City(capacity, residents.get(""), names, groups, left_out=left_out)


def _skip_blocks_without_cells(table: Table, columns: Columns) -> int:
    """Returns how many there were."""
    if columns.capacity is None:
        return 0

    def is_zero(cell: str) -> bool:
        return is_numeral(cell) and not cell.lower().partition("e")[0].strip("+-0.,")

    empty = [row for row, cell in table.column(columns.capacity).items() if is_zero(cell)]
    for residents in map(table.column, columns.residents.values()):
        for row in empty:
            if is_numeral(cell := residents[row]) and not is_zero(cell):
                problem = f"capacity '0' leaves no room for its {cell} residents."
                raise ValueError(f"row {row}: {problem}")
    if len(empty) == len(table.rows):
        raise ValueError(f"no block has any cells: capacity is 0 in {name_rows(empty)}.")
    table.skip(empty, "where capacity is 0")
    return len(empty)


def _without_unused(table: Table, columns: Columns, named: Named) -> Columns:
    """Names or plain residents that are blank throughout are not given. Says what is left out."""
    filled = {index for index in range(len(table.header)) if any(table.column(index).values())}
    needed = columns.capacity is None
    residents = {g: i for g, i in columns.residents.items() if g or needed or i in filled}
    name = columns.name if named.name or columns.name in filled else None
    used = Columns(columns.capacity, residents, name)
    unused = [
        shown(heading) if heading else f"column {index + 1}"
        for index, heading in enumerate(table.header)
        if index not in (*used.numeric, used.name) and (heading or index in filled)
    ]
    if unused and not named.groups:
        start = "" if residents else NO_RESIDENTS
        table.notices.append(f"columns that are not used: {', '.join(unused)}.{start}")
    last = max(table.rows)
    if used.name is None and (gaps := [row for row in table.empty_rows if row < last]):
        table.notices.append(f"skipped {name_rows(gaps)}, as empty. If it is a block, fill it in.")
    return used


def _counts(
    table: Table, column: int, notation: Notation, least: int, limits: Sequence[int]
) -> tuple[int, ...]:
    counts = []
    for (row, cell), most in zip(table.column(column).items(), limits, strict=True):
        try:
            count = notation.count(cell)
            if count is None or not least <= count <= most or count != int(count):
                raise ValueError(f"is not a whole number from {least} to {most:,}.")
        except ValueError as error:
            raise ValueError(f"row {row}: {table.header[column]} {shown(cell)} {error}") from None
        counts.append(int(count))
    return tuple(counts)


def _check_room(table: Table, cells: np.ndarray, residents: np.ndarray) -> None:
    if (overfilled := residents > cells).any():
        rows, first = np.array(list(table.rows))[overfilled], overfilled.argmax()
        raise ValueError(
            f"{name_rows(rows)}: the groups together have more residents than the capacity, "
            f"such as {residents[first]:,} in {cells[first]:,} cells."
        )


def _without_empty(groups: Counts, notices: list[str]) -> Counts:
    empty = [name for name, counts in groups.items() if not any(counts)]
    if (first := next(iter(groups))) in empty:
        raise ValueError(
            f"the first group, {shown(first)}, has nobody. Leaving it out would pass settings such "
            "as model.first_wanted to another group, so name the groups with columns.groups."
        )
    notices.extend(f"the group {shown(name)} has nobody, so it is left out." for name in empty)
    return {name: counts for name, counts in groups.items() if name not in empty}


def _names(cells: dict[int, str]) -> tuple[str, ...]:
    names = {row: plain_text(cell) for row, cell in cells.items()}
    if unnamed := [row for row, name in names.items() if not name]:
        raise ValueError(f"row {unnamed[0]} has no name.")
    _check_distinct(names, "are both named")
    return tuple(names.values())


def _check_distinct(labels: dict[int, str], have_in_common: str) -> None:
    first_rows: dict[str, int] = {}
    for row, label in labels.items():
        if label and (first := first_rows.setdefault(label, row)) != row:
            raise ValueError(
                f"rows {first} and {row} {have_in_common} {shown(label)}. Give each block one "
                "row: groups go in columns, which columns.groups names. If these are different "
                "blocks, set columns.name to a column that tells them apart."
            )
