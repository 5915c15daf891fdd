"""What a policy costs: three means over all of a run's steps, untaxed ones too.

Every sum is taken term by term, first over time and then over pairs. So neither the other runs
of a batch nor a store's padding can change a bit of the result.
"""

from typing import Any

import numpy as np

COSTS = ("mean_tax_bill", "mean_alpha_faced", "mean_alpha")


class CostTotals:
    """Each pair's bill n·(α·|e(n)| + p), n·α and α, summed over the steps so far, by (…, pair)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.bill, self.faced, self.alpha = np.zeros((3, *shape))

    def add(
        self, residents: np.ndarray, alpha: np.ndarray, effect: np.ndarray, payment: Any = 0
    ) -> None:
        """One step: the counts at its start, its α, and |e(n)| and p at those counts."""
        faced = residents * alpha
        self.bill += faced * effect + residents * payment
        self.faced += faced
        self.alpha += alpha

    def means(
        self, steps: int | np.ndarray, population: int | np.ndarray, pairs: int | np.ndarray
    ) -> dict[str, np.ndarray]:
        """The `COSTS`, which are NaN with no steps."""
        totals = (self.bill, population), (self.faced, population), (self.alpha, pairs)
        with np.errstate(invalid="ignore"):
            means = [total.cumsum(axis=-1)[..., -1] / among / steps for total, among in totals]
        return dict(zip(COSTS, means, strict=True))
