"""Where the search for the cheapest tax should look next, given its runs so far.

A candidate passes if its mean over the choosing seeds clears the target by a margin, at every
combination. Its surplus is the amount by which it clears that mark. Most candidates have run on
only the first few of those seeds, so their surplus has an error.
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
HOPELESS = -3  # a surplus of this many standard errors earns no more seeds
WORTHWHILE = 0.99  # only a cost below this share of the least so far earns more seeds
AIM = 0.95  # a proposal aims at this share of the least cost so far
CLOSEST = 0.05  # of the radius: nearer to a candidate, a new one would tell nothing
VALLEYS = 4  # the separate regions that are explored at once
DRAWS = 6  # random places, of which one is proposed


@dataclass(frozen=True)
class Frontier:
    """Arrays by candidate. `places` are in the unit cube, with a column for each range."""

    places: np.ndarray
    score: Score
    surpluses: np.ndarray  # by (candidate, combination)
    all_seeds: int

    @cached_property
    def surplus(self) -> np.ndarray:
        """At the candidate's worst combination."""
        return self.surpluses.min(axis=1)

    @cached_property
    def cost(self) -> np.ndarray:
        """The mean over the combinations."""
        return self.score.cost.mean(axis=1)

    @cached_property
    def ranking(self) -> np.ndarray:
        """Those that pass so far, cheapest first, and then the others, nearest first."""
        return np.lexsort([self.cost, np.maximum(-self.surplus, 0)])

    @cached_property
    def proven(self) -> np.ndarray:
        """Those that pass on all the seeds, cheapest first."""
        passes = (self.score.seeds == self.all_seeds) & (self.surplus >= 0)
        return self.ranking[passes[self.ranking]]

    @cached_property
    def cost_to_beat(self) -> float:
        return self.cost[self.proven[0]] if self.proven.size else 1.1 * self.cost.max() + 1e-9

    def promising(self) -> np.ndarray:
        """Those that deserve more seeds, by the saving to expect of them, largest first."""
        # The error that the seeds still to come would remove, in standard deviations.
        error = np.sqrt(1 / self.score.seeds - 1 / self.all_seeds)
        leads = self.surpluses / (CAUTION * self._spread() * error[:, None] + 1e-12)
        log_chance = log_ndtr(leads).sum(axis=1)  # of passing at every combination
        hoped_cost = self.cost - self.score.cost_sd.mean(axis=1) * error
        saving = WORTHWHILE * self.cost_to_beat - hoped_cost
        hopeful = (leads.min(axis=1) > HOPELESS) | (self.proven.size == 0)
        [chosen] = np.nonzero(hopeful & (error > 0) & (saving > 0))
        return chosen[np.argsort(-log_chance[chosen] - np.log(saving[chosen]), kind="stable")]

    def _spread(self) -> np.ndarray:
        """The measure's standard deviations, drawn towards those of the borderline candidates."""
        freedom, variance = self.score.seeds[:, None] - 1, self.score.measure_sd**2
        borderline = np.lexsort([abs(self.surplus), self.score.seeds == 1])[:NEIGHBOURS]
        typical = variance[borderline].mean(axis=0)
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
        costs = (1 - share) * self.cost[failing] + share * self.cost[passing]
        places = self.places[failing] + share[:, None] * (
            self.places[passing] - self.places[failing]
        )
        places = places[np.argsort(costs, kind="stable")]
        untried = cdist(places, self.places).min(axis=1) > CLOSEST * radius
        return list(places[untried][_apart(places[untried], count, radius)])

    def proposals(self, count: int, radius: float, rng: np.random.Generator) -> list[np.ndarray]:
        """Random places near each valley's best, where the cost should just beat the least."""
        order = np.concatenate([self.proven[:1], self.ranking])
        origins = order[_apart(self.places[order], VALLEYS, radius)]
        places = []
        for origin in np.resize(origins, count):
            here = self.places[origin]
            lengths = radius * rng.lognormal(0, 0.7, (DRAWS, len(here)))
            drawn = np.clip(rng.normal(here, lengths), 0, 1)
            costs = self.cost[origin] + (drawn - here) @ self._cost_slope(here)
            places.append(drawn[abs(costs - AIM * self.cost_to_beat).argmin()])
        return places

    def _cost_slope(self, place: np.ndarray) -> np.ndarray:
        offsets = self.places - place
        near = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:NEIGHBOURS]
        terms = np.column_stack([offsets[near], np.ones(len(near))])
        return np.linalg.lstsq(terms, self.cost[near], rcond=None)[0][:-1]


def _apart(places: np.ndarray, count: int, radius: float) -> list[int]:
    """The first `count` of the places that each lie beyond `radius` from those before."""
    chosen: list[int] = []
    free = np.ones(len(places), bool)
    while free.any() and len(chosen) < count:
        chosen.append(int(free.argmax()))
        free &= np.linalg.norm(places - places[chosen[-1]], axis=1) > radius
    return chosen
