"""What a resident gains from living in a block, and what that does to the neighbours."""

import numpy as np

from schelling.functions import UserFunction, name_or_function

BUILT_IN = ("quadratic", "tent")


def quadratic(density: np.ndarray) -> np.ndarray:
    """The paper's utility: u(ρ) = 4ρ(1 − ρ)."""
    return 4 * density * (1 - density)


def tent(density: np.ndarray, full: float) -> np.ndarray:
    """The utility of Grauwin et al. (2009): up to 1 at ρ = ½, then down to m in a full block."""
    return np.where(density <= 0.5, 2 * density, full + 2 * (1 - full) * (1 - density))


def utility(shape: str | UserFunction, full: float, density: np.ndarray) -> np.ndarray:
    if isinstance(shape, UserFunction):
        return shape(density)
    return tent(density, full) if shape == "tent" else quadratic(density)


def utility_table(shape: str | UserFunction, full: float, capacity: int) -> np.ndarray:
    """u(n/H) for n = 0…H."""
    return utility(shape, full, np.arange(capacity + 1) / capacity)


def externality(table: np.ndarray) -> np.ndarray:
    """What the n-th resident does to the neighbours: e(n) = (n − 1)[u(n) − u(n − 1)]; e(0) = 0.

    A move from a block of m to one of n has ΔU − Δu = e(n + 1) − e(m).
    """
    neighbours = np.arange(table.shape[-1]) - 1
    return neighbours * np.diff(table, prepend=table[..., :1])


SHAPE = name_or_function(BUILT_IN, "a function u(ρ)", np.linspace(0, 1, 1001))
