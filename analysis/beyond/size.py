"""Critical α against the number of blocks, and against their capacity."""

from functools import partial

import xarray as xr

from analysis.beyond import variants
from analysis.beyond.answer import (
    RANGE_BARS,
    Answer,
    Range,
    boundaries,
    boundary_table,
    on_one_scale,
    verdicts_along,
)
from analysis.figures.panels import arrange
from analysis.figures.phase import draw_boundary
from analysis.figures.style import describe, slices
from analysis.stats.points import describe_values

TRENDS = {"less": "falls", "more": "rises"}


def blocks(runs: xr.Dataset) -> Answer:
    return variants.along(runs, "blocks", partial(_against_largest, "blocks"))


def capacity(runs: xr.Dataset) -> Answer:
    return variants.along(runs, "capacity", partial(_against_largest, "capacity"))


def _against_largest(x: str, boundary: xr.Dataset) -> str:
    sentences = []
    for _, labels, curves in slices(boundary, ["policy"]):
        smaller, largest = curves.isel({x: slice(-1)}), curves.isel({x: -1})
        sentences.append(
            f"{labels['policy'].capitalize()} needs {Range.of(largest)} at "
            f"{describe_values({x: largest[x].item()})}: {verdicts_along(x, smaller, largest)}."
        )
    return " ".join([*sentences, variants.benefit(x, boundary)])


def controls(runs: xr.Dataset) -> Answer:
    """The trend with capacity, at each point's temperature and steps."""
    located = boundaries(runs)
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
