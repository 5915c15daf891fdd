"""Finds the rows of a city file that add up other rows, by their labels and by their numbers.

Counts are arrays by (row, column), with a column for capacity and perhaps one for residents.
"""

import re

import numpy as np

WORDS = r"(grand |sub-? ?)?tot(als?|ale|aal|aux)|sum(me|a)?|zwischensumme|(ins)?gesamt|zusammen"
BARE_LABEL = re.compile(rf"({WORDS}|合計|总计|итого|всего)( \d+)?:?", re.I)
LABEL = re.compile(
    rf"(?<![^\W_])({WORDS}|overall|combined|ensemble|итого|всего|all(?! (saints|souls|hallows)))"
    r"(?![^\W\d_])|[合小総]計|[总小合]计",
    re.I,
)
ROUNDED_TO = (1000, 100, 50, 10, 5, 3)
# How far a sum may be off, as a share. With a label to back it, we allow for more.
LABELLED_SLACK = (0.02, 0.1)
UNLABELLED_SLACK = (0, 0.05)
MAX_LEVELS = 4  # of totals within totals


class _Sums:
    """The sums of runs of neighbouring rows, to be compared within the error of rounding."""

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

    def run_beside(self, total: np.ndarray, edge: int, direction: int) -> int:
        """The length of the run from `edge`, down (1) or up (−1), that makes `total`, or 0."""
        goal = self.capacity[edge] + direction * total[0]
        after = int(np.searchsorted(self.capacity, goal))
        ends = [end for end in (after - 1, after) if 0 <= end <= self.rows and end != edge]
        for end in sorted(ends, key=lambda end: abs(self.capacity[end] - goal)):
            if self.matches(total, min(edge, end), max(edge, end)):
                return abs(end - edge)
        return 0


def _unit(count: int) -> int:
    return next((unit for unit in ROUNDED_TO if count and count % unit == 0), 1)


def labelled_totals(counts: np.ndarray, labelled: np.ndarray) -> list[int]:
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
        or any(sums.run_beside(counts[row], row - earlier, way) > 1 for way in (1, -1))
    ]


def sum_of_all_others(counts: np.ndarray) -> int | None:
    largest = int(counts[:, 0].argmax())
    if len(counts) < 3:
        return None
    others = np.delete(counts, largest, axis=0)
    sums = _Sums(others, UNLABELLED_SLACK)
    if sums.matches(counts[largest], 0, sums.rows):
        return largest
    # With subtotals among them, the others count each block twice.
    twice = sums.matches(2 * counts[largest], 0, sums.rows)
    return largest if twice and (_group_heads(others) or _group_heads(others[::-1])) else None


def sums_of_neighbours(counts: np.ndarray) -> list[int]:
    """Rows that head or end groups throughout the table or, failing that, that match exactly."""
    last = len(counts) - 1
    return (
        _group_heads(counts)
        or sorted(last - row for row in _group_heads(counts[::-1]))
        or sorted({*_exact_heads(counts), *(last - row for row in _exact_heads(counts[::-1]))})
    )


def _group_heads(counts: np.ndarray) -> list[int]:
    sums, heads, row = _Sums(counts, UNLABELLED_SLACK), [], 0
    while row < len(counts):
        if not (members := sums.run_beside(counts[row], row + 1, 1)):
            return []
        heads.append(row)
        row += members + 1
    return heads if 2.5 * len(heads) <= len(counts) else []  # pairs of equal blocks are no groups


def _exact_heads(counts: np.ndarray) -> list[int]:
    """Rows that are exactly the sum of a run below them, unless chance can explain that.

    Chance hits about as often as it misses by one cell, and covers little of a large table.
    """
    running, rows = counts.cumsum(axis=0), np.arange(len(counts))
    shortest = 2 if counts.shape[1] > 1 else 3

    def run_lengths(miss: int) -> np.ndarray:
        goals = running + counts
        goals[:, 0] += miss
        ends = np.searchsorted(running[:, 0], goals[:, 0]).clip(max=len(counts) - 1)
        return (ends - rows) * ((running[ends] == goals).all(axis=1) & (ends - rows >= shortest))

    exact, near_misses = run_lengths(0), np.count_nonzero(run_lengths(-1) + run_lengths(1))
    convincing = np.count_nonzero(exact) > 5 * near_misses and exact.sum() > len(counts) / 50
    return np.flatnonzero(exact).tolist() if convincing else []
