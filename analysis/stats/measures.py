"""The measures of a run, each declared once. Summaries, exports, labels and searches follow."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import xarray as xr

from analysis.reading.dataset import finished
from analysis.reading.places import places_matter
from analysis.reading.selection import capacities
from analysis.stats import distributions, groups
from analysis.stats.clustering import clustering
from analysis.stats.cost import COST_LABELS, run_costs
from analysis.store import older
from analysis.store.variables import TABLES
from schelling.cost import COSTS
from schelling.outputs import OUTPUTS


def _one_resident(runs: xr.Dataset) -> xr.DataArray:
    """A move changes two blocks, each by about one resident's worth."""
    return 2 / (runs.density * capacities(runs).sum("block"))


@dataclass(frozen=True)
class Measure:
    label: str  # for an axis
    short: str  # for a table's heading, or a sentence
    of: Callable[[xr.Dataset], xr.DataArray]  # a value for each run
    reads: tuple[str, ...]  # stored variables, beside `done`. One group needs none along `group`
    better: Literal["more", "less"] | None = None  # None if no search may aim at it
    lowest: float = 0
    highest: float = 1
    needs_groups: bool = False
    needs_places: bool = False
    is_whole: bool = False
    meaning: str = ""  # a sentence for readers, unless the label says it all
    one_move: Callable[[xr.Dataset], xr.DataArray | float] = _one_resident  # a move's usual effect

    def history(self, runs: xr.Dataset) -> xr.DataArray | None:
        """Its value at each time. None without histories, or if it sums up a whole run."""
        needed = [f"{name}_history" for name in self.reads if name not in TABLES]
        if "time" not in runs.dims or not set(needed) <= set(OUTPUTS):
            return None
        # As if each time had been selected, and the selections joined.
        return self.of(runs.assign(done=runs.done.expand_dims(time=runs.time.values, axis=-1)))

    @property
    def sign(self) -> int:
        """Multiplied by this, more is better."""
        return -1 if self.better == "less" else 1

    @property
    def improving(self) -> str:
        """The direction in which it gets better."""
        return "falling" if self.better == "less" else "rising"


def _cost(name: str, highest: float) -> Measure:
    short = COST_LABELS[name]
    label = f"{short}, averaged over time"
    return Measure(label, short, lambda runs: run_costs(runs)[name], COSTS, highest=highest)


def _stored(name: str, label: str, short: str, **traits: Any) -> Measure:
    return Measure(label, short, lambda runs: finished(runs, name), (name,), **traits)


_CITY = ("residents", "block_capacity")

# In the order of an export's columns.
MEASURES = {
    "utility": Measure(
        "utility per resident U/N",
        "U/N",
        lambda runs: finished(runs, "utility"),
        ("utility",),
        "more",
        lowest=-math.inf,
        highest=math.inf,
    ),
    "mean_tax_bill": _cost("mean_tax_bill", math.inf),
    "mean_alpha_faced": _cost("mean_alpha_faced", 1),
    "mean_alpha": _cost("mean_alpha", 1),
    "occupied_blocks": Measure(
        "occupied blocks",
        "occupied blocks",
        distributions.occupied_blocks,
        _CITY,
        "more",
        highest=math.inf,
        is_whole=True,
        one_move=lambda runs: 1,
        meaning=f"A block is occupied if more than {distributions.OCCUPIED:.0%} of its cells are.",
    ),
    "largest_density": Measure(
        "largest block density",
        "largest density",
        distributions.largest_density,
        _CITY,
        "less",
        one_move=lambda runs: 1 / capacities(runs).min("block"),
    ),
    "dissimilarity": Measure(
        "dissimilarity of residents and vacancies",
        "crowding dissimilarity",
        distributions.dissimilarity,
        _CITY,
        "less",
        meaning="Crowding dissimilarity sets all residents against the vacant cells, whatever "
        "their groups. It is 0 if all blocks are equally full, and 1 if each is full or empty.",
    ),
    "settled": Measure(
        "share of runs that have settled",
        "settled",
        distributions.settled,
        ("utility_history",),
        is_whole=True,
        meaning=f"A run has settled if its U/N changed by at most {distributions.SETTLED} between "
        "the last two tenths of its steps.",
    ),
    "group_dissimilarity": Measure(
        "dissimilarity of groups",
        "group dissimilarity",
        lambda runs: groups.segregation(runs).group_dissimilarity,
        ("group_residents",),
        "less",
        needs_groups=True,
        meaning="Group dissimilarity is 0 if every block has the city's mix of groups, and 1 if "
        "no block holds two groups.",
    ),
    "theil": Measure(
        "Theil's H of groups",
        "Theil's H",
        lambda runs: groups.segregation(runs).theil,
        ("group_residents",),
        "less",
        needs_groups=True,
        meaning="Theil's H is the share of the city's diversity that its blocks lack.",
    ),
    "worst_group_utility": Measure(
        "utility of the worst-off group",
        "worst group's utility",
        groups.worst_group_utility,
        ("utility", "group_utility", "group_residents", "block_capacity"),
        "more",
        lowest=-math.inf,
        highest=math.inf,
        meaning="The worst group's utility is the lowest of the groups' mean utilities in each "
        "run, averaged over the seeds. The worst group may differ between seeds, so this can lie "
        "below every group's own mean.",
    ),
    "mean_paid": _stored("mean_paid", "paid by a resident in a step", "paid", highest=math.inf),
    "mean_received": _stored(
        "mean_received", "received by a resident in a step", "received", highest=math.inf
    ),
    "relocated": _stored(
        "relocated",
        "share of residents relocated",
        "relocated",
        better="less",
        meaning="Relocated is the least share of the residents who must have changed block since "
        "the start.",
    ),
    "moran": Measure(
        "Moran's I of the first group",
        "Moran's I",
        lambda runs: clustering(runs).moran.isel(group=0, drop=True),
        ("group_residents",),
        "less",
        lowest=-1,
        needs_groups=True,
        needs_places=True,
        meaning="Moran's I is near 1 if the first group lives in districts of adjacent blocks, and "
        "near 0 if its blocks are scattered.",
    ),
}


def available(dataset: xr.Dataset, stored: set[str] | None = None) -> list[str]:
    """The measures that a summary or an export has, from its variables or else those `stored`."""
    stored = older.variables(dataset) if stored is None else stored
    return [
        name
        for name, measure in MEASURES.items()
        if set(measure.reads) <= stored and (not measure.needs_places or places_matter(dataset))
    ]
