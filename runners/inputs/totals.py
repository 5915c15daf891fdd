"""Finds the rows of a city file that add up other rows, by their labels and by their numbers.

Counts are arrays by (row, column), with a column for capacity and perhaps one for residents.
"""

import re
from collections.abc import Callable

import numpy as np

from runners.inputs.numerals import is_numeral
from runners.inputs.table import Table, name_rows
from schelling import City

WORDS = r"(grand |sub-? ?)?tot(als?|ale|aal|aux)|sum(me|a)?|zwischensumme|(ins)?gesamt|zusammen"
BARE_LABEL = re.compile(rf"({WORDS}|合計|总计|итого|всего)( \d+)?:?", re.I)
LABEL = re.compile(
    rf"(?<![^\W_])({WORDS}|overall|combined|ensemble|итого|всего|all(?! (saints|souls|hallows)))"
    r"(?![^\W\d_])|[合小総]計|[总小合]计",
    re.I,
)
LABEL_LENGTH = 100  # a longer text is no label
ROUNDED_TO = (1000, 100, 50, 10, 5, 3)
# How far a sum may be off, as a share. With a label to back it, we allow for more.
LABELLED_SLACK = (0.02, 0.1)
UNLABELLED_SLACK = (0, 0.05)
MAX_LEVELS = 4  # of totals within totals
MANY_ROWS = 10  # so many that chance cannot make one more their exact sum


def row_of_the_whole(columns: np.ndarray) -> int | None:
    """The row that is surely the whole city, from the table's counts by (row, column)."""
    largest = int(columns.sum(axis=1).argmax())
    row, others = columns[largest], np.delete(columns, largest, axis=0)
    if len(others) < MANY_ROWS or (others > row).any():
        return None
    exact = (others.sum(axis=0) == row) & (others.max(axis=0) < row)
    alike = (others[:, exact] == others[0, exact]).all()
    return largest if exact.sum() >= 2 and not alike else None


def differ_by_the_whole(one: City | None, other: City | None) -> bool:
    """Whether one city is the other with a block for the whole, as release 1.3 read its table."""
    if not (one and other and one.replaces == other.replaces):
        return False
    shorter, longer = sorted(
        (
            np.column_stack([c for c in (city.capacity, city.residents) if c])
            for city in (one, other)
        ),
        key=len,
    )
    largest = longer[:, 0].argmax()
    same = np.array_equal(np.delete(longer, largest, axis=0), shorter)
    return same and len(shorter) >= MANY_ROWS and (longer[largest] == shorter.sum(axis=0)).any()


def check_one_table(table: Table, label: int, holds_data: Callable[[list[str]], bool]) -> None:
    """A header may be repeated between pages of blocks, but not above the same blocks again."""
    if not (repeats := [row for row, cells in table.rows.items() if cells == table.header]):
        return
    labels = {r: cell for r, cell in table.column(label).items() if holds_data(table.rows[r])}
    first_block = min(labels, default=0)
    repeat = next((row for row in repeats if row > first_block), 0)
    above = [cell for row, cell in labels.items() if row < repeat and cell]
    below = {cell for row, cell in labels.items() if row > repeat}
    if len(set(above)) == len(above) and len(below.intersection(above)) > 1:
        raise ValueError(
            f"it holds several tables: row {repeat} repeats the header, and the same blocks "
            "follow again. Keep one table, or put the tables side by side with different "
            "headings, which columns.groups can add up."
        )


def check_totals(table: Table, name_column: int | None, counts: np.ndarray) -> None:
    """Refuse a row whose label and numbers both say so. If only one does, it may be a block."""
    rows = np.array(list(table.rows))
    texts = [list(table.column(index).values()) for index in range(len(table.header))]
    names = texts[name_column] if name_column is not None else _stand_in_names(texts)
    named = labelled = _say_total(names)
    for column in texts:  # in other columns, a word that most rows have marks none
        if 2 * (marked := _say_total(column)).sum() <= len(rows):
            labelled = labelled | marked

    refused = set(_labelled_totals(counts, labelled))
    refused |= {index for index, name in enumerate(names) if BARE_LABEL.fullmatch(name)}
    whole = _sum_of_all_others(counts)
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
    if subtotals := _sums_of_neighbours(counts[others]):
        listed = name_rows(rows[others][subtotals])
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
    saying = {cell for cell in set(cells) if len(cell) <= LABEL_LENGTH and LABEL.search(cell)}
    return np.array([cell in saying for cell in cells])


class _Sums:
    """The sums of stretches of neighbouring rows, to be compared within the error of rounding."""

    def __init__(self, counts: np.ndarray, slack: tuple[float, float]) -> None:
        self.running = np.vstack([np.zeros_like(counts[:1]), counts.cumsum(axis=0)])
        self.capacity = self.running[:, 0].copy()
        self.rows, self.slack = len(counts), slack
        self.unit = np.array([_unit(common) for common in np.gcd.reduce(counts)])

    def matches(self, total: np.ndarray, start: int, stop: int) -> bool:
        rounding = (self.unit * (stop - start) + [_unit(count) for count in total]) / 2
        least, most = (share * total for share in self.slack)
        allowed = np.clip(rounding, least, np.maximum(most, self.unit * (total > 2 * self.unit)))
        return bool((abs(self.running[stop] - self.running[start] - total) <= allowed).all())

    def stretch_beside(self, total: np.ndarray, edge: int, direction: int) -> int:
        """The length of the stretch from `edge`, down (1) or up (−1), that makes `total`, or 0."""
        goal = self.capacity[edge] + direction * total[0]
        after = int(np.searchsorted(self.capacity, goal))
        ends = [end for end in (after - 1, after) if 0 <= end <= self.rows and end != edge]
        for end in sorted(ends, key=lambda end: abs(self.capacity[end] - goal)):
            if self.matches(total, min(edge, end), max(edge, end)):
                return abs(end - edge)
        return 0


def _unit(count: int) -> int:
    return next((unit for unit in ROUNDED_TO if count and count % unit == 0), 1)


def _labelled_totals(counts: np.ndarray, labelled: np.ndarray) -> list[int]:
    """Those of the labelled rows whose numbers add up unlabelled ones."""
    if labelled.all() or not labelled.any():
        return []
    sums, rows = _Sums(counts[~labelled], LABELLED_SLACK), np.flatnonzero(labelled)
    # Wherever they stand, each level of totals adds up to the whole city.
    for levels in range(1, min(len(rows), MAX_LEVELS) + 1):
        if sums.matches(counts[rows].sum(axis=0) // levels, 0, sums.rows):
            return rows.tolist()
    return [
        row
        for earlier, row in enumerate(rows.tolist())
        if sums.matches(counts[row], 0, sums.rows)
        or any(sums.stretch_beside(counts[row], row - earlier, way) > 1 for way in (1, -1))
    ]


def _sum_of_all_others(counts: np.ndarray) -> int | None:
    largest = int(counts[:, 0].argmax())
    if len(counts) < 3:
        return None
    others = np.delete(counts, largest, axis=0)
    sums = _Sums(others, UNLABELLED_SLACK)
    if sums.matches(counts[largest], 0, sums.rows):
        return largest
    # With subtotals among them, the others count each block twice.
    twice = sums.matches(2 * counts[largest], 0, sums.rows)
    if twice and (_heads_throughout(others) or _heads_throughout(others[::-1])):
        return largest
    return None


def _sums_of_neighbours(counts: np.ndarray) -> list[int]:
    """Rows that head or end stretches throughout the table or, failing that, that match exactly."""
    last = len(counts) - 1
    return (
        _heads_throughout(counts)
        or sorted(last - row for row in _heads_throughout(counts[::-1]))
        or sorted({*_exact_heads(counts), *(last - row for row in _exact_heads(counts[::-1]))})
    )


def _heads_throughout(counts: np.ndarray) -> list[int]:
    sums, heads, row = _Sums(counts, UNLABELLED_SLACK), [], 0
    while row < len(counts):
        if not (members := sums.stretch_beside(counts[row], row + 1, 1)):
            return []
        heads.append(row)
        row += members + 1
    return heads if 2.5 * len(heads) <= len(counts) else []  # pairs of equal blocks are no totals


def _exact_heads(counts: np.ndarray) -> list[int]:
    """Rows that are exactly the sum of a stretch below them, unless chance can explain that.

    Chance hits about as often as it misses by one cell, and covers little of a large table.
    """
    running, rows = counts.cumsum(axis=0), np.arange(len(counts))
    shortest = 2 if counts.shape[1] > 1 else 3

    def lengths(miss: int) -> np.ndarray:
        goals = running + counts
        goals[:, 0] += miss
        ends = np.searchsorted(running[:, 0], goals[:, 0]).clip(max=len(counts) - 1)
        return (ends - rows) * ((running[ends] == goals).all(axis=1) & (ends - rows >= shortest))

    exact, near_misses = lengths(0), np.count_nonzero(lengths(-1) + lengths(1))
    convincing = np.count_nonzero(exact) > 5 * near_misses and exact.sum() > len(counts) / 50
    return np.flatnonzero(exact).tolist() if convincing else []
