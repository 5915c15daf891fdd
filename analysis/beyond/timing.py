"""Taxes that start late, and taxes that end."""

from functools import partial

import xarray as xr
from matplotlib.axes import Axes

from analysis.beyond.answer import (
    ERROR_BARS,
    RANGE_BARS,
    Answer,
    Range,
    boundaries,
    boundary_figure,
    boundary_table,
    mark_targets,
    plot_means,
    with_errors,
)
from analysis.figures.panels import arrange
from analysis.figures.style import UTILITY, axis_label, describe, finish, lines, slices
from analysis.report import tables
from analysis.stats.dataset import finished, show
from analysis.stats.distributions import spread
from analysis.stats.points import describe_values

TOP_RATE = "Under the threshold, ᾱ is the top rate and not a budget."


def start(runs: xr.Dataset) -> Answer:
    located, utility = boundaries(runs), finished(runs, "utility").compute()
    latest = utility.isel(tax_start=-1)
    cure = f"U/N if it starts at step {int(latest.tax_start)}", partial(plot_means, latest, "alpha")
    figure = boundary_figure(located, "tax_start", runs, cure)
    answers = [
        "Critical α by starting step. "
        + " ".join(_delay(boundary.sel(policy=policy)) for policy in boundary.policy.values)
        for boundary in located.values()
    ]
    caption = f"U/N is read after {int(runs.steps)} steps. {RANGE_BARS} {ERROR_BARS} {TOP_RATE}"
    return Answer(answers, figure, caption, boundary_table(located))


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


def end(runs: xr.Dataset) -> Answer:
    history = finished(runs, "utility_history").compute()
    last = int(history.time[-1])
    early, final = (history.sel(time=time, drop=True) for time in (last // 10, last))
    located = boundaries(final, "tax_end")
    drift = abs(spread(final - early)["mean"])
    answers = [
        _lifting(boundary, drift.where(final.mean("seed") > target), last)
        for target, boundary in located.items()
    ]
    drawn = [
        (describe(labels), partial(_plot_history, part))
        for _, labels, part in slices(spread(history)[["mean", "se"]], ["point"])
    ]
    names = tables.frame(spread(final))[["policy", "alpha", "tax_end"]]
    table = tables.readable(names).assign(
        **{
            f"U/N at step {last // 10} (± s.e.)": with_errors(early),
            f"at step {last}": with_errors(final),
            "change": with_errors(final - early),
        }
    )
    caption = f"Dots mark the ends, and bands two standard errors. Time is logarithmic. {TOP_RATE}"
    return Answer(answers, arrange(drawn), caption, table)


def _lifting(boundary: xr.Dataset, drift: xr.DataArray, last: int) -> str:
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


def _plot_history(history: xr.Dataset, ax: Axes) -> Axes:
    for line, style in lines(history, "time"):
        tax_end, mean, margin = float(line.tax_end), line["mean"].values, 2 * line.se.values
        ends = line.time.values == tax_end
        label = f"ends at step {show(tax_end)}" if tax_end == tax_end else "never ends"
        look = {"marker": "o", "markevery": ends, "linestyle": "-", "label": label}
        ax.plot(line.time, mean, **style | look)
        ax.fill_between(
            line.time, mean - margin, mean + margin, color=style["color"], alpha=0.2, lw=0
        )
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel=axis_label(history, "time"), xlim=(0, int(history.time[-1])))
    mark_targets(ax)
    return finish(ax, UTILITY)
