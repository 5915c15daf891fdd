"""What the results say, in the sentences that the terminal and the pages share."""

from pathlib import PureWindowsPath

import pandas as pd
import xarray as xr

from analysis.reading.dataset import allows
from analysis.reading.points import describe_values, varied
from analysis.report.summary import comparison, design, sensitivity, tables
from analysis.report.summary.ranges import Range
from analysis.report.summary.results import Results
from analysis.stats.boundary import CAVEAT, Criterion
from analysis.stats.measures import MEASURES
from schelling.model import PARAMETERS

MAX_LISTED = 4


def title(results: Results) -> str:
    """A sweep that was given no name goes by its city's file."""
    stored = results.stored
    names = [stored.attrs["name"]]
    if "city" in stored.coords:
        file = PureWindowsPath(stored.city.item()).stem  # which splits at either kind of slash
        names = [file] if names == ["sweep"] else [*names, file]
    return f"Schelling city: {', '.join(names)}"


def critical_name(along: str) -> str:
    return "Critical tax level ᾱ" if along == "alpha" else f"Critical value of {along}"


def title_of(measure: str) -> str:
    label = "utility" if measure == "utility" else MEASURES[measure].label
    return label[0].upper() + label[1:]


def crossing(criterion: Criterion) -> str:
    passes = "rises above" if criterion.direction == "rising" else "falls below"
    return f"where mean {MEASURES[criterion.measure].short} first {passes} {criterion.threshold:g}"


def how_to_sharpen(results: Results) -> str:
    """What to run next: nothing, if no other value of the parameter could tell more."""
    assert results.boundary is not None
    curves, along = results.boundary, results.criterion.along
    advice, sampled = [], results.stored[along]
    is_whole = PARAMETERS[along].domain.numeric is int
    uncrossed = curves.value.isnull() & (curves.seeds > 0)
    never = curves.status == "never crosses"
    for side, end, sign, wanted in [
        ("above", float(sampled.max()), 1, never),
        ("below", float(sampled.min()), -1, uncrossed & ~never),
    ]:
        if wanted.any() and allows(along, end + sign * (1 if is_whole else 1e-9)):
            advice.append(f"To look for a crossing, add values of model.{along} {side} {end:g}.")
    if (curves.bracket_high > curves.bracket_low).any():
        search = results.settings.get("boundary", {})
        if not search.get("search"):
            advice.append("To narrow a range, run the sweep again with boundary.search=true.")
        elif not is_whole or search["tolerance"] > 1:
            advice.append("To narrow a range, run the sweep again with a lower boundary.tolerance.")
    return " ".join(advice)


def boundary_caption(results: Results) -> str:
    text = f"This is the value {crossing(results.criterion)}. {CAVEAT} {how_to_sharpen(results)}"
    if results.crosses and results.has_costs:
        text += " The costs are those at the first sampled value past the threshold, which is "
        text += f"bracket_high in the CSV file. {tables.BILL_NOTE}"
    return f"{text} {results.mixed_policies}"


def reduction_caption(results: Results, saving: xr.Dataset) -> str:
    text = (
        f"The critical tax level ᾱ is {crossing(results.criterion)}. The table says how much lower "
        "that level is under the dynamic policy than under the static one. “20% worse” would mean "
        "that it is 20% higher. The range is what the two policies' own ranges allow."
    )
    if worse := int((saving.reduction < 0).sum()):
        cases = int(saving.reduction.count())
        text += f" By the estimates, aiming the tax made it worse in {worse:,} of {cases:,} cases."
    return text


def finding(results: Results) -> str:
    """What a report opens with, a paragraph to a line."""
    if not results.means.seeds.any():
        return "No run is done yet."
    mixing = results.mixing.finding() if results.mixing else ""
    if results.is_design:
        paragraphs = [design.finding(results), mixing]
    elif results.criterion != Criterion():  # the user's own question comes first
        paragraphs = [_main_finding(results, said=bool(mixing)), mixing]
    else:
        paper = comparison.headline(results.dataset)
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
        return boundary_finding(results.boundary, criterion)
    extent = "" if said and criterion.measure == "utility" else _extent(results.means, criterion)
    if results.boundary is None:
        return extent
    missing = f"No value of {_name(criterion.along)} was found {crossing(criterion)}."
    return f"{missing} {extent}".rstrip()


def _name(parameter: str) -> str:
    return "the tax level ᾱ" if parameter == "alpha" else f"model.{parameter}"


def boundary_finding(boundary: xr.Dataset, criterion: Criterion) -> str:
    """A sentence for each of a few curves, or the extremes of many."""
    measure, name = MEASURES[criterion.measure], _name(criterion.along)
    tips = measure.needs_groups and criterion.direction != measure.improving
    lead = f"{'The city tips' if tips else 'The boundary lies'} {crossing(criterion)}."
    rows = tables.with_runs(boundary)
    if len(rows) <= MAX_LISTED:
        return " ".join([lead, *(_one_curve(row, boundary) for _, row in rows.iterrows())])
    crossed = rows[rows.value.notna()]

    def extreme(which: str) -> str:
        """The highest of several values lies between the highest of their ranges' two ends."""
        ends = ["range_low", "range_high"]
        if "policy" not in boundary.dims:
            return str(Range(*crossed[ends].agg(which)))
        by_policy = crossed.groupby("policy", sort=False)[ends].agg(which).iterrows()
        return ", and ".join(f"{Range(*row)} with the {policy} policy" for policy, row in by_policy)

    across = [dim for dim in varied(boundary) if dim != "policy"] or ["policy"]
    over = " and ".join("the points" if dim == "point" else dim for dim in across)
    text = f"{lead} Across {over}, the highest critical value of {name} is {extreme('max')}."
    if at_zero := int((crossed.value == 0).sum()):
        zero = describe_values({criterion.along: 0})
        text += f" In {at_zero:,} of the {len(rows):,} cases, {zero} is already past the boundary."
    else:
        text += f" The lowest is {extreme('min')}."
    if missing := len(rows) - len(crossed):
        text += f" That leaves out {missing:,} of the {len(rows):,} cases, with no crossing."
    return text


def _one_curve(curve: pd.Series, boundary: xr.Dataset) -> str:
    name, clauses = _name(boundary.along), []
    if curve.bracket_high > curve.bracket_low:
        clauses.append(f"that happens when {name} is {Range(curve.range_low, curve.range_high)}")
    if remark := tables.remark(curve, boundary):
        clauses.append(f"the mean {remark}" if clauses else f"the mean {remark} of {name}")
    said, model = ", but ".join(clauses), tables.which(curve, boundary)
    return f"With {model}, {said}." if model else f"{said[0].upper()}{said[1:]}."


def _extent(means: xr.Dataset, criterion: Criterion) -> str:
    name, measure = criterion.measure, MEASURES[criterion.measure]
    rows = tables.frame(means)
    rows = rows[rows[name].notna()]
    if len(rows) <= 1:
        seeds, value = rows.seeds.sum(), "".join(tables.mean_column(rows, name)) or "unknown"
        basis = "one seed" if seeds == 1 else f"the mean of {seeds:,} seeds ± its standard error"
        return f"Final {measure.short} is {value} ({basis})."
    least, most = (
        f"{tables.number(row[name])} (with {tables.which(row, means)})"
        for row in (rows.loc[rows[name].idxmin()], rows.loc[rows[name].idxmax()])
    )
    return (
        f"Mean final {measure.short} runs from {least} to {most}. It is {good_side(criterion)} in "
        f"{int(is_good(rows, criterion).sum()):,} of the {len(rows):,} models."
    )


def good_side(criterion: Criterion) -> str:
    side = "below" if MEASURES[criterion.measure].better == "less" else "above"
    return f"{side} {criterion.threshold:g}"


def is_good(rows: pd.DataFrame, criterion: Criterion) -> pd.Series:
    """Where the measure's mean is on the better side of the threshold."""
    return MEASURES[criterion.measure].sign * (rows[criterion.measure] - criterion.threshold) > 0
