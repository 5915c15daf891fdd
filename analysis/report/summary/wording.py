"""What the results say, in the sentences that the terminal and the pages share."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.report.summary import design, sensitivity, tables
from analysis.report.summary.results import Results
from analysis.stats.boundary import Criterion
from analysis.stats.points import describe_values, identifiers, point_parameters, varied
from schelling.model import PARAMETERS

MAX_LISTED = 4


def critical_name(along: str) -> str:
    return f"Critical {'α' if along == 'alpha' else along}"


def crossing(criterion: Criterion) -> str:
    passes = "rises above" if criterion.direction == "rising" else "falls below"
    return f"where mean U/N first {passes} {criterion.threshold:g}"


def how_to_sharpen(results: Results) -> str:
    if not results.crosses:
        return f"To find a crossing, sample more values of model.{results.criterion.along}."
    if (boundary := results.settings.get("boundary", {})).get("search"):
        if PARAMETERS[results.criterion.along].rule.numeric is int and boundary["tolerance"] <= 1:
            return "The search goes no finer than neighbouring whole numbers."
        return "To sharpen it, run the sweep again with a smaller boundary.tolerance."
    return "To sharpen it, run the sweep again with boundary.search=true."


def finding(results: Results) -> str:
    """The boundary if there is one, and otherwise how far U/N varies."""
    if not results.means.seeds.any():
        return "No run is done yet."
    if results.is_design:
        return design.finding(results)
    if isinstance(indices := results.sensitivity, xr.Dataset) and (
        sentence := sensitivity.finding(indices)
    ):
        return sentence
    utility = _utility_finding(results.means, results.criterion.threshold)
    if results.boundary is None:
        return utility
    if results.crosses:
        return boundary_finding(results.boundary, results.criterion)
    return (
        f"No value of {results.criterion.along} was found {crossing(results.criterion)}. {utility}"
    )


def boundary_finding(boundary: xr.Dataset, criterion: Criterion) -> str:
    rows, names = tables.frame(boundary), identifiers(boundary)
    rows = rows[rows.seeds > 0]
    name = critical_name(criterion.along)
    if len(rows) <= MAX_LISTED:
        parts = [
            _range(row.range_low, row.range_high, row.value) + _for(" for ", row, names)
            for _, row in rows.iterrows()
        ]
        return f"{name}, {crossing(criterion)}, is {'; '.join(parts)}."

    def extreme(which: str) -> str:
        """The highest of several values lies between the highest of their ranges' two ends."""
        crossing_rows = rows[rows.value.notna()]
        by_policy = "policy" in boundary.dims
        groups = crossing_rows.groupby("policy", sort=False) if by_policy else [("", crossing_rows)]
        return ", and ".join(
            _range(*group[["range_low", "range_high", "value"]].agg(which))
            + f" for {policy}" * by_policy
            for policy, group in groups
        )

    across = [dim for dim in varied(boundary) if dim != "policy"] or ["policy"]
    over = ["the points" if dim == "point" else dim for dim in across]
    text = (
        f"{name} is {crossing(criterion)}. Across {' and '.join(over)}, the highest is "
        f"{extreme('max')}. The lowest is {extreme('min')}."
    )
    if missing := int(rows.value.isna().sum()):
        text += f" That leaves out {missing:,} of {len(rows):,} curves, which have no crossing."
    return text


def _range(low: float, high: float, value: float) -> str:
    if np.isnan(value):
        return "not among the values sampled"
    if np.isfinite([low, high]).all() and low < high:
        return f"between {low:.10g} and {high:.10g}"
    return tables.interval(low, high, ".10g")


def _for(preposition: str, row: pd.Series, names: list[str]) -> str:
    values = {name: int(row[name]) if name == "point" else row[name] for name in names}
    return preposition + describe_values(values) if names else ""


def _utility_finding(means: xr.Dataset, threshold: float) -> str:
    rows = tables.frame(means)
    names = identifiers(means) if len(point_parameters(means)) <= 2 else varied(means)
    rows = rows[rows.seeds > 0]
    if len(rows) == 1:
        row = rows.iloc[0]
        basis = "one seed" if row.seeds == 1 else f"the mean of {row.seeds:,.0f} seeds ± its s.e."
        return f"Final U/N is {tables.with_error(row.utility, row.utility_se)} ({basis})."
    least, most = (
        tables.number(row.utility) + _for(" (", row, names) + ")"
        for row in (rows.loc[rows.utility.idxmin()], rows.loc[rows.utility.idxmax()])
    )
    above = int((rows.utility > threshold).sum())
    return (
        f"Mean final U/N runs from {least} to {most}. "
        f"It is above {threshold:g} in {above:,} of {len(rows):,} cases."
    )
