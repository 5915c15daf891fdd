"""Policies whose ᾱ mean different things, compared by the least cost that reaches a target."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from analysis.beyond.answer import (
    ERROR_BARS,
    TARGETS,
    Answer,
    Range,
    boundaries,
    mark_targets,
)
from analysis.figures.panels import arrange
from analysis.figures.style import UTILITY, finish, lines, slices
from analysis.report import tables
from analysis.stats.cost import COST_LABELS, run_costs
from analysis.stats.dataset import finished, show
from analysis.stats.distributions import spread
from analysis.stats.points import describe_values

CAPTION = (
    f"Each line follows rising ᾱ. Costs are means over all steps. {ERROR_BARS} The table gives the "
    "least cost that reaches each target: its range, then the least sampled ± s.e., at its ᾱ."
)


def bill(runs: xr.Dataset) -> Answer:
    measures = _measures(runs)
    answers = [
        f"{_compared(measures, 'dynamic', 'static', 'mean_tax_bill', target)}."
        for target in TARGETS
    ]
    return _answer(answers, measures, list(COST_LABELS), CAPTION)


def simple_rule(runs: xr.Dataset) -> Answer:
    measures = _measures(runs)

    def verdicts(part: xr.Dataset, target: float) -> str:
        return ", ".join(
            f"{label}: "
            + least_cost(part.sel(policy="threshold"), cost, target).versus(
                least_cost(part.sel(policy="dynamic"), cost, target)
            )
            for cost, label in COST_LABELS.items()
        )

    answers = [
        "Threshold against Gaussian. "
        + " ".join(
            f"At {describe_values(labels)}, {verdicts(part, target)}."
            for _, labels, part in slices(measures, ["alpha_center"])
        )
        for target in TARGETS
    ]
    return _answer(answers, measures, list(COST_LABELS), CAPTION, by="alpha_center")


def altruists(untaxed: xr.Dataset, taxed: xr.Dataset) -> Answer:
    """A share p at α = 1 is a mean over residents, so it is set against the α that they face."""
    cost = "mean_alpha_faced"
    utility = finished(untaxed, "utility").reset_coords(drop=True).rename(altruists="alpha")
    share = xr.Dataset({"utility": utility, cost: utility.alpha.where(utility.notnull())})
    both = [_measures(taxed)[["utility", cost]], share.expand_dims(policy=["altruists"]).compute()]
    measures = xr.concat(both, "policy", join="outer")
    answers = [
        " ".join(
            f"{_compared(measures, 'altruists', policy, cost, target)}."
            for policy in taxed.policy.values[::-1]
        )
        for target in TARGETS
    ]
    caption = f"The altruists' city has no tax, and its α faced is their share p. {CAPTION}"
    return _answer(answers, measures, [cost], caption)


def least_cost(curve: xr.Dataset, cost: str, target: float) -> Range:
    """The least cost along `alpha` with mean U/N above the target, rounded outwards.

    A bill can fall as ᾱ rises, so the first tax to pass need not be the cheapest. The range runs
    from the cheapest tax that may pass to the cheapest that does, two standard errors further out.
    """
    critical = Range.of(boundaries(curve.utility, targets=[target])[target])
    if not critical.low < np.inf:
        return critical
    statistics, utility = spread(curve[cost]), spread(curve.utility)["mean"]
    margin = 2 * statistics.se.fillna(0)
    may_pass = curve.alpha >= critical.low
    passes = (curve.alpha >= critical.high) & (utility > target)
    low = float((statistics["mean"] - margin).where(may_pass).min())
    high = float((statistics["mean"] + margin).where(passes).fillna(np.inf).min())
    return Range(max(0, np.floor(1000 * low + 1e-6) / 1000), np.ceil(1000 * high - 1e-6) / 1000)


def _measures(runs: xr.Dataset) -> xr.Dataset:
    measures = run_costs(runs).assign(utility=finished(runs, "utility"))
    return measures.reset_coords(drop=True).compute()


def _compared(measures: xr.Dataset, policy: str, against: str, cost: str, target: float) -> str:
    ours, theirs = (
        least_cost(measures.sel(policy=name), cost, target) for name in (policy, against)
    )
    return (
        f"{policy.capitalize()} against {against}, by {COST_LABELS[cost]}: "
        f"{ours.versus(theirs)} ({ours}, against {theirs})"
    )


def _answer(
    by_target: list[str],
    measures: xr.Dataset,
    costs: list[str],
    caption: str,
    by: str | None = None,
) -> Answer:
    """With a row of panels for each value along `by`."""
    dims = [by] if by else []
    drawn = [
        (describe_values(labels), partial(_plot, part, cost))
        for _, labels, part in slices(measures, dims)
        for cost in costs
    ]
    rows = [
        {"target": show(target)}
        | {name: show(value) for name, value in labels.items()}
        | {COST_LABELS[cost]: _cheapest(curve, cost, target) for cost in costs}
        for target in TARGETS
        for _, labels, curve in slices(measures, [*dims, "policy"])
    ]
    return Answer(by_target, arrange(drawn, columns=len(costs)), caption, pd.DataFrame(rows))


def _cheapest(curve: xr.Dataset, cost: str, target: float) -> str:
    words = str(least_cost(curve, cost, target))
    passing = spread(curve[cost]).where(spread(curve.utility)["mean"] > target, drop=True)
    if passing.alpha.size:
        best = passing.sel(alpha=passing["mean"].idxmin())
        words += f"; {tables.with_error(float(best['mean']), float(best.se))} at {best.alpha:g}"
    return words


def _plot(measures: xr.Dataset, cost: str, ax: Axes) -> Axes:
    utility, costs = spread(measures.utility), spread(measures[cost])
    marks = xr.Dataset({"x": costs["mean"], "y": utility["mean"], "dx": costs.se, "dy": utility.se})
    for line, style in lines(marks, "alpha"):
        x, y, dx, dy = (values.values for values in line.dropna("alpha", subset=["y"]).values())
        ax.plot(x, y, **style)
        ax.errorbar(x, y, 2 * dy, 2 * dx, "none", ecolor=style["color"], elinewidth=0.8)
    mark_targets(ax)
    ax.set_xlabel(COST_LABELS[cost])
    return finish(ax, UTILITY)
