"""Reads the cells and the residents of a table's blocks, and checks that they fit together."""

import numpy as np

from runners.inputs.columns import OTHERS, Columns
from runners.inputs.groups import check_sums, named_sums
from runners.inputs.numerals import Notation, is_numeral
from runners.inputs.table import Table, name_rows, refuse_rows, shown
from runners.inputs.totals import check_totals, row_of_the_whole
from schelling.city import MAX_CELLS, MAX_GROUPS

Counts = dict[str, tuple[int, ...]]  # each group's residents by block


def skip_blocks_without_cells(table: Table, columns: Columns) -> int:
    """Returns how many there were."""
    if columns.capacity is None:
        return 0

    def is_zero(cell: str) -> bool:
        return is_numeral(cell) and not cell.lower().partition("e")[0].strip("+-0.,")

    empty = [row for row, cell in table.column(columns.capacity).items() if is_zero(cell)]
    inhabited = {
        row: f": capacity '0' leaves no room for its {cells[row]} residents."
        for cells in map(table.column, reversed(columns.numeric))
        for row in empty
        if is_numeral(cells[row]) and not is_zero(cells[row])
    }
    refuse_rows(inhabited, "have residents but no cells")
    if len(empty) == len(table.rows):
        raise ValueError(f"no block has any cells: capacity is 0 in {name_rows(empty)}.")
    table.skip(empty, "where capacity is 0")
    return len(empty)


def read_counts(
    table: Table, columns: Columns, notation: Notation, guessed: bool
) -> tuple[tuple[int, ...] | None, Counts]:
    """The capacities and each group's residents. The user did not name `guessed` groups."""
    numbers = _whole_numbers(table, columns, notation)
    while (whole := row_of_the_whole(numbers)) is not None:
        reason = "which is the sum of all the others and would count everybody twice"
        table.skip([list(table.rows)[whole]], reason)
        numbers = np.delete(numbers, whole, axis=0)
    column = dict(zip(columns.numeric, numbers.T, strict=True))
    groups = {
        name: np.sum([column[i] for i in at], axis=0) for name, at in columns.residents.items()
    }
    sizes = [] if columns.capacity is None else [column[columns.capacity]]
    if groups:
        everybody = np.sum([*groups.values()], axis=0)
        if columns.total is not None:
            total = column[columns.total]
            _check_within(table, everybody, total, shown(table.header[columns.total]), "people")
            groups[OTHERS], everybody = total - everybody, total
        room = sizes[0] if sizes else np.full_like(everybody, MAX_CELLS)
        _check_within(table, everybody, room, "the capacity", "cells")
        sizes.append(everybody)
    residents = {name: tuple(counts.tolist()) for name, counts in groups.items()}
    if residents and "" not in residents:
        residents = _without_empty(residents, table.notices)
        if guessed:
            check_sums(residents)
        else:
            parts = {table.header[index]: column[index].tolist() for index in columns.counted}
            table.notices += named_sums(parts if len(parts) <= MAX_GROUPS else residents)
    check_totals(table, columns.name, np.column_stack(sizes))
    return None if columns.capacity is None else tuple(sizes[0].tolist()), residents


def _whole_numbers(table: Table, columns: Columns, notation: Notation) -> np.ndarray:
    """By (row, numeric column). The capacity comes first, and bounds the rest of its row."""
    numbers: list[list[int]] = []
    problems: dict[int, str] = {}
    room: dict[int, int] = {}
    for index in columns.numeric:
        least = int(index == columns.capacity)
        numbers.append([])
        for row, cell in table.column(index).items():
            try:
                numbers[-1].append(_count(cell, notation, least, room.get(row, MAX_CELLS)))
            except ValueError as error:
                problems.setdefault(row, f": {table.header[index]} {shown(cell)} {error}")
                continue
            if index == columns.capacity:
                room[row] = numbers[-1][-1]
    first, cells = next(iter(table.rows.items()))
    advice = ""
    if not any(is_numeral(cell) for index, cell in enumerate(cells) if index in columns.numeric):
        advice = f"Row {first} may be part of the header. If so, delete it, or start it with '# '."
    refuse_rows(problems, "have a missing or bad count", advice if table.header_row else "")
    return np.array(numbers, np.int64).T


def _count(cell: str, notation: Notation, least: int, most: int) -> int:
    count = notation.count(cell)
    if count is not None and least <= count <= most and count == int(count):
        return int(count)
    rounding = " Round estimates first." if count is not None and least < count < most else ""
    raise ValueError(f"is not a whole number from {least} to {most:,}.{rounding}")


def _check_within(
    table: Table, residents: np.ndarray, limits: np.ndarray, limit: str, unit: str
) -> None:
    if (over := residents > limits).any():
        rows, first = np.array(list(table.rows))[over], over.argmax()
        raise ValueError(
            f"{name_rows(rows)}: the groups together have more residents than {limit}, "
            f"such as {residents[first]:,} in {limits[first]:,} {unit}."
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
