"""Finds the sheet of an Excel workbook that holds the table, and reads it as its CSV would be."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator
from io import BytesIO
from typing import Any
from zipfile import ZipFile

from runners.inputs.numerals import Stored, is_numeral
from runners.inputs.table import (
    Table,
    check_size,
    check_unpacked,
    find_header,
    first_rows,
    plain_text,
    shown,
    unpadded,
)
from schelling import SettingError

SHEET_ROWS = 2**20  # Excel's own limit


def read_workbook(
    data: bytes, rate_heading: Callable[[str], float], max_rows: int, required: Collection[str]
) -> tuple[str, Table]:
    """The sheet's name, and its table."""
    _check_parts(data)
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
    with contextlib.closing(book):
        tables, fits = {}, {}
        for sheet in book.worksheets:
            top = first_rows(_rows(sheet))
            if table := find_header({"": top}, rate_heading):
                tables[sheet.title] = table
                fits[sheet.title] = _fit(table, top, rate_heading, required)
        if not tables:
            raise SettingError("none of its sheets has a header row.")
        name = max(fits, key=fits.__getitem__)
        rivals = [other for other, fit in fits.items() if fit[0] and fit[:2] == fits[name][:2]]
        if len(rivals) > 1:
            listed = (shown(n) + " (hidden)" * (book[n].sheet_state != "visible") for n in rivals)
            raise SettingError(
                f"several sheets could be the table: {', '.join(listed)}. Save the one that you "
                "want as a file of its own."
            )
        table = tables[name]
        table.fill(_rows(book[name]), max_rows)
    table.empty_rows = [row for row in table.empty_rows if row < next(reversed(table.rows), 0)]
    return name, table


def _check_parts(data: bytes) -> None:
    """Count the rows and the cells in the XML, which is a hundred times faster than reading it."""
    with ZipFile(BytesIO(data)) as archive:
        check_unpacked(sum(part.file_size for part in archive.infolist()))
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                xml = archive.read(name)
                if rows := xml.count(b"<row"):
                    check_size(rows, (xml.count(b"<c ") + xml.count(b"<c>")) // rows, SHEET_ROWS)


def _fit(
    table: Table, top: list[list[str]], rate: Callable[[str], float], required: Collection[str]
) -> tuple[bool, bool, float, int]:
    """Whether it has the headings and numbers below them, and then how near it comes."""
    ours = {index: rating for index, cell in enumerate(table.header) if (rating := rate(cell))}
    present = {plain_text(cell).casefold() for cell in table.header}
    complete = bool(ours) and all(heading.casefold() in present for heading in required)
    below = (cell for row in top[table.header_row :] for i, cell in enumerate(row) if i in ours)
    return complete, any(map(is_numeral, below)), sum(ours.values()), sum(map(len, top))


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
    size = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        check_size(number, 1, SHEET_ROWS)
        texts = ["" if cell.value is None else _text(cell) for cell in cells]
        size += sum(map(len, texts)) + 8 * len(texts)  # a workbook holds a repeated text only once
        check_unpacked(size)
        while texts and not texts[-1]:
            texts.pop()
        yield texts or [""]


def _text(cell: Any) -> str:
    """A format such as 00000 gives a code its leading zeros. No other format changes a value."""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return unpadded(str(cell.value))
    if not float(f"{cell.value:.15g}").is_integer():  # Excel keeps 15 digits, and hides the rest
        return Stored(cell.value)
    digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0
    return str(round(cell.value)).zfill(digits)
