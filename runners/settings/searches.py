"""What the two searches aim at, and the refusal of one that could not finish."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from runners.grid import MAX_POINTS, MAX_RUNS, Grid, is_list
from runners.settings.samples import Bounds
from schelling.checks import SettingError, choice, number

if TYPE_CHECKING:
    from analysis.stats.measures import Measure

UTILITIES = ("utility", "worst_group_utility")  # which the default threshold and target suit
FEWEST_CANDIDATES = 12
CROSSINGS = 8  # new candidates in a round, beside its `proposals`
CHOOSING_SEEDS = 200
CONFIRMING_SEEDS = 100
PROBE_SEEDS = 4


def aims() -> dict[str, "Measure"]:
    """The measures that a search may aim at. They import slowly, so `utility` does without."""
    from analysis.stats.measures import MEASURES

    return {name: measure for name, measure in MEASURES.items() if measure.better}


def for_utilities(measure: Any, default: float) -> float | None:
    """The resolver ${for_utilities:MEASURE,DEFAULT}."""
    return default if str(measure).strip().lower() in UTILITIES else None


def improving(measure: Any) -> str:
    """The resolver ${improving:MEASURE}. An unknown measure is refused later, by its key."""
    name = str(measure).strip().lower()
    return aims()[name].improving if name != "utility" and name in aims() else "rising"


def with_aim_checked(section: str, level: str, given: Mapping[str, Any], grid: Grid) -> dict:
    """A search's settings, once its measure and its threshold or target suit every run."""
    name, domain = given["measure"], number(-math.inf)  # a user's utility may take any value
    if name != "utility":
        name = choice(*aims()).check(f"{section}.measure", name)
        measure = aims()[name]
        if measure.needs_groups and 1 in grid.group_counts:
            raise SettingError(
                f"{section}.measure={name} needs several groups in every run, and "
                f"{'these' if grid.groups == 1 else 'some of these'} would have one. Set "
                "model.groups to 2 or more, or give a city with groups."
            )
        city = grid.fixed["city"]
        if measure.needs_places and (not city.adjacent if city else 1 in grid.values("blocks")):
            raise SettingError(
                f"{section}.measure={name} needs adjacent blocks, and this city has none. Read it "
                "from a file with shapes, or give its table a shapes.file."
            )
        highest = grid.blocks if name == "occupied_blocks" else measure.highest
        domain = number(measure.lowest, highest)
    if given[level] is None:
        raise SettingError(
            f"{section}.measure={name} needs a {section}.{level}, {domain.allowed}. The default "
            f"suits only {' and '.join(UTILITIES)}."
        )
    return {**given, "measure": name, level: domain.check(f"{section}.{level}", given[level])}


def check_boundary_search(grid: Grid, boundary: Mapping[str, Any]) -> None:
    along = boundary["along"]
    if sum(value is not None for value in grid.axes.get(along, ())) < 2:
        raise SettingError(f"boundary.search=true needs model.{along} to list two values or more.")
    if (count := math.prod(grid.shape)) > boundary["max_runs"]:
        raise SettingError(
            f"boundary.max_runs={boundary['max_runs']} is not allowed: it must be at least the "
            f"{count:,} runs of the starting grid."
        )


@dataclass(frozen=True)
class Schedule:
    """The size of one search for the cheapest tax. Runs are counted at one combination."""

    dimensions: int  # the number of ranged parameters
    seeds: int  # for each new candidate

    @property
    def choosing(self) -> range:
        return range(max(CHOOSING_SEEDS, self.seeds))

    @property
    def confirming(self) -> range:
        return range(self.choosing.stop, self.choosing.stop + CONFIRMING_SEEDS)

    @property
    def scan(self) -> int:
        return min(16 * 2**self.dimensions, 256)

    @property
    def rounds(self) -> int:
        """Fewer beyond two ranges, where the scan and the proposals take more runs."""
        return 20 if self.dimensions <= 2 else 12

    @property
    def retest_runs(self) -> int:
        """In each round."""
        return 500 if self.dimensions <= 2 else 300

    @property
    def proposals(self) -> int:
        return 6 * self.dimensions

    @property
    def closing_runs(self) -> int:
        return CONFIRMING_SEEDS + PROBE_SEEDS * (2 * self.dimensions + 1)

    @property
    def fewest_runs(self) -> int:
        return FEWEST_CANDIDATES * self.seeds + self.closing_runs

    def most_candidates(self, max_runs: int) -> int:
        explored = self.scan + self.rounds * (CROSSINGS + self.proposals)
        return min(explored, max_runs // self.seeds) + 2 * self.dimensions


def with_design_checked(grid: Grid, ranges: Mapping[str, Bounds], design: Mapping) -> dict:
    """The `design` section, with `across` as a list in the order of the parameters."""
    given = design["across"]
    names = list(given) if is_list(given) else [] if given is None else [given]
    for name in names:
        if not isinstance(name, str) or name not in grid.axes:
            swept = ", ".join(grid.axes) or "none"
            raise SettingError(
                f"design.across names {name}, which is not a swept parameter. Swept here: {swept}. "
                'To sweep a parameter, list its values, as in "model.density=[0.2,0.3]", and then '
                'name it without "model.", as in "design.across=[density]".'
            )
    across = [name for name in grid.axes if name in names]
    if design["search"]:
        _check_has_cost(ranges, design["cost"])
        _check_design_search(grid, ranges, across, design["max_runs"])
    return {**design, "across": across}


def _check_has_cost(ranges: Mapping[str, Bounds], cost: str) -> None:
    if "quota" in ranges:
        raise SettingError(
            "ranges.quota is not allowed with design.search: a quota has no bill, so none is the "
            "cheapest. To find the loosest quota that works, list its values, as in "
            '"model.quota=[0.05,0.5]", and set boundary.search=true and boundary.along=quota.'
        )
    if "subsidy" in ranges and cost != "mean_tax_bill":
        raise SettingError(
            f"design.cost={cost} is not allowed with ranges.subsidy, since it counts only a tax. "
            "Use design.cost=mean_tax_bill, which includes the subsidy."
        )


def _check_design_search(
    grid: Grid, ranges: Mapping[str, Bounds], across: list[str], max_runs: int
) -> None:
    schedule = Schedule(len(ranges), len(grid.seeds))
    combinations = math.prod(map(len, grid.axes.values()))
    if max_runs < combinations * schedule.fewest_runs:
        raise SettingError(
            f"design.max_runs={max_runs} is not allowed: it must be at least "
            f"{combinations * schedule.fewest_runs}. Each combination of the swept parameters "
            f"needs {schedule.fewest_runs} runs for a first look and the confirmation, and "
            f"there are {combinations}."
        )
    searches = math.prod(len(values) for name, values in grid.axes.items() if name not in across)
    points = searches * schedule.most_candidates(max_runs // combinations)
    stored = points * combinations * schedule.confirming.stop
    if points > MAX_POINTS or stored > MAX_RUNS:
        raise SettingError(
            f"A search over {combinations} combinations of the swept parameters could need room "
            f"for {stored:,} runs, since each candidate crosses with them all; a store's limit is "
            f"{MAX_RUNS:,}. Search fewer combinations in each store."
        )
    if 0 in ([ranges["steps"].low] if "steps" in ranges else grid.values("steps")):
        raise SettingError("design.search=true needs 1 step or more: a run of none has no cost.")
