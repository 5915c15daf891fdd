"""The titles and captions that the terminal and the pages share."""

from pathlib import PureWindowsPath

import pandas as pd
import xarray as xr

from analysis.colors import isolated
from analysis.reading.dataset import allows
from analysis.report.summary.results import Results
from analysis.stats.boundary import CAVEAT, Criterion
from analysis.stats.measures import MEASURES
from schelling.model import PARAMETERS


def title(results: Results) -> str:
    """A sweep that was given no name goes by its city's file."""
    stored = results.stored
    names = [stored.attrs["name"]]
    if "city" in stored.coords:
        file = PureWindowsPath(stored.city.item()).stem  # which splits at either kind of slash
        names = [file] if names == ["sweep"] else [*names, file]
    return f"Schelling city: {', '.join(map(isolated, dict.fromkeys(names)))}"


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
    text = f"This is the value {crossing(results.criterion)}. Quote the range."
    if results.has_costs and results.crosses:
        text += " The costs are those at the nearest value that was run and that works."
    return f"{text} {how_to_sharpen(results)}\n{CAVEAT}"


def reduction_caption(results: Results, saving: xr.Dataset) -> str:
    text = "This is how much lower the aimed tax's critical level is than the flat tax's."
    if "static_bill" in saving:
        text += " A lower level need not cost less, so compare the bills too."
    if worse := int((saving.reduction < 0).sum()):
        cases = int(saving.reduction.count())
        text += f" By the estimates, aiming the tax made it worse in {worse:,} of {cases:,} cases."
    return (
        f"{text}\nThe critical level is {crossing(results.criterion)}. “20% worse” would mean that "
        "it is 20% higher. The range is what the two policies' own ranges allow. Each bill is that "
        "at the lowest level that was run and that works."
    )


def good_side(criterion: Criterion) -> str:
    side = "below" if MEASURES[criterion.measure].better == "less" else "above"
    return f"{side} {criterion.threshold:g}"


def is_good(rows: pd.DataFrame, criterion: Criterion) -> pd.Series:
    """Where the measure's mean is on the better side of the threshold."""
    return MEASURES[criterion.measure].sign * (rows[criterion.measure] - criterion.threshold) > 0
