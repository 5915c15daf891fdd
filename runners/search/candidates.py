"""The candidates of one search for the cheapest tax: their values, and their runs so far."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from runners.settings.samples import Bounds, scale

EDGE = 0.05  # a value within this share of its range from an end is at the edge

Candidate = tuple  # a value for each range
Request = dict[Candidate, range]  # the seeds wanted, by their places in the search's turn of seeds


def candidates_at(ranges: Mapping[str, Bounds], unit: np.ndarray) -> list[Candidate]:
    """From rows of the unit cube, with few enough digits to type. What lies outside is clipped."""
    columns = scale(ranges, np.clip(unit, 0, 1))
    rounded = ([_rounded(value, ranges[name]) for value in columns[name]] for name in ranges)
    return list(zip(*rounded, strict=True))


def _rounded(value: float, bounds: Bounds) -> float:
    """To 1/500 of the range, or finer. Whole numbers stay as they are."""
    low, high = bounds.low, bounds.high
    width = value * min(1, math.log(high / low)) if bounds.log else high - low
    digits = max(0, math.ceil(math.log10(500 / width) - 1e-9))
    return min(max(round(value, digits), low), high)


def at_edge(value: float, bounds: Bounds) -> bool:
    ends = np.array([bounds.low, value, bounds.high], float)
    low, middle, high = np.log(ends) if bounds.log else ends
    return bool(min(middle - low, high - middle) <= EDGE * (high - low))


class Score(NamedTuple):
    """Means and standard deviations over a candidate's seeds, in arrays by candidate."""

    measure: np.ndarray
    cost: np.ndarray
    utility: np.ndarray
    measure_sd: np.ndarray
    cost_sd: np.ndarray
    utility_sd: np.ndarray
    seeds: np.ndarray


@dataclass
class Ledger:
    """Each candidate's measure, cost and U/N, by the seed's place in turn."""

    results: dict[Candidate, dict[int, tuple[float, ...]]] = field(default_factory=dict)

    @property
    def runs(self) -> int:
        return sum(map(len, self.results.values()))

    def enter(self, candidate: Candidate, places: range, results: Iterable[tuple]) -> None:
        self.results.setdefault(candidate, {}).update(zip(places, results, strict=True))

    def score(self, candidates: Iterable[Candidate], places: range) -> Score:
        """Over those of these seeds that each candidate has."""
        rows = []
        for candidate in candidates:
            runs = np.array(
                [run for place, run in self.results[candidate].items() if place in places]
            )
            mean, sd = runs.mean(axis=0), runs.std(axis=0, ddof=int(len(runs) > 1))
            rows.append((*mean, *sd, len(runs)))
        return Score(*np.array(rows).T)
