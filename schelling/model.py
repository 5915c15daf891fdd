"""The model's parameters, each declared once. Checks, help, grid and store follow from here."""

import enum
import math
import textwrap
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from schelling import policy, utility
from schelling.checks import Domain, SettingError, choice, number, optional, whole
from schelling.city import (
    FLOAT_ERROR,
    MAX_BLOCKS,
    MAX_CELLS,
    MAX_GROUPS,
    City,
    check_pairs,
    nearest,
    split_evenly,
    spread_capacities,
)
from schelling.docstrings import fill_docstring
from schelling.functions import UserRule

MAX_STEPS = 10**7
MAX_TRIALS = 10**15


class Affects(enum.Flag):
    """What a parameter acts on. Batches, the store's tables and the checks follow from this."""

    DRAWS = enum.auto()  # the random draws, or how they are used
    TAX = enum.auto()  # α, and nothing else
    UTILITY = enum.auto()  # the table of u(n)
    BLOCKS = enum.auto()  # the blocks' number and cells, and so the draws too
    DURATION = enum.auto()  # the number of steps, and so the draws too


DRAWS, TAX, UTILITY, BLOCKS, DURATION = Affects


@dataclass(frozen=True)
class Parameter:
    default: Any
    domain: Domain
    affects: Affects
    label: str
    meaning: str

    @property
    def shares_draws(self) -> bool:
        """Whether it affects no random draw, so that its values can run side by side."""
        return self.affects in TAX | UTILITY


def _parameter(default: Any, domain: Domain, affects: Affects, label: str, meaning: str) -> Any:
    declared = Parameter(default, domain, affects, label, meaning)
    return field(default=default, metadata={"parameter": declared})


def _city(value: Any) -> City:
    if not isinstance(value, City):
        raise ValueError("From Python, runners.read_city(path) reads the file.")
    return value


@dataclass(frozen=True, kw_only=True)
class Model:
    """The parameters of one city and its tax, checked and frozen. The defaults are the paper's.

    Parameters
    ----------
    {parameters}

    Raises
    ------
    SettingError
        For a value, or a combination of values, that is not allowed.

    Examples
    --------
    >>> from schelling import Model
    >>> Model(policy="static", alpha=0.3, groups=2, density=0.9).group_sizes
    (1125, 1125)
    """

    policy: Any = _parameter(
        "dynamic", policy.SHAPE, TAX, "policy", "How cooperation is shared out."
    )
    density: float = _parameter(
        0.3, number(0, 1, ends="()"), DRAWS, "density ρ₀", "Residents per cell over the whole city."
    )
    alpha: float = _parameter(
        0.1,
        number(0, 1),
        TAX,
        "mean cooperation ᾱ",
        "The budget: the mean of α. For a fixed rule, the top rate.",
    )
    move_rate: float = _parameter(
        0.1,
        number(0, 1, ends="(]"),
        DRAWS | DURATION,
        "move rate r",
        "The share who may move in one step.",
    )
    trials: int = _parameter(
        50000, whole(1, MAX_TRIALS), DRAWS, "trials M", "Attempted moves in one step."
    )
    steps: int | None = _parameter(
        None, optional(whole(0, MAX_STEPS)), DURATION, "steps", "Number of steps; null means ⌈4/r⌉."
    )
    temperature: float = _parameter(
        0.01, number(0), DRAWS, "temperature T", "Noise in the decision."
    )
    blocks: int = _parameter(25, whole(1, MAX_BLOCKS), BLOCKS, "blocks Q", "Blocks in the city.")
    capacity: int = _parameter(100, whole(1, MAX_CELLS), BLOCKS, "capacity H", "Cells in a block.")
    alpha_average: str = _parameter(
        "blocks",
        choice("blocks", "densities", "residents"),
        TAX,
        "mean of α taken over",
        "What the budget is a mean over.",
    )
    utility_shape: Any = _parameter(
        "quadratic", utility.SHAPE, UTILITY, "utility shape", "The utility u(ρ)."
    )
    utility_full: float = _parameter(
        0.0, number(0, 1), UTILITY, "tent's full-block utility m", "The tent's u(1)."
    )
    alpha_center: float = _parameter(
        0.5,
        number(0, 1),
        TAX,
        "tax centre c",
        "The density at which α peaks, or at which the threshold starts.",
    )
    alpha_levels: int | None = _parameter(
        None,
        optional(whole(2, 10**6)),
        TAX,
        "tax bands k",
        "Round α to this many levels. The static policy and fixed rules ignore it.",
    )
    altruists: float = _parameter(
        0.0,
        number(0, 1),
        DRAWS,
        "share of altruists p",
        "The share who use α = 1, outside the budget.",
    )
    capacity_spread: float = _parameter(
        0.0,
        number(0, 1, ends="[)"),
        BLOCKS,
        "capacity spread s",
        "Blocks range evenly from (1 − s)H to (1 + s)H cells.",
    )
    city: City | None = _parameter(
        None,
        optional(Domain("a city, from a CSV file", _city)),
        BLOCKS,
        "city",
        "One row a block: capacity, and optionally name and residents, or residents_NAME for "
        "each group. It replaces blocks and capacity, and any density and groups that it gives.",
    )
    trials_per_cell: float | None = _parameter(
        None,
        optional(number(0, MAX_TRIALS / MAX_CELLS, ends="(]")),
        DRAWS,
        "trials per cell",
        "Sets trials in proportion to the city's cells. The paper's city has 20.",
    )
    tax_start: int = _parameter(
        0, whole(0, MAX_STEPS), TAX, "first taxed step", "The first step with a tax, from 0."
    )
    tax_end: int | None = _parameter(
        None,
        optional(whole(0, MAX_STEPS)),
        TAX,
        "step at which the tax ends",
        "The first step without the tax; null means never.",
    )
    groups: int = _parameter(
        1,
        whole(1, MAX_GROUPS),
        DRAWS,
        "groups G",
        "Groups of residents. Each resident's utility is of its own group's density.",
    )
    group_share: float | None = _parameter(
        None,
        optional(number(0, 1, ends="()")),
        DRAWS,
        "first group's share",
        "The first group's share of the residents; null means equal groups.",
    )

    def __post_init__(self) -> None:
        for name, parameter in PARAMETERS.items():
            if (value := getattr(self, name)) is not parameter.default:
                object.__setattr__(self, name, parameter.domain.check(f"model.{name}", value))
        self._check_spread()
        if self.cells > MAX_CELLS:
            given = "model.city" if self.city else self._show("blocks", "capacity")
            raise SettingError(f"{given} gives {self.cells:,} cells; the limit is {MAX_CELLS:,}.")
        if not 0 < self.population < self.cells:
            given = "model.city" if self.start is not None else self._show("density")
            raise SettingError(
                f"{given} puts {self.population} residents in {self.cells} cells; "
                "at least one resident and one vacant cell are needed."
            )
        self._check_groups()
        if self.steps is None and self.move_rate < 4 / MAX_STEPS:
            raise SettingError(
                f"{self._show('move_rate')} means more than {MAX_STEPS:,} steps, the limit. "
                "Raise it, or set model.steps."
            )
        if self.trials_per_cell and self.trials != PARAMETERS["trials"].default:
            raise SettingError(
                f"{self._show('trials_per_cell', 'trials')} sets the number of trials twice. "
                "Give only one of them."
            )
        if isinstance(self.policy, UserRule):
            try:
                self.policy.check_steps(self.taxed_steps)
            except SettingError as error:
                raise SettingError(f"{self._show('policy')} is not allowed: {error}") from None

    def _check_spread(self) -> None:
        if not self.capacity_spread:
            return
        given = self._show("capacity_spread")
        if self.city or self.blocks == 1:
            other = "a city file" if self.city else "one block"
            raise SettingError(f"{given} is not allowed with {other}: it must be 0.")
        if self.capacities[0] < 1:
            raise SettingError(
                f"{given} leaves a block no cell at {self._show('capacity')}: "
                f"it must be below {1 - 0.5 / self.capacity:g}."
            )

    def _check_groups(self) -> None:
        sizes = self.group_sizes
        check_pairs(len(self.city.capacity) if self.city else self.blocks, len(sizes))
        if min(sizes) < 1:
            given = (
                self._show("groups", "group_share") if self.group_share else self._show("groups")
            )
            raise SettingError(
                f"{given} splits {self.population} residents into {list(sizes)}; "
                "every group needs a resident."
            )

    def _show(self, *names: str) -> str:
        return " with ".join(f"model.{name}={getattr(self, name)}" for name in names)

    @cached_property
    def capacities(self) -> np.ndarray:
        """H_q: the cells in each block."""
        if self.city:
            return np.array(self.city.capacity)
        return spread_capacities(self.blocks, self.capacity, self.capacity_spread)

    @cached_property
    def start(self) -> np.ndarray | None:
        """The city's residents at time 0 by (block, group), in one column if it has no groups."""
        if not (self.city and self.city.residents):
            return None
        return np.column_stack([*(self.city.groups or {"": self.city.residents}).values()])

    @cached_property
    def cells(self) -> int:
        return sum(self.city.capacity) if self.city else self.blocks * self.capacity

    @cached_property
    def population(self) -> int:
        """N."""
        return int(nearest(self.density * self.cells) if self.start is None else self.start.sum())

    @cached_property
    def group_sizes(self) -> tuple[int, ...]:
        """N_g: the residents in each group."""
        if self.city and self.city.groups:
            return tuple(map(sum, self.city.groups.values()))
        if self.group_share is None or self.groups == 1:
            return tuple(split_evenly(self.population, self.groups))
        first = int(nearest(self.group_share * self.population))
        return first, *split_evenly(self.population - first, self.groups - 1)

    @property
    def movers(self) -> int:
        """K: the residents who may move in one step."""
        return max(1, int(nearest(self.move_rate * self.population)))

    @property
    def trials_per_step(self) -> int:
        """M."""
        if self.trials_per_cell is None:
            return self.trials
        return max(1, int(nearest(self.trials_per_cell * self.cells)))

    @property
    def altruist_count(self) -> int:
        return int(nearest(self.altruists * self.population))

    @property
    def duration(self) -> int:
        """The number of steps."""
        if self.steps is None:
            return math.ceil(4 / self.move_rate * (1 - FLOAT_ERROR))
        return self.steps

    @property
    def taxed_steps(self) -> range:
        end = self.duration if self.tax_end is None else min(self.tax_end, self.duration)
        return range(self.tax_start, end)


PARAMETERS: dict[str, Parameter] = {f.name: f.metadata["parameter"] for f in fields(Model)}


def _entry(name: str, parameter: Parameter) -> str:
    text = f"{parameter.meaning} Takes {parameter.domain.allowed}.".replace("null", "None")
    text = text.replace("from a CSV file", "as a City").replace("the dotted path of ", "")
    about = textwrap.fill(text, 92, initial_indent="    ", subsequent_indent="    ")
    return f"{name} : default {parameter.default!r}\n{about}"


fill_docstring(Model, "{parameters}", (_entry(*item) for item in PARAMETERS.items()))


def affecting(what: Affects) -> tuple[str, ...]:
    """The names of the parameters that act on any of `what`."""
    return tuple(name for name, parameter in PARAMETERS.items() if parameter.affects & what)
