"""The static model as a Mesa user would write it, run with Mesa's batch runner.

It is written with care: counts are kept up to date, so a trial takes constant time.
"""

import math
import time
from typing import Any

import mesa

BLOCKS, CAPACITY, TRIALS, TEMPERATURE, STEPS = 25, 100, 50_000, 0.01, 4


def utility(residents: int) -> float:
    density = residents / CAPACITY
    return 4 * density * (1 - density)


class Resident(mesa.Agent):
    def __init__(self, model: "SchellingCity", block: int) -> None:
        super().__init__(model)
        self.block = block

    def consider_moving(self) -> None:
        city = self.model
        vacancy = self.random.randrange(len(city.vacancies))
        source, target = self.block, city.vacancies[vacancy]
        if source == target:
            return
        x, y = city.counts[source], city.counts[target]
        here, there = utility(x), utility(y + 1)
        others = y * (there - utility(y)) + (x - 1) * (utility(x - 1) - here)
        gain = there - here + city.alpha * others
        if self.random.random() < 1 / (1 + math.exp(min(-gain / TEMPERATURE, 700))):
            self.block, city.vacancies[vacancy] = target, source
            city.counts[source] -= 1
            city.counts[target] += 1


class SchellingCity(mesa.Model):
    def __init__(self, density: float, alpha: float, rng: Any = None) -> None:
        super().__init__(rng=rng)
        self.alpha = alpha
        cells = [block for block in range(BLOCKS) for _ in range(CAPACITY)]
        self.random.shuffle(cells)
        population = round(density * len(cells))
        self.vacancies = cells[population:]
        self.counts = [cells[:population].count(block) for block in range(BLOCKS)]
        for block in cells[:population]:
            Resident(self, block)
        self.datacollector = mesa.DataCollector(
            {"utility": lambda city: sum(n * utility(n) for n in city.counts) / population}
        )

    def step(self) -> None:
        movers = self.random.sample(list(self.agents), len(self.agents) // 10)
        for _ in range(TRIALS):
            self.random.choice(movers).consider_moving()
        self.datacollector.collect(self)


def nanoseconds() -> float:
    """For each trial, over the paper's densities and three values of α, in one process."""
    grid = {"density": [0.1, 0.2, 0.3, 0.4, 0.5], "alpha": [0, 0.5, 1], "rng": 0}
    start = time.perf_counter()
    rows = mesa.batch_run(
        SchellingCity,
        grid,
        max_steps=STEPS,
        data_collection_period=1,
        display_progress=False,
    )
    return 1e9 * (time.perf_counter() - start) / (len(rows) * TRIALS)  # a row for each step made
