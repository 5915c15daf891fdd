"""Sets the search for the cheapest tax against a fine scan, on real runs of tiny cities.

`python -m tests.scans` runs every case, for `make verify`. `make faults` runs a few of them.
"""

import itertools
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from runners.grid_checks import build_grid
from runners.search.cheapest import MARGIN
from runners.search.design import Goal, search
from runners.settings.samples import Bounds
from schelling import Model
from schelling.simulation import simulate_batch

LANES = 64
CLOSE = 0.05  # of the least cost that passes in the scan
STARTS = (range(12), range(1000, 1010))  # each case is searched from both these sets of seeds

SMALL = {"blocks": 6, "capacity": 20, "trials": 200, "steps": 3, "move_rate": 1}
WARM = {"blocks": 8, "capacity": 12, "trials": 100, "steps": 6, "move_rate": 0.5}
WARM |= {"density": 0.4, "temperature": 0.03}
SLOW = {"blocks": 10, "capacity": 30, "trials": 300, "steps": 8, "move_rate": 0.5}
SPLIT = SMALL | {"groups": 2, "density": 0.8}
ALPHA = {"alpha": np.linspace(0, 1, 251)}
CENTER = {"alpha": np.linspace(0, 1, 101), "alpha_center": np.linspace(0.3, 0.8, 21)}
END = {"alpha": np.linspace(0, 1, 101), "tax_end": range(1, 7)}
FADE = {"alpha": np.linspace(0, 1, 41), "alpha_final": np.linspace(0, 1, 21)}


@dataclass(frozen=True)
class Case:
    model: dict
    policy: str
    scan: dict  # each ranged parameter's values
    target: float
    cost: str
    across: dict = field(default_factory=dict)  # each swept parameter's values

    def __str__(self):
        across = f" across {', '.join(self.across)}" if self.across else ""
        return f"{self.policy} {self.cost} for {self.target}: {', '.join(self.scan)}{across}"

    def run(self, combination, taxes, seeds):
        """U/N and the cost, by (tax, seed)."""
        models = [Model(**self.model | combination | tax, policy=self.policy) for tax in taxes]
        batches = [
            simulate_batch(models[first : first + LANES], seeds, "numba", "final")
            for first in range(0, len(models), LANES)
        ]
        return [np.hstack([batch[name] for batch in batches]).T for name in ("utility", self.cost)]

    def evaluate(self, grid, wanted, _names):
        utility, costs = np.full((2, *grid.shape), np.nan)
        taxes = [dict(zip(grid.point_names, row, strict=True)) for row in grid.points.rows]
        by_seeds = defaultdict(list)
        for point, chosen in enumerate(wanted.reshape(len(taxes), -1, len(grid.seeds))[:, 0]):
            by_seeds[tuple(np.flatnonzero(chosen))].append(point)
        indices = np.ndindex(*grid.shape[1:-1])
        for index, combination in zip(indices, product(grid.axes), strict=True):
            for places, points in by_seeds.items():
                cells = np.array(points)[:, None], *index, list(places)
                asked = [taxes[point] for point in points], grid.seeds[list(places)]
                utility[cells], costs[cells] = self.run(combination, *asked)
        return {"utility": utility, self.cost: costs}

    def passing_costs(self, taxes, starts):
        """Mean costs by (starting seeds, tax), infinite where a tax fails the search's own test."""
        choosing = [[*seeds, *(n for n in range(200) if n not in seeds)][:200] for seeds in starts]
        seeds, columns = np.unique(choosing, return_inverse=True)
        costs, combinations = np.zeros((len(taxes), len(starts))), product(self.across)
        for combination in combinations:
            if not len(alive := np.flatnonzero(np.isfinite(costs).any(axis=1))):
                break
            runs = self.run(combination, [taxes[index] for index in alive], seeds)
            utility, cost = (values[:, columns.reshape(len(starts), -1)] for values in runs)
            passes = utility.mean(axis=-1) - MARGIN * utility.std(axis=-1, ddof=1) >= self.target
            costs[alive] += np.where(passes, cost.mean(axis=-1), np.inf)
        return costs.T / len(combinations)

    def excesses(self, starts=STARTS):
        """The share by which each search's choice costs more than the scan's cheapest that passes.

        A search has the default `design.max_runs`. A choice that fails is infinitely dear.
        """
        ranges = {name: Bounds(min(values), max(values)) for name, values in self.scan.items()}
        goal = Goal(ranges, self.target, self.cost, 50_000, across=list(self.across))
        grids = [build_grid(self.model | self.across, seeds, "final") for seeds in starts]
        chosen = [search(g, self.evaluate, goal).findings["results"][0]["best"] for g in grids]
        least = self.passing_costs(product(self.scan), starts).min(axis=1)
        assert np.isfinite(least).all(), f"{self} is out of reach"
        assert least.all(), f"{self} needs no tax"
        return self.passing_costs(chosen, starts).diagonal() / least - 1


def product(values):
    return [dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())]


PLAIN = [
    Case(SMALL, "static", ALPHA, 0.98, "mean_tax_bill"),
    Case(SMALL, "static", ALPHA, 0.97, "mean_alpha"),
    Case(SMALL, "dynamic", ALPHA, 0.97, "mean_alpha_faced"),
    Case(SLOW, "static", ALPHA, 0.95, "mean_tax_bill"),
    Case(SLOW, "threshold", ALPHA, 0.95, "mean_alpha"),
    Case(SPLIT, "static", ALPHA, 0.9, "mean_tax_bill"),
    Case(SMALL, "static", CENTER, 0.98, "mean_tax_bill"),
    Case(SMALL, "dynamic", CENTER, 0.97, "mean_tax_bill"),
    Case(SMALL, "threshold", CENTER, 0.97, "mean_alpha_faced"),
    Case(WARM, "threshold", CENTER, 0.96, "mean_tax_bill"),
    Case(WARM, "static", END, 0.96, "mean_alpha"),
    Case(SLOW, "threshold", END, 0.95, "mean_alpha_faced"),
]
TWO, THREE = {"density": [0.25, 0.4]}, {"density": [0.25, 0.33, 0.4]}
ACROSS = [
    Case(SMALL, "static", ALPHA, 0.95, "mean_tax_bill", THREE | {"steps": [2, 4]}),
    Case(SMALL, "dynamic", ALPHA, 0.95, "mean_alpha_faced", THREE),
    Case(SMALL, "static", ALPHA, 0.95, "mean_alpha", {"start_density": [0.75, None]} | TWO),
    Case(SMALL, "threshold", ALPHA, 0.93, "mean_tax_bill", {"wanted": [0.45, 0.5]} | TWO),
    Case(WARM, "static", ALPHA, 0.95, "mean_tax_bill", {"temperature": [0.01, 0.02, 0.03]}),
    Case(SPLIT, "static", ALPHA, 0.88, "mean_tax_bill", {"liking": [-0.05, 0, 0.1]}),
    Case(SMALL, "dynamic", CENTER, 0.95, "mean_tax_bill", TWO),
    Case(SMALL, "threshold", CENTER, 0.95, "mean_alpha_faced", THREE),
    Case(SMALL, "dynamic", FADE, 0.95, "mean_tax_bill", THREE | {"steps": [2, 4]}),
    Case(SMALL, "static", FADE, 0.95, "mean_alpha", TWO),
    Case(WARM, "static", END, 0.95, "mean_alpha", {"density": [0.35, 0.4], "steps": [5, 6]}),
    Case(WARM, "threshold", END, 0.94, "mean_tax_bill", {"capacity": [12, 16]}),
]


def main():
    """Fails if either kind of search comes close in under nine cases in ten."""
    rates = []
    with ProcessPoolExecutor() as pool:
        for kind, cases in {"without": PLAIN, "with": ACROSS}.items():
            print(f"\nThe cheapest tax {kind} design.across: its cost above a fine scan's")
            close = []
            for case, excesses in zip(cases, pool.map(Case.excesses, cases), strict=True):
                print(f"{case!s:<84}", *(f"{excess:>+7.1%}" for excess in excesses), flush=True)
                close += [excess < CLOSE for excess in excesses]
            print(f"{sum(close)} of {len(close)} are within {CLOSE:.0%}")
            rates.append(np.mean(close))
    return int(min(rates) < 0.9)


if __name__ == "__main__":
    sys.exit(main())
