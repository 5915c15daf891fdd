"""Reads a city from a CSV file."""

import difflib
import sys
import unicodedata
from os import PathLike
from pathlib import Path

import numpy as np

from runners.inputs import totals
from runners.inputs.margins import is_labelled_note
from runners.inputs.numerals import is_numeral, read_count
from runners.inputs.table import Table, name_rows, positions, read_table, shown
from runners.inputs.text import read_text
from schelling import City, SettingError
from schelling.city import MAX_BLOCKS, MAX_CELLS

COLUMNS = ("capacity", "residents", "name")
LABEL_LENGTH = 100  # a longer text is no label


def read_city(path: str | PathLike[str]) -> City:
    """One row a block: `capacity`, and optionally `name` and `residents`.

    Rows that are skipped, or that may be totals, are named on standard error.
    """
    path = Path(path).expanduser()
    text = read_text(path)
    try:
        table = read_table(text, _rate_heading, MAX_BLOCKS)
        if table is None or "capacity" not in map(str.casefold, table.header):
            start = shown(text[:1000].strip().partition("\n")[0])
            raise ValueError(f"no header row has a column named capacity. It starts with {start}.")
        city = _city(table)
    except ValueError as error:
        raise SettingError(f"City file {path}: {error}") from None
    for notice in table.notices:
        print(f"Notice: City file {path}: {notice}", file=sys.stderr)
    return city


def _rate_heading(cell: str) -> float:
    return {"capacity": 3, "residents": 1, "name": 1}.get(cell.casefold(), 0)


def _city(table: Table) -> City:
    columns = _columns(table)
    numeric = [columns[name] for name in COLUMNS[:2] if name in columns]

    def holds_data(cells: list[str]) -> bool:
        numbers = any(is_numeral(cells[index]) for index in numeric if index < len(cells))
        return numbers and not is_labelled_note(cells)

    table.trim(numeric, holds_data)
    _skip_blocks_without_cells(table, columns)
    given = {name: index for name, index in columns.items() if any(table.column(index).values())}
    counts = [_counts(table, columns, "capacity", [MAX_CELLS] * len(table.rows))]
    if "residents" in given:
        counts.append(_counts(table, columns, "residents", counts[0]))
    _check_totals(table, given.get("name"), np.array(counts).T)
    return City(
        tuple(counts[0]),
        tuple(counts[1]) if "residents" in given else None,
        _names(table.column(given["name"])) if "name" in given else None,
    )


def _columns(table: Table) -> dict[str, int]:
    header = [cell.casefold() for cell in table.header]
    for column in COLUMNS:
        # A misspelt optional column would otherwise be passed over as an extra one.
        near = difflib.get_close_matches(column, header, 1, 0.85)
        near += [cell for cell in header if column == "residents" and cell.startswith("resident")]
        if column not in header and near:
            question = f"is the column {near[0]!r} meant as {column}? Rename it."
            raise ValueError(f"row {table.header_row}: {question}")
    names = {index: cell for index, cell in enumerate(header) if cell in COLUMNS}
    return positions(names)


def _skip_blocks_without_cells(table: Table, columns: dict[str, int]) -> None:
    def is_zero(cell: str) -> bool:
        return is_numeral(cell) and not cell.lower().partition("e")[0].strip("+-0.,")

    empty = [row for row, cell in table.column(columns["capacity"]).items() if is_zero(cell)]
    residents = table.column(columns["residents"]) if "residents" in columns else {}
    for row in empty:
        if is_numeral(cell := residents.get(row, "")) and not is_zero(cell):
            raise ValueError(f"row {row}: capacity '0' leaves no room for its {cell} residents.")
    if len(empty) == len(table.rows):
        raise ValueError(f"no block has any cells: capacity is 0 in {name_rows(empty)}.")
    table.skip(empty, "where capacity is 0")


def _counts(table: Table, columns: dict[str, int], name: str, limits: list[int]) -> list[int]:
    least, counts = int(name == "capacity"), []
    for (row, cell), most in zip(table.column(columns[name]).items(), limits, strict=True):
        try:
            count = read_count(cell, table.separator)
            if count is None or not least <= count <= most or count != int(count):
                raise ValueError(f"is not a whole number from {least} to {most:,}.")
        except ValueError as error:
            raise ValueError(f"row {row}: {name} {shown(cell)} {error}") from None
        counts.append(int(count))
    return counts


def _check_totals(table: Table, name_column: int | None, counts: np.ndarray) -> None:
    """Refuse a row whose label and numbers both say so. If only one does, it may be a block."""
    rows = np.array(list(table.rows))
    texts = [list(table.column(index).values()) for index in range(len(table.header))]
    names = texts[name_column] if name_column is not None else _stand_in_names(texts)
    named = labelled = _say_total(names)
    for column in texts:  # in other columns, a word that most rows have marks none
        if 2 * (marked := _say_total(column)).sum() <= len(rows):
            labelled = labelled | marked

    refused = set(totals.labelled_totals(counts, labelled))
    refused |= {index for index, name in enumerate(names) if totals.BARE_LABEL.fullmatch(name)}
    whole = totals.sum_of_all_others(counts)
    # With no label at all, a gap above the last row is what marks a total.
    if whole == len(rows) - 1 and not names[whole] and rows[-1] - rows[-2] > rows[1] - rows[0]:
        refused.add(len(rows) - 1)
    if refused:
        looks = "looks like a total" if len(refused) == 1 else "look like totals"
        raise ValueError(
            f"{name_rows(rows[sorted(refused)])} {looks}, which would count blocks twice. "
            "Remove a total, or rename a real block."
        )

    advice = "It was read as a block. If it is a total, remove it."
    others = np.arange(len(rows)) != whole
    if whole is not None:
        table.notices.append(f"row {rows[whole]} is the sum of the others. {advice}")
    if groups := totals.sums_of_neighbours(counts[others]):
        listed = name_rows(rows[others][groups])
        table.notices.append(f"{listed}: each is the sum of the rows beside it. {advice}")
    if named.any():
        listed = name_rows(rows[named])
        table.notices.append(f"{listed}: the name suggests a total, but not the numbers. {advice}")


def _stand_in_names(texts: list[list[str]]) -> list[str]:
    """The first column, if it tells the rows apart."""
    first = texts[0]
    labels = [cell for cell in first if cell]
    if len(set(labels)) == len(labels) > 1 and not all(map(is_numeral, labels)):
        return first
    return [""] * len(first)


def _say_total(cells: list[str]) -> np.ndarray:
    saying = {
        cell for cell in set(cells) if len(cell) <= LABEL_LENGTH and totals.LABEL.search(cell)
    }
    return np.array([cell in saying for cell in cells])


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
