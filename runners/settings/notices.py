"""Settings that run, but may not do what the user meant."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from analysis import cautions
from runners.grid import Grid
from runners.settings.samples import Bounds
from schelling import Model
from schelling.model import PARAMETERS


class Composed(dict[str, Any]):
    """Unchecked settings, with what only their composition can tell."""

    ignored: Sequence[str] = ()  # Hydra's keys that have no effect
    references: Sequence[tuple[str, str]] = ()  # a parameter, and one that it interpolates


def notices_for(
    config: Mapping[str, Any], checked: Mapping[str, Any], grid: Grid, ranges: Mapping[str, Bounds]
) -> list[str]:
    composed = config if isinstance(config, Composed) else Composed()
    return [
        *_ignored(composed.ignored),
        *_untied(composed.references, grid),
        *_overridden_by_ranges(checked["model"], ranges),
        *_unbalanced(checked["sample"]),
        *_boundary_not_swept(checked["boundary"]["along"], grid),
        *_replaced_by_city(checked["model"], grid),
        *_without_effect(grid),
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


def _overridden_by_ranges(model: Mapping[str, Any], ranges: Mapping[str, Bounds]) -> Iterator[str]:
    for name in ranges:
        if model.get(name, PARAMETERS[name].default) != PARAMETERS[name].default:
            yield (
                f"ranges.{name} overrides model.{name}={model[name]}. To hold it at that value, "
                f"set ranges.{name}=null."
            )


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
    if end is not None and end <= start:
        yield f"No step is taxed: model.tax_end={end} is not later than model.tax_start={start}."
    elif start and start >= grid.steps:
        yield (
            f"No step is taxed: model.tax_start={start} is past the last of {grid.steps:,} steps, "
            "which are counted from 0. Start the tax earlier, or raise model.steps."
        )


def _few_trials(grid: Grid) -> Iterator[str]:
    """Judged by the run with the most movers, among those whose trials nobody chose."""
    if grid.values("trials") != (PARAMETERS["trials"].default,):
        return
    factors = ("move_rate", "density", "blocks", "capacity")
    largest = grid.with_axes({name: grid.axes[name][-1:] for name in factors if name in grid.axes})
    runs = largest.combinations([*factors, "trials_per_cell"])
    unscaled = [run for run in runs if run["trials_per_cell"] is None]
    if unscaled:
        busiest = max(unscaled, key=lambda run: math.prod(run[name] for name in factors))
        city, vacancy = grid.fixed["city"], grid.values("vacancy")[0]
        model = Model(**busiest, city=city, vacancy=vacancy, steps=0)
        if caution := cautions.few_trials(model.movers):
            yield caution


def _jumps(grid: Grid) -> Iterator[str]:
    taxes = grid.combinations(["policy", "alpha"])
    at_full_level = dict.fromkeys(tax["policy"] for tax in taxes if tax["alpha"] == 1)
    yield from filter(None, map(cautions.jump_at_full_tax, at_full_level))
