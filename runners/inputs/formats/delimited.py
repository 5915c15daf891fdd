"""Reads a table from text, whichever character separates its cells."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice, takewhile

from runners.inputs.table import (
    MARGIN_ROWS,
    MAX_COLUMNS,
    MAX_TABLE_CELLS,
    Table,
    check_size,
    find_header,
    first_rows,
    shown,
    unpadded,
)

SEPARATORS = "\t,;|"  # a lone column takes the first, which leaves 1,200 whole
PADDING = re.compile(r'" +(?=[\t,;|\n])')
MAX_LINES = 3 * 10**6
START = 10**7  # characters, within which the header ends


def read_table(text: str, rate_heading: Callable[[str], float], max_rows: int) -> Table:
    if (lines := text.count("\n")) > MAX_LINES:
        raise ValueError(
            f"it has {lines:,} lines, counting empty ones. The limit is {MAX_LINES:,} lines, "
            f"and {max_rows:,} rows."
        )
    previous_limit = csv.field_size_limit(2**31 - 1)  # a geometry is one long cell
    try:
        table = _header(text[:START], rate_heading)
        if text.count(table.separator) > MAX_TABLE_CELLS:
            raise ValueError(f"it has too many cells: the limit is {MAX_TABLE_CELLS:,}.")
        records = _records(text, table.separator)
        table.fill((list(map(unpadded, row)) if any(row) else row for row in records), max_rows)
    finally:
        csv.field_size_limit(previous_limit)
    return table


def _header(start: str, rate_heading: Callable[[str], float]) -> Table:
    """A line with too many commas ends the search, but may only hold a geometry."""

    def top(separator: str) -> list[list[str]]:
        lines = takewhile(lambda line: line.count(separator) < MAX_COLUMNS, _lines(start))
        return first_rows(csv.reader(lines, delimiter=separator, skipinitialspace=True))

    table = find_header({separator: top(separator) for separator in SEPARATORS}, rate_heading)
    if not table or len(table.header) == 1:
        for line in islice(_lines(start), MARGIN_ROWS):
            check_size(1, 1 + max(map(line.count, SEPARATORS)))
    if not table:
        first = shown(start[:1000].strip().partition("\n")[0])
        raise ValueError(f"it has no header row. It starts with {first}.")
    return table


def _lines(text: str) -> Iterator[str]:
    return (f"{line[1]}\n" for line in re.finditer(r"(?!\Z)(.*)\n?", text))


def _records(text: str, separator: str) -> Iterator[list[str]]:
    """A stray quotation mark is harmless within its line. Past that, it would swallow rows."""
    record_lines: list[str] = []

    def remembered() -> Iterator[str]:
        for line in _lines(text):
            record_lines.append(line)
            yield line

    reader = csv.reader(remembered(), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if len(record_lines) > 1 or (cells and "\n" in cells[-1]):
            tight = [PADDING.sub('"', line) for line in record_lines]
            try:
                list(csv.reader(tight, reader.dialect, strict=True))
            except csv.Error as error:
                line = reader.line_num - len(record_lines) + 1
                raise ValueError(f"line {line}: {error}. Check its quotation marks.") from None
        record_lines.clear()
        yield cells
