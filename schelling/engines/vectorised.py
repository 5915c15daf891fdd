"""The `numpy` engine: every run of a batch makes its trial at once. This is the one to read."""

from collections.abc import Iterator, Sequence

import numpy as np

from schelling.engines import TIE
from schelling.model import Model

DRAWS_AHEAD = 1000


def threshold(noise: np.ndarray, temperature: float) -> np.ndarray:
    """With logistic noise, G exceeds this with probability 1/(1 + e^(−G/T)), or ½ on a tie."""
    with np.errstate(over="ignore"):
        return np.copysign(np.maximum(temperature * np.abs(noise), TIE), noise)


class VectorisedEngine:
    def __init__(
        self,
        model: Model,
        table: np.ndarray,
        rngs: Sequence[np.random.Generator],
        cells: np.ndarray,
        lanes: int,
    ) -> None:
        self.model, self.rngs = model, rngs
        self.utility, self.externality = table.T.copy()
        # home[cell, lane] is the block of each cell, residents first. Cells and blocks are
        # numbered on through the whole batch, so that one look-up serves every run.
        run = np.arange(len(rngs) * lanes).reshape(-1, 1, lanes)
        self.home = (cells[..., None] + run * len(model.capacities)).reshape(-1, lanes)
        self.altruist = np.tile(np.arange(model.cells) < model.altruist_count, len(rngs))[:, None]

    def step(self, rows: np.ndarray, alpha: np.ndarray) -> None:
        home, u, e = self.home, self.utility, self.externality
        row, alpha = rows.reshape(-1), alpha.reshape(-1)
        for mover, vacancy, needed in self._trials():
            source, target = home.take(mover, axis=0), home.take(vacancy, axis=0)
            before, after = row[source], row[target] + 1
            cooperation = alpha[source]
            if self.model.altruists:
                cooperation = np.maximum(cooperation, self.altruist[mover])
            gain = u[after] - u[before] + cooperation * (e[after] - e[before])
            # A move within one block cancels out below, so it needs no test.
            moves = gain > needed
            row[source] = before - moves
            row[target] += moves
            home[mover] = np.where(moves, target, source)
            home[vacancy] = np.where(moves, source, target)

    def _trials(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each trial of a step: every seed's mover, vacant cell, and the gain a move needs."""
        model, rngs = self.model, self.rngs
        first_cell = np.arange(len(rngs)) * model.cells
        movers = [rng.choice(model.population, model.movers, replace=False) for rng in rngs]
        for made in range(0, model.trials, DRAWS_AHEAD):
            n = min(DRAWS_AHEAD, model.trials - made)
            mover = [
                own[rng.integers(len(own), size=n)] for rng, own in zip(rngs, movers, strict=True)
            ]
            vacancy = [rng.integers(model.population, model.cells, size=n) for rng in rngs]
            noise = [rng.logistic(size=n) for rng in rngs]
            yield from zip(
                np.stack(mover, axis=1) + first_cell,
                np.stack(vacancy, axis=1) + first_cell,
                threshold(np.stack(noise, axis=1), model.temperature)[..., None],
                strict=True,
            )
