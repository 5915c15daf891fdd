"""What the plain loop works on: a run's state, its rules, and the sums that it keeps up to date."""

from typing import NamedTuple

import numpy as np

from schelling.engines.instructions import Array, borrowed, merged
from schelling.incentives import Incentives
from schelling.model import Model
from schelling.preferences import NAMED_SHAPES

EVERYONE = -1  # the last column of the counts, which holds the sum over the groups


class State(NamedTuple):
    home: Array  # each resident's block
    vacant: Array  # each vacant cell's block
    group: Array  # each resident's group
    order: Array  # the residents, with the step's movers first
    residents: Array  # n, by (block, group)
    around: Array  # the sum of n over the adjacent blocks
    cells: Array  # H̃, by block
    alpha: Array  # by (block, group)
    due: Array  # x̄, by group
    ceiling: Array  # x̄ + c, by group
    linked: Array  # the blocks adjacent to the first block, then those adjacent to the second…
    first_link: Array  # where each block's part of `linked` starts


class Rules(NamedTuple):
    movers: int  # K
    leavers: int  # the movers who must leave home
    trials: int  # M
    altruists: int  # they are the first residents
    groups: int
    temperature: float
    moving_cost: float
    subsidy: float
    nearby: float  # λ
    shape: int
    by_share: bool
    full: float
    first_wanted: float
    wanted: float
    first_liking: float
    liking: float

    @classmethod
    def of(cls, model: Model, incentives: Incentives) -> "Rules":
        preferences = model.preferences
        return cls(
            movers=model.movers,
            leavers=model.leavers,
            trials=model.trials_per_step,
            altruists=model.altruist_count,
            groups=preferences.groups,
            temperature=model.temperature,
            moving_cost=model.moving_cost,
            subsidy=incentives.subsidy.flat[0],
            nearby=model.nearby,
            shape=NAMED_SHAPES.index(preferences.shape),
            by_share=preferences.by_share,
            full=preferences.full,
            first_wanted=preferences.wanted[0],
            wanted=preferences.wanted[-1],
            first_liking=preferences.liking[0],
            liking=preferences.liking[-1],
        )


def with_everyone(counts: np.ndarray) -> np.ndarray:
    return np.column_stack([counts, counts.sum(axis=1)]).astype(float)


@merged
def borrowed_state(city: State) -> State:
    return State(
        borrowed(city.home),
        borrowed(city.vacant),
        borrowed(city.group),
        borrowed(city.order),
        borrowed(city.residents),
        borrowed(city.around),
        borrowed(city.cells),
        borrowed(city.alpha),
        borrowed(city.due),
        borrowed(city.ceiling),
        borrowed(city.linked),
        borrowed(city.first_link),
    )


@merged
def adjacent(city: State, block: int) -> Array:
    return city.linked[city.first_link[block] : city.first_link[block + 1]]


@merged
def seen(city: State, rules: Rules, block: int, group: int) -> float:
    """ñ. Both of its parts are whole numbers, so no rounding error builds up."""
    return city.residents[block, group] + rules.nearby * city.around[block, group]


@merged
def count_in(city: State, block: int, group: int, change: int) -> None:
    city.residents[block, group] += change
    city.residents[block, EVERYONE] += change
    for other in adjacent(city, block):
        city.around[other, group] += change
        city.around[other, EVERYONE] += change
