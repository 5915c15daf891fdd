"""The search for the cheapest tax: one for each combination of the swept parameters, in step.

Its requests depend only on the results of earlier ones. A search that is run again therefore
retraces its steps through the store, and then goes on.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.stats.measures import MEASURES
from runners.grid import Grid, Points, label
from runners.search import Ending, Evaluate, seeds_in_turn
from runners.search.candidates import Request
from runners.search.cheapest import Cheapest
from runners.settings.samples import Bounds
from runners.settings.searches import Schedule
from schelling import SettingError

Index = tuple[int, ...]  # of a combination, along the axes


@dataclass(frozen=True)
class Goal:
    ranges: Mapping[str, Bounds]
    target: float
    cost: str
    max_runs: int
    measure: str = "utility"


def search(start: Grid, evaluate: Evaluate, goal: Goal) -> Ending:
    """Each combination has an equal share of the runs, and runs only its own candidates."""
    indices = list(np.ndindex(*map(len, start.axes.values())))
    schedule = Schedule(len(goal.ranges), len(start.seeds))
    sign = MEASURES[goal.measure].sign
    searches = {index: Cheapest(goal.ranges, goal.target, sign, schedule) for index in indices}
    going = {index: searches[index].requests(goal.max_runs // len(indices)) for index in indices}
    confirming = schedule.confirming
    in_turn = seeds_in_turn(start, confirming.stop)
    findings: dict[Index, dict[str, Any]] = {}
    while True:
        requests = {}
        for index in [index for index in indices if index not in findings]:
            try:
                requests[index] = next(going[index])
            except StopIteration as stop:
                findings[index] = stop.value
        if not requests:
            break
        if unanswered := _answer(requests, searches, start, in_turn, evaluate, goal):
            used = unanswered + sum(search.ledger.run_count for search in searches.values())
            return Ending("The search for the cheapest tax stopped, because runs failed.", used)

    used = sum(search.ledger.run_count for search in searches.values())
    record = {
        "measure": goal.measure,
        "target": goal.target,
        "cost": goal.cost,
        "max_runs": goal.max_runs,
        "ranges": {name: bounds.plain for name, bounds in goal.ranges.items()},
        # So that the results keep their place if one of these becomes a dimension of the store.
        "fixed": _labels(start.fixed, leaving={*goal.ranges, "city", *start.replaced}),
        "confirming_seeds": in_turn[confirming].tolist(),
        "results": [
            {"swept": _labels(start.varied_at(index)), **findings[index]} for index in indices
        ],
    }
    return Ending(_conclusion(list(findings.values()), goal, used), used, record)


def _answer(
    requests: Mapping[Index, Request],
    searches: Mapping[Index, Cheapest],
    start: Grid,
    in_turn: np.ndarray,
    evaluate: Evaluate,
    goal: Goal,
) -> int:
    """Run them all at once, into the ledgers. If runs fail, give the number left unanswered."""
    asked = [(index, *item) for index, request in requests.items() for item in request.items()]
    columns = zip(*(candidate for _, candidate, _ in asked), strict=True)
    points = Points.of(dict(zip(goal.ranges, columns, strict=True)))
    # Every request covers all the seeds, so that the store grows along `point` alone.
    grid = replace(start.with_points(points), seeds=np.sort(in_turn))
    cells = [
        (point, *index, np.searchsorted(grid.seeds, in_turn[turns]))
        for point, (index, _, turns) in zip(points.given, asked, strict=True)
    ]
    wanted = np.zeros(grid.shape, bool)
    for cell in cells:
        wanted[cell] = True
    names = [goal.measure, goal.cost, "utility"]
    if (results := evaluate(grid, wanted, names)) is None:
        return sum(searches[index].ledger.lacks(tax, turns) for index, tax, turns in asked)
    for (index, candidate, turns), cell in zip(asked, cells, strict=True):
        if np.isnan(results[goal.cost][cell]).any():
            raise SettingError(
                "The search needs runs that this store holds without their costs, as release 1.0 "
                "did with record=final. Choose another output=."
            )
        runs = zip(*(results[name][cell] for name in names), strict=True)
        searches[index].ledger.enter(candidate, turns, runs)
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
    return f"The search for the cheapest tax ended after {used} runs."
