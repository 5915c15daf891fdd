"""The `numba` engine: lays a batch out for the loops in `kernels`, and compiles them."""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np

from schelling.engines import kernels
from schelling.model import Model

# By what sets the arguments' types. Asking Numba for those takes as long as a tiny run.
_KERNELS: dict[tuple, Callable[..., None]] = {}


def _compile(signature: tuple) -> Callable[..., None]:
    """Without the GIL, so that a worker's heartbeat goes on. The cache on disk is only a help."""
    jit: Any = functools.partial(numba.njit, nogil=True, error_model="numpy")
    with contextlib.suppress(Exception):  # no folder is writable, or the disk is full
        cached = jit(cache=True)(kernels.step)
        try:
            cached.compile(signature)
        except Exception:
            cached.recompile()  # this empties a damaged cache
            cached.compile(signature)
        return cached
    return jit(kernels.step)


class CompiledEngine:
    def __init__(
        self,
        model: Model,
        table: np.ndarray,
        rngs: Sequence[np.random.Generator],
        cells: np.ndarray,
        lanes: int,
    ) -> None:
        assert lanes <= kernels.MAX_LANES
        self.states = np.array([rng.bit_generator.random_raw() for rng in rngs], np.uint64)
        per_lane = kernels.TERMS * len(model.capacities)
        index = np.uint16 if lanes * per_lane < 2**16 else np.uint32  # half the cache misses
        blocks = (cells * kernels.TERMS).astype(index)
        homes = blocks[..., None] + per_lane * np.arange(lanes, dtype=index)
        # Lanes are read four at a time, even past the last cell's. Those bits are dropped.
        lanes_read = 4 * math.ceil(lanes / 4)
        spare = np.zeros((len(rngs), lanes_read - lanes), index)
        self.homes = np.concatenate([homes.reshape(len(rngs), -1), spare], axis=1)
        self.altruists = None
        if model.altruist_count:
            altruist = np.arange(model.population) < model.altruist_count
            self.altruists = np.tile(altruist, (len(rngs), 1))
        sizes = model.movers, model.population, model.cells - model.population, lanes, lanes_read
        self.rules = (
            table.ravel(),
            model.temperature,
            np.uint64(model.trials_per_step),
            tuple(map(np.uint64, sizes)),
        )

    def step(self, rows: np.ndarray, alpha: np.ndarray) -> None:
        by_seed = (array.reshape(len(self.states), -1) for array in (rows, alpha))
        arguments = (self.states, self.homes, self.altruists, *by_seed, *self.rules)
        kind = self.homes.dtype, self.altruists is None
        if kind not in _KERNELS:
            _KERNELS[kind] = _compile(tuple(map(numba.typeof, arguments)))
        _KERNELS[kind](*arguments)
