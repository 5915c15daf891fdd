"""The `numpy` engine: every run of a batch makes its trial at once. It checks the other engine."""

from collections.abc import Iterator, Sequence

import numpy as np

from schelling.engines import TIE
from schelling.engines.tables import tabulate
from schelling.incentives import Incentives
from schelling.model import Model
from schelling.places import adjacency_matrix
from schelling.preferences import Preferences

DRAWS_AHEAD = 1000


def needed_gain(noise: np.ndarray, temperature: float) -> np.ndarray:
    """With logistic noise, G exceeds this with probability 1/(1 + e^(−G/T)), or ½ on a tie."""
    with np.errstate(over="ignore"):
        return np.copysign(np.maximum(temperature * np.abs(noise), TIE), noise)


def _neighbourhoods(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """A row for each block: itself, its adjacent blocks and padding; and which are adjacent."""
    matrix = adjacency_matrix(model.adjacent, len(model.capacities))
    degrees = np.diff(matrix.indptr)[:, None]
    place = np.arange(1 + degrees.max())
    is_adjacent = (place > 0) & (place <= degrees)
    near = np.arange(len(degrees))[:, None].repeat(len(place), axis=1)
    near[is_adjacent] = matrix.indices
    return near, is_adjacent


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
        self.models, self.u_and_e = models, self._computed
        if model.nearby:
            self.near, self.is_adjacent = _neighbourhoods(model)
            self.u_and_e = self._with_adjacent_blocks
        elif not self.preferences.is_coupled:  # then a table gives the same, several times as fast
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

    def step(self, counts: np.ndarray, alpha: np.ndarray, time: int) -> None:
        home, count, alpha = self.home, counts.reshape(-1), alpha.reshape(-1)
        has_incentives = any(lane.has_incentives for lane in self.models)
        incentives = Incentives.at(time, self.models)
        for mover, vacancy, needed in self._trials():
            group = self.group[mover]
            source, target = home[mover] + group, home[vacancy] + group
            u_before, e_before = self.u_and_e(count, source)
            p_before = self._payment(incentives, count, source)[0] if has_incentives else 0
            # Every run makes its move, and takes it back unless the gain is enough.
            count[source] -= 1
            count[target] += 1
            u_after, e_after = self.u_and_e(count, target)
            cooperation = alpha[source]
            if self.model.altruists:
                cooperation[self.altruist[mover]] = 1
            gain = u_after - u_before + cooperation * (e_after - e_before)  # Δu + α(ΔU − Δu)
            if has_incentives:
                p_after, is_barred = self._payment(incentives, count, target)
                gain += p_after - p_before - np.tile(incentives.moving_cost[:, 0, 0], len(counts))
                gain[is_barred] = -np.inf
            # A move within one block cancels out, so it needs no test.
            stays = gain <= needed
            count[source] += stays
            count[target] -= stays
            (moving,) = (~stays).nonzero()
            mover, vacancy = mover[moving], vacancy[moving]
            home[mover], home[vacancy] = home[vacancy], home[mover]

    def _view(self, count: np.ndarray, pair: np.ndarray) -> tuple:
        """The counts, the counts seen and the cells seen, of the block of one pair in each run.

        They are by (seed, lane, block, group), and with `nearby` the adjacent blocks follow the
        pair's own. The last result marks the pair's group.
        """
        groups, capacities = self.preferences.groups, self.model.capacities
        by_block = count.reshape(-1, groups)
        block, group = np.divmod(pair.reshape(-1, self.lanes, 1), groups)
        is_own, in_city = group[..., None] == np.arange(groups), block % len(capacities)
        if not self.model.nearby:
            return by_block[block], by_block[block], capacities[in_city], is_own
        first, near = block - in_city, self.near[in_city[..., 0]]
        counts, nearby = by_block[first + near], self.preferences.nearby
        further, is_adjacent = self.near[near], self.is_adjacent[near]
        around = (by_block[first[..., None] + further] * is_adjacent[..., None]).sum(axis=-2)
        cells = capacities[near] + nearby[..., 0] * (capacities[further] * is_adjacent).sum(axis=-1)
        return counts, counts + nearby * around, cells, is_own

    def _looked_up(self, count: np.ndarray, pair: np.ndarray) -> tuple:
        """The u and e of a resident of one pair in each run."""
        row = self.empty_row[pair] + count[pair]
        return self.utility[row], self.externality[row]

    def _computed(self, count: np.ndarray, pair: np.ndarray) -> tuple:
        counts, _, cells, is_own = self._view(count, pair)
        u, e = self.preferences.utility(counts, cells), self.preferences.externality(counts, cells)
        return u[is_own], e[is_own]

    def _with_adjacent_blocks(self, count: np.ndarray, pair: np.ndarray) -> tuple:
        counts, seen, cells, is_own = self._view(count, pair)
        block = pair.reshape(-1, self.lanes) // self.preferences.groups % len(self.near)
        is_at_home = np.arange(self.near.shape[1])[:, None] == 0
        weight = is_at_home + self.preferences.nearby * self.is_adjacent[block][..., None]
        u = self.preferences.utility(seen[..., :1, :], cells[..., :1])
        e = self.preferences.effect(counts, seen, cells, weight, is_at_home)
        return u[is_own], e.sum(axis=-2, keepdims=True)[is_own]

    def _payment(self, incentives: Incentives, count: np.ndarray, pair: np.ndarray) -> tuple:
        """The p of a resident of one pair in each run, and whether the quota would bar it."""
        _, seen, cells, is_own = self._view(count, pair)
        x = self.preferences.observed(seen[..., :1, :], cells[..., :1])
        sees_others = seen[..., :1, :].sum(axis=-1, keepdims=True) > 1
        return incentives.payment(x)[is_own], ((x > incentives.ceiling) & sees_others)[is_own]

    def _trials(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each forced move and trial: every run's mover, vacant cell and needed gain."""
        model, rngs, lanes = self.model, self.rngs, self.lanes
        first_cell = np.arange(len(rngs))[:, None] * model.cells * lanes + np.arange(lanes)

        def in_every_lane(by_seed: np.ndarray) -> np.ndarray:
            """From (seed, trial) to (trial, run)."""
            return np.ascontiguousarray(by_seed.T).repeat(lanes, axis=1)

        def cells(by_seed: np.ndarray) -> np.ndarray:
            return in_every_lane(lanes * by_seed) + first_cell.ravel()

        residents, trials = model.population, model.trials_per_step
        movers = np.array([rng.choice(residents, model.movers, replace=False) for rng in rngs])
        if model.leavers:  # the movers are in random order. Any gain but a barred one will do
            vacancy = np.array(
                [rng.integers(residents, model.cells, model.leavers) for rng in rngs]
            )
            for turn in range(model.leavers):
                (mover,), (cell,) = cells(movers[:, [turn]]), cells(vacancy[:, [turn]])
                yield mover, cell, np.full(len(mover), -np.inf)
        for made in range(0, trials, DRAWS_AHEAD):
            n = min(DRAWS_AHEAD, trials - made)
            picked = np.array([rng.integers(0, model.movers, n) for rng in rngs])
            mover = np.take_along_axis(movers, picked, axis=1)
            vacancy = np.array([rng.integers(residents, model.cells, n) for rng in rngs])
            needed = needed_gain(
                np.array([rng.logistic(size=n) for rng in rngs]), model.temperature
            )
            yield from zip(cells(mover), cells(vacancy), in_every_lane(needed), strict=True)
