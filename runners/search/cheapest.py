"""One search for the cheapest tax that meets the target at each of its combinations.

It scans the ranges, then narrows in on the cheapest places that pass, and confirms its choice on
seeds that played no part in it. Each stage is a generator: it yields the runs that it wants, and
finds their results in the ledger when it is resumed.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.stats import qmc

from runners.search.candidates import Candidate, Ledger, Request, Score, candidates_at, places_of
from runners.search.frontier import Frontier
from runners.settings.samples import Bounds
from runners.settings.searches import (
    CHOOSING_SEEDS,
    CONFIRMING_SEEDS,
    CROSSINGS,
    PROBE_SEEDS,
    Schedule,
)

OVERHANG = 0.05  # of each range, beyond its ends: these are clipped, so that the ends get tried
RADIUS = 0.15  # of the first round's proposals, as a share of each range
SHRINK = 0.84  # of the radius, in each round
LAST_RETESTS = 2  # rounds with no new candidates
NEAREST_RETESTS = 6  # further such rounds, if no candidate reaches the target
FINALISTS = 4
EDGE = 0.05  # a value within this share of its range from an end is at the edge
# The choice must clear the target by two standard errors of its difference from the confirmation.
MARGIN = 2 * math.sqrt(1 / CHOOSING_SEEDS + 1 / CONFIRMING_SEEDS)  # in standard deviations


@dataclass
class Cheapest:
    ranges: Mapping[str, Bounds]
    target: float
    sign: int  # 1 if more is better, and −1 if less is
    schedule: Schedule
    ledger: Ledger = field(default_factory=Ledger)

    def requests(self, max_runs: int) -> Generator[Request, None, list[dict[str, Any]]]:
        """Ask for at most `max_runs` at each combination, and return the finding for each."""
        spendable = max_runs - self.schedule.closing_runs
        # Only where exploring stops depends on the limit, so a higher one goes on from there.
        limit = spendable - min(FINALISTS * len(self.schedule.choosing), spendable // 3)
        limit = max(limit, self.schedule.fewest_runs - self.schedule.closing_runs)
        for wanted in self._rounds():
            request = self.ledger.affordable(wanted, limit)
            if request:
                yield request
            if out_of_budget := request != wanted:
                break
        best, reached = yield from self._choose(spendable - self.ledger.run_count)
        if not reached:
            best = yield from self._nearest(spendable)
        inert = yield from self._probe(best)
        yield {best: self.schedule.confirming}

        places = zip(self.ranges, places_of(self.ranges, [best])[0], strict=True)
        edges = [name for name, place in places if min(place, 1 - place) <= EDGE]
        shared = {
            "best": dict(zip(self.ranges, best, strict=True)),
            "seeds": CONFIRMING_SEEDS,
            "reached": reached,
            "out_of_budget": out_of_budget,
            "at_edge": [name for name in edges if name not in inert],
            "no_effect": inert,
        }
        confirmed = self.ledger.score([best], self.schedule.confirming)._asdict()
        columns = {}
        for name in ("utility", "cost", "measure"):
            columns[name] = confirmed[name][0]
            columns[f"{name}_se"] = confirmed[f"{name}_sd"][0] / math.sqrt(CONFIRMING_SEEDS)
        rows = np.column_stack(list(columns.values())).tolist()
        return [shared | dict(zip(columns, row, strict=True)) for row in rows]

    def _rounds(self) -> Iterator[Request]:
        """New candidates get a few seeds, to show where to look. The promising ones get more."""
        schedule, rng = self.schedule, np.random.default_rng(0)
        scan = qmc.Sobol(schedule.dimensions, rng=0).random(schedule.scan)
        yield self._first_runs(scan * (1 + 2 * OVERHANG) - OVERHANG)
        for radius in RADIUS * SHRINK ** np.arange(schedule.rounds):
            frontier = self._frontier()
            places = frontier.crossings(CROSSINGS, radius)
            places += frontier.proposals(schedule.proposals, radius, rng)
            yield self._first_runs(np.array(places)) | self._retests(frontier.promising())
        for _ in range(LAST_RETESTS):
            yield self._retests(self._frontier().promising())

    def _first_runs(self, places: np.ndarray) -> Request:
        return dict.fromkeys(candidates_at(self.ranges, places), range(self.schedule.seeds))

    def _retests(self, indices: np.ndarray) -> Request:
        """Triple the seeds of these candidates, in order, as far as one round's runs allow."""
        candidates, choosing, request = list(self.ledger.results), self.schedule.choosing, {}
        for candidate in (candidates[index] for index in indices):
            seeds = 3 * max(len(self.ledger.results[candidate]), 10)
            request[candidate] = choosing if seeds > 0.75 * len(choosing) else range(seeds)
        return self.ledger.affordable(request, self.ledger.run_count + self.schedule.retest_runs)

    def _excess(self, score: Score) -> np.ndarray:
        """How far each mean lies on the good side of the target."""
        return self.sign * (score.measure - self.target)

    def _frontier(self) -> Frontier:
        candidates, choosing = list(self.ledger.results), self.schedule.choosing
        score = self.ledger.score(candidates, choosing)
        surpluses = self._excess(score) - MARGIN * score.measure_sd
        return Frontier(places_of(self.ranges, candidates), score, surpluses, len(choosing))

    def _choose(self, spare_runs: int) -> Generator[Request, None, tuple[Candidate, bool]]:
        """The best of the candidates that have all their seeds, and whether any reaches the target.

        When few runs are left, there are fewer finalists, and each gets fewer seeds.
        """
        candidates, frontier = list(self.ledger.results), self._frontier()
        count = min(FINALISTS, max(1, math.isqrt(spare_runs // 50)))
        seeds = min(frontier.all_seeds, spare_runs // count)
        finalists = [candidates[index] for index in frontier.promising()[:count]]
        if finalists and seeds:
            yield dict.fromkeys(finalists, range(seeds))
        frontier = self._frontier()
        tested = frontier.score.seeds >= min(seeds, frontier.score.seeds.max())
        best = next(index for index in frontier.ranking if tested[index])
        reached = (self._excess(frontier.score)[tested] >= 0).all(axis=1)
        return candidates[best], bool(reached.any())

    def _nearest(self, limit: int) -> Generator[Request, None, Candidate]:
        """The candidate whose worst combination is best. A lead on few seeds is tested first."""

        def nearest_first() -> tuple[np.ndarray, np.ndarray]:
            frontier = self._frontier()
            order = np.lexsort([frontier.cost, -self._excess(frontier.score).min(axis=1)])
            return order, frontier.score.seeds[order] < frontier.all_seeds

        for _ in range(NEAREST_RETESTS):
            order, lacks_seeds = nearest_first()
            unproven_leaders = order[np.logical_and.accumulate(lacks_seeds)]
            if request := self.ledger.affordable(self._retests(unproven_leaders), limit):
                yield request
        return list(self.ledger.results)[nearest_first()[0][0]]

    def _probe(self, best: Candidate) -> Generator[Request, None, list[str]]:
        """The parameters whose whole range changes nothing, as the centre of a static tax."""
        ends = {
            name: [(*best[:index], end, *best[index + 1 :]) for end in (bounds.low, bounds.high)]
            for index, (name, bounds) in enumerate(self.ranges.items())
        }
        ranks = range(PROBE_SEEDS)
        yield dict.fromkeys([best, *(end for pair in ends.values() for end in pair)], ranks)
        runs = self.ledger.results
        return [
            name
            for name, pair in ends.items()
            if all((runs[end][rank] == runs[best][rank]).all() for end in pair for rank in ranks)
        ]
