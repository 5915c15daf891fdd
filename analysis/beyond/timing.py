"""Taxes that start late, and taxes that end."""

import xarray as xr

from analysis.beyond.answer import (
    ERROR_BARS,
    RANGE_BARS,
    TOP_RATE,
    Answer,
    Goal,
    boundary_figure,
    boundary_table,
    means_table,
)
from analysis.figures.panels import arrange
from analysis.figures.style import describe, plain, slices
from analysis.report.summary.ranges import Range
from analysis.stats.dataset import finished, show
from analysis.stats.distributions import spread
from analysis.stats.points import describe_values


def start(runs: xr.Dataset, goal: Goal) -> Answer:
    values = goal.of(runs)
    located, latest = goal.boundaries(values), values.isel(tax_start=-1)
    cure = f"{goal.short}, from step {int(latest.tax_start)}", goal.curves(latest, "alpha")
    figure = boundary_figure(located, goal, "tax_start", runs.alpha, cure)
    answers = [
        "Critical α by starting step. "
        + " ".join(_delay(boundary.sel(policy=policy)) for policy in boundary.policy.values)
        for boundary in located.values()
    ]
    return Answer(answers, figure, f"{RANGE_BARS} {ERROR_BARS} {TOP_RATE}", boundary_table(located))


def _delay(curves: xr.Dataset) -> str:
    """What one policy needs at the first and last starts, and when waiting first costs more."""
    starts = curves.tax_start.values.tolist()
    needs = [Range.of(curves.sel(tax_start=step)) for step in starts]
    dearer = [step for step, need in zip(starts, needs, strict=True) if needs[0].is_below(need)]
    verdict = f"clearly more from step {dearer[0]}" if dearer else "never clearly more"
    return (
        f"{str(curves.policy.item()).capitalize()}: {needs[0]} from step {starts[0]} and "
        f"{needs[-1]} from step {starts[-1]}; {verdict}."
    )


def end(runs: xr.Dataset, goal: Goal) -> Answer:
    """The earliest end that each point's tax can have, and how U/N moves long after it."""
    history = finished(runs, "utility_history").rename("utility").compute()
    last = int(history.time[-1])
    early, final = (history.sel(time=time, drop=True) for time in (last // 10, last))
    drift = abs(spread(final - early)["mean"])
    answers = [
        _earliest_end(boundary, drift.where(goal.passes(final.mean("seed"), target)), last)
        for target, boundary in goal.boundaries(final, "tax_end").items()
    ]
    parts = slices(history, ["point"])
    figure = arrange([(describe(labels), goal.curves(part, "time")) for _, labels, part in parts])
    for ax in figure.axes:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlim(0, last)
    earlier = {f"at step {last // 10}": early, "change since": final - early}
    caption = f"Bands are two standard errors, and time is logarithmic. {TOP_RATE}"
    return Answer(answers, figure, caption, means_table(final.to_dataset(), **earlier))


def _earliest_end(boundary: xr.Dataset, drift: xr.DataArray, last: int) -> str:
    earliest = "; ".join(
        f"{Range.of(curve)} for {describe_values(labels)}"
        for _, labels, curve in slices(boundary, ["point"])
    )
    words = f"The earliest end that leaves U/N there at step {last}: {earliest}."
    lifted = drift.where(drift.tax_end.notnull())
    if lifted.count():
        words += (
            f" In those cities, mean U/N moves by at most {float(lifted.max()):.3f} after "
            f"step {last // 10}."
        )
    return words


def lifted(runs: xr.Dataset, goal: Goal) -> Answer:
    """Which ᾱ pass, for each end. A weak tax can outlast a strong one, so no critical α says."""
    values = goal.of(runs)
    parts = [(labels["policy"], part) for _, labels, part in slices(values, ["policy"])]
    answers = [
        " ".join(f"{policy.capitalize()}: {_by_end(part, goal, target)}." for policy, part in parts)
        for target in goal.targets
    ]
    figure = arrange([(plain(policy), goal.curves(part, "alpha")) for policy, part in parts])
    caption = f"{ERROR_BARS} {TOP_RATE}"
    return Answer(answers, figure, caption, means_table(values.to_dataset()))


def _by_end(values: xr.DataArray, goal: Goal, target: float) -> str:
    clauses = []
    for _, labels, curve in slices(values, ["tax_end"]):
        when = "left on" if curve.tax_end.isnull() else f"lifted at step {show(labels['tax_end'])}"
        clauses.append(f"{when}, {goal.where_passed(curve, 'alpha', target)}")
    return "; ".join(clauses)
