"""Settings that run, but may not do what the user meant."""

from collections.abc import Iterator, Mapping
from typing import Any

from runners.grid import Grid
from runners.settings.samples import Range
from schelling.model import PARAMETERS


def notices_for(checked: Mapping[str, Any], grid: Grid, ranges: Mapping[str, Range]) -> list[str]:
    return [*_overridden_by_ranges(checked["model"], ranges), *_unbalanced(checked["sample"])]


def _overridden_by_ranges(model: Mapping[str, Any], ranges: Mapping[str, Range]) -> Iterator[str]:
    for name in ranges:
        if model.get(name, PARAMETERS[name].default) != PARAMETERS[name].default:
            yield (
                f"ranges.{name} overrides model.{name}={model[name]}. To hold it at that value, "
                f"set ranges.{name}=null."
            )


def _unbalanced(sample: Mapping[str, Any]) -> Iterator[str]:
    if sample["method"] == "sobol" and (size := sample["size"]).bit_count() != 1:
        yield (
            f"A Sobol sample covers its ranges most evenly at a power of two, such as "
            f"sample.size={2 ** size.bit_length()}, and {size} is none."
        )
