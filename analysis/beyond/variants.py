"""How the tax level needed moves with one change: to the tax, to the city or to the utility."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from analysis.beyond.answer import ERROR_BARS, TOP_RATE, Answer, Boundaries, Goal, compared, only
from analysis.figures.panels import arrange
from analysis.figures.phase import draw_boundary
from analysis.figures.style import describe, slices
from analysis.reading.dataset import show
from analysis.reading.points import SYMBOLS, describe_values
from analysis.report.summary import tables
from analysis.report.summary.ranges import Range
from schelling import Model

PAPER = Model()
RANGE_BARS = "A thick bar is the range of the tax level ᾱ needed, and its mark is the estimate."
TRENDS = {"less": "falls", "more": "rises"}


def along(
    x: str, in_words: Callable[[str, xr.Dataset], str], store: xr.Dataset, goal: Goal, **fixed: Any
) -> Answer:
    """The tax level needed against `x` for each target, and the measure at the paper's level."""
    runs = compared(only(store, **fixed), "alpha", x, "policy", alpha=[PAPER.alpha])
    values = goal.of(runs)
    located, at_level = goal.boundaries(values), values.sel(alpha=PAPER.alpha)
    answers = [in_words(x, boundary) for boundary in located.values()]
    title = f"{goal.short} at ᾱ = {PAPER.alpha:g}"
    drawn = [
        (goal.heading(target), partial(draw_boundary, boundary, x, runs.alpha))
        for target, boundary in located.items()
    ]
    figure = arrange([*drawn, (title, goal.curves(at_level, x))], share_y=False)
    on_one_scale(figure.axes[: len(drawn)])
    table = boundary_table(located)
    table[f"{title} (± s.e.)"] = tables.with_errors(at_level) * len(located)
    top_rate = f" {TOP_RATE}" if "threshold" in runs.policy else ""
    return Answer(answers, figure, f"{RANGE_BARS} {ERROR_BARS}" + top_rate, table)


def benefit(x: str, boundary: xr.Dataset) -> str:
    dynamic, static = (only(boundary, policy=name) for name in ("dynamic", "static"))
    return f"Dynamic against static: {verdicts_along(x, dynamic, static)}."


def against_half(x: str, boundary: xr.Dataset) -> str:
    gaussian, triangle = (only(boundary, policy=name) for name in ("dynamic", "triangle"))
    at_half, others = only(gaussian, alpha_center=0.5), gaussian.drop_sel({x: 0.5})
    return (
        f"Triangle against Gaussian: {verdicts_along(x, triangle, gaussian)}. Against the "
        f"Gaussian's {Range.of(at_half)} at c = 0.5: {verdicts_along(x, others, at_half)}."
    )


def against_smooth(x: str, boundary: xr.Dataset) -> str:
    dynamic = only(boundary, policy="dynamic")
    smooth, banded = only(dynamic, alpha_levels=None), dynamic.isel({x: dynamic[x].notnull()})
    return f"Against the smooth tax's {Range.of(smooth)}: {verdicts_along(x, banded, smooth)}."


def against_last(x: str, boundary: xr.Dataset) -> str:
    sentences = []
    for _, labels, curves in slices(boundary, ["policy"]):
        others, last = curves.isel({x: slice(-1)}), curves.isel({x: -1})
        sentences.append(
            f"{labels['policy'].capitalize()} needs {Range.of(last)} at "
            f"{describe_values({x: last[x].item()})}: {verdicts_along(x, others, last)}."
        )
    has_both = {"dynamic", "static"} <= set(boundary.policy.values)
    return " ".join([*sentences, benefit(x, boundary)] if has_both else sentences)


def controls(store: xr.Dataset, goal: Goal) -> Answer:
    """Whether larger blocks need more tax, at each point's temperature and steps."""
    runs = compared(store, "alpha", "capacity", "policy", "point")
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
    return f"From H = {first} to {last}, the tax level needed {', and '.join(trends)}."


def boundary_table(located: Boundaries) -> pd.DataFrame:
    """A row for each target and curve."""
    parts = {show(target): tables.boundary_table(boundary) for target, boundary in located.items()}
    return pd.concat(parts, names=["target"]).reset_index("target").fillna("")


def verdicts_along(x: str, curves: xr.Dataset, reference: xr.Dataset) -> str:
    """Such as: less at k = 2, 3; more at k = 4. The `reference` is one curve, or one for each x."""
    places: dict[str, list[str]] = {}
    for index, value in enumerate(curves[x].values.tolist()):
        ours, theirs = (
            Range.of(side.isel({x: index}, missing_dims="ignore")) for side in (curves, reference)
        )
        places.setdefault(ours.versus(theirs), []).append(show(value))
    return "; ".join(
        f"{verdict} at {SYMBOLS.get(x, x)} = {', '.join(values)}"
        for verdict, values in sorted(places.items())
    )


def on_one_scale(plots: list[Axes]) -> None:
    top = max(0.01, *(ax.dataLim.y1 for ax in plots))
    for ax in plots:
        ax.set_ylim(0, 1.05 * top)
        ax.locator_params("y", steps=[1, 2, 5, 10])
