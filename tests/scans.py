"""Sets the search for the cheapest tax against a fine scan, on real runs of tiny cities."""

import itertools
from collections import defaultdict

import numpy as np

from runners.grid import build_grid
from runners.search.cheapest import MARGIN
from runners.search.design import Goal, search
from runners.settings.samples import Bounds
from schelling import Model
from schelling.simulation import simulate_batch

LANES = 64


def run(model, candidates, seeds, cost):
    """U/N and the cost, each by (candidate, seed)."""
    models = [Model(**model, **candidate) for candidate in candidates]
    batches = [
        simulate_batch(models[first : first + LANES], seeds, "numba", "final")
        for first in range(0, len(models), LANES)
    ]
    return [np.hstack([batch[name] for batch in batches]).T for name in ("utility", cost)]


def excess(model, scan, target, cost="mean_tax_bill", seeds=range(12)):
    """The share by which the search's choice is dearer than the least that passes in `scan`.

    That maps each ranged parameter to its values. A choice that does not pass is infinitely dear.
    """

    def evaluate(grid, wanted, _):
        utility, costs = np.full((2, *grid.shape), np.nan)
        by_seeds = defaultdict(list)
        for point, chosen in enumerate(wanted):
            by_seeds[tuple(np.flatnonzero(chosen))].append(point)
        for places, points in by_seeds.items():
            candidates, cells = (
                [grid.varied_at([point]) for point in points],
                np.ix_(points, places),
            )
            utility[cells], costs[cells] = run(model, candidates, grid.seeds[[*places]], cost)
        return {"utility": utility, cost: costs}

    ranges = {name: Bounds(min(values), max(values)) for name, values in scan.items()}
    goal = Goal(ranges, target, cost, 50_000)
    [found] = search(build_grid(model, seeds, "final"), evaluate, goal).findings["results"]
    scanned = [dict(zip(scan, row, strict=True)) for row in itertools.product(*scan.values())]
    choosing = [*seeds, *(seed for seed in range(200) if seed not in seeds)][:200]
    utility, costs = run(model, [found["best"], *scanned], choosing, cost)
    passes = utility.mean(axis=1) - MARGIN * utility.std(axis=1, ddof=1) >= target
    costs = np.where(passes, costs.mean(axis=1), np.inf)
    assert passes[1:].any()
    assert not passes[1:].all()
    return costs[0] / costs[1:].min() - 1
