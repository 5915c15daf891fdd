"""What bears on a move beside utility and the tax: the moving cost, the subsidy and the quota."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schelling.city import FLOAT_ERROR
from schelling.model import Model


@dataclass(frozen=True)
class Incentives:
    """Those of some models during one step. Each array is by (lane, 1, group)."""

    moving_cost: np.ndarray  # k
    subsidy: np.ndarray  # s
    due: np.ndarray  # x̄: a group's density or share over the whole city
    ceiling: np.ndarray  # the most x that the quota lets a mover find once it has arrived

    @classmethod
    def at(cls, time: int, lanes: Sequence[Model]) -> "Incentives":
        model, terms = lanes[0], []
        for lane in lanes:
            is_in_force = time in lane.taxed_steps
            quota = lane.quota if is_in_force and lane.quota is not None else np.inf
            terms.append((lane.moving_cost, lane.subsidy * is_in_force, quota))
        cost, subsidy, quota = np.transpose(terms)[..., None, None]
        whole = model.population if model.preferences.by_share else model.cells
        due = np.array(model.group_sizes) / whole
        return cls(*np.broadcast_arrays(cost, subsidy, due, (due + quota) * (1 + FLOAT_ERROR)))

    def payment(self, x: np.ndarray) -> np.ndarray:
        """p = s·max(0, 1 − x/x̄), for x by (…, lane, block, group)."""
        return self.subsidy * np.maximum(0, 1 - x / self.due)
