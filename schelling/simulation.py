"""The paper's procedure: place the residents, then set α and make trials, step after step."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from schelling.checks import choice, whole
from schelling.city import place
from schelling.engines import STREAMS, Engine
from schelling.model import Model
from schelling.policy import Policy
from schelling.utility import externality, utility_table

SEED = whole(0, 2**63 - 1)
ENGINE = choice(*STREAMS)
RECORD = choice("history", "final")


@dataclass(frozen=True)
class Run:
    """One run, named as in the store. The histories are None with `record="final"`."""

    utility: float
    residents: np.ndarray
    utility_history: np.ndarray | None = None
    residents_history: np.ndarray | None = None
    alpha_history: np.ndarray | None = None


def simulate(model: Model, *, seed: int = 0, engine: str = "numba", record: str = "history") -> Run:
    """Run one city. The result is the same, bit for bit, as in any sweep."""
    batch = simulate_batch(
        [model],
        [SEED.check("seed", seed)],
        ENGINE.check("engine", engine),
        RECORD.check("record", record),
    )
    return Run(**{name: values[0, 0] for name, values in batch.items()})


def simulate_batch(
    models: Sequence[Model], seeds: Sequence[int], engine: str, record: str
) -> dict[str, np.ndarray]:
    """Run every model with every seed, and return the fields of `Run` by (seed, model, …).

    The models may differ only in parameters that share draws. Those that follow the same rules,
    such as two policies at ᾱ = 0, are run once.
    """
    rules = [(_policy(m), m.alpha, m.utility_shape, m.utility_full) for m in models]
    lanes = dict(zip(rules, models, strict=True))
    lane_of = {rule: lane for lane, rule in enumerate(lanes)}
    results = _run_lanes(list(lanes.values()), seeds, engine, record == "history")
    return {name: values[:, [lane_of[rule] for rule in rules]] for name, values in results.items()}


def _run_lanes(
    lanes: list[Model], seeds: Sequence[int], engine: str, history: bool
) -> dict[str, np.ndarray]:
    model = lanes[0]
    rngs = [np.random.default_rng(np.random.SeedSequence(seed)) for seed in seeds]
    cells = np.stack([place(rng, model.capacities, model.start) for rng in rngs])
    table, empty = _tabulate(lanes)
    start = [np.bincount(own[: model.population], minlength=empty.shape[1]) for own in cells]
    rows = empty + np.array(start)[:, None]
    trials = _engine(engine)(model, table, rngs, cells, len(lanes))
    set_alpha = _alpha_setter(lanes, len(seeds))

    def utility(residents: np.ndarray) -> np.ndarray:
        return (residents * table[empty + residents, 0]).sum(axis=-1) / model.population

    kept = (model.duration + 1 if history else 0, *rows.shape)
    counts, alphas = np.empty(kept, np.int32), np.full(kept, np.nan)
    for time in range(model.duration):
        residents = rows - empty
        alpha = set_alpha(residents)
        if history:
            counts[time], alphas[time] = residents, alpha
        trials.step(rows, alpha)

    residents = rows - empty
    results = {"utility": utility(residents), "residents": residents}
    if history:
        counts[-1] = residents
        results["utility_history"] = np.moveaxis(utility(counts), 0, 2)
        results["residents_history"] = np.moveaxis(counts, 0, 2)
        results["alpha_history"] = np.moveaxis(alphas, 0, 2)
    return results


def _engine(name: str) -> Callable[..., Engine]:
    if name == "numba":  # imported late, because loading Numba takes a while
        from schelling.engines.compiled import CompiledEngine

        return CompiledEngine
    from schelling.engines.vectorised import VectorisedEngine

    return VectorisedEngine


def _policy(model: Model) -> Policy:
    if model.policy == "static" or model.alpha in (0, 1):
        return Policy()
    return Policy(model.policy, model.alpha_average, model.alpha_center, model.alpha_levels)


def _alpha_setter(lanes: list[Model], seeds: int) -> Callable[[np.ndarray], np.ndarray]:
    """A function from counts to α, both by (seed, lane, block), that solves once per policy."""
    model = lanes[0]
    size = int(model.capacities.max()) if model.city else model.capacity
    groups = defaultdict(list)
    for lane, own in enumerate(lanes):
        groups[_policy(own)].append(lane)
    budgets = np.tile([own.alpha for own in lanes], (seeds, 1))

    def set_alpha(residents: np.ndarray) -> np.ndarray:
        alpha = np.empty(residents.shape)
        for policy, group in groups.items():
            budget = budgets[:, group].reshape(-1, 1)
            counts = np.ascontiguousarray(residents[:, group]).reshape(len(budget), -1)
            solved = policy.alpha(budget, counts, model.capacities, size)
            alpha[:, group] = solved.reshape(seeds, len(group), -1)
        return alpha

    return set_alpha


def _tabulate(lanes: list[Model]) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (u(n), e(n)) for each utility and size, and each (lane, block)'s row of n = 0."""
    sizes, size_of_block = np.unique(lanes[0].capacities, return_inverse=True)
    shapes = [(own.utility_shape, own.utility_full) for own in lanes]
    distinct = list(dict.fromkeys(shapes))
    parts = [utility_table(*shape, size) for shape in distinct for size in sizes]
    starts = np.cumsum([0, *map(len, parts[:-1])]).reshape(len(distinct), len(sizes))
    # One spare row at the end, since the kernels read one resident ahead even in a full block.
    table = np.concatenate([*(np.c_[u, externality(u)] for u in parts), [[0, 0]]])
    return table, starts[[distinct.index(shape) for shape in shapes]][:, size_of_block].copy()
