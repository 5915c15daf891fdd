"""Plots of a sweep's Dataset. Each takes an optional `ax`, and returns the one that it drew on.

Dimensions that a plot does not use become its lines, so select what you want first.
"""

from analysis.figures.curves import plot_curves, plot_equilibrium, plot_history, plot_tax_bill
from analysis.figures.distributions import plot_densities, plot_split
from analysis.figures.maps import animate_cities, plot_city
from analysis.figures.outcomes import plot_outcomes
from analysis.figures.phase import plot_boundary, plot_phase_diagram
from analysis.figures.searches import plot_design, plot_sensitivity

__all__ = [
    "animate_cities",
    "plot_boundary",
    "plot_city",
    "plot_curves",
    "plot_densities",
    "plot_design",
    "plot_equilibrium",
    "plot_history",
    "plot_outcomes",
    "plot_phase_diagram",
    "plot_sensitivity",
    "plot_split",
    "plot_tax_bill",
]
