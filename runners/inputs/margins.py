"""Tells a table's further headers and its notes from rows of data with a bad value.

To skip such a row would change the result, so a row in doubt stays, and is refused.
"""

import re
from collections.abc import Callable, Mapping
from itertools import islice, takewhile

from runners.inputs.numerals import NO_VALUE, is_numeral

MAX_HEADERS = 4
NOTE_WORDS = (
    r"(foot)?notes?|(data )?sources?|quellen?|fuentes?|fonte|bron|stand|date|copyright|legend"
    r"|(last )?updated|generated( on)?|downloaded( on)?|retrieved|exported( on)?"
)
NOTE_LABEL = re.compile(rf"({NOTE_WORDS})(\(s\))?\s*(:.*)?|©.*|# .*", re.I | re.S)
NOTE_MARK = re.compile(r"[*†‡#©¹²³]|[(\[]\w{1,2}[)\]]|\d\) |[-_=`]{3}|.*:( |$)", re.S)

Rows = Mapping[int, list[str]]


def further_headers(
    header: list[str], rows: Rows, numeric: list[int], holds_data: Callable[[list[str]], bool]
) -> list[int]:
    """Rows of descriptions or units under the header, and the header itself where it repeats."""
    top = dict(islice(rows.items(), MAX_HEADERS + 1))
    first_data = next((cells for cells in top.values() if holds_data(cells)), None)

    def describes(row: int) -> bool:
        cells = top[row]
        headings = [cell for index, cell in enumerate(cells) if index in numeric and cell]
        return (
            first_data is not None
            and not holds_data(cells)
            and bool(headings)
            and all(map(_is_heading, headings))
            and not any(map(_alike, cells, first_data))
        )

    repeats = [row for row, cells in rows.items() if cells == header]
    return sorted({*takewhile(describes, top), *repeats})


def _is_heading(cell: str) -> bool:
    worded = re.search(r"[^\W\d]{3}|---|^[(\[].*[)\]]$", cell)
    return bool(worded) and not NO_VALUE.fullmatch(cell) and not re.match(r"[<>~≈]?\d{1,3}\b", cell)


def _alike(cell: str, other: str) -> bool:
    """Whether two cells look like labels of one series: A and B, or Tract 1 and Tract 2."""
    words, others = cell.split(), other.split()
    if not words or len(words) != len(others) or not re.search(r"\w", cell):
        return False
    if len(words) > 1:
        return words[0] == others[0] and cell != other
    return len(cell) == len(other) == 1 or re.sub(r"\d+", "0", cell) == re.sub(r"\d+", "0", other)


def notes(rows: Rows, holds_data: Callable[[list[str]], bool]) -> list[int]:
    """The rows from the first that reads as a note, among those below the last with data."""
    below = list(takewhile(lambda row: not holds_data(rows[row]), reversed(list(rows))))[::-1]
    data = list(rows)[: len(rows) - len(below)]
    if not (data and below):
        return []
    usual_gap = data[-1] - data[-2] if len(data) > 1 else 1
    label_words = max(len(_first_text(rows[row])[:200].split()) for row in data)
    for index, (above, row) in enumerate(zip([data[-1], *below], below, strict=False)):
        if _reads_as_note(rows[row], label_words, set_apart=row - above > usual_gap):
            return below[index:]
    return []


def is_labelled_note(cells: list[str]) -> bool:
    """Such as `Date:,2021`, whose number is no block's. A bare word may be a town, as Bron is."""
    text = _first_text(cells)
    return bool(NOTE_LABEL.fullmatch(text)) and not text.isalpha()


def _reads_as_note(cells: list[str], label_words: int, set_apart: bool) -> bool:
    text = _first_text(cells)
    filled = [cell for cell in cells if cell]
    if is_labelled_note(cells):
        return True
    if NOTE_LABEL.fullmatch(text) and (set_apart or text.lower().startswith(("note", "source"))):
        return True
    if any(NO_VALUE.fullmatch(cell) or not re.search(r"\w\w", cell) for cell in filled[1:]):
        return False  # a block whose numbers are withheld
    if is_numeral(text) or NO_VALUE.fullmatch(text):
        return False
    words = len(text.split())
    sentence = words > label_words + 1 or (words > 2 and filled[-1].endswith("."))
    return bool(NOTE_MARK.match(text)) or sentence or (set_apart and words > label_words)


def _first_text(cells: list[str]) -> str:
    return next(cell for cell in cells if cell)
