"""The model's two functions: utility and tax."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.figures.style import COLORS, axes, finish
from schelling.policy import gaussian
from schelling.utility import quadratic

DENSITY = np.linspace(0, 1, 401)


def plot_utility_function(*, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    ax.plot(DENSITY, quadratic(DENSITY), color=COLORS[1])
    ax.set_xlabel("block density ρ")
    return finish(ax, "utility u(ρ)")


def plot_tax_function(sigma: float = 0.1, *, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    ax.plot(DENSITY, gaussian((DENSITY - 0.5) / sigma), color=COLORS[1])
    ax.set_xlabel("block density ρ")
    return finish(ax, f"α(ρ), at σ = {sigma}")


def sketch(plot: Callable[..., Axes]) -> Figure:
    """One of these plots as a small figure."""
    figure = Figure((3.2, 2.2), layout="constrained")
    plot(ax=figure.add_subplot())
    return figure
