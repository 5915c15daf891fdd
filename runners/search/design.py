"""The search for the cheapest tax: one for each combination of the swept parameters, in step.

Its requests depend only on the results of earlier ones. A search that is run again therefore
retraces its steps through the store, and then goes on.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runners.grid import MAX_POINTS, MAX_RUNS, Grid, Points, label
from runners.search import Ending, Measure, seeds_in_turn
from runners.search.candidates import Request
from runners.search.cheapest import Cheapest
from runners.settings.samples import Bounds
from schelling import SettingError

Index = tuple[int, ...]  # of a combination, along the axes


@dataclass(frozen=True)
class Goal:
    ranges: Mapping[str, Bounds]
    target: float
    cost: str
    max_runs: int

    @classmethod
    def of(cls, design: Mapping[str, Any], ranges: Mapping[str, Bounds]) -> "Goal":
        return cls(ranges, design["target"], design["cost"], design["max_runs"])


def check(start: Grid, goal: Goal) -> None:
    """Refuse a search that could not finish."""
    search = Cheapest(goal.ranges, goal.target, len(start.seeds))
    combinations = math.prod(map(len, start.axes.values()))
    if goal.max_runs < combinations * search.fewest_runs:
        raise SettingError(
            f"design.max_runs={goal.max_runs} is not allowed: it must be at least "
            f"{combinations * search.fewest_runs}. Each combination of the swept parameters needs "
            f"{search.fewest_runs} runs for one generation and the confirmation, and there are "
            f"{combinations}."
        )
    points = combinations * search.most_candidates(goal.max_runs // combinations)
    spanned = points * combinations * search.confirming.stop
    if points > MAX_POINTS or spanned > MAX_RUNS:
        raise SettingError(
            f"A search over {combinations} combinations of the swept parameters could span "
            f"{spanned:,} runs, since each candidate crosses with them all; a store's limit is "
            f"{MAX_RUNS:,}. Search fewer combinations in each store."
        )
    if 0 in ([goal.ranges["steps"].low] if "steps" in goal.ranges else start.values("steps")):
        raise SettingError("design.search=true needs 1 step or more: a run of none has no cost.")


def search(start: Grid, measure: Measure, goal: Goal) -> Ending:
    """Each combination has an equal share of the budget, and runs only its own candidates."""
    indices = list(np.ndindex(*map(len, start.axes.values())))
    searches = {index: Cheapest(goal.ranges, goal.target, len(start.seeds)) for index in indices}
    going = {index: searches[index].requests(goal.max_runs // len(indices)) for index in indices}
    confirming = searches[indices[0]].confirming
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
        if unanswered := _answer(requests, searches, start, in_turn, measure, goal):
            used = unanswered + sum(search.ledger.runs for search in searches.values())
            return Ending("The search for the cheapest tax stopped, because runs failed.", used)

    used = sum(search.ledger.runs for search in searches.values())
    record = {
        "target": goal.target,
        "cost": goal.cost,
        "max_runs": goal.max_runs,
        "ranges": {name: bounds.plain for name, bounds in goal.ranges.items()},
        "fixed": _fixed(start, goal),
        "confirming_seeds": in_turn[confirming].tolist(),
        "results": [{"swept": _swept(start, index), **findings[index]} for index in indices],
    }
    return Ending(_conclusion(list(findings.values()), goal, used), used, record)


def _answer(
    requests: Mapping[Index, Request],
    searches: Mapping[Index, Cheapest],
    start: Grid,
    in_turn: np.ndarray,
    measure: Measure,
    goal: Goal,
) -> int:
    """Measure them all at once, into the ledgers. If runs fail, give the number left unanswered."""
    asked = [(index, *item) for index, request in requests.items() for item in request.items()]
    columns = zip(*(candidate for _, candidate, _ in asked), strict=True)
    points = Points.of(dict(zip(goal.ranges, columns, strict=True)))
    # Every request spans all the seeds, so that the store grows along `point` alone.
    grid = replace(start.with_points(points), seeds=np.sort(in_turn))
    cells = [
        (point, *index, np.searchsorted(grid.seeds, in_turn[places]))
        for point, (index, _, places) in zip(points.given, asked, strict=True)
    ]
    wanted = np.zeros(grid.shape, bool)
    for cell in cells:
        wanted[cell] = True
    if (results := measure(grid, wanted)) is None:
        return sum(
            len(set(places).difference(searches[index].ledger.results.get(candidate, ())))
            for index, candidate, places in asked
        )
    for (index, candidate, places), cell in zip(asked, cells, strict=True):
        runs = zip(results["utility"][cell], results[goal.cost][cell], strict=True)
        searches[index].ledger.enter(candidate, places, runs)
    return 0


def _fixed(start: Grid, goal: Goal) -> dict[str, Any]:
    """So that the results keep their place if one of these becomes a dimension of the store."""
    replaced = {*goal.ranges, "city"}
    if city := start.fixed["city"]:
        replaced |= {"blocks", "capacity", *(["density"] if city.residents else [])}
    return {name: label(value) for name, value in start.fixed.items() if name not in replaced}


def _swept(start: Grid, index: Index) -> dict[str, Any]:
    return {name: label(value) for name, value in start.varied_at(index).items()}


def _conclusion(findings: list[dict[str, Any]], goal: Goal, used: int) -> str:
    if short := sum(finding["out_of_budget"] for finding in findings):
        return (
            f"The search stopped at its budget, design.max_runs={goal.max_runs}, after {used} "
            f"runs: {short} of {len(findings)} results are only the best so far. Raise the budget "
            "and run again to go on."
        )
    return f"The search for the cheapest tax ended after {used} runs."
