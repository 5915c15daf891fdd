"""Tiny cities, each stated twice: as the package's settings, and by hand for the references."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from schelling import City, Model


def quadratic(rho):
    return 4 * rho * (1 - rho)


def tent(rho):
    return 2 * rho if rho <= 0.5 else 0.4 + 1.2 * (1 - rho)


def skewed(rho):
    return 6.75 * rho * (1 - rho) ** 2 + 0.1


def parabola(x, wanted):
    return 1 - ((x - wanted) / max(wanted, 1 - wanted)) ** 2


def three_fifths(own, others, group, cells):
    return float(5 * own >= 3 * (own + others))


def even_mix(own, others, group, cells):
    x, wanted = own / (own + others), 0.5 if group else 0.3
    return x / wanted if x <= wanted else 0.5 + 0.5 * (1 - x) / (1 - wanted)


def unlike_tastes(own, others, group, cells):
    return parabola(own / cells, 0.4) + (-0.5 if group else 0.5) * others / cells


def wary(own, others, group):
    """A user's utility, which has no value for a block with nobody in it."""
    return own / (own + others) - (1 + group) * others**2


def gaussian(x):
    return math.exp(-x * x / 2)


def triangle(x):
    return max(0, 1 - abs(x))


def lopsided(x):
    return 1 / (1 + x * x * np.where(x > 0, 4, 1))


def from_five_sevenths(density, time):
    return 7 * density >= 5


def rising(density, time):
    return density * time / 2


@dataclass(frozen=True)
class Case:
    settings: dict = field(compare=False)  # beyond those that `model` copies
    capacities: tuple = (5, 5, 5)
    population: int = 6
    movers: int = 2
    steps: int = 2
    trials: int = 5
    temperature: float = 0.2
    alpha: float = 0.4
    utility: Callable = quadratic
    felt: Callable | None = None  # u(own, others, group, cells) of counts, in place of `utility`
    by_share: bool = False  # whether the tax is aimed by shares
    alpha_final: float | None = None
    bump: Callable | None = gaussian
    rule: Callable | None = None  # which replaces the bump
    window: tuple = (0, math.inf)
    average: str = "blocks"
    size: int = 5
    center: float = 0.5
    levels: int | None = None
    altruists: int = 0
    start: tuple | None = None  # by block or, if the city gives its groups, by block and then group
    sizes: tuple | None = None  # of the groups, if there are several
    moving_cost: float = 0
    leavers: int = 0  # the movers who must leave home in each step
    subsidy: float = 0
    quota: float | None = None
    nearby: float | Fraction = 0
    adjacent: tuple = ()  # pairs of blocks
    runs: int = field(default=4000, compare=False)

    @property
    def groups(self):
        return len(self.sizes) if self.sizes else 1

    @property
    def cells(self):
        """For each pair of a block and a group, in the order of all counts and outcomes."""
        return tuple(cells for cells in self.capacities for _ in range(self.groups))

    def u(self, counts, pair):
        """The utility of a resident of this pair. An empty pair has none."""
        if not self.felt and not self.nearby:
            return self.utility(counts[pair] / self.capacities[pair // self.groups])
        own, everyone, cells = self.seen(counts, pair)
        if not self.felt:
            return self.utility(own / cells)
        return counts[pair] and self.felt(own, everyone - own, pair % self.groups, cells)

    def total(self, counts):
        return sum(n * self.u(counts, pair) for pair, n in enumerate(counts))

    def residents(self, counts, pair):
        """Those of all groups in the pair's block."""
        first = pair - pair % self.groups
        return sum(counts[first : first + self.groups])

    def seen(self, counts, pair):
        """What the pair sees: its own group's residents, all residents, and cells."""
        block, group = divmod(pair, self.groups)
        own, everyone, cells = counts[pair], self.residents(counts, pair), self.capacities[block]
        for other in (a + b - block for a, b in self.adjacent if block in (a, b)):
            own += self.nearby * counts[other * self.groups + group]
            everyone += self.nearby * self.residents(counts, other * self.groups)
            cells += self.nearby * self.capacities[other]
        return own, everyone, cells

    def aim(self, counts, pair):
        """The pair's density or share."""
        own, everyone, cells = map(Fraction, self.seen(counts, pair))
        return own and own / (everyone if self.by_share else cells)

    def aims(self, counts):
        return [self.aim(counts, pair) for pair in range(len(counts))]

    def due(self, pair):
        """The density or share of the pair's group in the whole city."""
        size = self.sizes[pair % self.groups] if self.sizes else self.population
        return Fraction(size, self.population if self.by_share else sum(self.capacities))

    def has_policy_at(self, time):
        return self.window[0] <= time < self.window[1]

    def payment(self, counts, pair):
        return self.subsidy and self.subsidy * max(0, 1 - self.aim(counts, pair) / self.due(pair))

    def is_barred(self, counts, pair):
        """Whether the quota turns away a mover, who is among these counts."""
        if self.quota is None or self.seen(counts, pair)[1] == 1:
            return False
        return self.aim(counts, pair) > self.due(pair) + Fraction(str(self.quota))

    @property
    def starts_by_group(self):
        return bool(self.start) and len(self.start) > len(self.capacities)

    @property
    def model(self):
        copied = ("steps", "trials", "temperature", "alpha", "alpha_final")
        copied += ("moving_cost", "subsidy", "quota")
        settings = {"blocks": 3, "capacity": 5, "density": 0.4, "move_rate": 0.3}
        settings |= {"nearby": float(self.nearby)} | self.settings
        return Model(**{name: getattr(self, name) for name in copied} | settings)


RISING = Model(policy=rising, steps=3).policy  # checked once, as that takes a while
FOURS = {"capacities": (4, 4, 4), "population": 5, "size": 4}


def crowded(settings, **stated):
    """From this start, whether anyone opens the empty block depends sharply on α."""
    city = {"capacities": (7, 7, 7), "start": (5, 4, 0), "population": 9, "size": 7, "movers": 3}
    settings = {"city": City((7, 7, 7), (5, 4, 0)), **settings}
    return Case(settings, **city | {"trials": 6, "temperature": 0.05, "alpha": 0.5} | stated)


CASES = {
    "static": Case(
        {"policy": "static", "blocks": 4, "capacity": 6, "density": 0.25, "move_rate": 1},
        bump=None,
        capacities=(6, 6, 6, 6),
        movers=6,
        steps=1,
        trials=25,
        temperature=0.15,
        runs=20000,
    ),
    "dynamic": Case(
        {"blocks": 3, "capacity": 7, "density": 0.35},
        capacities=(7, 7, 7),
        population=7,
        trials=8,
        runs=20000,
    ),
    "blocks exactly at ½": Case({"capacity": 4}, **FOURS, alpha=0.25),
    "mean over densities": Case({"alpha_average": "densities"}, average="densities"),
    "mean over residents": crowded({"alpha_average": "residents"}, average="residents"),
    "T = 0, with ties": Case({"policy": "static"}, bump=None, temperature=0),
    "tent utility": Case({"utility_shape": "tent", "utility_full": 0.4}, utility=tent),
    "triangle, off centre": crowded(
        {"policy": "triangle", "alpha_center": 0.7}, bump=triangle, center=0.7, alpha=0.3
    ),
    "tax bands": Case({"alpha_levels": 3}, levels=3),
    "altruists": Case({"altruists": 0.25}, altruists=2, alpha=0.1),
    "capacity spread": Case({"capacity_spread": 0.3}, capacities=(3, 5, 7)),
    "city file": Case(
        {"city": City((2, 7, 4), (2, 1, 3)), "alpha_average": "densities"},
        capacities=(2, 7, 4),
        start=(2, 1, 3),
        average="densities",
        size=7,
    ),
    "user's utility": Case({"utility_shape": skewed}, utility=skewed),
    "user's tax": crowded({"policy": lopsided}, bump=lopsided),
    "threshold": crowded(
        {"policy": "threshold", "alpha_center": 5 / 7}, rule=from_five_sevenths, alpha=1
    ),
    "user's rule": crowded({"policy": RISING}, rule=rising, alpha=1, steps=3, trials=4),
    "tax window": crowded({"tax_start": 1, "tax_end": 2}, window=(1, 2), steps=3, trials=4),
    "trials per cell": crowded({"trials": 50000, "trials_per_cell": 0.12}, trials=3),
    "fading tax": crowded({}, alpha=1, alpha_final=0, steps=3, trials=4),
}


def in_two_groups(case):
    sizes = case.population - case.population // 2, case.population // 2
    return replace(case, settings=case.settings | {"groups": 2}, sizes=sizes)


# Every setting with groups, for the checks that need no statistics.
IN_TWO_GROUPS = {f"{name}, in two groups": in_two_groups(case) for name, case in CASES.items()}
SHARE_STEP = (
    {"utility_of": "share", "utility_shape": "step", "wanted": 0.6},
    {"felt": three_fifths, "by_share": True},
)
SHARE_TENT = (
    {"utility_of": "share", "utility_shape": "tent", "utility_full": 0.5, "first_wanted": 0.3},
    {"felt": even_mix, "by_share": True},
)
# Every setting again, with preferences that depend on the other group.
ON_SHARES = {
    f"{name}, on shares": replace(case, settings=case.settings | SHARE_TENT[0], **SHARE_TENT[1])
    for name, case in IN_TWO_GROUPS.items()
}
TOWN = City((7, 7, 7), groups={"a": (5, 1, 0), "b": (1, 2, 0)})
CASES |= {
    "two groups": Case(
        {"groups": 2, "capacity": 4, "density": 0.5}, **FOURS | {"population": 6}, sizes=(3, 3)
    ),
    "three groups, one larger": Case(
        {"groups": 3, "group_share": 0.5, "blocks": 2, "density": 0.7, "policy": "static"},
        capacities=(5, 5),
        population=7,
        sizes=(4, 2, 1),
        bump=None,
    ),
    "groups and altruists": Case(
        {"groups": 2, "altruists": 0.4, "city": City((3, 6), (2, 3)), "alpha_average": "residents"},
        capacities=(3, 6),
        start=(2, 3),
        population=5,
        sizes=(3, 2),
        altruists=2,
        average="residents",
        alpha=0.1,
    ),
    "a city's own groups": crowded(
        {"city": TOWN, "policy": "threshold", "alpha_center": 5 / 7},
        start=(5, 1, 1, 2, 0, 0),
        sizes=(6, 3),
        rule=from_five_sevenths,
        alpha=1,
        trials=4,
    ),
}


def in_two_blocks(settings, **stated):
    city = {"capacities": (6, 6), "population": 7, "sizes": (4, 3), "size": 6}
    settings = {"groups": 2, "blocks": 2, "capacity": 6, "density": 0.6, **settings}
    return Case(settings, **city | stated)


CASES |= {
    "a step on shares": in_two_blocks(SHARE_STEP[0], **SHARE_STEP[1]),
    "a tent on shares, from a sorted start": in_two_blocks(
        SHARE_TENT[0] | {"start_density": 0.8}, **SHARE_TENT[1], start=(4, 1, 0, 2), temperature=0.1
    ),
    "liking and dislike": in_two_blocks(
        {"wanted": 0.4, "liking": -0.5, "first_liking": 0.5}, felt=unlike_tastes
    ),
    "user's utility of both groups": in_two_blocks(
        {"utility_shape": wary}, felt=lambda n, m, group, cells: wary(n / cells, m / cells, group)
    ),
}

ROW = ((0, 1), (1, 2))
# Invented cities, whose blocks lie in rows of three.
FIVE_BLOCKS = (*ROW, (0, 3), (0, 4), (1, 3), (1, 4), (2, 4), (3, 4))
SIX_BLOCKS = (*FIVE_BLOCKS, (1, 5), (2, 5), (4, 5))


def in_a_row(settings, **stated):
    """Two groups on shares, in three blocks of which the outer two do not touch."""
    city = City((3, 4, 3), groups={"a": (2, 1, 0), "b": (0, 1, 2)}, adjacent=ROW)
    counts = {"capacities": (3, 4, 3), "start": (2, 0, 1, 1, 0, 2), "sizes": (3, 3), "movers": 3}
    settings = SHARE_TENT[0] | {"city": city, "move_rate": 0.5} | settings
    return Case(settings, **counts | SHARE_TENT[1] | {"trials": 3} | stated)


CASES |= {
    "moving cost": crowded({"altruists": 0.25}, altruists=2, moving_cost=0.3, trials=3),
    "turnover": crowded({"turnover": 0.6}, leavers=2, trials=1),
    "subsidy": in_a_row({"tax_end": 1}, window=(0, 1), subsidy=5, temperature=1, runs=10000),
    "quota, with turnover": in_a_row(
        {"turnover": 0.5, "tax_start": 1}, window=(1, math.inf), quota=0.1, leavers=2, trials=1
    ),
    "nearby, with a step": in_a_row(
        SHARE_STEP[0] | {"first_wanted": None}, **SHARE_STEP[1], nearby=0.5, adjacent=ROW
    ),
    "nearby": in_a_row({"policy": "static"}, bump=None, nearby=0.5, adjacent=ROW, runs=10000),
}


def in_large_blocks(settings, felt, groups=3):
    """Large enough for a group to be far from a step's threshold, and so hot that counts wander."""
    city = {"groups": groups, "blocks": 3, "capacity": 20, "density": 0.6, "move_rate": 0.5}
    counts = {"population": 36, "movers": 18, "sizes": (36 // groups,) * groups, "size": 20}
    stated = {"felt": felt, "by_share": "utility_of" in settings, "temperature": 0.7, "trials": 150}
    return Case(city | settings, (20,) * 3, **counts, **stated)


STEP, SHARES = {"utility_shape": "step"}, {"utility_of": "share"}
# For the checks that need no statistics.
MORE_PREFERENCES = {
    "a far step": in_large_blocks(SHARE_STEP[0], three_fifths, groups=2),
    "steps that differ": in_large_blocks(
        STEP | SHARES | {"wanted": 0.1, "first_wanted": 0.5},
        lambda n, m, group, cells: float((10 if group else 2) * n >= n + m),
    ),
    "a step and a liking": in_large_blocks(
        STEP | {"wanted": 0.15, "first_liking": -2},
        lambda n, m, group, cells: (n >= 3) - (0 if group else 2 * m / cells),
    ),
    "densities that differ": in_large_blocks(
        {"wanted": 0.7, "first_wanted": 0.2},
        lambda n, m, group, cells: parabola(n / cells, 0.7 if group else 0.2),
    ),
    "a tent that peaks at 1": in_large_blocks(
        SHARES | {"utility_shape": "tent", "wanted": 1}, lambda n, m, group, cells: n / (n + m)
    ),
    "a user's f of shares, and a liking": in_large_blocks(
        SHARES | {"utility_shape": skewed, "liking": 0.3, "wanted": 0.1},
        lambda n, m, group, cells: skewed(n / (n + m)) + 0.3 * m / (n + m),
    ),
    "a user's u, in unequal blocks": replace(
        in_large_blocks(
            SHARES | {"utility_shape": wary, "capacity_spread": 0.5, "liking": 3},
            lambda n, m, group, cells: wary(n / cells, m / cells, group),
        ),
        capacities=(10, 20, 30),
    ),
}

INCENTIVES = {"moving_cost": 0.05, "subsidy": 0.7, "quota": 0.25}
# Every setting and preference again, with a moving cost, a subsidy and a quota.
WITH_INCENTIVES = {
    f"{name}, with incentives": replace(case, **INCENTIVES)
    for name, case in (CASES | IN_TWO_GROUPS | ON_SHARES | MORE_PREFERENCES).items()
    if not case.leavers
}


def looking_nearby(case):
    """Up to four invented blocks all touch each other. A city's own are put in a row."""
    settings, pairs = case.settings, tuple(itertools.combinations(range(len(case.capacities)), 2))
    if "city" in settings:
        pairs = ROW[: len(case.capacities) - 1]
        settings = settings | {"city": replace(settings["city"], adjacent=pairs)}
    return replace(case, settings=settings, nearby=Fraction(3, 10), adjacent=pairs)


# And again, with and without incentives, for the utilities that `nearby` takes.
WITH_NEARBY = {
    f"{name}, and nearby": looking_nearby(case)
    for name, case in (CASES | ON_SHARES | WITH_INCENTIVES).items()
    if not callable(case.settings.get("utility_shape"))
    and not case.leavers
    and case.population < 10
}
