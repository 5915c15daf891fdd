"""Reads a city from a CSV file, as spreadsheets save it."""

import csv
import difflib
import io
import re
import unicodedata
from decimal import Decimal
from itertools import islice
from os import PathLike
from pathlib import Path

from runners.settings.files.text import read_text
from schelling import City, SettingError
from schelling.city import MAX_CELLS

COLUMNS = ("capacity", "residents", "name")
SEPARATORS = "\t,;|"  # a lone column takes the first, which leaves 1,200 whole
TITLE_ROWS = 100
TOTAL = re.compile(r"(grand |sub-?)?total(s|e)?( \d+)?:?|sum(me|a)?:?|(ins)?gesamt:?|totaal", re.I)

Rows = dict[int, list[str]]


def read_city(path: str | PathLike[str]) -> City:
    """One row a block: `capacity`, and optionally `name` and `residents`."""
    path = Path(path).expanduser()
    text = read_text(path)
    try:
        return _parse(text)
    except (ValueError, csv.Error) as error:
        raise SettingError(f"City file {path}: {error}") from None


def _parse(text: str) -> City:
    separator, header_row, header = _find_header(text)
    rows = {
        number: cells
        for number, cells in enumerate(_reader(text, separator, strict=True), 1)
        if number > header_row and any(cell.strip() for cell in cells)
    }
    if not rows:
        raise ValueError("there are no rows below the header.")
    columns = _columns(header, header_row)
    _check_widths(rows, len(header), [columns[c] for c in COLUMNS[:2] if c in columns], separator)
    cells = {
        column: {number: "".join(row[at : at + 1]).strip() for number, row in rows.items()}
        for column, at in columns.items()
    }

    def counts(column: str, low: int, highs: list[int]) -> tuple[int, ...]:
        found = []
        for (number, cell), high in zip(cells[column].items(), highs, strict=True):
            try:
                found.append(_count(cell, separator, low, high))
            except ValueError as error:
                raise ValueError(f"row {number}: {column} {cell!r} {error}") from None
        return tuple(found)

    capacity = counts("capacity", 1, [MAX_CELLS] * len(rows))
    _check_total(rows, capacity)
    given = {column for column in cells if any(cells[column].values())}
    return City(
        capacity,
        counts("residents", 0, list(capacity)) if "residents" in given else None,
        _names(cells["name"]) if "name" in given else None,
    )


def _reader(text: str, separator: str, strict: bool = False) -> list[list[str]]:
    text = re.sub(rf'" +(?=[{separator}\n])', '"', text)  # padding after a closing quote
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        return list(islice(rows, None if strict else TITLE_ROWS))
    except csv.Error as error:
        raise ValueError(f"line {rows.line_num}: {error}. Check its quotation marks.") from None


def _find_header(text: str) -> tuple[str, int, list[str]]:
    """The separator, row and cells of the widest row that names a capacity column."""
    found = [
        (separator, number, header)
        for separator in SEPARATORS
        for number, cells in enumerate(_reader(text[:100_000], separator), 1)
        if "capacity" in (header := [cell.strip().casefold() for cell in cells])
    ]
    if not found:
        start = text.strip().partition("\n")[0][:80]
        raise ValueError(f"no header row has a column named capacity. It starts with {start!r}.")
    return max(found, key=lambda candidate: sum(map(bool, candidate[2])))


def _columns(header: list[str], row: int) -> dict[str, int]:
    for column in COLUMNS:
        if header.count(column) > 1:
            raise ValueError(f"row {row}: two columns are named {column}.")
        # A misspelt optional column would otherwise be passed over as an extra one.
        near = difflib.get_close_matches(column, header, 1, 0.85)
        near += [cell for cell in header if column == "residents" and cell.startswith("resident")]
        if column not in header and near:
            raise ValueError(f"row {row}: is the column {near[0]!r} meant as {column}? Rename it.")
    return {column: header.index(column) for column in COLUMNS if column in header}


def _check_widths(rows: Rows, width: int, numeric: list[int], separator: str) -> None:
    """An unquoted 1,200 spills into the next column, and must not be read as 1."""
    narrow, wide = sorted([width, min(map(len, rows.values()))])
    for number, cells in rows.items():
        split = separator == "," and any(
            len(cells) > (wide if at + 1 in numeric else narrow)
            and re.fullmatch(r"\d{1,3},\d{3}", ",".join(cells[at : at + 2]))
            for at in numeric
        )
        if split or any(cell.strip() for cell in cells[width:]):
            raise ValueError(
                f"row {number} has more cells than the header or another row: "
                f"{separator.join(cells)!r}. Put quotes around a value that holds {separator!r}, "
                "and give every row the same number of cells."
            )


def _check_total(rows: Rows, capacity: tuple[int, ...]) -> None:
    """A total is named as one, or is the others' sum and is labelled or set apart."""
    total, numbers = sum(capacity), list(rows)
    apart = len(rows) > 2 and numbers[-1] - numbers[-2] > numbers[1] - numbers[0]
    for (number, cells), own in zip(rows.items(), capacity, strict=True):
        marked = re.search(r"\b(totals?|sum|all)\b", " ".join(cells), re.I)
        is_sum = 2 * own == total and (marked or (apart and number == numbers[-1]))
        if is_sum or any(TOTAL.fullmatch(cell.strip()) for cell in cells):
            raise ValueError(f"row {number} looks like a total, not a block. Remove or rename it.")


def _count(cell: str, separator: str, low: int, high: int) -> int:
    # With semicolons the comma is often the decimal mark, so 1,000 may mean 1.
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) or (
        separator == ";" and re.fullmatch(r"[1-9]\d{0,2},000", cell)
    ):
        raise ValueError("is ambiguous: is the mark for thousands or decimals? Write it without.")
    grouped = re.fullmatch(r"([1-9]\d{0,2}([,.'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,]0+)?", cell)
    plain = grouped[1].replace(grouped[2], "") if grouped else cell.replace(",", ".")
    if re.fullmatch(r"\+?\d+(\.\d*)?([eE][+-]?\d{1,2})?", plain):
        value = Decimal(plain)
        if value == int(value) and low <= value <= high:
            return int(value)
    raise ValueError(f"is not a whole number from {low} to {high:,}.")


def _names(cells: dict[int, str]) -> tuple[str, ...]:
    rows: dict[str, int] = {}
    for number, cell in cells.items():
        name = unicodedata.normalize("NFC", " ".join(cell.split()))
        if not name:
            raise ValueError(f"row {number} has no name, though others do.")
        if name in rows:
            raise ValueError(f"rows {rows[name]} and {number} are both named {name!r}.")
        rows[name] = number
    return tuple(rows)
