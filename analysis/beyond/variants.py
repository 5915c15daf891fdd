"""Critical α along one change to the model: the tax's shape or bands, the city, the utility."""

from collections.abc import Callable
from functools import partial

import xarray as xr

from analysis.beyond.answer import (
    ERROR_BARS,
    RANGE_BARS,
    Answer,
    Goal,
    boundary_figure,
    boundary_table,
    on_one_scale,
    verdicts_along,
)
from analysis.figures.panels import arrange
from analysis.figures.phase import draw_boundary
from analysis.figures.style import describe, slices
from analysis.report.summary import tables
from analysis.report.summary.ranges import Range
from analysis.stats.points import describe_values
from schelling import Model

PAPER = Model()
TRENDS = {"less": "falls", "more": "rises"}


def along(
    x: str, in_words: Callable[[str, xr.Dataset], str], runs: xr.Dataset, goal: Goal
) -> Answer:
    """Critical α against `x` for each target, and the measure at the paper's budget."""
    values = goal.of(runs)
    located, at_budget = goal.boundaries(values), values.sel(alpha=PAPER.alpha)
    title = f"{goal.short} at ᾱ = {PAPER.alpha:g}"
    figure = boundary_figure(located, goal, x, runs.alpha, (title, goal.curves(at_budget, x)))
    table = boundary_table(located)
    table[f"{title} (± s.e.)"] = tables.with_errors(at_budget) * len(located)
    answers = [in_words(x, boundary) for boundary in located.values()]
    return Answer(answers, figure, f"{RANGE_BARS} {ERROR_BARS}", table)


def benefit(x: str, boundary: xr.Dataset) -> str:
    dynamic, static = (boundary.sel(policy=name) for name in ("dynamic", "static"))
    return f"Dynamic against static: {verdicts_along(x, dynamic, static)}."


def against_half(x: str, boundary: xr.Dataset) -> str:
    gaussian, triangle = (boundary.sel(policy=name) for name in ("dynamic", "triangle"))
    at_half, others = gaussian.sel({x: 0.5}), gaussian.drop_sel({x: 0.5})
    return (
        f"Triangle against Gaussian: {verdicts_along(x, triangle, gaussian)}. Against the "
        f"Gaussian's {Range.of(at_half)} at c = 0.5: {verdicts_along(x, others, at_half)}."
    )


def against_smooth(x: str, boundary: xr.Dataset) -> str:
    is_smooth = boundary[x].isnull().values
    smooth, banded = boundary.isel({x: is_smooth}).squeeze(x), boundary.isel({x: ~is_smooth})
    return f"Against the smooth tax's {Range.of(smooth)}: {verdicts_along(x, banded, smooth)}."


def against_largest(x: str, boundary: xr.Dataset) -> str:
    sentences = []
    for _, labels, curves in slices(boundary, ["policy"]):
        smaller, largest = curves.isel({x: slice(-1)}), curves.isel({x: -1})
        sentences.append(
            f"{labels['policy'].capitalize()} needs {Range.of(largest)} at "
            f"{describe_values({x: largest[x].item()})}: {verdicts_along(x, smaller, largest)}."
        )
    return " ".join([*sentences, benefit(x, boundary)])


def controls(runs: xr.Dataset, goal: Goal) -> Answer:
    """The trend with capacity, at each point's temperature and steps."""
    located = goal.boundaries(goal.of(runs))
    drawn = [
        (f"for {target}: {describe(labels)}", partial(draw_boundary, part, "capacity", runs.alpha))
        for target, boundary in located.items()
        for _, labels, part in slices(boundary, ["point"])
    ]
    figure = arrange(drawn, columns=runs.sizes["point"])
    on_one_scale(figure.axes)
    answers = [_trends(boundary) for boundary in located.values()]
    caption = f"A row for each target. {RANGE_BARS}"
    return Answer(answers, figure, caption, boundary_table(located))


def _trends(boundary: xr.Dataset) -> str:
    cases: dict[str, list[str]] = {}
    for _, labels, curves in slices(boundary, ["policy", "point"]):
        smallest, largest = (Range.of(curves.isel(capacity=end)) for end in (0, -1))
        trend = TRENDS.get(largest.versus(smallest), "shows no clear change")
        cases.setdefault(trend, []).append(describe_values(labels))
    trends = [
        f"{trend} in every case" if len(cases) == 1 else f"{trend} for {'; '.join(names)}"
        for trend, names in cases.items()
    ]
    first, last = boundary.capacity.values[[0, -1]]
    return f"From H = {first} to {last}, critical α {', and '.join(trends)}."
