"""The static policy's exact stationary law with groups, summed over the states of tiny cities.

π(n) ∝ Π_q H_q! / (v_q! Π_g n_qg!) · exp([αU + (1 − α)L] / T), for v_q vacancies in block q.
"""

import functools
import itertools
import math
from collections import Counter

from schelling import Model
from tests.verification.cases import quadratic

LONG = {"policy": "static", "move_rate": 0.5, "steps": 40, "trials": 150}
# Each with its mean U/N, from a separate implementation.
CITIES = {
    Model(
        **LONG, blocks=4, capacity=9, density=0.75, groups=2, alpha=0.3, temperature=0.2
    ): 0.938068,
    Model(
        **LONG,
        **{"blocks": 5, "capacity": 8, "density": 0.8, "groups": 2, "group_share": 0.25},
        **{"alpha": 0, "temperature": 0.15},
    ): 0.887966,
    Model(
        **LONG, blocks=3, capacity=10, density=0.8, groups=3, alpha=0.6, temperature=0.3
    ): 0.899661,
}


@functools.cache
def stationary(model):
    """Mean U/N, and the law of one block's counts by group. The blocks must be equal."""
    cells, sizes, alpha = model.capacity, model.group_sizes, model.alpha

    def total_utility(counts):
        return sum(n * quadratic(n / cells) for n in counts)

    def weight(counts):
        ways = math.factorial(cells) / math.prod(
            map(math.factorial, (*counts, cells - sum(counts)))
        )
        link = sum(quadratic(k / cells) for n in counts for k in range(1, n + 1))
        return ways * math.exp(
            (alpha * total_utility(counts) + (1 - alpha) * link) / model.temperature
        )

    every = itertools.product(*(range(min(size, cells) + 1) for size in sizes))
    block = {counts: weight(counts) for counts in every if sum(counts) <= cells}
    others = {sizes: 1.0}  # the weight of the other blocks, by the residents that they leave
    for _ in range(model.blocks - 1):
        following = Counter()
        for (left, w), (counts, v) in itertools.product(others.items(), block.items()):
            if min(after := tuple(a - b for a, b in zip(left, counts, strict=True))) >= 0:
                following[after] += w * v
        others = following
    law = {counts: w * others[counts] for counts, w in block.items()}
    total = sum(law.values())
    law = {counts: w / total for counts, w in law.items()}
    mean = model.blocks * sum(p * total_utility(counts) for counts, p in law.items())
    return mean / model.population, law
