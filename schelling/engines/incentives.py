"""Adds the moving cost, the subsidy and the quota to the terms that the tuned loops read.

The cost and the payment join what leaving loses, and the payment joins what arriving gives.
Arriving gives −∞ where the quota bars it. So the loops need no test for any of them.
"""

import numpy as np

from schelling.engines.instructions import TWO, Array, Word, merged
from schelling.incentives import Incentives
from schelling.model import Model

SETTINGS = ("moving_cost", "subsidy", "due", "ceiling")
INCENTIVE = np.dtype(
    [(name, float) for name in (*SETTINGS, "cells", "lost_by_leaving")]
    + [("empty_row", np.int64), ("groups", np.uint8), ("by_share", bool)],
    align=True,
)


def lay_out(model: Model, incentives: Incentives, empty_rows: Array) -> Array:
    """A record for each pair of each lane."""
    lanes, _, groups = incentives.due.shape
    records = np.zeros((lanes, len(model.capacities), groups), INCENTIVE)
    for name in SETTINGS:
        records[name] = getattr(incentives, name)
    records["cells"], records["groups"] = model.capacities[:, None], groups
    records["by_share"] = model.preferences.by_share
    records.reshape(lanes, -1)["empty_row"] = empty_rows
    return records.ravel()


@merged
def follow_the_counts(incentives: Array, first: Word) -> bool:
    return incentives[first]["subsidy"] > 0 or incentives[first]["ceiling"] < np.inf


@merged
def add_to_block(terms: Array, rows: Array, incentives: Array, first: Word, last: Word) -> None:
    """To the terms of a block's pairs, which have just been worked out afresh."""
    residents = 0
    for pair in range(first, last):
        residents += rows[pair] - incentives[pair]["empty_row"]
    for pair in range(first, last):
        its = incentives[pair]
        own = rows[pair] - its["empty_row"]
        if its["by_share"]:
            x, new_x = own / max(residents, 1), (own + 1) / (residents + 1)
        else:
            x, new_x = own / its["cells"], (own + 1) / its["cells"]
        its["lost_by_leaving"] = its["subsidy"] * max(0, 1 - x / its["due"]) + its["moving_cost"]
        terms[pair << TWO] += its["lost_by_leaving"]
        terms[(pair << TWO) + TWO] += its["subsidy"] * max(0, 1 - new_x / its["due"])
        if residents and new_x > its["ceiling"]:
            terms[(pair << TWO) + TWO] = -np.inf
