"""Settings that run, but may not do what the user meant."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from analysis import cautions
from runners.grid import Grid
from runners.settings.samples import Bounds
from schelling import Model
from schelling.model import PARAMETERS

MOVERS = ("move_rate", "density", "blocks", "capacity")  # their product is the number of movers


class Composed(dict[str, Any]):
    """Unchecked settings, with what only their composition can tell."""

    ignored: Sequence[str] = ()  # Hydra's keys that have no effect
    references: Sequence[tuple[str, str]] = ()  # a parameter, and one that it interpolates
    taken_by_points: Collection[str] = ()  # the parameters whose value some listed point takes
    typed: Collection[str] = ()  # the parameters given on the command line, or from Python


def notices_for(
    config: Mapping[str, Any], checked: Mapping[str, Any], grid: Grid, ranges: Mapping[str, Bounds]
) -> list[str]:
    composed = config if isinstance(config, Composed) else Composed()
    return [
        *_ignored(composed.ignored),
        *_untied(composed.references, grid),
        *_overridden(config, composed, grid, ranges),
        *_unbalanced(checked["sample"]),
        *_boundary_not_swept(checked["boundary"]["along"], grid),
        *_replaced_by_city(checked["model"], grid),
        *_assumed_vacancy(composed.typed, grid),
        *_without_effect(grid),
        *_nobody_leaves(grid),
        *_about_policies(grid),
        *_shares_of_one_group(grid),
        *_never_taxed(grid),
        *_few_trials(grid),
        *_jumps(grid),
    ]


def _ignored(keys: Sequence[str]) -> Iterator[str]:
    if keys:
        yield (
            f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect: of Hydra's own "
            "settings, only hydra.sweeper.params is used. `output` says where results go, and "
            "`cluster` where they are computed."
        )


def _untied(references: Sequence[tuple[str, str]], grid: Grid) -> Iterator[str]:
    for name, source in references:
        opening = f"model.{name} copies model.{source}"
        advice = "To keep the two tied, list their pairs of values in `points`."
        if len(grid.axes.get(source, ())) > 1:
            yield f"{opening}, which is swept, so every value is crossed with every other. {advice}"
        elif source in grid.point_names:
            yield f"{opening}, but gets its fixed value, not that of each point. {advice}"
        elif source in grid.replaced:
            yield f"{opening}, but gets that setting's value, not the city file's."


def _overridden(
    config: Mapping[str, Any], composed: Composed, grid: Grid, ranges: Mapping[str, Bounds]
) -> Iterator[str]:
    """A listed point takes the sweep's value if it leaves the parameter out, or interpolates it."""
    for name in grid.point_names:
        value = config["model"].get(name, PARAMETERS[name].default)
        is_given = name in composed.typed or value != PARAMETERS[name].default
        setting = f"model.{name}={'null' if value is None else getattr(value, '__name__', value)}"
        if name in ranges and is_given:
            yield (
                f"ranges.{name} overrides {setting}. To hold it at that value, set "
                f"ranges.{name}=null."
            )
        elif name in composed.typed and name not in composed.taken_by_points:
            yield f"{setting} has no effect, since every point sets its own {name}."


def _unbalanced(sample: Mapping[str, Any]) -> Iterator[str]:
    if sample["method"] == "sobol" and (size := sample["size"]).bit_count() != 1:
        yield (
            f"sample.size={size} is not a power of two, such as {2 ** size.bit_length()}. "
            "A Sobol sample covers its ranges most evenly at a power of two."
        )


def _boundary_not_swept(along: str, grid: Grid) -> Iterator[str]:
    if along != "alpha" and along not in grid.axes:
        yield f"boundary.along={along} finds a boundary only where model.{along} is swept."


def _replaced_by_city(model: Mapping[str, Any], grid: Grid) -> Iterator[str]:
    for name in grid.replaced:
        if model.get(name, PARAMETERS[name].default) != PARAMETERS[name].default:
            yield f"model.{name}={model[name]} has no effect, since model.city replaces it."


def _assumed_vacancy(typed: Collection[str], grid: Grid) -> Iterator[str]:
    city, vacancy = grid.fixed["city"], grid.fixed.get("vacancy")
    if vacancy and city.capacity is not None and "vacancy" not in typed:
        yield (
            f"The assumed model.vacancy={vacancy:g} replaces the capacities in your table: to keep "
            "them, set model.vacancy=null."
        )


def _has_subsidy_or_quota(grid: Grid) -> bool:
    return any(grid.values("subsidy")) or grid.values("quota") != (None,)


def _about_policies(grid: Grid) -> Iterator[str]:
    if _has_subsidy_or_quota(grid):
        yield from cautions.about_policies(lambda *names: list(grid.combinations(names)))


def _nobody_leaves(grid: Grid) -> Iterator[str]:
    if (turnover := grid.values("turnover")[-1]) and not any(
        model.leavers for model in _busiest(grid).models("turnover", *MOVERS)
    ):
        yield f"model.turnover={turnover:g} has no effect: that share of the movers rounds to 0."


def _busiest(grid: Grid) -> Grid:
    """Without the values of an axis that give fewer movers than another."""
    return grid.with_axes({name: grid.axes[name][-1:] for name in MOVERS if name in grid.axes})


def _without_effect(grid: Grid) -> Iterator[str]:
    values = {name: grid.values(name) for name in PARAMETERS} | {"groups": grid.group_counts}
    for name, words in cautions.without_effect(values, grid.steps).items():
        if values[name] != (PARAMETERS[name].default,):
            yield f"model.{name} has no effect {words}."


def _shares_of_one_group(grid: Grid) -> Iterator[str]:
    if grid.groups == 1 and "share" in grid.values("utility_of"):
        yield (
            "model.utility_of=share makes all blocks alike when there is one group, since its "
            "share of every block is 1. Give the city two or more groups."
        )


def _never_taxed(grid: Grid) -> Iterator[str]:
    start, end = grid.values("tax_start")[0], grid.values("tax_end")[-1]
    opening = "No step is taxed"
    if _has_subsidy_or_quota(grid):
        opening = "No step has a tax, a subsidy or a quota"
    if end is not None and end <= start:
        yield f"{opening}: model.tax_end={end} is not later than model.tax_start={start}."
    elif start and start >= grid.steps:
        yield (
            f"{opening}: model.tax_start={start} is past the last of {grid.steps:,} steps, "
            "which are counted from 0. Start earlier, or raise model.steps."
        )


def _few_trials(grid: Grid) -> Iterator[str]:
    """Judged by the run with the most movers, among those whose trials nobody chose."""
    if grid.values("trials") != (PARAMETERS["trials"].default,):
        return
    runs = _busiest(grid).combinations([*MOVERS, "trials_per_cell"])
    unscaled = [run for run in runs if run["trials_per_cell"] is None]
    if unscaled:
        busiest = max(unscaled, key=lambda run: math.prod(run[name] for name in MOVERS))
        city, vacancy = grid.fixed["city"], grid.values("vacancy")[0]
        model = Model(**busiest, city=city, vacancy=vacancy, steps=0)
        if caution := cautions.few_trials(model.movers):
            yield caution


def _jumps(grid: Grid) -> Iterator[str]:
    taxes = grid.combinations(["policy", "alpha"])
    at_full_level = dict.fromkeys(tax["policy"] for tax in taxes if tax["alpha"] == 1)
    yield from filter(None, map(cautions.jump_at_full_tax, at_full_level))
