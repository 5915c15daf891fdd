"""One step of one run, as the paper states it. Start reading here.

Equations are numbered as in Okada et al. (2022). Equations (2) and (3) set α before each step, in
`schelling/policy.py`. The tuned loops take the same draws, and a test holds them to this one.
`plain_runs.py` describes the fields of `city` and `rules`, and keeps the city's counts.
"""

import math

from schelling.city import FLOAT_ERROR
from schelling.engines import QUADRATIC, TENT, TIE
from schelling.engines.draws import draw_below, draw_trial, uniform
from schelling.engines.instructions import Word, merged
from schelling.engines.plain_runs import EVERYONE, Rules, State, adjacent, count_in, seen


@merged
def utility(rules: Rules, group: int, x: float, y: float) -> float:
    """u = f(x) + b·y. The paper's u = 4ρ(1 − ρ) is the quadratic, with w = ½ and b = 0."""
    w = rules.first_wanted if group == 0 else rules.wanted
    b = rules.first_liking if group == 0 else rules.liking
    if rules.shape == QUADRATIC:
        f = 1 - ((x - w) / max(w, 1 - w)) ** 2
    elif rules.shape == TENT:
        f = x / w if x <= w else rules.full + (1 - rules.full) * (1 - x) / max(1 - w, FLOAT_ERROR)
    else:
        f = 1.0 if x >= w * (1 - FLOAT_ERROR) else 0.0
    return f + b * y


@merged
def view(city: State, rules: Rules, block: int, group: int, own: float, others: float) -> tuple:
    """x and y: how much of a block is this group and the others, with so many more of each."""
    everyone = seen(city, rules, block, EVERYONE) + own + others
    own += seen(city, rules, block, group)
    part = 1 / (everyone if rules.by_share else city.cells[block])
    return own * part, (everyone - own) * part


@merged
def effect_on(city: State, rules: Rules, block: int, newcomer: int, weight: float) -> float:
    """What a block's residents gain in all by seeing one more resident, of the group `newcomer`."""
    total = 0.0
    for group in range(rules.groups):
        residents = city.residents[block, group]
        if residents:
            own, others = (weight, 0.0) if group == newcomer else (0.0, weight)
            x, y = view(city, rules, block, group, 0.0, 0.0)
            new_x, new_y = view(city, rules, block, group, own, others)
            total += residents * (utility(rules, group, new_x, new_y) - utility(rules, group, x, y))
    return total


@merged
def externality(city: State, rules: Rules, block: int, group: int) -> float:
    """e: what a resident who moved in would do to the summed utility of everybody else."""
    total = effect_on(city, rules, block, group, 1.0)
    for other in adjacent(city, block):
        total += effect_on(city, rules, other, group, rules.nearby)
    return total


@merged
def gain(city: State, rules: Rules, group: int, alpha: float, source: int, target: int) -> float:
    """Equation (1), G = Δu + α(ΔU − Δu), plus the change in the subsidy, less the moving cost.

    The mover has been counted out of the city, so it weighs its old block and the new one alike.
    """
    x, y = view(city, rules, source, group, 1.0, 0.0)
    new_x, new_y = view(city, rules, target, group, 1.0, 0.0)
    delta_u = utility(rules, group, new_x, new_y) - utility(rules, group, x, y)
    delta_total = delta_u
    if alpha:  # this only saves time
        delta_total += externality(city, rules, target, group)
        delta_total -= externality(city, rules, source, group)
    due = city.due[group]
    delta_p = rules.subsidy * (min(x, due) - min(new_x, due)) / due  # p = s·max(0, 1 − x/x̄)
    return delta_u + alpha * (delta_total - delta_u) + delta_p - rules.moving_cost


@merged
def move_probability(g: float, temperature: float) -> float:
    """P = 1/(1 + e^(−G/T)), from the text below equation (1). At T = 0, a coin decides a tie."""
    return 0.5 if abs(g) < TIE else 1 / (1 + math.exp(-g / temperature))


@merged
def is_barred(city: State, rules: Rules, group: int, target: int) -> bool:
    """Whether the quota keeps a mover out. It never does where the mover would see nobody."""
    new_x, _ = view(city, rules, target, group, 1.0, 0.0)
    return new_x > city.ceiling[group] and seen(city, rules, target, EVERYONE) > 0


@merged
def step(random: Word, city: State, rules: Rules) -> Word:
    """Draw K movers. Let those move who must, and then make M trials. Returns `random`, used."""
    order, home, vacant = city.order, city.home, city.vacant
    for i in range(rules.movers):  # shuffle the movers to the front of `order`
        random, j = draw_below(random, len(order) - i)
        order[i], order[i + int(j)] = order[i + int(j)], order[i]

    for turn in range(rules.leavers + rules.trials):
        must_move = turn < rules.leavers
        if must_move:
            random, cell = draw_below(random, len(vacant))
            mover, bits = order[turn], random
        else:
            random, picked, cell, bits = draw_trial(random, rules.movers, len(vacant))
            mover = order[picked]
        group, source, target = city.group[mover], home[mover], vacant[cell]
        if source == target:
            continue
        count_in(city, source, group, -1)
        alpha = 1.0 if mover < rules.altruists else city.alpha[source, group]
        g = gain(city, rules, group, alpha, source, target)
        wants_to = uniform(bits) < move_probability(g, rules.temperature)
        if (must_move or wants_to) and not is_barred(city, rules, group, target):
            home[mover], vacant[cell] = target, source
        count_in(city, home[mover], group, +1)
    return random
