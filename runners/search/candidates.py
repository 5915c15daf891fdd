"""The candidates of one search for the cheapest tax: their values, and their runs so far."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from runners.settings.samples import Bounds, scale

Candidate = tuple  # a value for each range
# The seeds that are wanted for each candidate, by rank: 0 is the first of `ordered_seeds`.
Request = dict[Candidate, range]


def candidates_at(ranges: Mapping[str, Bounds], places: np.ndarray) -> list[Candidate]:
    """The candidates at these rows of the unit cube, rounded so that a user can type them."""
    columns = scale(ranges, np.clip(places, 0, 1))
    rounded = ([_rounded(value, ranges[name]) for value in columns[name]] for name in ranges)
    return list(zip(*rounded, strict=True))


def _rounded(value: float, bounds: Bounds) -> float:
    """To 1/500 of the range, or finer. Whole numbers stay as they are."""
    low, high = bounds.low, bounds.high
    width = value * min(1, math.log(high / low)) if bounds.log else high - low
    digits = max(0, math.ceil(math.log10(500 / width) - 1e-9))
    return min(max(round(value, digits), low), high) + 0  # which turns -0.0 into 0.0


def places_of(ranges: Mapping[str, Bounds], candidates: Sequence[Candidate]) -> np.ndarray:
    """The candidates' rows of the unit cube."""
    columns = []
    for bounds, column in zip(ranges.values(), zip(*candidates, strict=True), strict=True):
        values = np.array([bounds.low, bounds.high, *column], float)
        values = np.log(values) if bounds.log else values
        columns.append((values[2:] - values[0]) / (values[1] - values[0]))
    return np.column_stack(columns)


class Score(NamedTuple):
    """Means and standard deviations over the seeds, by (candidate, combination)."""

    measure: np.ndarray
    cost: np.ndarray
    utility: np.ndarray
    measure_sd: np.ndarray
    cost_sd: np.ndarray
    utility_sd: np.ndarray
    seeds: np.ndarray  # by candidate


@dataclass
class Ledger:
    """Each candidate's results by the seed's rank: the measure, cost and U/N, by combination.

    The combinations are those of `design.across`, and there is one without it. A seed is run at
    all of them together, and counts here as one run.
    """

    results: dict[Candidate, dict[int, np.ndarray]] = field(default_factory=dict)

    @property
    def run_count(self) -> int:
        return sum(map(len, self.results.values()))

    def enter(self, candidate: Candidate, ranks: range, results: np.ndarray) -> None:
        self.results.setdefault(candidate, {}).update(zip(ranks, results, strict=True))

    def lacks(self, candidate: Candidate, ranks: range) -> int:
        return len(set(ranks).difference(self.results.get(candidate, ())))

    def affordable(self, request: Request, limit: int) -> Request:
        """The request's first candidates, as many as keep the ledger within `limit` runs."""
        granted, count = {}, self.run_count
        for candidate, ranks in request.items():
            if (count := count + self.lacks(candidate, ranks)) > limit:
                break
            granted[candidate] = ranks
        return granted

    def score(self, candidates: Iterable[Candidate], ranks: range) -> Score:
        """Over those of these seeds that each candidate has."""
        by_candidate = [
            [run for rank, run in self.results[candidate].items() if rank in ranks]
            for candidate in candidates
        ]
        seeds = np.array([len(runs) for runs in by_candidate])
        runs, starts = np.concatenate(by_candidate), seeds.cumsum() - seeds
        counts = seeds[:, None, None]
        mean = np.add.reduceat(runs, starts) / counts
        squares = np.add.reduceat((runs - mean.repeat(seeds, axis=0)) ** 2, starts)
        sd = np.sqrt(squares / np.maximum(counts - 1, 1))
        return Score._make([*mean.swapaxes(0, 1), *sd.swapaxes(0, 1), seeds])
