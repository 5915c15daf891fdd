"""The runs that a sweep asks for: every combination of its parameters' values and its seeds."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from schelling import Model, SettingError, policy, utility
from schelling.checks import whole
from schelling.functions import UserFunction
from schelling.model import PARAMETERS
from schelling.simulation import SEED

MAX_RUNS = 5 * 10**7
MAX_HISTORY = 10**8  # counts in one run's history
MAX_TABLE = 2 * 10**8  # entries in the table of u(n), for one utility
SIZES = ("blocks", "capacity", "capacity_spread")
UTILITIES = ("utility_shape", "utility_full")
BUILT_IN = (*policy.BUILT_IN, *utility.BUILT_IN)


@dataclass(frozen=True, eq=False)
class Grid:
    """Each parameter is either `fixed` or has an axis. Its dimensions are the axes, then seed."""

    fixed: Mapping[str, Any]
    axes: Mapping[str, tuple]
    seeds: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return (*map(len, self.axes.values()), len(self.seeds))

    def values(self, name: str) -> tuple:
        return self.axes[name] if name in self.axes else (self.fixed[name],)

    def points(self, names: Iterable[str]) -> Iterator[dict[str, Any]]:
        """Every combination of the named parameters' values, the last varying fastest."""
        names = list(names)
        for values in itertools.product(*map(self.values, names)):
            yield dict(zip(names, values, strict=True))

    def models(self, *names: str) -> Iterator[Model]:
        """A model for each combination of the named parameters, the rest at their first value."""
        first = {name: self.values(name)[0] for name in PARAMETERS}
        return (Model(**first | point) for point in self.points(names))

    def with_axes(self, axes: Mapping[str, Iterable]) -> "Grid":
        merged = {**self.axes, **{name: ordered(values) for name, values in axes.items()}}
        fixed = {name: value for name, value in self.fixed.items() if name not in merged}
        return replace(self, fixed=fixed, axes={n: merged[n] for n in PARAMETERS if n in merged})

    @cached_property
    def steps(self) -> int:
        """Those of the longest run."""
        return max(model.duration for model in self.models("move_rate", "steps"))

    @cached_property
    def blocks(self) -> int:
        """Those of the largest city."""
        return max(len(model.capacities) for model in self.models("blocks"))

    @cached_property
    def block_sizes(self) -> np.ndarray:
        return np.unique(np.concatenate([np.unique(m.capacities) for m in self.models(*SIZES)]))

    @property
    def functions(self) -> dict[str, UserFunction]:
        """The user's own, as "parameter=name"."""
        return {
            f"{name}={value}": value
            for name in PARAMETERS
            for value in self.values(name)
            if isinstance(value, UserFunction)
        }


def label(value: Any) -> Any:
    """What stands for a value in the store."""
    return value.name if isinstance(value, UserFunction) else value


def ordered(values: Iterable) -> tuple:
    """Distinct values in the one order that axes have: ascending, our names first, null last."""

    def rank(value: Any) -> tuple:
        value = label(value)
        return value is None, BUILT_IN.index(value) if value in BUILT_IN else len(BUILT_IN), value

    return tuple(sorted(dict.fromkeys(values), key=rank))


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | set) or getattr(value, "ndim", 0) > 0


def flatten(name: str, values: Any) -> list:
    """The items of a list, and of the lists in it: [0, ${span:…}] is one list."""
    if not 0 < len(values) <= MAX_RUNS:
        raise SettingError(f"{name} must list from 1 to {MAX_RUNS:,} values, not {len(values):,}.")
    items = values if isinstance(values, list | tuple | range | set) else np.asarray(values)
    return [v for item in items for v in (flatten(name, item) if is_list(item) else [item])]


def check_size(shape: Iterable[int], what: str) -> None:
    if (runs := math.prod(shape)) > MAX_RUNS:
        raise SettingError(f"{what} {runs:,} runs; the limit is {MAX_RUNS:,}.")


def build_grid(model: Mapping[str, Any], seeds: Any, record: str) -> Grid:
    """Check every value and every combination, without making anything large."""
    fixed, axes = {}, {}
    for name, parameter in PARAMETERS.items():
        key, given = f"model.{name}", model.get(name, parameter.default)
        if is_list(given):
            axes[name] = [parameter.rule.check(key, value) for value in flatten(key, given)]
            _check_names(key, axes[name])
        else:
            fixed[name] = parameter.rule.check(key, given)
    if city := fixed["city"]:
        for name in ["blocks", "capacity", *(["density"] if city.residents else [])]:
            if name in axes:
                raise SettingError(
                    f"model.{name} is swept, but the city file replaces it. "
                    "Give it one value, which will be ignored."
                )
            fixed[name] = PARAMETERS[name].default

    axes_of = {name: ordered(values) for name, values in axes.items()}
    if is_list(seeds):
        seeds = np.unique([SEED.check("seeds", seed) for seed in flatten("seeds", seeds)])
    count = len(seeds) if is_list(seeds) else whole(1, MAX_RUNS).check("seeds", seeds)
    check_size([*map(len, axes_of.values()), count], f"{' × '.join([*axes, 'seeds'])} makes")
    grid = Grid(fixed, axes_of, seeds if is_list(seeds) else np.arange(count))
    _check_combinations(grid, record)
    return grid


def _check_names(key: str, values: list) -> None:
    first: dict[str, UserFunction] = {}
    for value in values:
        if not isinstance(value, UserFunction):
            continue
        if first.setdefault(value.name, value).fingerprint != value.fingerprint:
            raise SettingError(f"{key} lists two functions named {value}. Give each its own name.")


def _check_combinations(grid: Grid, record: str) -> None:
    # A density that fits the smallest and the largest city fits those between.
    ends = {name: (grid.values(name)[0], grid.values(name)[-1]) for name in ("density", *SIZES)}
    for _ in grid.with_axes(ends).models(*ends):
        pass
    if record == "history" and (grid.steps + 1) * grid.blocks > MAX_HISTORY:
        raise SettingError(
            f"record=history with {grid.steps:,} steps and {grid.blocks:,} blocks is past the "
            f"limit of {MAX_HISTORY:,} counts a run. Use record=final, or fewer steps."
        )
    sizes = grid.block_sizes
    if len(sizes) * int(sizes[-1] + 1) > MAX_TABLE:
        raise SettingError(
            f"{len(sizes):,} sizes of block, up to {sizes[-1]:,} cells, are past the limit of "
            f"{MAX_TABLE:,} for their product. Use fewer values of capacity, or a smaller spread."
        )
    for shape in grid.values("utility_shape"):
        if isinstance(shape, UserFunction):
            for size in sizes:
                utility.utility_table(shape, 0, size)
