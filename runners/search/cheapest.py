"""The search for the cheapest tax, for one combination of the swept parameters.

It explores the ranges with CMA-ES, re-tests finalists on more seeds, and confirms its choice on
seeds that played no part in it. Each stage is a generator: it yields the runs that it wants, and
finds their results in the ledger when it is resumed.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from runners.search.candidates import Candidate, Ledger, Request, Score, at_edge, candidates_at
from runners.settings.samples import Bounds
from runners.settings.searches import (
    CHOOSING_SEEDS,
    CONFIRMING_SEEDS,
    POPULATION,
    PROBE_SEEDS,
    Schedule,
)

SPREAD = 0.35  # of the first generation, in each range: wide, since there can be several valleys
PENALTY = 1.0  # mild at first, so that the search comes up from the cheap side of the target
OVERHANG = 0.1  # of each range, beyond its ends: these are clipped, so that the ends get tried
RETESTS = ((24, 48), (8, 200))  # so many finalists, on so many seeds
# The choice must clear the target by two standard errors of its difference from the confirmation.
MARGIN = 2 * math.sqrt(1 / CHOOSING_SEEDS + 1 / CONFIRMING_SEEDS)  # in standard deviations


@dataclass
class Cheapest:
    ranges: Mapping[str, Bounds]
    target: float
    sign: int  # of the side of the target that passes: 1 for above
    schedule: Schedule
    ledger: Ledger = field(default_factory=Ledger)

    def requests(self, budget: int) -> Generator[Request, None, dict[str, Any]]:
        """Ask for at most `budget` runs, which is at least `fewest_runs`. Return the finding."""
        spendable = budget - self.schedule.closing_runs
        retest_runs = sum(finalists * seeds for finalists, seeds in RETESTS)
        # Only where exploring stops depends on the budget, so a larger one goes on from there.
        limit = spendable - min(retest_runs, spendable // 3)
        explored = True
        for request in self._generations():
            if self.ledger.runs and self.ledger.runs + POPULATION * self.schedule.seeds > limit:
                explored = False
                break
            yield request
        share = min(1, (spendable - self.ledger.runs) / retest_runs)
        best, reached = yield from self._retest(math.sqrt(share))
        inert = yield from self._probe(best)
        yield {best: self.schedule.confirming}

        confirmed = self.ledger.score([best], self.schedule.confirming)
        values = dict(zip(self.ranges, best, strict=True))
        edges = [name for name in values if at_edge(values[name], self.ranges[name])]
        return {
            "best": values,
            "utility": confirmed.utility.item(),
            "utility_se": confirmed.utility_sd.item() / math.sqrt(CONFIRMING_SEEDS),
            "measure": confirmed.measure.item(),
            "measure_se": confirmed.measure_sd.item() / math.sqrt(CONFIRMING_SEEDS),
            "cost": confirmed.cost.item(),
            "cost_se": confirmed.cost_sd.item() / math.sqrt(CONFIRMING_SEEDS),
            "seeds": CONFIRMING_SEEDS,
            "reached": reached,
            "out_of_budget": not explored or share < 1,
            "at_edge": [name for name in edges if name not in inert],
            "no_effect": inert,
        }

    def _generations(self) -> Iterator[Request]:
        """A generation shares its seeds, so that its ranks are fair, and the next takes others."""
        from cmaes import CMA  # slow to import

        middle = np.full(len(self.ranges), 0.5)
        bounds = np.tile([-OVERHANG, 1 + OVERHANG], (len(middle), 1))
        optimiser = CMA(middle, SPREAD, bounds, seed=0, population_size=POPULATION)
        penalty = PENALTY
        for generation in range(self.schedule.generations):
            unit = np.array([optimiser.ask() for _ in range(POPULATION)])
            candidates = candidates_at(self.ranges, unit)
            first = (
                generation
                % (len(self.schedule.choosing) // self.schedule.seeds)
                * self.schedule.seeds
            )
            places = range(first, first + self.schedule.seeds)
            yield dict.fromkeys(candidates, places)

            score = self.ledger.score(candidates, places)
            losses = shortfall = np.maximum(-self._surplus(score), 0)
            if (passing := shortfall == 0).any():
                losses = score.cost / max(score.cost[passing].min(), 1e-9) + penalty * shortfall
            optimiser.tell(list(zip(unit, losses, strict=True)))
            # Keep the population astride the target, however steeply U/N rises with the cost.
            penalty *= 2 ** (1 - 2 * passing.mean())

    def _surplus(self, score: Score) -> np.ndarray:
        """A candidate passes if this is not negative."""
        return self.sign * (score.measure - self.target) - MARGIN * score.measure_sd

    def _retest(self, shrink: float) -> Generator[Request, None, tuple[Candidate, bool]]:
        """The cheapest that passes, or else the nearest; and whether any reached the target.

        A short budget shrinks both the number of finalists and their seeds.
        """
        finalists = list(self.ledger.results)
        for count, seeds in RETESTS:
            finalists = self._shortlist(finalists, max(1, int(count * shrink)))
            if count * shrink >= 1:
                yield dict.fromkeys(finalists, range(int(seeds * shrink)))
        score = self.ledger.score(finalists, self.schedule.choosing)
        best = np.lexsort([score.cost, np.maximum(-self._surplus(score), 0)])[0]
        return finalists[best], bool((self.sign * (score.measure - self.target) >= 0).any())

    def _shortlist(self, candidates: list[Candidate], count: int) -> list[Candidate]:
        """A ladder from bold to safe: on each rung, the cheapest that clears a higher bar.

        The cheapest that seems to pass was probably lucky, so safer ones must stay in the running.
        """
        score = self.ledger.score(candidates, self.schedule.choosing)
        surplus = self._surplus(score)
        nearest = np.argsort(abs(surplus), kind="stable")[:POPULATION]
        error = np.sqrt(np.mean(score.measure_sd[nearest] ** 2) / score.seeds)
        chosen: list[int] = []
        for bar in np.linspace(-0.7, 3, count + 1)[1:]:  # in standard errors
            order = np.lexsort([score.cost, np.maximum(bar * error - surplus, 0)])
            chosen += [index for index in order if index not in chosen][:1]
        return [candidates[index] for index in chosen]

    def _probe(self, best: Candidate) -> Generator[Request, None, list[str]]:
        """The parameters whose whole range changes nothing, as the centre of a static tax."""
        ends = {
            name: [(*best[:index], end, *best[index + 1 :]) for end in (bounds.low, bounds.high)]
            for index, (name, bounds) in enumerate(self.ranges.items())
        }
        places = range(PROBE_SEEDS)
        yield dict.fromkeys([best, *(end for pair in ends.values() for end in pair)], places)
        results = self.ledger.results
        return [
            name
            for name, pair in ends.items()
            if all(results[end][place] == results[best][place] for end in pair for place in places)
        ]
