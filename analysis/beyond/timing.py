"""Taxes that end, and what the city does afterwards."""

import xarray as xr

from analysis.beyond.answer import ERROR_BARS, TOP_RATE, Answer, Goal, compared, means_table, only
from analysis.figures.panels import arrange
from analysis.figures.style import describe, plain, slices
from analysis.reading.dataset import finished, show
from analysis.reading.points import describe_values
from analysis.report.summary.ranges import Range
from analysis.stats.distributions import spread
from schelling import Model, SettingError


def end(store: xr.Dataset, goal: Goal) -> Answer:
    """The earliest end that each point's tax can have, and how U/N moves long after it."""
    runs = compared(store, "tax_end", "point", history=True)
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


def lifted(store: xr.Dataset, goal: Goal) -> Answer:
    """Lists every tax level that passes, since a weak tax can outlast a strong one."""
    runs = compared(only(store, tax_start=0), "alpha", "tax_end", "policy")
    steps = None if runs.steps.isnull() else int(runs.steps)
    if (runs.tax_end >= Model(steps=steps, move_rate=float(runs.move_rate)).duration).any():
        raise SettingError("its runs must have more steps than any model.tax_end")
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
