"""The `numpy` engine: every run of a batch makes its trial at once. This is the one to read."""

from collections.abc import Iterator, Sequence

import numpy as np

from schelling.engines import TIE
from schelling.engines.tables import tabulate
from schelling.model import Model
from schelling.preferences import Preferences

DRAWS_AHEAD = 1000


def threshold(noise: np.ndarray, temperature: float) -> np.ndarray:
    """With logistic noise, G exceeds this with probability 1/(1 + e^(−G/T)), or ½ on a tie."""
    with np.errstate(over="ignore"):
        return np.copysign(np.maximum(temperature * np.abs(noise), TIE), noise)


class VectorisedEngine:
    def __init__(
        self,
        models: Sequence[Model],
        rngs: Sequence[np.random.Generator],
        cells: np.ndarray,
        membership: np.ndarray,
    ) -> None:
        model, lanes = models[0], len(models)
        self.model, self.rngs, self.lanes = model, rngs, lanes
        self.preferences = Preferences.side_by_side([lane.preferences for lane in models])
        self.u_and_e = self._computed
        if not self.preferences.is_coupled:  # then a table gives the same, several times as fast
            table, empty_rows = tabulate(models)
            self.utility, self.externality = table.T.copy()
            self.empty_row, self.u_and_e = np.tile(empty_rows.ravel(), len(rngs)), self._looked_up
        # The block of each cell, as its first pair, by (seed, cell, lane). The residents' cells
        # come first. Cells and pairs are numbered on through the whole batch, so that one look-up
        # serves every run.
        run = np.arange(len(rngs) * lanes).reshape(-1, 1, lanes)
        blocks = cells[..., None] + run * len(model.capacities)
        self.home = (blocks * len(model.group_sizes)).ravel()
        vacancies = model.cells - model.population
        self.group = np.pad(membership, [(0, 0), (0, vacancies)]).repeat(lanes)
        altruist = np.arange(model.cells) < model.altruist_count
        self.altruist = np.tile(altruist.repeat(lanes), len(rngs))

    def step(self, counts: np.ndarray, alpha: np.ndarray) -> None:
        home, count, alpha = self.home, counts.reshape(-1), alpha.reshape(-1)
        for mover, vacancy, needed in self._trials():
            group = self.group[mover]
            source, target = home[mover] + group, home[vacancy] + group
            u_before, e_before = self.u_and_e(count, source, arriving=False)
            u_after, e_after = self.u_and_e(count, target, arriving=True)
            cooperation = alpha[source]
            if self.model.altruists:
                cooperation[self.altruist[mover]] = 1
            gain = u_after - u_before + cooperation * (e_after - e_before)  # Δu + α(ΔU − Δu)
            (moving,) = (gain > needed).nonzero()
            # A move within one block cancels out, so it needs no test.
            mover, vacancy = mover[moving], vacancy[moving]
            home[mover], home[vacancy] = home[vacancy], home[mover]
            count[source[moving]] -= 1
            count[target[moving]] += 1

    def _computed(self, count: np.ndarray, pair: np.ndarray, arriving: bool) -> tuple:
        """The u and e of a resident of one pair in each run, counted in first if it is arriving."""
        groups, capacities = self.preferences.groups, self.model.capacities
        block, group = np.divmod(pair.reshape(-1, self.lanes, 1), groups)
        is_own = group[..., None] == np.arange(groups)
        counts = count.reshape(-1, groups)[block] + arriving * is_own
        cells = capacities[block % len(capacities)]
        u, e = self.preferences.utility(counts, cells), self.preferences.externality(counts, cells)
        return u[is_own], e[is_own]

    def _looked_up(self, count: np.ndarray, pair: np.ndarray, arriving: bool) -> tuple:
        row = self.empty_row[pair] + count[pair]
        return self.utility[arriving:][row], self.externality[arriving:][row]

    def _trials(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each trial of a step: every run's mover, vacant cell, and the gain a move needs."""
        model, rngs, lanes = self.model, self.rngs, self.lanes
        first_cell = np.arange(len(rngs))[:, None] * model.cells * lanes + np.arange(lanes)

        def in_every_lane(by_seed: np.ndarray) -> np.ndarray:
            """From (seed, trial) to (trial, run)."""
            return np.ascontiguousarray(by_seed.T).repeat(lanes, axis=1)

        def cells(by_seed: np.ndarray) -> np.ndarray:
            return in_every_lane(lanes * by_seed) + first_cell.ravel()

        residents, trials = model.population, model.trials_per_step
        movers = np.array([rng.choice(residents, model.movers, replace=False) for rng in rngs])
        for made in range(0, trials, DRAWS_AHEAD):
            n = min(DRAWS_AHEAD, trials - made)
            picked = np.array([rng.integers(0, model.movers, n) for rng in rngs])
            mover = np.take_along_axis(movers, picked, axis=1)
            vacancy = np.array([rng.integers(residents, model.cells, n) for rng in rngs])
            needed = threshold(np.array([rng.logistic(size=n) for rng in rngs]), model.temperature)
            yield from zip(cells(mover), cells(vacancy), in_every_lane(needed), strict=True)
