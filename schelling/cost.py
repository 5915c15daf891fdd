"""What a policy costs: three means over all of a run's steps, untaxed ones too.

Every sum is taken term by term, first over time and then over blocks. So neither the other runs
of a batch nor a store's padding can change a bit of the result.
"""

import numpy as np

from schelling.utility import externality

COSTS = ("mean_tax_bill", "mean_alpha_faced", "mean_alpha")


class CostTotals:
    """Each block's n·α·|e(n)|, n·α and α, summed over the steps so far, by (…, block)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.bill, self.faced, self.alpha = np.zeros((3, *shape))

    def add(self, residents: np.ndarray, alpha: np.ndarray, effect: np.ndarray) -> None:
        """One step: the counts at its start, its α, and |e(n)| at those counts."""
        faced = residents * alpha
        self.bill += faced * effect
        self.faced += faced
        self.alpha += alpha

    def means(
        self, steps: int | np.ndarray, population: int | np.ndarray, blocks: int | np.ndarray
    ) -> dict[str, np.ndarray]:
        """The `COSTS`, which are NaN with no steps."""
        totals = (self.bill, population), (self.faced, population), (self.alpha, blocks)
        with np.errstate(invalid="ignore"):
            means = [total.cumsum(axis=-1)[..., -1] / among / steps for total, among in totals]
        return dict(zip(COSTS, means, strict=True))


def mean_costs(
    residents_history: np.ndarray, alpha_history: np.ndarray, utility_tables: np.ndarray
) -> dict[str, np.ndarray]:
    """The `COSTS` of each run, by (…), from its histories: bit for bit what the run gave.

    Both histories are by (…, time, block). α is NaN at a run's last time, where no step starts.
    `utility_tables` holds each block's u(n/H_q) for n = 0…H_q, by (…, block, n); its leading
    axes and `block` may be left out or of length 1, and are then broadcast.

    All three may be padded with NaN past a run's last time, its last block or a block's capacity
    (counts also with a negative number). A run that is all padding has NaN costs.
    """
    *runs, times, blocks = alpha_history.shape
    effects = np.abs(externality(np.nan_to_num(utility_tables)))
    effects = np.broadcast_to(effects, (*runs, blocks, effects.shape[-1]))
    in_run = ~np.isnan(alpha_history)
    residents = np.where(in_run, residents_history, 0).astype(np.int64)
    alpha = np.where(in_run, alpha_history, 0)

    totals = CostTotals((*runs, blocks))
    for time in range(times):
        counts = residents[..., time, :]
        effect = np.take_along_axis(effects, counts[..., None], axis=-1)[..., 0]
        totals.add(counts, alpha[..., time, :], effect)
    return totals.means(
        steps=in_run[..., 0].sum(axis=-1),
        population=residents[..., 0, :].sum(axis=-1),
        blocks=in_run[..., 0, :].sum(axis=-1),
    )
