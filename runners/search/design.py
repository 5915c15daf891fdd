"""The searches for the cheapest tax, run in step, so that the workers share all their runs.

The combinations of the swept parameters that differ only in those of `design.across` share one
search. Its requests depend only on the results of earlier ones. A search that is run again
therefore retraces its steps through the store, and then goes on.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.stats.design import lever
from analysis.stats.measures import MEASURES
from runners.grid import Grid, Points, label
from runners.search import Ending, Evaluate, check_known, ordered_seeds
from runners.search.candidates import Request
from runners.search.cheapest import Cheapest
from runners.settings.samples import Bounds
from runners.settings.searches import Schedule
from schelling import SettingError

Index = tuple[int, ...]  # of a combination, along the axes
Combinations = tuple[Index, ...]  # that one tax must serve


@dataclass(frozen=True)
class Goal:
    ranges: Mapping[str, Bounds]
    target: float
    cost: str
    max_runs: int
    measure: str = "utility"
    across: Sequence[str] = ()


def search(start: Grid, evaluate: Evaluate, goal: Goal) -> Ending:
    """Each combination has an equal share of the runs, and runs only its search's candidates."""
    schedule = Schedule(len(goal.ranges), len(start.seeds))
    sign = MEASURES[goal.measure].sign
    searches = {
        combinations: Cheapest(goal.ranges, goal.target, sign, schedule)
        for combinations in _sharing_a_tax(start, goal.across)
    }
    share = goal.max_runs // sum(map(len, searches))
    going = {combinations: search.requests(share) for combinations, search in searches.items()}
    confirming = schedule.confirming
    seeds = ordered_seeds(start, confirming.stop)
    findings: dict[Index, dict[str, Any]] = {}

    def runs_used() -> int:
        return sum(len(key) * search.ledger.run_count for key, search in searches.items())

    while True:
        requests = {}
        for combinations in list(going):
            try:
                requests[combinations] = next(going[combinations])
            except StopIteration as stop:
                findings.update(zip(combinations, stop.value, strict=True))
                del going[combinations]
        if not requests:
            break
        if unanswered := _answer(requests, searches, start, seeds, evaluate, goal):
            message = (
                f"The search for the cheapest {lever(goal.ranges)} stopped, because runs failed."
            )
            return Ending(message, runs_used() + unanswered)

    record = {
        "measure": goal.measure,
        "target": goal.target,
        "cost": goal.cost,
        "max_runs": goal.max_runs,
        "ranges": {name: bounds.plain for name, bounds in goal.ranges.items()},
        "across": {name: list(map(label, start.axes[name])) for name in goal.across},
        # So that the results keep their place if one of these becomes a dimension of the store.
        "fixed": _labels(start.fixed, leaving={*goal.ranges, "city", *start.replaced}),
        "confirming_seeds": seeds[confirming].tolist(),
        "results": [
            {"swept": _labels(start.varied_at(index)), **findings[index]}
            for index in sorted(findings)
        ],
    }
    return Ending(_conclusion(list(findings.values()), goal, runs_used()), runs_used(), record)


def _sharing_a_tax(start: Grid, across: Collection[str]) -> list[Combinations]:
    searches: dict[Index, list[Index]] = {}
    for index in np.ndindex(*map(len, start.axes.values())):
        others = tuple(i for name, i in zip(start.axes, index, strict=True) if name not in across)
        searches.setdefault(others, []).append(index)
    return list(map(tuple, searches.values()))


def _answer(
    requests: Mapping[Combinations, Request],
    searches: Mapping[Combinations, Cheapest],
    start: Grid,
    seeds: np.ndarray,
    evaluate: Evaluate,
    goal: Goal,
) -> int:
    """Run all the requests, and fill the ledgers. If runs fail, return the number left out."""
    asked = [(key, *item) for key, request in requests.items() for item in request.items()]
    columns = zip(*(candidate for _, candidate, _ in asked), strict=True)
    points = Points.of(dict(zip(goal.ranges, columns, strict=True)))
    # Every request covers all the seeds, so that the store grows along `point` alone.
    grid = replace(start.with_points(points), seeds=np.sort(seeds))
    cells = [  # each indexes an array over the grid, and gives one by (seed, combination)
        (point, *np.transpose(combinations), np.searchsorted(grid.seeds, seeds[ranks])[:, None])
        for point, (combinations, _, ranks) in zip(points.given, asked, strict=True)
    ]
    wanted = np.zeros(grid.shape, bool)
    for cell in cells:
        wanted[cell] = True
    names = [goal.measure, goal.cost, "utility"]
    if (results := evaluate(grid, wanted, names)) is None:
        return sum(len(key) * searches[key].ledger.lacks(tax, ranks) for key, tax, ranks in asked)
    for (combinations, candidate, ranks), cell in zip(asked, cells, strict=True):
        if np.isnan(results[goal.cost][cell]).any():
            raise SettingError(
                "The search needs runs that this store holds without their costs, as release 1.0 "
                "did with record=final. Choose another output=."
            )
        check_known(goal.measure, results[goal.measure][cell])
        runs = np.stack([results[name][cell] for name in names], axis=1)
        searches[combinations].ledger.enter(candidate, ranks, runs)
    return 0


def _labels(values: Mapping[str, Any], leaving: Collection[str] = ()) -> dict[str, Any]:
    return {name: label(value) for name, value in values.items() if name not in leaving}


def _conclusion(findings: list[dict[str, Any]], goal: Goal, used: int) -> str:
    if short := sum(finding["out_of_budget"] for finding in findings):
        return (
            f"The search stopped at its budget, design.max_runs={goal.max_runs}, after {used} "
            f"runs: {short} of {len(findings)} results are only the best so far. Raise the budget "
            "and run again to go on."
        )
    return f"The search for the cheapest {lever(goal.ranges)} ended after {used} runs."
