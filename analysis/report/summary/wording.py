"""What the results say, in the sentences that the terminal and the pages share."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.report.summary import comparison, design, sensitivity, tables
from analysis.report.summary.ranges import Range
from analysis.report.summary.results import Results
from analysis.stats.boundary import Criterion
from analysis.stats.measures import MEASURES
from analysis.stats.points import describe_values, varied
from schelling.model import PARAMETERS

MAX_LISTED = 4


def critical_name(along: str) -> str:
    return f"Critical {'α' if along == 'alpha' else along}"


def title_of(measure: str) -> str:
    label = "utility" if measure == "utility" else MEASURES[measure].label
    return label[0].upper() + label[1:]


def crossing(criterion: Criterion) -> str:
    passes = "rises above" if criterion.direction == "rising" else "falls below"
    return f"where mean {MEASURES[criterion.measure].short} first {passes} {criterion.threshold:g}"


def how_to_sharpen(results: Results) -> str:
    if not results.crosses:
        return f"To find a crossing, sample more values of model.{results.criterion.along}."
    if (boundary := results.settings.get("boundary", {})).get("search"):
        if PARAMETERS[results.criterion.along].domain.numeric is int and boundary["tolerance"] <= 1:
            return "The search goes no finer than neighbouring whole numbers."
        return "To sharpen it, run the sweep again with a smaller boundary.tolerance."
    return "To sharpen it, run the sweep again with boundary.search=true."


def finding(results: Results) -> str:
    """What a report opens with, a paragraph to a line."""
    if not results.means.seeds.any():
        return "No run is done yet."
    mixing = results.mixing.finding() if results.mixing else ""
    if results.is_design:
        paragraphs = [design.finding(results), mixing]
    else:
        paper = comparison.headline(results.dataset) if results.criterion == Criterion() else ""
        paragraphs = [mixing or paper]
        if not paper or results.means.seeds.size > 2 * results.means.alpha.size:  # other curves
            paragraphs.append(_main_finding(results, said=bool(mixing)))
    return "\n".join(filter(None, paragraphs))


def _main_finding(results: Results, said: bool) -> str:
    """The boundary if there is one, or else how far its measure varies, if that is not `said`."""
    criterion, indices = results.criterion, results.sensitivity
    if isinstance(indices, xr.Dataset) and (sentence := sensitivity.finding(indices)):
        return sentence
    if results.boundary is not None and results.crosses:
        return _boundary_finding(results.boundary, criterion)
    extent = "" if said and criterion.measure == "utility" else _extent(results.means, criterion)
    if results.boundary is None:
        return extent
    return f"No value of {criterion.along} was found {crossing(criterion)}. {extent}".rstrip()


def _boundary_finding(boundary: xr.Dataset, criterion: Criterion) -> str:
    rows = tables.frame(boundary)
    rows, name = rows[rows.seeds > 0], critical_name(criterion.along)
    if len(rows) <= MAX_LISTED:
        parts = (
            " for ".join(filter(None, [_range(row), tables.which(row, boundary)]))
            for _, row in rows.iterrows()
        )
        return f"{name}, {crossing(criterion)}, is {'; '.join(parts)}."
    crossed = rows[rows.value.notna()]

    def extreme(which: str) -> str:
        """The highest of several values lies between the highest of their ranges' two ends."""
        ends = ["value", "range_low", "range_high"]
        if "policy" not in boundary.dims:
            return _range(crossed[ends].agg(which))
        by_policy = crossed.groupby("policy", sort=False)[ends].agg(which)
        return ", and ".join(f"{_range(row)} for {policy}" for policy, row in by_policy.iterrows())

    across = [dim for dim in varied(boundary) if dim != "policy"] or ["policy"]
    over = " and ".join("the points" if dim == "point" else dim for dim in across)
    text = f"{name} is {crossing(criterion)}. Across {over}, the highest is {extreme('max')}."
    if at_zero := int((crossed.value == 0).sum()):
        zero = describe_values({criterion.along: 0})
        text += f" At {zero}, {at_zero:,} of the {len(rows):,} curves are past it already."
    else:
        text += f" The lowest is {extreme('min')}."
    if missing := len(rows) - len(crossed):
        text += f" Curves with no crossing are left out: {missing:,} of {len(rows):,}."
    return text


def _range(row: pd.Series) -> str:
    if np.isnan(row.value):
        return "not among the values sampled"
    return str(Range(row.range_low, row.range_high))


def _extent(means: xr.Dataset, criterion: Criterion) -> str:
    name, measure = criterion.measure, MEASURES[criterion.measure]
    rows = tables.frame(means)
    rows = rows[rows[name].notna()]
    if len(rows) <= 1:
        seeds, value = rows.seeds.sum(), "".join(tables.mean_column(rows, name)) or "unknown"
        basis = "one seed" if seeds == 1 else f"the mean of {seeds:,} seeds ± its s.e."
        return f"Final {measure.short} is {value} ({basis})."
    least, most = (
        f"{tables.number(row[name])} ({tables.which(row, means)})"
        for row in (rows.loc[rows[name].idxmin()], rows.loc[rows[name].idxmax()])
    )
    return (
        f"Mean final {measure.short} runs from {least} to {most}. It is {good_side(criterion)} in "
        f"{int(is_good(rows, criterion).sum()):,} of {len(rows):,} cases."
    )


def good_side(criterion: Criterion) -> str:
    side = "below" if MEASURES[criterion.measure].better == "less" else "above"
    return f"{side} {criterion.threshold:g}"


def is_good(rows: pd.DataFrame, criterion: Criterion) -> pd.Series:
    """Where the measure's mean is on the better side of the threshold."""
    return MEASURES[criterion.measure].sign * (rows[criterion.measure] - criterion.threshold) > 0
