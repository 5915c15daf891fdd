"""Tells a table's further headers and its notes from rows of data with a bad value.

To skip such a row would change the result. So a row is skipped only for what it plainly says,
never for what it lacks, and a row in doubt stays, to be refused.
"""

import re
from collections.abc import Callable, Mapping
from itertools import islice, takewhile

from runners.inputs.numerals import NO_VALUE

MAX_HEADERS = 4
UNIT = re.compile(
    r"\b(number|count|total|estimate|value|unit|int(eger|\d+)?|float\d*|numeric|cell|place|home"
    r"|hous(e|ing|ehold)|dwelling|person|people|population|inhabitant|occupant|r[eé]sident[ei]?"
    r"|capacit[yéà]|share|fraction|rate|step|move|trial|budget|cooperation|density|anzahl"
    r"|wohnungen|einwohner|personen|nombre|logement|habitante?|vivienda|aantal|inwoner)s?\b"
    r"|^:?-{3,}:?$",
    re.I,
)
NUMBER = re.compile(r"(?<![\w.])(?!(19|20)\d\d\b)\d+\b")  # as in "about 120 homes", but no year
LABEL_HEADING = re.compile(
    r"(.* )?(name|label|code|id)|geography|area|ward|block|tract|district|zone|neighbou?rhood"
    r"|units?|text|string",
    re.I,
)
NOTE_WORDS = (
    r"(foot)?notes?|(data )?sources?|quellen?|fuentes?|fonte|bron|stand|date|copyright|legend"
    r"|(last )?updated|generated( on)?|downloaded( on)?|retrieved|exported( on)?"
)
NOTE_LABEL = re.compile(rf"({NOTE_WORDS})((\(s\))?|(\(s\)| \d+)?\s*:.*)|©.*", re.I | re.S)
NOTE_MARK = re.compile(
    r"[*†‡¹²³]|[(\[]\w{1,2}[)\]]|\d\) |[-_=]{3}|[^\W\d]{2,}( [^\W\d]{2,})* ?:( |$)"
)
PROSE = re.compile(  # what a note has and the name of a place has not
    r" (is|are|was|were|has|have|may|sind|wurden|sont|son) |\w{3}ed (to|by|from|on|for) |https?://"
    r"|^(Data(?! zone)|Figures|Counts|Numbers|Totals|Table) [a-z\d]|[Cc]opyright|Statistics"
)
FULL_STOP = re.compile(r"(?!(.*\W)?[A-Z][a-z]{0,4}\.$).*[.!]", re.S)  # not that of St. or Ave.

Rows = Mapping[int, list[str]]


def further_headers(
    header: list[str], rows: Rows, numeric: list[int], holds_data: Callable[[list[str]], bool]
) -> list[int]:
    """Rows of descriptions or units under the header, and the header itself where it repeats."""
    top = dict(islice(rows.items(), MAX_HEADERS + 1))
    first_data = next((cells for cells in top.values() if holds_data(cells)), None)

    def describes(row: int) -> bool:
        cells = top[row]
        headings, labels = _split(cells, numeric)
        reordered = any(a and a != b and a in header for a, b in zip(cells, header, strict=False))
        if not (first_data and headings) or reordered or holds_data(cells):
            return False
        if all("!!" in cell for cell in headings):  # the US census's, as Estimate!!Total:!!5 to 9
            return True
        if any(NO_VALUE.fullmatch(cell) or NUMBER.search(cell) for cell in headings):
            return False
        if labels:  # a block may have dashes for its numbers, but not for its name too
            units = [cell for cell in headings if cell.strip("-:") or not labels[0].strip("-:")]
            return any(map(UNIT.search, units)) or any(map(LABEL_HEADING.fullmatch, labels))
        data_has_labels = bool(_split(first_data, numeric)[1])
        return data_has_labels or any(map(UNIT.search, headings))

    repeats = [row for row, cells in rows.items() if cells == header]
    return sorted({*takewhile(describes, top), *repeats})


def notes(rows: Rows, numeric: list[int], holds_data: Callable[[list[str]], bool]) -> list[int]:
    """The rows from the first that reads as a note, among those below the last block or point."""

    def may_be_note(row: int) -> bool:
        values, labels = _split(rows[row], numeric)
        withheld = len(values) == len(numeric) > 0 and all(map(NO_VALUE.fullmatch, values))
        return not holds_data(rows[row]) and not (withheld and re.search(r"\w\w", "".join(labels)))

    below = list(takewhile(may_be_note, reversed(list(rows))))[::-1]
    data = list(rows)[: len(rows) - len(below)]
    if not (data and below):
        return []
    usual_gap = data[-1] - data[-2] if len(data) > 1 else 1
    labels = [_first_text(rows[row])[:200] for row in data]
    for index, (above, row) in enumerate(zip([data[-1], *below], below, strict=False)):
        if _reads_as_note(rows[row], numeric, labels, set_apart=row - above > usual_gap):
            return below[index:]
    return []


def is_labelled_note(cells: list[str]) -> bool:
    """Such as `Date:,2021`, whose number is no block's. A bare word may be a town, as Bron is."""
    text = _first_text(cells)
    return bool(NOTE_LABEL.fullmatch(text)) and not text.isalpha()


def _reads_as_note(
    cells: list[str], numeric: list[int], labels: list[str], set_apart: bool
) -> bool:
    """`labels` are those of the rows of data. Length alone makes no note: names can be long."""
    text = _first_text(cells)
    filled = [cell for cell in cells if cell]
    if is_labelled_note(cells) or text == "```":
        return True
    if NOTE_LABEL.fullmatch(text) and (set_apart or text.lower().startswith(("note", "source"))):
        return True
    values = filled if cells.index(text) in numeric else filled[1:]
    if not text or any(NO_VALUE.fullmatch(cell) or not re.search(r"\w\w", cell) for cell in values):
        return False  # its numbers are withheld
    if NOTE_MARK.match(text) and not any(map(NOTE_MARK.match, labels)):
        return True
    words = text.split()
    lower_case = sum(word.islower() and len(word) > 3 for word in words)  # unlike "of" or "the"
    if PROSE.search(", ".join(filled) if lower_case > 2 else text):  # its commas may split it
        return True
    stops = FULL_STOP.fullmatch(filled[-1]) and not any(label.endswith(".") for label in labels)
    if stops and len(words) > 2:
        return True
    longer = len(words) > max(len(label.split()) for label in labels)
    return set_apart and longer and (len(cells) == 1 or lower_case > 1)


def _split(cells: list[str], numeric: list[int]) -> tuple[list[str], list[str]]:
    """The filled cells where numbers are due, and the other filled ones."""
    return (
        [cell for index, cell in enumerate(cells) if cell and index in numeric],
        [cell for index, cell in enumerate(cells) if cell and index not in numeric],
    )


def _first_text(cells: list[str]) -> str:
    return next((cell for cell in cells if cell), "")
