"""The paper's procedure: place the residents, then set α and make trials, step after step."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from schelling.checks import choice, whole
from schelling.city import place
from schelling.cost import CostTotals
from schelling.engines import STREAMS, Engine
from schelling.model import PARAMETERS, Model
from schelling.outputs import OUTPUTS, Run
from schelling.policy import Policy, is_fixed_rule
from schelling.utility import externality, utility_table

SEED = whole(0, 2**63 - 1)
ENGINE = choice(*STREAMS)
RECORD = choice("history", "final")

_SHARED = [name for name, parameter in PARAMETERS.items() if parameter.shares_draws]
_DRAWN = [name for name in PARAMETERS if name not in _SHARED]


def simulate(model: Model, *, seed: int = 0, engine: str = "numba", record: str = "history") -> Run:
    """Run one city, with no cluster and no files. The result is the same as in any sweep.

    Parameters
    ----------
    model : Model
        The city and its tax.
    seed : int
        Sets the start and every random draw.
    engine : {"numba", "numpy"}
        The first is fast, and the second easy to read. Their draws differ.
    record : {"history", "final"}
        Whether to keep every step, or only the end.

    Returns
    -------
    Run
        The final state, the costs and any histories.

    Examples
    --------
    >>> from schelling import Model, simulate
    >>> run = simulate(Model(policy="dynamic", alpha=0.3), seed=1)
    >>> print(run.utility > 0.9, run.residents.sum())
    True 750
    """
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
    for name in _DRAWN:
        if any(getattr(model, name) != getattr(models[0], name) for model in models[1:]):
            raise ValueError(f"Models that differ in {name} cannot share a batch's draws.")
    keys = [_lane_key(model) for model in models]
    lanes = dict(zip(keys, models, strict=True))
    lane_of = {key: lane for lane, key in enumerate(lanes)}
    results = _run_lanes(list(lanes.values()), seeds, engine, record)
    chosen = [lane_of[key] for key in keys]
    return {name: values[:, chosen] for name, values in results.items()}


def _lane_key(model: Model) -> tuple:
    """Equal for models that give the same run. A parameter counts unless it is set aside here."""
    values = {name: getattr(model, name) for name in _SHARED}
    if _is_uniform(model):
        values |= dict.fromkeys(["policy", "alpha_average", "alpha_center", "alpha_levels"])
    if model.alpha == 0:
        values |= dict.fromkeys(["tax_start", "tax_end"])
    return tuple(values.values())


def _is_uniform(model: Model) -> bool:
    """Whether a taxed step has α = ᾱ in every block."""
    full_budget = model.alpha == 1 and not is_fixed_rule(model.policy)
    return model.policy == "static" or model.alpha == 0 or full_budget


def _policy(model: Model) -> Policy:
    if _is_uniform(model):
        return Policy()
    return Policy(model.policy, model.alpha_average, model.alpha_levels)


def _run_lanes(
    lanes: list[Model], seeds: Sequence[int], engine: str, record: str
) -> dict[str, np.ndarray]:
    """Counts and α are by (seed, lane, pair), where block q and group g are the pair q·G + g."""
    model = lanes[0]
    sizes, groups = model.group_sizes, len(model.group_sizes)
    capacities = model.capacities.repeat(groups)
    rngs = [np.random.default_rng(np.random.SeedSequence(seed)) for seed in seeds]
    placed = (place(rng, model.capacities, model.start, sizes) for rng in rngs)
    cells, membership = map(np.stack, zip(*placed, strict=True))
    table, empty = _tabulate(lanes, capacities)
    start = [
        np.bincount(homes * groups + members, minlength=len(capacities))
        for homes, members in zip(cells[:, : model.population], membership, strict=True)
    ]
    rows = empty + np.array(start)[:, None]
    trials = _engine(engine)(model, table, rngs, cells, membership, len(lanes))
    set_alpha = _alpha_setter(lanes, len(seeds), capacities)
    costs, effect = CostTotals(rows.shape), np.abs(table[:, 1])

    history = record == "history"
    kept = (model.duration + 1 if history else 0, *rows.shape)
    counts, alphas = np.empty(kept, np.int32), np.full(kept, np.nan)
    for time in range(model.duration):
        residents = rows - empty
        alpha = set_alpha(residents, time)
        costs.add(residents, alpha, effect[rows])
        if history:
            counts[time], alphas[time] = residents, alpha
        trials.step(rows, alpha)
    residents = rows - empty
    counts[-1:] = residents

    def utility(residents: np.ndarray) -> np.ndarray:
        return (residents * table[empty + residents, 0]).sum(axis=-1) / model.population

    def by_group(by_pair: np.ndarray) -> np.ndarray:
        return by_pair.reshape(*by_pair.shape[:-1], len(model.capacities), groups)

    def by_time(time_first: np.ndarray) -> np.ndarray:
        return np.moveaxis(time_first, 0, 2)

    results = {
        "utility": utility(residents),
        "residents": by_group(residents).sum(axis=-1),
        "utility_history": by_time(utility(counts)),
        "residents_history": by_time(by_group(counts).sum(axis=-1, dtype=np.int32)),
        "alpha_history": by_time(by_group(alphas).mean(axis=-1)),
        **costs.means(model.duration, model.population, len(capacities)),
        "group_residents": by_group(residents),
        "group_residents_history": by_time(by_group(counts)),
        "group_alpha_history": by_time(by_group(alphas)),
    }
    return {name: results[name] for name in OUTPUTS if OUTPUTS[name].is_kept(record, groups)}


def _engine(name: str) -> Callable[..., Engine]:
    if name == "numba":  # imported late, because loading Numba takes a while
        from schelling.engines.compiled import CompiledEngine

        return CompiledEngine
    from schelling.engines.vectorised import VectorisedEngine

    return VectorisedEngine


def _alpha_setter(
    lanes: list[Model], seeds: int, capacities: np.ndarray
) -> Callable[[np.ndarray, int], np.ndarray]:
    """A function from counts and time to α, by (seed, lane, pair), that solves once per policy."""
    model = lanes[0]
    size = int(model.capacities.max()) if model.city else model.capacity
    by_policy = defaultdict(list)
    for index, lane in enumerate(lanes):
        by_policy[_policy(lane)].append((index, lane.taxed_steps))
    budgets = np.tile([lane.alpha for lane in lanes], (seeds, 1))
    centers = np.tile([lane.alpha_center for lane in lanes], (seeds, 1))

    def set_alpha(residents: np.ndarray, time: int) -> np.ndarray:
        alpha = np.zeros(residents.shape)
        for policy, windows in by_policy.items():
            if taxed := [index for index, steps in windows if time in steps]:
                budget, center = (by_run[:, taxed].reshape(-1, 1) for by_run in (budgets, centers))
                counts = np.ascontiguousarray(residents[:, taxed]).reshape(len(budget), -1)
                solved = policy.alpha(budget, center, counts, capacities, size, time)
                alpha[:, taxed] = solved.reshape(seeds, len(taxed), -1)
        return alpha

    return set_alpha


def _tabulate(lanes: list[Model], capacities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (u(n), e(n)) for each utility and size, and each (lane, pair)'s row of n = 0."""
    sizes, size_of_pair = np.unique(capacities, return_inverse=True)
    shapes = [(lane.utility_shape, lane.utility_full) for lane in lanes]
    distinct = list(dict.fromkeys(shapes))
    parts = [utility_table(*shape, size) for shape in distinct for size in sizes]
    starts = np.cumsum([0, *map(len, parts[:-1])]).reshape(len(distinct), len(sizes))
    # One spare row at the end, since the kernels read one resident ahead even in a full block.
    table = np.concatenate([*(np.c_[u, externality(u)] for u in parts), [[0, 0]]])
    return table, starts[[distinct.index(shape) for shape in shapes]][:, size_of_pair].copy()
