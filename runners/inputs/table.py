"""Reads a table of blocks or points as spreadsheets, statistics offices and GIS programs save it.

Its errors are ValueErrors, to which the caller adds the file's name.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice

from runners.inputs import margins
from runners.inputs.numerals import DECIMAL_COMMA, FRACTION, ONE_MARK, Notation, is_numeral

SEPARATORS = "\t,;|"  # a lone column takes the first, which leaves 1,200 whole
MARGIN_ROWS = 100  # above the header, and also allowed for below the table
NAMED_ROWS = 10
MAX_HEADING = 500  # letters; a census's can be whole sentences
COMMENT = re.compile(r"#+(\s|\|*$)")  # with no space, #4 is a name
PADDING = re.compile(r'" +(?=[\t,;|\n])')


@dataclass
class Table:
    """Rows are numbered as a spreadsheet shows them. Empty ones are left out."""

    separator: str
    header_row: int
    header: list[str]
    rows: dict[int, list[str]] = field(default_factory=dict)
    empty_rows: list[int] = field(default_factory=list)  # with separators, unlike a blank line
    notices: list[str] = field(default_factory=list)
    names_are_row_numbers: bool = False

    def column(self, index: int) -> dict[int, str]:
        return {row: cells[index] if index < len(cells) else "" for row, cells in self.rows.items()}

    def skip(self, rows: Collection[int], reason: str) -> None:
        if rows:
            self.notices.append(f"skipped {name_rows(rows)}, {reason}.")
        for row in rows:
            del self.rows[row]

    def trim(self, numeric: list[int], holds_data: Callable[[list[str]], bool]) -> None:
        """Skip comments, and then further headers and notes, which never `holds_data`."""
        comments = [row for row, cells in self.rows.items() if COMMENT.match("|".join(cells))]
        self.skip(comments, "as a comment")
        headers = margins.further_headers(self.header, self.rows, numeric, holds_data)
        self.skip(headers, "as a further header")
        self.skip(margins.notes(self.rows, numeric, holds_data), "as notes below the table")
        if marked := [row for row, cells in self.rows.items() if re.match(r"#\D|//", cells[0])]:
            self.notices.append(f"read {name_rows(marked)}: a comment starts with # and a space.")
        if not self.rows:
            raise ValueError("there are no rows below the header.")
        self._check_widths(numeric, holds_data)

    def notation(self, whole: list[int]) -> Notation:
        """`whole` are the columns of whole numbers, in which 1,200 may be twelve hundred."""
        counts = [cell for index in whole for cell in self.column(index).values()]
        if self.separator == ";" and (cell := next(filter(ONE_MARK.fullmatch, counts), None)):
            self.notices.append(f"the comma in {cell} is read as a mark for thousands.")
        comma = next(filter(DECIMAL_COMMA.match, chain.from_iterable(self.rows.values())), None)
        return Notation(self.separator == ";", comma, any(map(FRACTION.fullmatch, counts)))

    def _check_widths(self, numeric: list[int], holds_data: Callable[[list[str]], bool]) -> None:
        """An unquoted 1,200 spills into the next column, and must not be read as 1."""
        width = len(self.header)
        lengths = (len(cells) for cells in self.rows.values() if holds_data(cells))
        narrow, wide = sorted([width, min(lengths, default=width)])
        for row, cells in self.rows.items():
            split = self.separator == "," and any(
                len(cells) > (wide if index + 1 in numeric else narrow)
                and re.fullmatch(r"\d{1,3},\d{3}", ",".join(cells[index : index + 2]))
                for index in numeric
            )
            if split or any(cells[width:]):
                raise ValueError(
                    f"row {row} has more cells than the header or another row: "
                    f"{shown(self.separator.join(cells))}. Put quotes around a value that holds "
                    f"{self.separator!r}, and give every row the same number of cells."
                )


def read_table(text: str, rate_heading: Callable[[str], float], max_rows: int) -> Table:
    """The table under the row whose cells rate highest as headings, or else under any words."""
    previous_limit = csv.field_size_limit(2**31 - 1)  # a geometry is one long cell
    try:
        header = _find_header(text, rate_heading)
        if not (header := header or _find_header(text, lambda cell: not is_numeral(cell))):
            start = shown(text[:1000].strip().partition("\n")[0])
            raise ValueError(f"it has no header row. It starts with {start}.")
        table = Table(*header)
        records = enumerate(_records(text, table.separator), 1)
        for row, cells in islice(records, table.header_row, None):
            if any(stripped := list(map(_unpadded, cells))):
                table.rows[row] = stripped
            elif cells:
                table.empty_rows.append(row)
            if len(table.rows) > max_rows + MARGIN_ROWS:
                raise ValueError(f"it has too many rows: the limit is {max_rows:,}.")
    finally:
        csv.field_size_limit(previous_limit)
    return table


def is_frame(source: object) -> bool:
    """Whether it is a table of pandas, or of a library like it."""
    return hasattr(type(source), "columns")


def check_pandas(frame: object) -> None:
    import pandas as pd  # slow to import, and needed only by those who have it loaded

    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"it is a table of {type(frame).__module__.partition('.')[0]}, and must be one of "
            "pandas. Convert it with .to_pandas() for Polars or Arrow, after .collect() if it is "
            "lazy, or with .compute().reset_index(drop=True) for Dask."
        )


def name_rows(rows: Collection[int]) -> str:
    names = [f"row {row}" for row in islice(rows, NAMED_ROWS)]
    if len(rows) > NAMED_ROWS:
        names.append(f"{len(rows) - NAMED_ROWS:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def refuse_rows(problems: Mapping[int, str], fault: str, advice: str = "") -> None:
    """Explain the first bad row and name the others, so that one try shows them all."""
    if rows := sorted(problems):
        every = f" In all, {len(rows):,} rows {fault}: {name_rows(rows)}." if rows[1:] else ""
        raise ValueError(f"row {rows[0]}{problems[rows[0]]}{every} {advice}".rstrip())


def shown(text: str) -> str:
    return repr(text if len(text) <= 80 else f"{text[:80]}…")


def positions(names: Mapping[int, str]) -> dict[str, int]:
    """Each name's column, from each column's name."""
    columns: dict[str, int] = {}
    for index, name in names.items():
        if columns.setdefault(name, index) != index:
            raise ValueError(f"two columns are named {name}.")
    return columns


def _find_header(
    text: str, rate_heading: Callable[[str], float]
) -> tuple[str, int, list[str]] | None:
    """Its separator, row and cells.

    A title may be one of our headings, but it is narrower. A header may be a comment, as NumPy
    writes it, but then it yields to one that is not.
    """
    best, best_rank = None, (0.0, False, 0.0, False, 0)
    for separator in SEPARATORS:
        rows = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
        ours: list[int] = []  # the columns of the best header so far with this separator
        for row, cells in enumerate(islice(rows, MARGIN_ROWS), 1):
            header = headings(cells)
            plain = bool(cells) and header[0] == _unpadded(cells[0])
            if plain and any(is_numeral(header[index]) for index in ours if index < len(header)):
                break  # its data have begun, and they may hold any words
            ratings = [rate_heading(cell) if 0 < len(cell) < MAX_HEADING else 0 for cell in header]
            width = sum(map(bool, header))
            rank = max(ratings, default=0), plain and width > 1, sum(ratings), plain, width
            if any(ratings) and rank > best_rank:
                best, best_rank = (separator, row, header), rank
                if width > 1:
                    ours = [index for index, rating in enumerate(ratings) if rating]
    return best


def headings(cells: list[str]) -> list[str]:
    uncommented = [re.sub(r"^\s*#+\s*(?=\w)", "", cell) for cell in cells[:1]]
    return list(map(_unpadded, uncommented + cells[1:]))


def _unpadded(cell: str) -> str:
    return cell.strip().strip("\0").strip()  # fixed-width exports pad with NUL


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
            unpadded = [PADDING.sub('"', line) for line in record_lines]
            try:
                list(csv.reader(unpadded, reader.dialect, strict=True))
            except csv.Error as error:
                line = reader.line_num - len(record_lines) + 1
                raise ValueError(f"line {line}: {error}. Check its quotation marks.") from None
        record_lines.clear()
        yield cells
