"""The `numba` engine: lays a batch out for the tuned loops or the plain one, and compiles them."""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np

from schelling.engines import coupled, incentives, kernels, plain
from schelling.engines.instructions import Array
from schelling.engines.plain_runs import Rules, State, borrowed_state, with_everyone
from schelling.engines.tables import tabulate
from schelling.incentives import Incentives
from schelling.model import Model
from schelling.places import adjacency_matrix

# By what sets the arguments' types. Asking Numba for those takes as long as a tiny run.
_KERNELS: dict[tuple, Callable[..., int]] = {}


def _call(loop: Callable[..., int], kind: tuple, *arguments: Any) -> None:
    if (loop, kind) not in _KERNELS:
        _KERNELS[loop, kind] = _compile(loop, arguments)
    _KERNELS[loop, kind](*arguments)


def _compile(loop: Callable[..., int], arguments: tuple) -> Callable[..., int]:
    """Without the GIL, so that a worker's heartbeat goes on. The cache on disk is only a help."""
    jit: Any = functools.partial(numba.njit, nogil=True, error_model="numpy")
    with contextlib.suppress(Exception):  # no folder is writable, or the disk is full
        cached = jit(cache=True)(loop)
        with contextlib.suppress(Exception):  # the cache is damaged
            if _is_right(cached, arguments):
                return cached
        jit(cache=True)(loop).recompile()  # this empties the cache
        if _is_right(cached := jit(cache=True)(loop), arguments):
            return cached
    return jit(loop)


def _is_right(kernel: Any, arguments: tuple) -> bool:
    """After a failed write, the cache can give code for other arguments, or from older source."""
    signature = tuple(map(numba.typeof, arguments))
    kernel.compile(signature)
    states, *others = arguments
    return kernel.signatures == [signature] and kernel(states[:0], *others) == kernels.SOURCE


def _first_states(rngs: Sequence[np.random.Generator]) -> Array:
    return np.array([rng.bit_generator.random_raw() for rng in rngs], np.uint64)


def _plain_step(states: Array, city: State, rules: Rules) -> int:
    """In the form that `_is_right` needs. `states` holds one run's state, or none."""
    for run in range(len(states)):
        states[run] = plain.step(states[run], borrowed_state(city), rules)
    return kernels.SOURCE


class PlainEngine:
    """One run after the other. It serves any model with a named shape of utility."""

    def __init__(
        self,
        models: Sequence[Model],
        rngs: Sequence[np.random.Generator],
        cells: np.ndarray,
        membership: np.ndarray,
    ) -> None:
        model = models[0]
        self.models, self.membership = models, membership
        self.states = _first_states(rngs)[:, None].repeat(len(models), axis=1)
        self.cells = cells.astype(np.uint32)[:, None].repeat(len(models), axis=1)
        self.order = np.tile(np.arange(model.population, dtype=np.uint32), (*self.states.shape, 1))
        pairs = model.adjacent if model.nearby else np.empty((0, 2), int)
        self.matrix = adjacency_matrix(pairs, len(model.capacities))
        self.linked = self.matrix.indices.astype(np.uint32)
        self.first_link = self.matrix.indptr.astype(np.uint32)

    def step(self, counts: np.ndarray, alpha: np.ndarray, time: int) -> None:
        for lane, model in enumerate(self.models):
            in_force, shape = Incentives.at(time, [model]), (len(model.capacities), -1)
            rules = Rules.of(model, in_force)
            cells = model.capacities + model.nearby * (self.matrix @ model.capacities)
            for seed, groups in enumerate(self.membership):
                residents = with_everyone(counts[seed, lane].reshape(shape))
                city = State(
                    home=self.cells[seed, lane, : model.population],
                    vacant=self.cells[seed, lane, model.population :],
                    group=groups,
                    order=self.order[seed, lane],
                    residents=residents,
                    around=self.matrix @ residents,
                    cells=cells,
                    alpha=alpha[seed, lane].reshape(shape).copy(),
                    due=in_force.due.flatten(),
                    ceiling=in_force.ceiling.flatten(),
                    linked=self.linked,
                    first_link=self.first_link,
                )
                _call(_plain_step, (), self.states[seed, lane : lane + 1], city, rules)
                counts[seed, lane] = residents[:, :-1].ravel()


class TunedEngine:
    """Runs side by side. It serves any model without `nearby`."""

    def __init__(
        self,
        models: Sequence[Model],
        rngs: Sequence[np.random.Generator],
        cells: np.ndarray,
        membership: np.ndarray,
    ) -> None:
        model, lanes = models[0], len(models)
        assert lanes <= kernels.MAX_LANES
        self.models, self.states = models, _first_states(rngs)
        self.has_incentives = any(lane.has_incentives for lane in models)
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
        self.table = table.ravel()
        turns = np.uint64(model.leavers), np.uint64(model.trials_per_step)
        self.constants = model.temperature, turns, tuple(map(np.uint64, sizes))

    def step(self, counts: np.ndarray, alpha: np.ndarray, time: int) -> None:
        rows, extras = counts + self.empty_rows, None
        if self.has_incentives:
            in_force = Incentives.at(time, self.models)
            extras = incentives.lay_out(self.models[0], in_force, self.empty_rows)
        by_seed = (array.reshape(len(self.states), -1) for array in (rows, alpha))
        arrays = self.states, self.homes, self.traits, *by_seed, self.table, self.wishes, extras
        kind = self.homes.dtype, self.traits is None, self.wishes is None, extras is None
        _call(kernels.step, kind, *arrays, *self.constants)
        counts[:] = rows - self.empty_rows
