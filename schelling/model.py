"""The model's parameters, each declared once. Checks, help, grid and store follow from here."""

import enum
import math
import textwrap
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from schelling import policy, preferences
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
from schelling.city.start import filled_in_order, least_start_density, room_at
from schelling.docstrings import fill_docstring
from schelling.functions import UserFunction, UserRule
from schelling.places import grid_adjacent
from schelling.preferences import Preferences

MAX_STEPS = 10**7
MAX_TRIALS = 10**15


class Affects(enum.Flag):
    """What a parameter acts on. Batches, the store's tables and the checks follow from this."""

    DRAWS = enum.auto()  # the random draws, or how they are used
    TAX = enum.auto()  # the policy: α, the subsidy or the quota
    UTILITY = enum.auto()  # the residents' preferences
    BLOCKS = enum.auto()  # the blocks' number and cells, and so the draws too
    DURATION = enum.auto()  # the number of steps, and so the draws too
    GAIN = enum.auto()  # the gain of a move, though neither as a policy nor through utility


DRAWS, TAX, UTILITY, BLOCKS, DURATION, GAIN = Affects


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
        return self.affects in TAX | UTILITY | GAIN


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
        "dynamic", policy.SHAPE, TAX, "policy", "How the tax is shared out among the blocks."
    )
    density: float = _parameter(
        0.3, number(0, 1, ends="()"), DRAWS, "density ρ₀", "Residents per cell over the whole city."
    )
    alpha: float = _parameter(
        0.1,
        number(0, 1),
        TAX,
        "tax level ᾱ",
        "The tax level: the mean of the blocks' tax rates α. Under the threshold policy or a rule "
        "of your own, it is the highest rate.",
    )
    move_rate: float = _parameter(
        0.1,
        number(0, 1, ends="(]"),
        DRAWS | DURATION,
        "move rate r",
        "The share of residents who may move in one step.",
    )
    trials: int = _parameter(
        50000, whole(1, MAX_TRIALS), DRAWS, "trials M", "Attempted moves in one step."
    )
    steps: int | None = _parameter(
        None, optional(whole(0, MAX_STEPS)), DURATION, "steps", "Number of steps; null means ⌈4/r⌉."
    )
    temperature: float = _parameter(
        0.01, number(0), DRAWS, "temperature T", "How much chance there is in a decision to move."
    )
    blocks: int = _parameter(25, whole(1, MAX_BLOCKS), BLOCKS, "blocks Q", "Blocks in the city.")
    capacity: int = _parameter(100, whole(1, MAX_CELLS), BLOCKS, "capacity H", "Cells in a block.")
    alpha_average: str = _parameter(
        "blocks",
        choice("blocks", "densities", "residents"),
        TAX,
        "mean of α taken over",
        "What the tax level is a mean over.",
    )
    utility_shape: Any = _parameter(
        "quadratic",
        preferences.SHAPE,
        UTILITY,
        "utility shape",
        "How a resident's utility depends on its own group's density or share.",
    )
    utility_full: float = _parameter(
        0.0,
        number(0, 1),
        UTILITY,
        "tent's full-block utility m",
        "The tent's utility at a density or share of 1.",
    )
    alpha_center: float = _parameter(
        0.5,
        number(0, 1),
        TAX,
        "tax centre c",
        "The density or share at which the tax rate peaks, or at which the threshold tax starts.",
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
        "The share of residents who always act as if their tax rate were 1.",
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
        "A table with a row for each block. It replaces blocks and capacity. If it counts "
        "residents, it replaces density too, and if it counts them by group, it replaces groups.",
    )
    trials_per_cell: float | None = _parameter(
        None,
        optional(number(0, MAX_TRIALS / MAX_CELLS, ends="(]")),
        DRAWS,
        "trials per cell",
        "Sets trials in proportion to the city's cells. The paper's city has 20.",
    )
    tax_start: int = _parameter(
        0,
        whole(0, MAX_STEPS),
        TAX,
        "first taxed step",
        "The first step with a tax, a subsidy or a quota, from 0.",
    )
    tax_end: int | None = _parameter(
        None,
        optional(whole(0, MAX_STEPS)),
        TAX,
        "step at which the tax ends",
        "The first step without them; null means never.",
    )
    groups: int = _parameter(
        1,
        whole(1, MAX_GROUPS),
        DRAWS,
        "groups G",
        "The number of groups of residents.",
    )
    group_share: float | None = _parameter(
        None,
        optional(number(0, 1, ends="()")),
        DRAWS,
        "first group's share",
        "The first group's share of the residents; null means equal groups.",
    )
    utility_of: str = _parameter(
        "density",
        choice("density", "share"),
        UTILITY,
        "what residents look at",
        "What a resident looks at: its own group's part of the block's cells (density), or of "
        "the block's residents (share). The tax is aimed by the same.",
    )
    wanted: float = _parameter(
        0.5,
        number(0, 1, ends="(]"),
        UTILITY,
        "wanted density or share w",
        "The density or share that a resident likes best. For the step, the least that it accepts.",
    )
    liking: float = _parameter(
        0.0,
        number(-10, 10),
        UTILITY,
        "liking for other groups b",
        "Adds this, times the other groups' density or share, to a resident's utility.",
    )
    first_wanted: float | None = _parameter(
        None,
        optional(number(0, 1, ends="(]")),
        UTILITY,
        "first group's wanted density or share",
        "The first group's own value of wanted; null means the same as the others'.",
    )
    first_liking: float | None = _parameter(
        None,
        optional(number(-10, 10)),
        UTILITY,
        "first group's liking for other groups",
        "The first group's own value of liking; null means the same as the others'.",
    )
    start_density: float | None = _parameter(
        None,
        optional(number(0, 1, ends="(]")),
        DRAWS,
        "starting density of blocks",
        "Start with the blocks filled in order to this density, one group after the other; null "
        "means a random start.",
    )
    alpha_final: float | None = _parameter(
        None,
        optional(number(0, 1)),
        TAX,
        "final tax level",
        "The tax level moves in a straight line from alpha at the first taxed step to this at the "
        "last; null means a steady tax.",
    )
    vacancy: float | None = _parameter(
        None,
        optional(number(0, 1, ends="()")),
        BLOCKS,
        "vacancy v",
        "For a city that counts its residents: gives each block enough cells that this share of "
        "them is vacant, in place of the city's own capacity.",
    )
    moving_cost: float = _parameter(
        0.0,
        number(0, 100),
        GAIN,
        "moving cost",
        "The utility that a move costs. With none, a coin decides a move that gains nothing, so "
        "content residents keep moving.",
    )
    turnover: float = _parameter(
        0.0,
        number(0, 1),
        DRAWS,
        "turnover τ",
        "The share of each step's movers who must leave home, whatever they gain.",
    )
    subsidy: float = _parameter(
        0.0,
        number(0, 100),
        TAX,
        "subsidy",
        "What a resident receives in a step where its group is absent. The payment falls to "
        "nothing where the group has its citywide density or share.",
    )
    quota: float | None = _parameter(
        None,
        optional(number(0, 1)),
        TAX,
        "quota",
        "Bars a move that would take a group more than this far above its citywide density or "
        "share in the new block; null means no quota.",
    )
    nearby: float = _parameter(
        0.0,
        number(0, 1),
        UTILITY,
        "weight of adjacent blocks λ",
        "How much a resident of an adjacent block counts, beside one of the same block.",
    )

    def __post_init__(self) -> None:
        for name, parameter in PARAMETERS.items():
            if (value := getattr(self, name)) is not parameter.default:
                object.__setattr__(self, name, parameter.domain.check(f"model.{name}", value))
        self._check_spread()
        self._check_vacancy()
        if self.cells > MAX_CELLS:
            given = "model.city" if self.city else self._show("blocks", "capacity")
            given = self._show("vacancy") if self.vacancy else given
            raise SettingError(f"{given} gives {self.cells:,} cells; the limit is {MAX_CELLS:,}.")
        if not 0 < self.population < self.cells:
            given = "model.city" if self._given_residents else self._show("density")
            raise SettingError(
                f"{given} puts {self.population} residents in {self.cells} cells; "
                "at least one resident and one vacant cell are needed."
            )
        self._check_groups()
        self._check_start()
        self._check_nearby()
        if isinstance(self.utility_shape, UserFunction):
            self.preferences.check_size(self.capacities.tolist())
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

    def _check_vacancy(self) -> None:
        if self.vacancy and not self._given_residents:
            raise SettingError(
                f"{self._show('vacancy')} needs a model.city that counts its residents. For any "
                "other city, set model.density."
            )
        if self.city and self.city.capacity is None and not self.vacancy:
            raise SettingError(
                "model.city gives no capacity for its blocks. Either name the column of cells "
                "with columns.capacity, or assume a share of vacant cells, as in model.vacancy=0.1."
            )

    def _check_start(self) -> None:
        if self.start_density is None:
            return
        given = self._show("start_density")
        if self._given_residents:
            raise SettingError(
                f"{given} is not allowed with a city that counts its residents, since they are "
                "its start."
            )
        if (room := room_at(self.start_density, self.capacities).sum()) < self.population:
            least = least_start_density(self.capacities, self.population)
            raise SettingError(
                f"{given} has room for {room:,} residents, and {self._show('density')} gives "
                f"{self.population:,}. It must be at least {least:.6g}."
            )

    def _check_nearby(self) -> None:
        if self.nearby and self.city and self.city.adjacent is None:
            raise SettingError(
                f"{self._show('nearby')} needs to know which blocks are adjacent, and model.city "
                "does not say. Give a map as model.city, or the blocks' boundaries as shapes.file."
            )
        if self.nearby and isinstance(self.utility_shape, UserFunction):
            raise SettingError(
                f"{self._show('nearby', 'utility_shape')} is not allowed: it needs one of the "
                f"shapes {', '.join(preferences.NAMED_SHAPES)}."
            )

    def _check_groups(self) -> None:
        sizes = self.group_sizes
        check_pairs(len(self.capacities) if self.city else self.blocks, len(sizes))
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

    @property
    def _given_residents(self) -> tuple[int, ...]:
        return (self.city and self.city.residents) or ()

    @cached_property
    def preferences(self) -> Preferences:
        return Preferences.of(vars(self), len(self.group_sizes))

    @cached_property
    def capacities(self) -> np.ndarray:
        """H_q: the cells in each block."""
        if self.vacancy:
            needed = np.array(self._given_residents) / (1 - self.vacancy) * (1 - FLOAT_ERROR)
            return np.ceil(needed).clip(1, 2 * MAX_CELLS).astype(np.int64)
        if self.city:
            return np.array(self.city.capacity)
        return spread_capacities(self.blocks, self.capacity, self.capacity_spread)

    @cached_property
    def adjacent(self) -> np.ndarray | None:
        """The adjacent blocks by (pair, 2), the lower first. None if the city does not say."""
        if not self.city:
            return grid_adjacent(self.blocks)
        pairs = self.city.adjacent
        return None if pairs is None else np.array(pairs, np.int64).reshape(-1, 2)

    @cached_property
    def start(self) -> np.ndarray | None:
        """The counts at time 0 by (block, group), or None if they are drawn at random.

        A city that counts its residents without their groups gives one column of totals.
        """
        if self.start_density:
            return filled_in_order(room_at(self.start_density, self.capacities), self.group_sizes)
        if not (self.city and self.city.residents):
            return None
        return np.column_stack([*(self.city.groups or {"": self.city.residents}).values()])

    @cached_property
    def cells(self) -> int:
        return int(self.capacities.sum()) if self.city else self.blocks * self.capacity

    @cached_property
    def population(self) -> int:
        """N."""
        if self._given_residents:
            return sum(self._given_residents)
        return int(nearest(self.density * self.cells))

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
    def leavers(self) -> int:
        """The movers who must leave home in one step."""
        return int(nearest(self.turnover * self.movers))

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

    @property
    def has_incentives(self) -> bool:
        """Whether it has a moving cost, a subsidy or a quota."""
        return bool(self.moving_cost or self.subsidy) or self.quota is not None

    @property
    def fades(self) -> bool:
        """Whether the tax level is set to change with time."""
        return self.alpha_final not in (None, self.alpha)

    def tax_level(self, time: int) -> float:
        """ᾱ during one of the `taxed_steps`."""
        steps = self.taxed_steps
        if self.alpha_final is None or time == steps[0]:
            return self.alpha
        share_left = (steps[-1] - time) / (len(steps) - 1)
        return self.alpha_final + (self.alpha - self.alpha_final) * share_left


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
