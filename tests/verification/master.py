"""The exact law of a tiny city after its steps and trials, from the master equation.

A state holds, for each pair of a block and a group, the numbers of (ordinary movers, altruist
movers, others who are ordinary, other altruists).
"""

import functools
import itertools
import math
from collections import Counter

from scipy.special import expit

from tests.verification.plain import cooperation


def choose(groups, total):
    """Each way to draw `total` items uniformly from groups of these sizes, with its probability."""
    ways = math.comb(sum(groups), total)
    for taken in itertools.product(*(range(min(size, total) + 1) for size in groups)):
        if sum(taken) == total:
            yield taken, math.prod(map(math.comb, groups, taken)) / ways


def _split(totals, sizes):
    """Each way to split the blocks' residents into groups, by block and then group."""
    if len(sizes) == 1:
        yield [(n,) for n in totals], 1
        return
    for first, p in choose(totals, sizes[0]):
        others = [n - k for n, k in zip(totals, first, strict=True)]
        for rest, q in _split(others, sizes[1:]):
            yield [(k, *more) for k, more in zip(first, rest, strict=True)], p * q


def starts(case):
    if case.starts_by_group:
        yield case.start, 1
        return
    for totals, p in [(case.start, 1)] if case.start else choose(case.capacities, case.population):
        for by_block, q in _split(totals, case.sizes or [case.population]):
            yield sum(by_block, ()), p * q


@functools.cache
def final_law(case):
    """The probability of each tuple of the pairs' counts."""
    law = Counter()  # over (ordinary residents, altruists), by pair
    for counts, p in starts(case):
        for altruists, q in choose(counts, case.altruists):
            law[tuple((n - a, a) for n, a in zip(counts, altruists, strict=True))] += p * q
    for time in range(case.steps):
        law = _step(case, law, time)
    counts = Counter()
    for city, p in law.items():
        counts[tuple(map(sum, city))] += p
    return counts


def _step(case, law, time):
    states = Counter()  # over (α, state), since α stays as it was set
    for city, p in law.items():
        alpha = tuple(cooperation(case, tuple(map(sum, city)), time))
        for movers, q in choose(sum(city, ()), case.movers):
            pairs = zip(city, movers[::2], movers[1::2], strict=True)
            states[alpha, tuple((m, s, n - m, a - s) for (n, a), m, s in pairs)] += p * q
    for _ in range(case.trials):
        following = Counter()
        for (alpha, state), p in states.items():
            for after, q in trial(case, alpha, state):
                following[alpha, after] += p * q
        states = following
    law = Counter()
    for (_, state), p in states.items():
        law[tuple((m + n, s + a) for m, s, n, a in state)] += p
    return law


@functools.cache
def trial(case, alpha, state):
    n, groups, moves = list(map(sum, state)), case.groups, []
    vacant = [h - sum(n[q * groups : (q + 1) * groups]) for q, h in enumerate(case.capacities)]

    for old, new in itertools.permutations(range(len(n)), 2):
        if old % groups != new % groups:
            continue
        for kind, weight in enumerate((alpha[old], 1)):
            picked = state[old][kind] / case.movers * vacant[new // groups] / sum(vacant)
            if not picked:
                continue
            moved = [k + (pair == new) - (pair == old) for pair, k in enumerate(n)]
            personal = case.u(moved, new) - case.u(n, old)
            gain = personal + weight * (case.total(moved) - case.total(n) - personal)
            if case.temperature:
                chance = expit(gain / case.temperature)
            else:
                chance = 0.5 if abs(gain) < 1e-10 else float(gain > 0)
            after = [list(block) for block in state]
            after[old][kind] -= 1
            after[new][kind] += 1
            moves.append((tuple(map(tuple, after)), picked * chance))
    return [*moves, (state, 1 - sum(p for _, p in moves))]
