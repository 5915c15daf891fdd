"""The `numba` engine: lays a batch out for the loops in `kernels`, and compiles them."""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np

from schelling.engines import coupled, kernels
from schelling.engines.tables import tabulate
from schelling.model import Model

# By what sets the arguments' types. Asking Numba for those takes as long as a tiny run.
_KERNELS: dict[tuple, Callable[..., int]] = {}


def _compile(arguments: tuple) -> Callable[..., int]:
    """Without the GIL, so that a worker's heartbeat goes on. The cache on disk is only a help."""
    jit: Any = functools.partial(numba.njit, nogil=True, error_model="numpy")
    with contextlib.suppress(Exception):  # no folder is writable, or the disk is full
        cached = jit(cache=True)(kernels.step)
        with contextlib.suppress(Exception):  # the cache is damaged
            if _is_right(cached, arguments):
                return cached
        jit(cache=True)(kernels.step).recompile()  # this empties the cache
        if _is_right(cached := jit(cache=True)(kernels.step), arguments):
            return cached
    return jit(kernels.step)


def _is_right(kernel: Any, arguments: tuple) -> bool:
    """After a failed write, the cache can give code for other arguments, or from older source."""
    signature = tuple(map(numba.typeof, arguments))
    kernel.compile(signature)
    states, *others = arguments
    return kernel.signatures == [signature] and kernel(states[:0], *others) == kernels.SOURCE


class CompiledEngine:
    def __init__(
        self,
        models: Sequence[Model],
        rngs: Sequence[np.random.Generator],
        cells: np.ndarray,
        membership: np.ndarray,
    ) -> None:
        model, lanes = models[0], len(models)
        assert lanes <= kernels.MAX_LANES
        self.states = np.array([rng.bit_generator.random_raw() for rng in rngs], np.uint64)
        per_block = kernels.TERMS * len(model.group_sizes)
        per_lane = per_block * len(model.capacities)
        index = np.uint16 if lanes * per_lane < 2**16 else np.uint32  # half the cache misses
        blocks = (cells * per_block).astype(index)
        homes = blocks[..., None] + per_lane * np.arange(lanes, dtype=index)
        # Lanes are read four at a time, even past the last cell's. Those bits are dropped.
        lanes_read = 4 * math.ceil(lanes / 4)
        spare = np.zeros((len(rngs), lanes_read - lanes), index)
        self.homes = np.concatenate([homes.reshape(len(rngs), -1), spare], axis=1)
        self.traits = None
        if model.altruist_count or len(model.group_sizes) > 1:
            self.traits = kernels.TERMS * membership
            self.traits[:, : model.altruist_count] += 1
        sizes = model.movers, model.population, model.cells - model.population, lanes, lanes_read
        self.wishes, self.empty_rows = None, np.zeros((), int)
        if model.preferences.is_coupled:
            table, self.wishes = coupled.lay_out(models)
        else:
            table, self.empty_rows = tabulate(models)
        self.constants = (
            table.ravel(),
            self.wishes,
            model.temperature,
            np.uint64(model.trials_per_step),
            tuple(map(np.uint64, sizes)),
        )

    def step(self, counts: np.ndarray, alpha: np.ndarray) -> None:
        rows = counts + self.empty_rows
        by_seed = (array.reshape(len(self.states), -1) for array in (rows, alpha))
        arguments = (self.states, self.homes, self.traits, *by_seed, *self.constants)
        kind = self.homes.dtype, self.traits is None, self.wishes is None
        if kind not in _KERNELS:
            _KERNELS[kind] = _compile(arguments)
        _KERNELS[kind](*arguments)
        counts[:] = rows - self.empty_rows
