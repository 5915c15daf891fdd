"""The blocks of a city, and where its residents start."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from schelling.checks import SettingError, whole

MAX_BLOCKS = 10**6
MAX_CELLS = 10**8
FLOAT_ERROR = 1e-12


@dataclass(frozen=True)
class City:
    """Blocks given one by one: their cells and, optionally, starting residents and names."""

    capacity: tuple[int, ...]
    residents: tuple[int, ...] | None = None
    names: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        blocks = whole(1, MAX_BLOCKS).check("the city's number of blocks", len(self.capacity))
        for column in (self.residents, self.names):
            if column is not None and len(column) != blocks:
                raise SettingError("The city's capacity, residents and names differ in length.")
        capacity = tuple(whole(1, MAX_CELLS).check("capacity", cells) for cells in self.capacity)
        object.__setattr__(self, "capacity", capacity)
        if self.residents is not None:
            pairs = zip(self.residents, capacity, strict=True)
            residents = tuple(whole(0, cells).check("residents", n) for n, cells in pairs)
            object.__setattr__(self, "residents", residents)
        if self.names is not None:
            object.__setattr__(self, "names", tuple(map(str, self.names)))
            if len(set(self.names)) < blocks:
                raise SettingError("Two blocks of the city have the same name.")


def nearest(x: Any) -> Any:
    """Round x ≥ 0, halves up, allowing for float error: 0.29 × 50 gives 15."""
    return np.floor(x * (1 + FLOAT_ERROR) + 0.5)


def spread_capacities(blocks: int, capacity: int, spread: float) -> np.ndarray:
    """Cells in each block, rising evenly from (1 − s)H to (1 + s)H."""
    extra = spread * capacity * np.arange(1 - blocks, blocks, 2) / max(blocks - 1, 1)
    return capacity + (np.sign(extra) * nearest(np.abs(extra))).astype(np.int64)


def place(rng: np.random.Generator, capacities: np.ndarray, start: np.ndarray | None) -> np.ndarray:
    """The block of every cell: first the residents' cells, in random order, then the vacancies.

    Without a given `start`, shuffling all cells places any number of residents uniformly.
    """
    blocks = np.arange(len(capacities), dtype=np.int32)
    if start is None:
        cells = blocks.repeat(capacities)
        rng.shuffle(cells)
        return cells
    return np.concatenate(
        [rng.permutation(blocks.repeat(start)), blocks.repeat(capacities - start)]
    )
