"""The paper's procedure: place the residents, then set α and make trials, step after step."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from schelling.checks import choice, whole
from schelling.city.start import place
from schelling.cost import CostTotals
from schelling.engines import STREAMS, Engine
from schelling.incentives import Incentives
from schelling.model import GAIN, PARAMETERS, TAX, Model, affecting
from schelling.outputs import OUTPUTS, Run
from schelling.places import Neighbourhoods
from schelling.policy import Policy, is_fixed_rule
from schelling.preferences import Preferences

SEED = whole(0, 2**63 - 1)
ENGINE = choice(*STREAMS)
RECORD = choice("history", "final")

_DRAWN = [name for name, parameter in PARAMETERS.items() if not parameter.shares_draws]
_TAX = affecting(TAX | GAIN)


def simulate(model: Model, *, seed: int = 0, engine: str = "numba", record: str = "history") -> Run:
    """Run one city, with no cluster and no files. The result is the same as in any sweep.

    Parameters
    ----------
    model : Model
        The city and its tax.
    seed : int
        Sets the start and every random draw.
    engine : {"numba", "numpy"}
        The first is fast, and the second an independent check. Their draws differ.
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
    model.preferences.check(model.capacities)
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
    by_kind: dict[tuple, dict[tuple, Model]] = defaultdict(dict)
    for key, model in zip(keys, models, strict=True):
        by_kind[model.preferences.kind][key] = model
    parts = [_run_lanes(list(lanes.values()), seeds, engine, record) for lanes in by_kind.values()]
    lane_of = {key: lane for lane, key in enumerate(itertools.chain(*by_kind.values()))}
    chosen = [lane_of[key] for key in keys]
    return {name: np.hstack([part[name] for part in parts])[:, chosen] for name in parts[0]}


def _lane_key(model: Model) -> tuple:
    """Equal for models that give the same run. A parameter counts unless it is set aside here."""
    tax = {name: getattr(model, name) for name in _TAX}
    if _is_uniform(model):
        tax |= dict.fromkeys(["policy", "alpha_average", "alpha_center", "alpha_levels"])
    if model.alpha == 0 and not (model.fades or model.has_incentives):
        tax |= dict.fromkeys(["tax_start", "tax_end"])
    return model.preferences, *tax.values()


def _is_uniform(model: Model) -> bool:
    """Whether every taxed step has α = ᾱ in every block."""
    at_an_end = model.alpha == 0 or (model.alpha == 1 and not is_fixed_rule(model.policy))
    return model.policy == "static" or (at_an_end and not model.fades)


def _policy(model: Model) -> Policy:
    if _is_uniform(model):
        return Policy()
    return Policy(model.policy, model.alpha_average, model.alpha_levels)


def _run_lanes(
    lanes: list[Model], seeds: Sequence[int], engine: str, record: str
) -> dict[str, np.ndarray]:
    """A lane is one of the models that share each seed's draws.

    Counts, α, u and e are by (seed, lane, block, group). Their histories have time before those.
    """
    model = lanes[0]
    capacities, sizes = model.capacities, np.array(model.group_sizes)
    preferences: Any = Preferences.side_by_side([lane.preferences for lane in lanes])
    if model.nearby:
        preferences = Neighbourhoods(preferences, model.adjacent, len(capacities))
    rngs = [np.random.default_rng(np.random.SeedSequence(seed)) for seed in seeds]
    placed = (place(rng, capacities, model.start, model.group_sizes) for rng in rngs)
    cells, membership = map(np.stack, zip(*placed, strict=True))
    start = [
        np.bincount(homes * len(sizes) + members, minlength=len(capacities) * len(sizes))
        for homes, members in zip(cells[:, : model.population], membership, strict=True)
    ]
    counts = np.reshape(start, (len(seeds), 1, -1, len(sizes))).repeat(len(lanes), axis=1)
    first_counts, is_subsidised = counts.copy(), any(lane.subsidy for lane in lanes)
    trials = _engine(engine, model)(lanes, rngs, cells, membership)
    set_alpha = _alpha_setter(lanes)
    costs = CostTotals(_by_pair(counts).shape)
    paid, received, payment = np.zeros((3, *counts.shape))

    history = record == "history"
    kept = (model.duration + 1 if history else 0, *counts.shape)
    past_counts, past_alpha = np.empty(kept, np.int32), np.full(kept, np.nan)
    past_bills = np.full((*kept[:-2], len(sizes)), np.nan)
    for time in range(model.duration):
        observed = preferences.observed(counts, capacities)
        alpha = set_alpha(_by_pair(counts), _by_pair(observed), time).reshape(counts.shape)
        effect = preferences.externality(counts, capacities)
        if is_subsidised:
            payment = Incentives.at(time, lanes).payment(observed)
        costs.add(*map(_by_pair, (counts, alpha, np.abs(effect), payment)))
        transfer = counts * alpha * effect  # the tax pays those who do their neighbours good
        paid += np.maximum(-transfer, 0)
        received += np.maximum(transfer, 0) + counts * payment
        if history:
            past_counts[time], past_alpha[time] = counts, alpha
            past_bills[time] = _over_blocks(np.abs(transfer) + counts * payment)
        trials.step(_by_pair(counts), _by_pair(alpha), time)
    past_counts[-1:] = counts
    utility = counts * preferences.utility(counts, capacities)
    past_utility = past_counts * preferences.utility(past_counts, capacities)

    def by_time(time_first: np.ndarray) -> np.ndarray:
        return np.moveaxis(time_first, 0, 2)

    results = {
        "utility": _by_pair(utility).sum(axis=-1) / model.population,
        "residents": counts.sum(axis=-1),
        "utility_history": by_time(_by_pair(past_utility).sum(axis=-1) / model.population),
        "residents_history": by_time(past_counts.sum(axis=-1, dtype=np.int32)),
        "alpha_history": by_time(past_alpha.mean(axis=-1)),
        **costs.means(model.duration, model.population, len(capacities) * len(sizes)),
        "group_residents": counts,
        "group_residents_history": by_time(past_counts),
        "group_alpha_history": by_time(past_alpha),
        "group_utility": _over_blocks(utility) / sizes,
        "group_utility_history": by_time(_over_blocks(past_utility) / sizes),
        "tax_bill_history": by_time(past_bills.sum(axis=-1) / model.population),
        "group_tax_bill_history": by_time(past_bills / sizes),
    }
    steps = model.duration or np.nan
    for of_city, of_group, by_pair in (
        ("mean_paid", "group_paid", paid / steps),
        ("mean_received", "group_received", received / steps),
        ("relocated", "group_relocated", np.abs(counts - first_counts) / 2),
    ):
        results[of_city] = _over_blocks(by_pair).sum(axis=-1) / model.population
        results[of_group] = _over_blocks(by_pair) / sizes
    return {name: results[name] for name in OUTPUTS if OUTPUTS[name].is_kept(record, len(sizes))}


def _by_pair(values: np.ndarray) -> np.ndarray:
    """A view in which block q and group g are the one pair q·G + g."""
    return values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])


def _over_blocks(values: np.ndarray) -> np.ndarray:
    """Summed term by term, so that the other runs of a batch cannot change the rounding."""
    return values.cumsum(axis=-2)[..., -1, :]


def _engine(name: str, model: Model) -> Callable[..., Engine]:
    if name == "numba":  # imported late, because loading Numba takes a while
        from schelling.engines.compiled import PlainEngine, TunedEngine

        return PlainEngine if model.nearby else TunedEngine
    from schelling.engines.vectorised import VectorisedEngine

    return VectorisedEngine


def _alpha_setter(lanes: list[Model]) -> Callable[[np.ndarray, np.ndarray, int], np.ndarray]:
    """A function from counts, x and time to α by (seed, lane, pair). It solves once per policy."""
    model = lanes[0]
    size = int(model.capacities.max()) if model.city else model.capacity
    by_policy = defaultdict(list)
    for index, lane in enumerate(lanes):
        by_policy[_policy(lane)].append((index, lane.taxed_steps))

    def set_alpha(counts: np.ndarray, observed: np.ndarray, time: int) -> np.ndarray:
        alpha, (seeds, _, pairs) = np.zeros(counts.shape), counts.shape
        for policy, windows in by_policy.items():
            if taxed := [index for index, steps in windows if time in steps]:
                taxes = [(lanes[i].tax_level(time), lanes[i].alpha_center) for i in taxed]
                level, center = np.hsplit(np.tile(taxes, (seeds, 1)), 2)
                residents, x = (
                    np.ascontiguousarray(values[:, taxed]).reshape(-1, pairs)
                    for values in (counts, observed)
                )
                solved = policy.alpha(level, center, residents, x, size, time)
                alpha[:, taxed] = solved.reshape(seeds, len(taxed), pairs)
        return alpha

    return set_alpha
