"""Where the search for the cheapest tax should look next, given its runs so far.

A candidate passes if its mean over the choosing seeds clears the target by a margin. Most have
run on only the first few of those seeds, so their surplus over that mark has an error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from runners.search.candidates import Score

NEIGHBOURS = 12
PRIOR_SEEDS = 12  # the weight of others' spread: a few seeds can all miss a rare jump
CAUTION = 1.5  # widens the errors, since the margin is estimated too
HOPELESS = -3  # standard errors
WORTHWHILE = 0.99  # of the least cost so far
AIM = 0.95  # of the least cost so far
CLOSEST = 0.05  # of the radius: nearer to a candidate, a new one would tell nothing
VALLEYS = 4
DRAWS = 6  # for each step that is taken


@dataclass(frozen=True)
class Frontier:
    """Arrays by candidate. `places` are in the unit cube, with a column for each range."""

    places: np.ndarray
    score: Score
    surplus: np.ndarray
    all_seeds: int

    @cached_property
    def ranking(self) -> np.ndarray:
        """Those that pass so far, cheapest first, and then the others, nearest first."""
        return np.lexsort([self.score.cost, np.maximum(-self.surplus, 0)])

    @cached_property
    def proven(self) -> np.ndarray:
        """Those that pass on all the seeds, cheapest first."""
        passes = (self.score.seeds == self.all_seeds) & (self.surplus >= 0)
        return self.ranking[passes[self.ranking]]

    @cached_property
    def cost_to_beat(self) -> float:
        costs = self.score.cost
        return costs[self.proven[0]] if self.proven.size else 1.1 * costs.max() + 1e-9

    def promising(self) -> np.ndarray:
        """Those that deserve more seeds, by the saving to expect of them, largest first."""
        score = self.score
        to_come = np.sqrt(1 / score.seeds - 1 / self.all_seeds)  # error, in standard deviations
        lead = self.surplus / (CAUTION * self._spread() * to_come + 1e-12)
        saving = WORTHWHILE * self.cost_to_beat - (score.cost - score.cost_sd * to_come)
        hopeful = (lead > HOPELESS) | (self.proven.size == 0)
        [chosen] = np.nonzero(hopeful & (to_come > 0) & (saving > 0))
        return chosen[np.argsort(-log_ndtr(lead[chosen]) - np.log(saving[chosen]), kind="stable")]

    def _spread(self) -> np.ndarray:
        """Each one's standard deviation, drawn towards that of those nearest to passing."""
        freedom, variance = self.score.seeds - 1, self.score.measure_sd**2
        nearest = np.lexsort([abs(self.surplus), freedom == 0])[:NEIGHBOURS]
        typical = variance[nearest].mean()
        return np.sqrt((freedom * variance + PRIOR_SEEDS * typical) / (freedom + PRIOR_SEEDS))

    def crossings(self, count: int, radius: float) -> list[np.ndarray]:
        """Where the mark may lie between one that fails and the nearest that passes.

        These are the cheapest such places that lie `radius` apart.
        """
        failing, passing = np.flatnonzero(self.surplus < 0), np.flatnonzero(self.surplus >= 0)
        if not (failing.size and passing.size):
            return []
        passing = passing[cdist(self.places[failing], self.places[passing]).argmin(axis=1)]
        share = self.surplus[failing] / (self.surplus[failing] - self.surplus[passing])
        share = np.clip(share, 0.2, 0.8)  # the mean can be a staircase
        costs = (1 - share) * self.score.cost[failing] + share * self.score.cost[passing]
        places = self.places[failing] + share[:, None] * (
            self.places[passing] - self.places[failing]
        )
        places = places[np.argsort(costs, kind="stable")]
        untried = cdist(places, self.places).min(axis=1) > CLOSEST * radius
        return list(places[untried][_apart(places[untried], count, radius)])

    def steps(self, count: int, radius: float, rng: np.random.Generator) -> list[np.ndarray]:
        """Random steps from each valley's best, to where the cost should just beat the least."""
        order = np.concatenate([self.proven[:1], self.ranking])
        origins = order[_apart(self.places[order], VALLEYS, radius)]
        places = []
        for origin in np.resize(origins, count):
            here = self.places[origin]
            lengths = radius * rng.lognormal(0, 0.7, (DRAWS, len(here)))
            drawn = np.clip(rng.normal(here, lengths), 0, 1)
            costs = self.score.cost[origin] + (drawn - here) @ self._cost_slope(here)
            places.append(drawn[abs(costs - AIM * self.cost_to_beat).argmin()])
        return places

    def _cost_slope(self, place: np.ndarray) -> np.ndarray:
        offsets = self.places - place
        near = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:NEIGHBOURS]
        terms = np.column_stack([offsets[near], np.ones(len(near))])
        return np.linalg.lstsq(terms, self.score.cost[near], rcond=None)[0][:-1]


def _apart(places: np.ndarray, count: int, radius: float) -> list[int]:
    """The first `count` of the places that each lie beyond `radius` from those before."""
    chosen: list[int] = []
    free = np.ones(len(places), bool)
    while free.any() and len(chosen) < count:
        chosen.append(int(free.argmax()))
        free &= np.linalg.norm(places - places[chosen[-1]], axis=1) > radius
    return chosen
