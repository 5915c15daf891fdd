"""The model cell by cell, as the paper states it. It imports nothing from the package."""

import functools
import math
from dataclasses import replace
from fractions import Fraction

from scipy.optimize import brentq


def cooperation(case, counts, time):
    """α of each pair of a block and a group."""
    if not case.has_policy_at(time):
        return [0] * len(counts)
    if case.alpha_final is not None:
        first, last = case.window[0], min(case.window[1], case.steps) - 1
        along = (time - first) / max(last - first, 1)
        case = replace(case, alpha=(1 - along) * case.alpha + along * case.alpha_final)
    if case.rule:
        return [case.alpha * case.rule(x, time) for x in case.aims(counts)]
    return _share_out(case, counts)


@functools.cache
def _share_out(case, counts):
    if case.bump is None or case.alpha in (0, 1):
        return [case.alpha] * len(counts)
    center, bands = Fraction(str(case.center)), (case.levels or 1) - 1
    blocks = [float(x - center) for x in case.aims(counts)]
    terms = {
        "blocks": blocks,
        "residents": [x for x, n in zip(blocks, counts, strict=True) for _ in range(n)],
        "densities": [float(Fraction(i + 1, case.size) - center) for i in range(case.size)],
    }[case.average]

    def alpha(x, log_width):
        smooth = case.bump(x / math.exp(log_width))
        return math.floor(smooth * bands + 0.5) / bands if bands else smooth

    def overspend(log_width):
        return sum(alpha(x, log_width) for x in terms) / len(terms) - case.alpha

    share = terms.count(0) / len(terms)
    if share > case.alpha + 1e-9 if bands else share >= case.alpha:
        peak = case.alpha / share
        peak = math.floor(peak * bands + 1e-9) / bands if bands else peak
        return [peak * (x == 0) for x in blocks]
    if bands:  # just short of the width at which the mean jumps past the budget
        width = brentq(lambda w: 1 if overspend(w) > 1e-9 else -1, -30, 30, maxiter=500) - 1e-8
    else:
        width = brentq(overspend, -30, 30)
    return [alpha(x, width) for x in blocks]


@functools.cache
def _total_utility(case):
    """U as a function of the counts. Tiny cities meet the same counts again and again."""
    return functools.lru_cache(10_000)(lambda *counts: case.total(counts))


def run(case, rng):
    """The final count of each group in each block."""
    size, u, groups = case.cells, case.u, case.groups
    block = [q for q, h in enumerate(case.capacities) for _ in range(h)]
    cells = range(len(block))
    if case.starts_by_group:
        totals = [sum(case.start[p : p + groups]) for p in range(0, len(size), groups)]
        group = [p % groups for p, n in enumerate(case.start) for _ in range(n)]
    else:
        totals, group = case.start, [0] * case.population
        if case.sizes:
            group = rng.sample(range(groups), case.population, counts=case.sizes)
    if totals:
        home = [block.index(q) + i for q, n in enumerate(totals) for i in range(n)]
    else:
        home = rng.sample(cells, case.population)
    everyone = range(len(home))
    altruists = set(rng.sample(everyone, case.altruists))
    vacant = sorted(set(cells) - set(home))
    n = [0] * len(size)
    for resident in everyone:
        n[block[home[resident]] * groups + group[resident]] += 1
    total = _total_utility(case)

    for time in range(case.steps):
        alpha = cooperation(case, tuple(n), time)
        movers = rng.sample(everyone, case.movers)
        leavers = rng.sample(movers, case.leavers)
        has_policy = case.has_policy_at(time)
        for turn in range(case.leavers + case.trials):
            must_leave = turn < case.leavers
            mover = leavers[turn] if must_leave else rng.choice(movers)
            cell = rng.choice(vacant)
            old = block[home[mover]] * groups + group[mover]
            new = block[cell] * groups + group[mover]
            if old == new:
                continue
            after = list(n)
            after[old] -= 1
            after[new] += 1
            if has_policy and case.is_barred(after, new):
                continue
            paid = has_policy * (case.payment(after, new) - case.payment(n, old))
            personal = u(after, new) - u(n, old)
            weight = 1 if mover in altruists else alpha[old]
            gain = personal + weight * (total(*after) - total(*n) - personal)
            gain += paid - case.moving_cost
            if case.temperature:
                chance = 1 / (1 + math.exp(min(-gain / case.temperature, 700)))
            else:
                chance = 0.5 if abs(gain) < 1e-10 else gain > 0
            if must_leave or rng.random() < chance:
                vacant[vacant.index(cell)], home[mover] = home[mover], cell
                n = after
    return tuple(n)
