"""Gathers results for a second before they are written, since many tasks may fall in one chunk."""

import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from runners.interrupts import uninterrupted

WRITE_SECONDS = 1.0
WRITE_BYTES = 2**24

Results = dict[str, np.ndarray]


class Buffer:
    def __init__(self, write: Callable[[np.ndarray, Results], None]) -> None:
        self.write = write
        self.held: dict[tuple, list[tuple[np.ndarray, Results]]] = defaultdict(list)
        self.bytes, self.written = 0, time.monotonic()

    def add(self, where: np.ndarray, results: Results) -> None:
        self.held[tuple(values.shape[1:] for values in results.values())].append((where, results))
        self.bytes += sum(values.nbytes for values in results.values())

    def due(self) -> bool:
        return self.bytes > WRITE_BYTES or time.monotonic() - self.written > WRITE_SECONDS

    def flush(self) -> None:
        with uninterrupted():
            while self.held:
                wheres, parts = zip(*self.held.popitem()[1], strict=True)
                joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
                self.write(np.concatenate(wheres), joined)
            self.bytes, self.written = 0, time.monotonic()
