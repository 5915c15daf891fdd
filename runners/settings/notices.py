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
        *_share_without_groups(grid),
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
        opening = f"model.{name} interpolates model.{source}"
        advice = "To tie them, list the pairs in `points`."
        if len(grid.axes.get(source, ())) > 1:
            yield f"{opening}, which is swept, so the two are crossed and not tied. {advice}"
        elif source in grid.point_names:
            yield f"{opening}, and gets its fixed value, not that of each point. {advice}"
        elif source in grid.replaced:
            yield f"{opening}, and gets that setting's value, not the city file's."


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
            f"sample.size={size} is not a power of two, such as {2 ** size.bit_length()}, at "
            "which a Sobol sample covers its ranges most evenly."
        )


def _boundary_not_swept(along: str, grid: Grid) -> Iterator[str]:
    if along != "alpha" and along not in grid.axes:
        yield f"boundary.along={along} finds a boundary only where model.{along} is swept."


def _share_without_groups(grid: Grid) -> Iterator[str]:
    if grid.groups == 1 and grid.values("group_share") != (None,):
        yield "model.group_share has no effect with one group. Set model.groups=2, or more."


def _few_trials(grid: Grid) -> Iterator[str]:
    """Judged by the city with the most movers, among those whose trials nobody chose."""
    if grid.values("trials") != (PARAMETERS["trials"].default,):
        return
    factors = ("move_rate", "density", "blocks", "capacity")
    largest = grid.with_axes({name: grid.axes[name][-1:] for name in factors if name in grid.axes})
    cities = largest.combinations([*factors, "trials_per_cell"])
    unscaled = [city for city in cities if city["trials_per_cell"] is None]
    if unscaled:
        busiest = max(unscaled, key=lambda city: math.prod(city[name] for name in factors))
        if caution := cautions.few_trials(
            Model(**busiest, city=grid.fixed["city"], steps=0).movers
        ):
            yield caution


def _jumps(grid: Grid) -> Iterator[str]:
    taxes = grid.combinations(["policy", "alpha"])
    at_full_budget = dict.fromkeys(tax["policy"] for tax in taxes if tax["alpha"] == 1)
    yield from filter(None, map(cautions.jump_at_full_budget, at_full_budget))
