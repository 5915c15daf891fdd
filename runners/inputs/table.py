"""Reads a table of blocks or points as spreadsheets, statistics offices and GIS programs save it.

Its errors are ValueErrors, to which the caller adds the file's name.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice

from runners.inputs import margins
from runners.inputs.numerals import DECIMAL_COMMA, FRACTION, ONE_MARK, Notation, is_numeral
from schelling import SettingError

MAX_BYTES = 250 * 10**6
MAX_COLUMNS = 20_000
MAX_TABLE_CELLS = 10**8
MARGIN_ROWS = 100  # above the header, and also allowed for below the table
NAMED_ROWS = 10
MAX_HEADING = 500  # letters; a census's can be whole sentences
COMMENT = re.compile(r"#+(\s|\|*$)")  # with no space, #4 is a name

Tops = Mapping[str, list[list[str]]]  # a file's first rows, as each separator would split them


@dataclass
class Table:
    """Rows are numbered as a spreadsheet shows them. Empty ones are left out."""

    separator: str  # empty for a sheet or a DataFrame
    header_row: int
    header: list[str]
    rows: dict[int, list[str]] = field(default_factory=dict)
    empty_rows: list[int] = field(default_factory=list)  # with separators, unlike a blank line
    notices: list[str] = field(default_factory=list)
    names_are_row_numbers: bool = False

    def fill(self, records: Iterable[list[str]], max_rows: int) -> None:
        """Take the rows below the header, from all the rows of its file."""
        for row, cells in islice(enumerate(records, 1), self.header_row, None):
            if any(cells):
                self.rows[row] = cells
                width = max(len(cells), len(self.header))
                check_size(len(self.rows) - MARGIN_ROWS, width, max_rows)
            elif cells:
                self.empty_rows.append(row)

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
        if self.separator:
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
        lengths = map(len, filter(holds_data, sorted(self.rows.values(), key=len)))
        narrow, wide = sorted([width, next(lengths, width)])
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


def check_size(rows: int, columns: int, max_rows: float = math.inf) -> None:
    if rows > max_rows:
        raise SettingError(f"it has too many rows: the limit is {max_rows:,}.")
    if columns > MAX_COLUMNS or rows * columns > MAX_TABLE_CELLS:
        raise SettingError(
            f"it has too many columns: the limit is {MAX_COLUMNS:,} columns, and "
            f"{MAX_TABLE_CELLS:,} cells in all. Save it without the columns that are not used."
        )


def check_unpacked(size: int) -> None:
    if size > MAX_BYTES:
        raise SettingError(
            f"it is too large once unpacked: the limit is {MAX_BYTES // 10**6} MB. Save it as "
            "CSV, without the columns that are not used."
        )


def is_frame(source: object) -> bool:
    """Whether it is a table of pandas, or of a library like it."""
    return hasattr(type(source), "columns")


def check_frame(frame: object, max_rows: int) -> None:
    import pandas as pd  # slow to import, and needed only by those who have it loaded

    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"it is a table of {type(frame).__module__.partition('.')[0]}, and must be one of "
            "pandas. Convert it with .to_pandas() for Polars or Arrow, after .collect() if it is "
            "lazy, or with .compute().reset_index(drop=True) for Dask."
        )
    check_size(len(frame), len(frame.columns), max_rows)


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


def first_rows(rows: Iterable[list[str]]) -> list[list[str]]:
    """Those among which the header is sought. Wide rows are no titles, so a few will do."""
    top, cells_left = [], MAX_COLUMNS
    for cells in islice(rows, MARGIN_ROWS):
        top.append(cells)
        if (cells_left := cells_left - sum(map(bool, cells))) < 0:
            break
    return top


def find_header(tops: Tops, rate_heading: Callable[[str], float]) -> Table | None:
    """An empty table under the row whose cells rate highest as headings, or else any words."""
    return _best_header(tops, rate_heading) or _best_header(tops, lambda cell: not is_numeral(cell))


def _best_header(tops: Tops, rate_heading: Callable[[str], float]) -> Table | None:
    """A title may be one of our headings, but it is narrower.

    A header may be a comment, as NumPy writes it, but then it yields to one that is not.
    """
    best, best_rank = None, (0.0, False, 0.0, False, 0)
    for separator, rows in tops.items():
        ours: list[int] = []  # the columns of the best header so far with this separator
        for row, cells in enumerate(rows, 1):
            header = headings(cells)
            plain = bool(cells) and header[0] == unpadded(cells[0])
            if plain and any(is_numeral(header[index]) for index in ours if index < len(header)):
                break  # its data have begun, and they may hold any words
            ratings = [rate_heading(cell) if 0 < len(cell) < MAX_HEADING else 0 for cell in header]
            width = sum(map(bool, header))
            rank = max(ratings, default=0), plain and width > 1, sum(ratings), plain, width
            if any(ratings) and rank > best_rank:
                best, best_rank = Table(separator, row, header), rank
                if width > 1:
                    ours = [index for index, rating in enumerate(ratings) if rating]
    return best


def headings(cells: list[str]) -> list[str]:
    uncommented = [re.sub(r"^\s*#+\s*(?=\w)", "", cell) for cell in cells[:1]]
    return list(map(unpadded, uncommented + cells[1:]))


def unpadded(cell: str) -> str:
    return cell.strip().strip("\0").strip()  # fixed-width exports pad with NUL


def plain_text(text: str) -> str:
    """With one form for each accent, and one for each space."""
    return unicodedata.normalize("NFC", " ".join(text.split()))
