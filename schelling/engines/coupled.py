"""The compiled engine's terms, where a resident's utility depends on the other groups.

A table by two counts would grow with the square of a block, so the named shapes are computed. This
is `Preferences.utility` and `Preferences.externality` again, one block at a time. The arrays are
those of `kernels`, but `table` has each pair's present u and e, followed by any user's values.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schelling.city import FLOAT_ERROR
from schelling.engines import QUADRATIC, STEP, TENT
from schelling.engines.instructions import (
    ONE,
    THREE,
    TWO,
    Array,
    Word,
    called,
    inlined,
    merged,
    word,
)
from schelling.functions import UserFunction
from schelling.model import Model
from schelling.preferences import NAMED_SHAPES

USERS = len(NAMED_SHAPES)
WISH = np.dtype(
    [(name, float) for name in ("wanted", "rise", "fall", "liking", "cells")]
    + [("first_value", np.int64), ("shape", np.uint8), ("groups", np.uint8), ("by_share", bool)],
    align=True,
)


def lay_out(lanes: Sequence[Model]) -> tuple[Array, Array]:
    """`table`, and `wishes`: the preferences of each pair of each lane. They are of one kind."""
    preferences, capacities = lanes[0].preferences, lanes[0].capacities
    wishes = np.zeros((len(lanes), len(capacities), preferences.groups), WISH)
    wishes["cells"], wishes["groups"] = capacities[:, None], preferences.groups
    wishes["by_share"] = preferences.by_share
    for in_lane, lane in zip(wishes, lanes, strict=True):
        wanted, in_lane["liking"] = np.array(lane.preferences.wanted), lane.preferences.liking
        in_lane["wanted"] = wanted * (1 - FLOAT_ERROR) if preferences.shape == "step" else wanted
        in_lane["rise"], in_lane["fall"] = 1 / wanted, 1 / np.maximum(wanted, 1 - wanted) ** 2
        if preferences.shape == "tent":
            in_lane["fall"] = (1 - lane.preferences.full) / np.where(wanted < 1, 1 - wanted, np.inf)

    parts = [np.empty(2 * wishes.size)]
    if isinstance(preferences.shape, UserFunction):
        sizes, size_of_block = np.unique(capacities, return_inverse=True)
        parts += [preferences.table_by_two_counts(size).ravel() for size in sizes]
        starts = np.cumsum([len(part) for part in parts])[size_of_block]
        wishes["shape"], wishes["first_value"] = USERS, starts[:, None] + range(preferences.groups)
    else:
        wishes["shape"] = NAMED_SHAPES.index(preferences.shape)
    return np.concatenate(parts), wishes.ravel()


@called
def named_utility(wish: Any, own: float, others: float, part: float) -> float:
    """`part` is what one resident adds to a density or share. A user's f counts as 0 here."""
    x, f = own * part, 0.0
    if wish["shape"] == STEP:
        f = 1.0 if x >= wish["wanted"] else 0.0
    elif wish["shape"] == TENT:
        f = min(wish["rise"] * x, 1 - wish["fall"] * (x - wish["wanted"]))
    elif wish["shape"] == QUADRATIC:
        f = 1 - wish["fall"] * (x - wish["wanted"]) * (x - wish["wanted"])
    return f + wish["liking"] * others * part


@merged
def refresh_block(terms: Array, counts: Array, table: Array, wishes: Array, first: Word) -> None:
    """The terms of every group in the block whose first pair this is."""
    groups, residents = word(wishes[first]["groups"]), 0
    for pair in range(first, first + groups):
        residents += counts[pair]
    if wishes[first]["by_share"]:
        part, part_after = 1 / max(residents, 1), 1 / (residents + 1)
        part_before = 1 / max(residents - 1, 1)
    else:
        part = part_after = part_before = 1 / wishes[first]["cells"]

    # What the last resident did, and the next would do, if it were a stranger to every group.
    from_last = from_next = 0.0
    for pair in range(first, first + groups):
        wish, own, others = wishes[pair], float(counts[pair]), float(residents - counts[pair])
        u = named_utility(wish, own, others, part)
        u_more_own = named_utility(wish, own + 1, others, part_after)
        u_fewer_own = named_utility(wish, own - 1, others, part_before)
        u_more_others = named_utility(wish, own, others + 1, part_after)
        u_fewer_others = named_utility(wish, own, others - 1, part_before)
        if wish["shape"] == USERS:
            per_other, per_own = int(groups), int(groups * (wish["cells"] + 2))
            value = wish["first_value"] + int(own * per_own + others * per_other)
            u += table[value]
            u_more_own += table[value + per_own]
            u_fewer_own += table[value - per_own if own else value]
            u_more_others += table[value + per_other]
            u_fewer_others += table[value - per_other if others else value]
        of_last, of_next = own * (u - u_fewer_others), own * (u_more_others - u)
        from_last += of_last
        from_next += of_next
        table[TWO * pair], table[TWO * pair + ONE] = u, (own - 1) * (u - u_fewer_own) - of_last
        terms[(pair << TWO) + TWO] = u_more_own
        terms[(pair << TWO) + THREE] = own * (u_more_own - u) - of_next

    for pair in range(first, first + groups):
        entry, term = TWO * pair, pair << TWO
        table[entry + ONE] += from_last
        terms[term] = table[entry] + terms[term + ONE] * table[entry + ONE]
        terms[term + THREE] += from_next


@inlined
def is_far_from_every_step(counts: Array, wishes: Array, first: Word) -> bool:
    """Whether a block that has just gained or lost a resident surely has the terms that it had.

    It has, under a step with no liking, if each group is more than two residents from its
    threshold. Most moves are between such blocks.
    """
    groups, residents = word(wishes[first]["groups"]), 0
    for pair in range(first, first + groups):
        residents += counts[pair]
    whole = residents if wishes[first]["by_share"] else wishes[first]["cells"]
    is_far = wishes[first]["shape"] == STEP
    for pair in range(first, first + groups):
        wish = wishes[pair]
        is_far &= (abs(counts[pair] - wish["wanted"] * whole) > 2.01) & (wish["liking"] == 0)
    return is_far


@inlined
def move(home: Array, counts: Array, mover: Word, vacancy: Word, group: Word) -> tuple[Word, Word]:
    """Returns the first pair of the two blocks, whose terms are now out of date."""
    old, new = word(home[mover]), word(home[vacancy])
    home[mover], home[vacancy] = new, old
    counts[(old + group) >> TWO] -= 1
    counts[(new + group) >> TWO] += 1
    return old >> TWO, new >> TWO
