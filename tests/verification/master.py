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
    has_policy = case.has_policy_at(time)
    for city, p in law.items():
        alpha = tuple(cooperation(case, tuple(map(sum, city)), time))
        for movers, q in choose(sum(city, ()), case.movers):
            pairs = zip(city, movers[::2], movers[1::2], strict=True)
            state = tuple((m, s, n - m, a - s) for (n, a), m, s in pairs)
            for after, share in _turn_over(case, state, movers, case.leavers, has_policy).items():
                states[alpha, after] += p * q * share
    for _ in range(case.trials):
        following = Counter()
        for (alpha, state), p in states.items():
            for after, q in trial(case, alpha, state, has_policy):
                following[alpha, after] += p * q
        states = following
    law = Counter()
    for (_, state), p in states.items():
        law[tuple((m + n, s + a) for m, s, n, a in state)] += p
    return law


def _moves(case, state, old, has_policy):
    """Each other pair that a mover may enter, the chance of drawing it, and the counts after."""
    n = list(map(sum, state))
    for new in range(old % case.groups, len(n), case.groups):
        vacant = case.cells[new] - case.residents(n, new)
        moved = [k + (pair == new) - (pair == old) for pair, k in enumerate(n)]
        if new != old and vacant and not (has_policy and case.is_barred(moved, new)):
            yield new, vacant / (sum(case.capacities) - case.population), moved


def _after_move(state, kind, old, new):
    after = [list(pair) for pair in state]
    after[old][kind] -= 1
    after[new][kind] += 1
    return tuple(map(tuple, after))


@functools.cache
def _turn_over(case, state, waiting, turns, has_policy):
    """The law of the state after so many movers have had to leave.

    `waiting` counts the movers who have not had a turn, by pair and then kind.
    """
    if not turns:
        return {state: 1}
    law = Counter()
    for place in (place for place, count in enumerate(waiting) if count):
        old, kind = divmod(place, 2)
        others = tuple(count - (index == place) for index, count in enumerate(waiting))
        moves = [
            (_after_move(state, kind, old, new), drawn)
            for new, drawn, _ in _moves(case, state, old, has_policy)
        ]
        for after, p in _or_staying(moves, state):
            for end, q in _turn_over(case, after, others, turns - 1, has_policy).items():
                law[end] += waiting[place] / sum(waiting) * p * q
    return law


@functools.cache
def trial(case, alpha, state, has_policy=True):
    n, moves = list(map(sum, state)), []
    for old, kind in itertools.product(range(len(n)), range(2)):
        if not state[old][kind]:
            continue
        weight = 1 if kind else alpha[old]
        for new, drawn, moved in _moves(case, state, old, has_policy):
            personal = case.u(moved, new) - case.u(n, old)
            gain = personal + weight * (case.total(moved) - case.total(n) - personal)
            gain += has_policy * (case.payment(moved, new) - case.payment(n, old))
            gain -= case.moving_cost
            if case.temperature:
                chance = expit(float(gain) / case.temperature)
            else:
                chance = 0.5 if abs(gain) < 1e-10 else float(gain > 0)
            picked = state[old][kind] / case.movers * drawn
            moves.append((_after_move(state, kind, old, new), picked * chance))
    return _or_staying(moves, state)


def _or_staying(moves, state):
    return [*moves, (state, 1 - sum(p for _, p in moves))]
