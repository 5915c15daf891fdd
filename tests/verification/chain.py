"""With r = 1 and the static policy, a city's counts are a Markov chain. A tiny one can be solved.

That gives the stationary state for any preferences, including those that have no product law.
"""

import functools
from fractions import Fraction

import numpy as np

from tests.verification import master
from tests.verification.cases import (
    FIVE_BLOCKS,
    SHARE_STEP,
    SHARE_TENT,
    SIX_BLOCKS,
    Case,
    even_mix,
    parabola,
    unlike_tastes,
)


def _city(capacity, sizes, settings, blocks=3, **stated):
    population = sum(sizes)
    settings = {"blocks": blocks, "capacity": capacity, **settings}
    settings["density"] = population / (blocks * capacity)
    settings |= {"policy": "static", "move_rate": 1, "groups": len(sizes)}
    counts = {"population": population, "movers": population, "sizes": sizes}
    return Case(settings, (capacity,) * blocks, **counts, steps=1, trials=400, bump=None, **stated)


def _likes_company(own, others, group, cells):
    residents = own + others
    return parabola(Fraction(own, residents), 0.7) + 0.25 * others / residents


def _on_a_step(capacity, sizes, blocks=3, **stated):
    settings = SHARE_STEP[0] | {"group_share": sizes[0] / sum(sizes)}
    return _city(capacity, sizes, settings, blocks, **SHARE_STEP[1] | stated)


def _likes_half(own, others, group, cells):
    return even_mix(own, others, 1, cells)


# Each with its U/N and its groups' utilities, from a separate implementation.
CITIES = {
    "a step on shares": (
        _city(6, (6, 6), SHARE_STEP[0], alpha=0.2, temperature=0.25, **SHARE_STEP[1]),
        *(0.961493, [0.961493] * 2),
    ),
    "a tent on shares": (
        _city(
            *(6, (4, 8), SHARE_TENT[0] | {"group_share": 1 / 3}),
            **{"alpha": 0.5, "temperature": 0.2} | SHARE_TENT[1],
        ),
        *(0.847910, [0.908596, 0.817568]),
    ),
    "liking and dislike": (
        _city(
            *(6, (6, 6), {"wanted": 0.4, "liking": -0.5, "first_liking": 0.5}),
            **{"alpha": 0, "temperature": 0.15, "felt": unlike_tastes},
        ),
        *(0.956128, [1.116324, 0.795933]),
    ),
    "three groups on shares": (
        _city(
            *(4, (3, 3, 3), {"utility_of": "share", "wanted": 0.7, "liking": 0.25}),
            **{"alpha": 0.4, "temperature": 0.3, "felt": _likes_company, "by_share": True},
        ),
        *(0.988148, [0.988148] * 3),
    ),
    "moving cost": (
        _on_a_step(6, (6, 6), alpha=0.1, temperature=0.25, moving_cost=0.3),
        *(0.984830, [0.984830] * 2),
    ),
    "subsidy": (
        _on_a_step(6, (4, 8), alpha=0.2, temperature=0.25, subsidy=1.5),
        *(0.861059, [0.831838, 0.875669]),
    ),
    "quota": (_on_a_step(6, (6, 6), alpha=0, temperature=0.3, quota=0.2), 0.706111, [0.706111] * 2),
    "subsidy and quota, with one group": (
        _city(6, (8,), {}, blocks=4, alpha=0, temperature=0.15, subsidy=0.6, quota=0.35),
        *(0.896635, [0.896635]),
    ),
    "a checkerboard": (
        _on_a_step(1, (2, 2), blocks=6, alpha=0.3, temperature=0.25, nearby=1, adjacent=SIX_BLOCKS),
        *(0.965806, [0.965806] * 2),
    ),
    "nearby, with a tent on shares": (
        _city(
            *(2, (3, 3), SHARE_TENT[0] | {"first_wanted": None}),
            **{"blocks": 5, "nearby": 0.3, "adjacent": FIVE_BLOCKS},
            **{"alpha": 0.4, "temperature": 0.2, "felt": _likes_half, "by_share": True},
        ),
        *(0.921503, [0.921503] * 2),
    ),
    "nearby, with one group": (
        _city(3, (6,), {}, blocks=6, alpha=0.2, temperature=0.15, nearby=0.25, adjacent=SIX_BLOCKS),
        *(0.948912, [0.948912]),
    ),
}


@functools.cache
def stationary(case):
    """The probability of each tuple of the pairs' counts."""
    states = [tuple((n, 0, 0, 0) for n in counts) for counts, _ in master.starts(case)]
    number, alpha = {state: i for i, state in enumerate(states)}, (case.alpha,) * len(case.cells)
    flow = -np.eye(len(states))
    for state in states:
        for after, p in master.trial(case, alpha, state):
            flow[number[after], number[state]] += p
    flow[0] = 1  # one balance follows from the others, so its row can say that the total is 1
    law = np.linalg.solve(flow, np.arange(len(states)) == 0)
    return {tuple(map(sum, state)): p for state, p in zip(states, law, strict=True)}


def group_utilities(case):
    totals = np.zeros(case.groups)
    for counts, p in stationary(case).items():
        for pair, n in enumerate(counts):
            totals[pair % case.groups] += p * n * case.u(counts, pair)
    return totals / case.sizes
