"""What a resident gains from living in a block (u), and what it does to its neighbours (e)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from schelling.checks import SettingError
from schelling.city import FLOAT_ERROR
from schelling.functions import UserFunction, UserUtility, name_or_function

NAMED_SHAPES = ("quadratic", "tent", "step")
SHAPE = name_or_function(
    NAMED_SHAPES,
    "a function f(x) or u(own, others, group)",
    np.linspace(0, 1, 1001),
    utilities=True,
)
MAX_TABULATED = 10**7  # values of a user's function that depends on the other groups


def quadratic(x: np.ndarray, wanted: Any = 0.5) -> np.ndarray:
    """1 − ((x − w)/max(w, 1 − w))², in factors that give the paper's 4x(1 − x) to the last bit."""
    reach = np.maximum(wanted, 1 - wanted)
    return (x + (reach - wanted)) * ((reach + wanted) - x) / reach**2


def tent(x: np.ndarray, wanted: Any, full: Any) -> np.ndarray:
    """The utility of Grauwin et al. (2009): up to 1 at x = w, then down to m at x = 1."""
    falling = full + (1 - full) * (1 - x) / np.maximum(1 - wanted, FLOAT_ERROR)
    return np.where(x <= wanted, x / wanted, falling)


def at_least(x: np.ndarray, wanted: Any) -> np.ndarray:
    """The step of Schelling (1971): 1 from x = w upwards, and 0 below."""
    return 1.0 * (x >= wanted * (1 - FLOAT_ERROR))


@dataclass(frozen=True)
class Preferences:
    """A resident's utility is u = f(x) + b·y, unless the user's function gives u itself.

    x is the density or share of the resident's own group in its block, and y that of the others.
    The methods take counts by (…, block, group), and capacities by block.
    """

    shape: str | UserFunction
    by_share: bool
    full: Any  # m
    wanted: Any  # w, for each group
    liking: Any  # b, for each group
    nearby: Any  # λ. Where it is above 0, `places.Neighbourhoods` gives x, u and e

    @classmethod
    def of(cls, settings: Mapping[str, Any], groups: int) -> "Preferences":
        """From checked settings. One that is missing, or has no effect, counts as the paper's."""
        shape = settings.get("utility_shape", "quadratic")

        def by_group(name: str, papers: float, has_effect: bool) -> tuple[float, ...]:
            if not has_effect:
                return (papers,) * groups
            common, first = settings.get(name, papers), settings.get(f"first_{name}")
            return (common if first is None else first, *[common] * (groups - 1))

        return cls(
            shape,
            by_share=settings.get("utility_of") == "share",
            full=settings.get("utility_full", 0.0) if shape == "tent" else 0.0,
            wanted=by_group("wanted", 0.5, isinstance(shape, str)),
            liking=by_group("liking", 0.0, groups > 1 and not isinstance(shape, UserUtility)),
            nearby=settings.get("nearby", 0.0),
        )

    @classmethod
    def side_by_side(cls, lanes: Sequence["Preferences"]) -> "Preferences":
        """Several of one `kind` at once, for counts by (…, lane, block, group)."""
        numbers: dict[str, Any] = {
            name: np.reshape([getattr(lane, name) for lane in lanes], (len(lanes), 1, -1))
            for name in ("full", "wanted", "liking", "nearby")
        }
        return replace(lanes[0], **numbers)

    @property
    def kind(self) -> tuple:
        return self.shape, self.by_share, self.is_coupled, bool(self.nearby)

    @property
    def groups(self) -> int:
        return np.shape(self.wanted)[-1]

    @property
    def is_coupled(self) -> bool:
        """Whether a resident's utility depends on how many of the other groups live with it."""
        sees_others = self.by_share or isinstance(self.shape, UserUtility) or np.any(self.liking)
        return self.groups > 1 and bool(sees_others)

    @property
    def is_papers(self) -> bool:
        return self == Preferences.of({}, self.groups)

    def observed(self, counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
        """x, by which a tax is aimed too. A share is 0 where nobody is seen."""
        return counts / self._whole(counts.sum(axis=-1, keepdims=True), capacities[..., None])

    def utility(self, counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
        """u: the utility of one resident of each group in each block."""
        return self._utility(counts, self._others(counts), capacities[..., None])

    def externality(self, counts: np.ndarray, capacities: np.ndarray) -> np.ndarray:
        """e: what one resident of each group does to the summed utility of all its neighbours.

        For a move, ΔU − Δu is the mover's e after arriving less its e before leaving.
        """
        e = self.effect(counts, counts, capacities)
        return np.where(counts > 0, e, 0) if self.is_coupled else e

    def effect(
        self,
        counts: np.ndarray,
        seen: np.ndarray,
        capacities: np.ndarray,
        weight: Any = 1,
        is_at_home: Any = True,
    ) -> np.ndarray:
        """What one resident of each group does to the other residents of each block.

        They see the counts `seen`, to which it adds `weight`. If it is at home, it is in `counts`.
        """
        others, cells = self._others(seen), capacities[..., None]
        u = self._utility(seen, others, cells)
        without_it = self._utility(np.maximum(seen - weight, 0), others, cells)
        on_own_group = (counts - is_at_home) * (u - without_it)
        if not self.is_coupled:
            return on_own_group
        from_a_stranger = counts * (u - self._utility(seen, np.maximum(others - weight, 0), cells))
        return on_own_group + (from_a_stranger.sum(axis=-1, keepdims=True) - from_a_stranger)

    def curve(self, x: np.ndarray) -> np.ndarray:
        """f(x), by (x, group). A user's u(own, others, group) has no such curve."""
        return np.broadcast_to(self._f(x[:, None]), (len(x), self.groups))

    def table_by_group(self, capacity: int) -> np.ndarray:
        """u by (n, group), for n = 0…H residents who have a block to themselves."""
        own = np.arange(capacity + 1)[:, None]
        return np.broadcast_to(self._utility(own, 0, capacity), (capacity + 1, self.groups))

    def table(self, capacity: int) -> np.ndarray | None:
        """u(n) for n = 0…H, or None if no one such table describes every group."""
        if self.is_coupled or self.nearby or len(set(self.wanted)) > 1:
            return None
        return self.table_by_group(capacity)[:, 0].copy()

    def table_by_two_counts(self, capacity: int) -> np.ndarray:
        """u less the liking, by (own, others, group). It is 0 for counts that cannot occur."""
        room = np.arange(capacity + 2)  # an engine looks one resident ahead, even in a full block
        own, others = np.nonzero(np.add.outer(room, room) <= capacity)
        table = np.zeros((len(room), len(room), self.groups))
        indifferent = replace(self, liking=0)
        table[own, others] = indifferent._utility(own[:, None], others[:, None], capacity)
        return table

    def check_size(self, sizes: Collection[int]) -> None:
        """Refuse a user's function that is too large to tabulate for these sizes of block."""
        values = self.groups * sum((int(size) + 2) ** 2 for size in set(sizes))
        if isinstance(self.shape, UserFunction) and self.is_coupled and values > MAX_TABULATED:
            raise SettingError(
                f"model.utility_shape={self.shape} depends on the other groups here, so it is "
                f"worked out for every pair of counts in every size of block. That makes "
                f"{values:,} values, and the limit is {MAX_TABULATED:,}. Use smaller blocks, or "
                f"one of {', '.join(NAMED_SHAPES)}, which have no such limit."
            )

    def check(self, sizes: Collection[int]) -> None:
        """Refuse a user's function that would fail in a block of any of these sizes."""
        if isinstance(self.shape, UserFunction):
            self.check_size(sizes)
            for size in set(sizes):
                (self.table_by_two_counts if self.is_coupled else self.table_by_group)(size)

    def _others(self, counts: np.ndarray) -> Any:
        return counts.sum(axis=-1, keepdims=True) - counts if self.is_coupled else 0

    def _whole(self, residents: Any, cells: Any) -> Any:
        """What a count is divided by, to give a share or a density."""
        return np.where(residents > 0, residents, 1) if self.by_share else cells

    def _utility(self, own: np.ndarray, others: Any, cells: Any) -> np.ndarray:
        if isinstance(self.shape, UserUtility):
            return self.shape.by_group(own / cells, others / cells, self.groups)
        whole = self._whole(own + others, cells)
        u = self._f(own / whole)
        return u + np.asarray(self.liking) * (others / whole) if np.any(self.liking) else u

    def _f(self, x: np.ndarray) -> np.ndarray:
        if isinstance(self.shape, UserFunction):
            return self.shape(x)
        wanted = np.asarray(self.wanted)
        if self.shape == "tent":
            return tent(x, wanted, self.full)
        return at_least(x, wanted) if self.shape == "step" else quadratic(x, wanted)


def externality(table: np.ndarray) -> np.ndarray:
    """e(n) = (n − 1)[u(n) − u(n − 1)] along the last axis of a table of u(n), with e(0) = 0."""
    neighbours = np.arange(table.shape[-1]) - 1
    return neighbours * np.diff(table, prepend=table[..., :1])
