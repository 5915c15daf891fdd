"""The public functions. `analysis` loads this module when one of them is first used."""

from analysis.reading.places import shapes
from analysis.stats.boundary import critical_alpha, critical_value, reduction
from analysis.stats.clustering import clustering
from analysis.stats.cost import alpha_faced, tax_bill
from analysis.stats.design import cheapest_tax
from analysis.stats.distributions import (
    block_density,
    density_histogram,
    dissimilarity,
    largest_density,
    occupied_blocks,
    settled,
    split,
    spread,
)
from analysis.stats.groups import group_utility, segregation
from analysis.stats.outcomes import fluctuations, histogram
from analysis.stats.sensitivity import sensitivity
from analysis.stats.theory import equilibrium, large_city_limit
from analysis.store.opening import open_store

__all__ = [
    "alpha_faced",
    "block_density",
    "cheapest_tax",
    "clustering",
    "critical_alpha",
    "critical_value",
    "density_histogram",
    "dissimilarity",
    "equilibrium",
    "fluctuations",
    "group_utility",
    "histogram",
    "large_city_limit",
    "largest_density",
    "occupied_blocks",
    "open_store",
    "reduction",
    "segregation",
    "sensitivity",
    "settled",
    "shapes",
    "split",
    "spread",
    "tax_bill",
]
