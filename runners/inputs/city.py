"""Reads a city from a CSV file or a DataFrame."""

import reprlib
import sys
import unicodedata
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from runners.inputs.columns import Columns, check_groups, find_columns, rate_heading
from runners.inputs.frame import city_table
from runners.inputs.margins import is_labelled_note
from runners.inputs.numerals import Notation, is_numeral
from runners.inputs.table import Table, is_frame, name_rows, read_table, shown
from runners.inputs.text import read_text
from runners.inputs.totals import check_totals
from schelling import City, SettingError
from schelling.city import MAX_BLOCKS, MAX_CELLS

if TYPE_CHECKING:
    import pandas as pd


def read_city(path: "str | PathLike[str] | pd.DataFrame") -> City:
    """Read a city from a table with a row for each block.

    The columns are ``capacity``, the block's cells, and optionally its ``name`` and its
    ``residents`` at the start. In place of ``residents``, two or more columns ``residents_NAME``
    give groups. Columns that are not used, and rows that are skipped or may be totals, are named
    on standard error.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        A CSV file, or a DataFrame, which is read by the same rules. If a DataFrame has no ``name``
        column, its index gives the names, unless it is 0, 1, 2, ...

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
    >>> counts = {"capacity": [120, 80], "residents_old": [70, 9], "residents_young": [35, 60]}
    >>> city = read_city(pd.DataFrame(counts, index=["Abbey", "Castle"]))
    >>> city.names, city.residents, list(city.groups)
    (('Abbey', 'Castle'), (105, 69), ['old', 'young'])
    """
    if is_frame(path):
        title, text = "City DataFrame, with rows counted from 1", None
    elif isinstance(path, str | PathLike):
        file = Path(path).expanduser()
        title, text = f"City file {file}", read_text(file)
    else:
        raise SettingError(f"A city is a CSV file or a pandas DataFrame, not {reprlib.repr(path)}.")
    try:
        if text is None:
            table = city_table(path)
        else:
            table = read_table(text, rate_heading, MAX_BLOCKS, "has a column named capacity")
        city = _city(table)
    except ValueError as error:
        raise SettingError(f"{title}: {error}") from None
    for notice in table.notices:
        print(f"Notice: {title}: {notice}", file=sys.stderr)
    return city


def _city(table: Table) -> City:
    columns = find_columns(table)
    numeric = columns.numeric

    def holds_data(cells: list[str]) -> bool:
        numbers = any(is_numeral(cells[index]) for index in numeric if index < len(cells))
        return numbers and not is_labelled_note(cells)

    table.trim(numeric, holds_data)
    notation = table.notation(numeric)
    _skip_blocks_without_cells(table, columns)
    columns = _without_unused(table, columns)
    capacity = _counts(table, columns.capacity, notation, 1, [MAX_CELLS] * len(table.rows))
    residents = {
        group: _counts(table, index, notation, 0, capacity)
        for group, index in columns.residents.items()
    }
    counts = [np.array(capacity)]
    if residents:
        counts.append(np.sum([*residents.values()], axis=0))
    groups = residents if len(residents) > 1 else None
    if groups:
        check_groups(groups)
        _check_room(table, *counts)
    check_totals(table, columns.name, np.column_stack(counts))
    names = None if columns.name is None else _names(table.column(columns.name))
    return City(capacity, residents.get(""), names, groups)


def _skip_blocks_without_cells(table: Table, columns: Columns) -> None:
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


def _without_unused(table: Table, columns: Columns) -> Columns:
    """Names or plain residents that are blank throughout are not given. Says what is left out."""
    filled = {index for index in range(len(table.header)) if any(table.column(index).values())}
    residents = {group: i for group, i in columns.residents.items() if group or i in filled}
    used = Columns(columns.capacity, residents, columns.name if columns.name in filled else None)
    unused = [
        shown(heading) if heading else f"column {index + 1}"
        for index, heading in enumerate(table.header)
        if index not in (*used.numeric, used.name) and (heading or index in filled)
    ]
    if unused:
        start = "" if residents else " With no residents, model.density sets the start."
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


def _names(cells: dict[int, str]) -> tuple[str, ...]:
    rows: dict[str, int] = {}
    for row, cell in cells.items():
        name = unicodedata.normalize("NFC", " ".join(cell.split()))
        if not name:
            raise ValueError(f"row {row} has no name, though others do.")
        if name in rows:
            raise ValueError(f"rows {rows[name]} and {row} are both named {shown(name)}.")
        rows[name] = row
    return tuple(rows)
