"""The α of each block: a tax level ᾱ that is shared out, or the top rate of a fixed rule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from schelling.city import FLOAT_ERROR, nearest
from schelling.functions import UserFunction, UserRule, name_or_function

SLACK = 1e-9
LOG_WIDTHS = (-70.0, 50.0)
BISECTIONS = 42  # narrows that range to 3e-11


def gaussian(x: np.ndarray) -> np.ndarray:
    """The paper's equation (2): α = exp(−(ρ − ½)²/2σ²), with x = (ρ − ½)/σ."""
    return np.exp(-0.5 * x * x)


def triangle(x: np.ndarray) -> np.ndarray:
    return np.maximum(0, 1 - np.abs(x))


BUMPS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"dynamic": gaussian, "triangle": triangle}
NAMED_POLICIES = ("static", *BUMPS, "threshold")


def is_fixed_rule(shape: str | UserFunction) -> bool:
    """Whether a checked policy's ᾱ is its top rate, and not a mean rate."""
    return shape == "threshold" or isinstance(shape, UserRule)


@dataclass(frozen=True)
class Policy:
    """Everything about a policy but ᾱ, its centre and its dates. The default is the static one."""

    shape: str | UserFunction = "static"
    average: str = "blocks"
    levels: int | None = None

    def alpha(
        self,
        tax_level: np.ndarray,
        center: np.ndarray,
        residents: np.ndarray,
        density: np.ndarray,
        size: int,
        time: int,
    ) -> np.ndarray:
        """α by (run, block), from ᾱ and c by (run, 1) and counts and densities by (run, block).

        With groups, each pair of a block and a group stands for a block. Where residents look at
        shares, `density` holds the shares.
        `size` is the H of the mean over densities. No run's α depends on another run.
        """
        if self.shape == "static":
            return np.broadcast_to(tax_level, residents.shape)
        if isinstance(self.shape, UserRule):
            return tax_level * self.shape.rates(density, time)
        offset = _offset(density, center)
        if self.shape == "threshold":
            return tax_level * (offset >= 0)
        terms = offset
        if self.average == "densities":
            terms = _offset(np.arange(1, size + 1) / size, center)
        weighted = self.average == "residents"
        total = residents.sum(axis=1, keepdims=True) if weighted else terms.shape[1]

        def mean(values: np.ndarray) -> np.ndarray:
            """The paper's equation (3) sets this mean of α to ᾱ."""
            return np.add.reduce(values * residents if weighted else values, 1)[:, None] / total

        limit = tax_level + SLACK if self.levels else tax_level
        width = _widest(lambda w: mean(self._bump(terms / w)) <= limit, len(tax_level))
        if self.levels:
            width *= 1 - SLACK  # so float error cannot put ρ = 0.4 and 0.6 in different bands
        alpha = self._bump(offset / width)

        # No width fits if the blocks exactly at the centre use up the tax level: they share it.
        share = mean(terms == 0)
        peak = tax_level / np.maximum(share, np.finfo(float).tiny)
        peak = np.minimum(peak, 1)
        if self.levels:
            peak = np.floor(peak * (self.levels - 1) + SLACK) / (self.levels - 1)
        crowded = share > limit if self.levels else share >= limit
        alpha = np.where(crowded, peak * (offset == 0), alpha)
        return np.where((tax_level == 0) | (tax_level == 1), tax_level, alpha)

    def _bump(self, x: np.ndarray) -> np.ndarray:
        alpha = BUMPS[self.shape](x) if isinstance(self.shape, str) else self.shape(x).clip(0, 1)
        return nearest(alpha * (self.levels - 1)) / (self.levels - 1) if self.levels else alpha


def _offset(density: np.ndarray, center: np.ndarray) -> np.ndarray:
    offset = density - center
    return np.where(np.abs(offset) < FLOAT_ERROR, 0, offset)


def _widest(affordable: Callable[[np.ndarray], np.ndarray], run_count: int) -> np.ndarray:
    """The largest affordable width of each run.

    This bisects and keeps the lower end. With tax bands the cost is a step function of the
    width, and a root finder could stop on the side that overspends.
    """
    low = np.full((run_count, 1), np.exp(LOG_WIDTHS[0]))
    for factor in np.exp(np.ptp(LOG_WIDTHS) / 2.0 ** np.arange(1, BISECTIONS + 1)):
        middle = low * factor
        np.copyto(low, middle, where=affordable(middle))
    return low


_SIDE = np.union1d(np.geomspace(1e-6, 1e18, 193), np.arange(1, 401) / 50)
_POINTS = np.concatenate([-_SIDE[::-1], [0], _SIDE])


def _check_bump(values: np.ndarray) -> None:
    middle = len(_SIDE)
    if abs(values[middle] - 1) > SLACK:
        raise ValueError(f"A bump needs f(0) = 1, but this has f(0) = {values[middle]:g}.")
    for sign, side in ((1, values[middle:]), (-1, values[middle::-1])):
        if (rises := np.diff(side) > SLACK).any():
            x = sign * _SIDE[rises.argmax()]
            raise ValueError(f"A bump must fall with |x|, but this rises near x = {x:g}.")
        if abs(side[-1]) > SLACK:
            raise ValueError(f"A bump must fall to 0, but this goes to {side[-1]:g}.")


def is_one_sided(bump: UserFunction) -> bool:
    """Whether a checked bump is 0 on one side of the centre, however wide it is made."""
    middle = len(_SIDE)
    return min(bump.fingerprint[middle - 1], bump.fingerprint[middle + 1]) <= SLACK


SHAPE = name_or_function(
    NAMED_POLICIES, "a bump f(x) or a rule f(density, time)", _POINTS, _check_bump, rules=True
)
