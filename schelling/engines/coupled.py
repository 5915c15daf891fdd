"""The compiled engine's terms, where a resident's utility depends on the other groups.

A table by two counts would grow with the square of a block, so the named shapes are computed. This
is `Preferences.utility` and `Preferences.externality` again, one block at a time. The arrays are
those of `kernels`, and `table` has each pair's present u and e, for the altruists.
"""

from collections.abc import Sequence

import numpy as np

from schelling.city import FLOAT_ERROR
from schelling.engines.instructions import (
    ONE,
    THREE,
    TWO,
    Array,
    Word,
    called,
    inlined,
    store_two,
    word,
)
from schelling.functions import UserFunction
from schelling.model import Model
from schelling.preferences import BUILT_IN

QUADRATIC, TENT, STEP = map(BUILT_IN.index, ("quadratic", "tent", "step"))
USERS = len(BUILT_IN)


def wishes_of(lanes: Sequence[Model]) -> tuple:
    """The preferences of lanes of one kind, as numbers that compiled code can read."""
    preferences, groups = lanes[0].preferences, len(lanes[0].group_sizes)
    wanted = np.array([lane.preferences.wanted for lane in lanes])
    liking = np.array([lane.preferences.liking for lane in lanes])
    rise, fall = 1 / wanted, 1 / np.maximum(wanted, 1 - wanted) ** 2
    if preferences.shape == "tent":
        full = np.array([[lane.preferences.full] for lane in lanes])
        fall = (1 - full) / np.where(wanted < 1, 1 - wanted, np.inf)
    if preferences.shape == "step":
        wanted = wanted * (1 - FLOAT_ERROR)
    by_group = np.stack([wanted, rise, fall, liking], axis=-1).reshape(-1, 4)

    sizes, size_of_block = np.unique(lanes[0].capacities, return_inverse=True)
    shape, tables = USERS, [np.empty(0)] * len(sizes)
    if isinstance(preferences.shape, UserFunction):
        tables = [preferences.table_by_two_counts(size).ravel() for size in sizes]
    else:
        shape = BUILT_IN.index(preferences.shape)
    starts = np.cumsum([0, *map(len, tables[:-1])])
    by_pair = np.c_[sizes, starts][size_of_block].repeat(groups, axis=0)
    return shape, preferences.by_share, word(groups), by_group, by_pair, np.concatenate(tables)


@inlined
def named_utility(shape: int, numbers: tuple, own: float, others: float, part: float) -> float:
    """`part` is what one resident adds to a density or share."""
    wanted, rise, fall, liking = numbers
    x = own * part
    if shape == STEP:
        f = 1.0 if x >= wanted else 0.0
    elif shape == TENT:
        f = min(rise * x, 1 - fall * (x - wanted))
    elif shape == QUADRATIC:
        f = 1 - fall * (x - wanted) * (x - wanted)
    else:
        f = 0.0
    return f + liking * others * part


@inlined
def refresh_block(runs: tuple, table: Array, wishes: tuple, first: Word, lane: Word) -> None:
    """The terms of every group in the block whose first pair this is."""
    _, terms, counts = runs
    shape, by_share, groups, by_group, by_pair, values = wishes
    in_lane = first - lane * word(len(by_pair))
    cells, residents = by_pair[in_lane, 0], 0
    for group in range(groups):
        residents += counts[first + group]
    if by_share:
        part, part_after = 1 / max(residents, 1), 1 / (residents + 1)
        part_before = 1 / max(residents - 1, 1)
    else:
        part = part_after = part_before = 1 / cells

    # What the last resident did, and the next would do, if it were a stranger to every group.
    from_last = from_next = 0.0
    for group in range(groups):
        pair, row = first + group, lane * groups + group
        numbers = by_group[row, 0], by_group[row, 1], by_group[row, 2], by_group[row, 3]
        own, others = float(counts[pair]), float(residents - counts[pair])
        u = named_utility(shape, numbers, own, others, part)
        u_more_own = named_utility(shape, numbers, own + 1, others, part_after)
        u_fewer_own = named_utility(shape, numbers, own - 1, others, part_before)
        u_more_others = named_utility(shape, numbers, own, others + 1, part_after)
        u_fewer_others = named_utility(shape, numbers, own, others - 1, part_before)
        if shape == USERS:
            per_other, per_own = int(groups), int(groups) * (cells + 2)
            at = by_pair[in_lane, 1] + int(own * per_own + others * per_other + group)
            u += values[at]
            u_more_own += values[at + per_own]
            u_fewer_own += values[at - per_own if own else at]
            u_more_others += values[at + per_other]
            u_fewer_others += values[at - per_other if others else at]
        of_last, of_next = own * (u - u_fewer_others), own * (u_more_others - u)
        from_last += of_last
        from_next += of_next
        table[TWO * pair] = u
        table[TWO * pair + ONE] = (own - 1) * (u - u_fewer_own) - of_last
        store_two(terms, (pair << TWO) + TWO, u_more_own, own * (u_more_own - u) - of_next)

    for group in range(groups):
        entry, term = TWO * (first + group), (first + group) << TWO
        table[entry + ONE] = e = table[entry + ONE] + from_last
        alpha = terms[term + ONE]
        store_two(terms, term, table[entry] + alpha * e, alpha)
        store_two(terms, term + TWO, terms[term + TWO], terms[term + THREE] + from_next)


@called
def refresh_all(runs: tuple, table: Array, wishes: tuple, lanes: Word) -> None:
    groups, pairs = wishes[2], word(len(wishes[4]))
    for block in range(lanes * pairs // groups):
        refresh_block(runs, table, wishes, block * groups, block * groups // pairs)


@inlined
def move(
    runs: tuple, table: Array, wishes: tuple, mover: Word, vacancy: Word, group: Word, lane: Word
) -> None:
    home, _, counts = runs
    old, new = word(home[mover]), word(home[vacancy])
    home[mover], home[vacancy] = new, old
    counts[(old + group) >> TWO] -= 1
    counts[(new + group) >> TWO] += 1
    for block in old, new:
        refresh_block(runs, table, wishes, block >> TWO, lane)
