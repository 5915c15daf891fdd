"""The search for the cheapest tax, for one combination of the swept parameters.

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

from runners.search.candidates import Candidate, Ledger, Request, candidates_at, places_of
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
RADIUS = 0.15  # of the first round's steps, as a share of each range
SHRINK = 0.84  # of the radius, in each round
LAST_RETESTS = 2  # rounds with no new candidates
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

    def requests(self, max_runs: int) -> Generator[Request, None, dict[str, Any]]:
        """Ask for at most `max_runs`, which is at least `fewest_runs`. Return the finding."""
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
        inert = yield from self._probe(best)
        yield {best: self.schedule.confirming}

        confirmed = self.ledger.score([best], self.schedule.confirming)._asdict()
        finding = {"best": dict(zip(self.ranges, best, strict=True))}
        for name in ("utility", "cost", "measure"):
            finding[name] = confirmed[name].item()
            finding[f"{name}_se"] = confirmed[f"{name}_sd"].item() / math.sqrt(CONFIRMING_SEEDS)
        places = zip(self.ranges, places_of(self.ranges, [best])[0], strict=True)
        edges = [name for name, place in places if min(place, 1 - place) <= EDGE]
        return finding | {
            "seeds": CONFIRMING_SEEDS,
            "reached": reached,
            "out_of_budget": out_of_budget,
            "at_edge": [name for name in edges if name not in inert],
            "no_effect": inert,
        }

    def _rounds(self) -> Iterator[Request]:
        """A few seeds only say where to look. The rule that decides is tried all along."""
        schedule, rng = self.schedule, np.random.default_rng(0)
        scan = qmc.Sobol(schedule.dimensions, rng=0).random(schedule.scan)
        yield self._first_runs(scan * (1 + 2 * OVERHANG) - OVERHANG)
        for radius in RADIUS * SHRINK ** np.arange(schedule.rounds):
            frontier = self._frontier()
            places = frontier.crossings(CROSSINGS, radius)
            places += frontier.steps(schedule.steps, radius, rng)
            yield self._first_runs(np.array(places)) | self._retests(frontier)
        for _ in range(LAST_RETESTS):
            yield self._retests(self._frontier())

    def _first_runs(self, places: np.ndarray) -> Request:
        return dict.fromkeys(candidates_at(self.ranges, places), range(self.schedule.seeds))

    def _retests(self, frontier: Frontier) -> Request:
        """Three times their seeds for the most promising, or all if that is nearly so."""
        candidates, request = list(self.ledger.results), {}
        for index in frontier.promising():
            seeds = 3 * max(int(frontier.score.seeds[index]), 10)
            nearly_all = seeds > 0.75 * frontier.all_seeds
            request[candidates[index]] = self.schedule.choosing if nearly_all else range(seeds)
        return self.ledger.affordable(request, self.ledger.run_count + self.schedule.retest_runs)

    def _frontier(self) -> Frontier:
        candidates, choosing = list(self.ledger.results), self.schedule.choosing
        score = self.ledger.score(candidates, choosing)
        surplus = self.sign * (score.measure - self.target) - MARGIN * score.measure_sd
        return Frontier(places_of(self.ranges, candidates), score, surplus, len(choosing))

    def _choose(self, spare_runs: int) -> Generator[Request, None, tuple[Candidate, bool]]:
        """The cheapest that passes, or else the nearest; and whether any reached the target.

        A lack of runs shrinks both the number of finalists and their seeds.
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
        reached = self.sign * (frontier.score.measure[tested] - self.target) >= 0
        return candidates[best], bool(reached.any())

    def _probe(self, best: Candidate) -> Generator[Request, None, list[str]]:
        """The parameters whose whole range changes nothing, as the centre of a static tax."""
        ends = {
            name: [(*best[:index], end, *best[index + 1 :]) for end in (bounds.low, bounds.high)]
            for index, (name, bounds) in enumerate(self.ranges.items())
        }
        turns = range(PROBE_SEEDS)
        yield dict.fromkeys([best, *(end for pair in ends.values() for end in pair)], turns)
        results = self.ledger.results
        return [
            name
            for name, pair in ends.items()
            if all(results[end][turn] == results[best][turn] for end in pair for turn in turns)
        ]
