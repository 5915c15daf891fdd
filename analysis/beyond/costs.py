"""Policies whose ᾱ mean different things, compared by the least cost that reaches a target."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from analysis.beyond.answer import ERROR_BARS, TOP_RATE, Answer, Goal
from analysis.figures.curves import draw_cost
from analysis.figures.panels import arrange
from analysis.figures.searches import plot_design
from analysis.figures.style import describe, slices
from analysis.report.summary import design, tables
from analysis.report.summary.ranges import Range
from analysis.report.summary.results import Results
from analysis.stats.cost import COST_LABELS, run_costs
from analysis.stats.dataset import show
from analysis.stats.design import cheapest_tax
from analysis.stats.distributions import spread
from analysis.stats.points import describe_values, varied

CAPTION = (
    f"Each line follows rising ᾱ. Costs are means over all steps. {ERROR_BARS} The table gives the "
    "least cost that reaches each target: its range, then the least sampled ± s.e., at its ᾱ."
)


def bill(runs: xr.Dataset, goal: Goal) -> Answer:
    def in_words(part: xr.Dataset, target: float) -> str:
        return _compared(part, "dynamic", "static", "mean_tax_bill", goal, target)

    return _answer(_measures(runs, goal), goal, in_words, list(COST_LABELS))


def simple_rule(runs: xr.Dataset, goal: Goal) -> Answer:
    def in_words(part: xr.Dataset, target: float) -> str:
        verdicts = []
        for cost, label in COST_LABELS.items():
            threshold, gaussian = (
                least_cost(part.sel(policy=name), cost, goal, target)
                for name in ("threshold", "dynamic")
            )
            verdicts.append(f"{label}: {threshold.versus(gaussian)}")
        return f"{', '.join(verdicts)}."

    answer = _answer(_measures(runs, goal), goal, in_words, list(COST_LABELS))
    by_target = [f"Threshold against Gaussian. {words}" for words in answer.by_target]
    return replace(answer, by_target=by_target)


def altruists(untaxed: xr.Dataset, taxed: xr.Dataset, goal: Goal) -> Answer:
    """A share p at α = 1 is a mean over residents, so it is set against the α that they face."""
    cost = "mean_alpha_faced"

    def in_words(part: xr.Dataset, target: float) -> str:
        policies = taxed.policy.values[::-1]
        return " ".join(_compared(part, "altruists", p, cost, goal, target) for p in policies)

    values = goal.of(untaxed).reset_coords(drop=True).rename(altruists="alpha")
    share = xr.Dataset({goal.measure: values, cost: values.alpha.where(values.notnull())})
    both = [_measures(taxed, goal)[[goal.measure, cost]], share.expand_dims(policy=["altruists"])]
    answer = _answer(xr.concat(both, "policy", join="outer"), goal, in_words, [cost])
    caption = f"The altruists' city has no tax, and its α faced is their share p. {CAPTION}"
    return replace(answer, caption=caption)


def searched(runs: xr.Dataset, goal: Goal) -> Answer:
    """What a search for the cheapest tax found, under each policy."""
    best = cheapest_tax(runs)
    figure = arrange([("", partial(plot_design, runs))])
    caption = f"{design.heading(best)}. Small marks are the candidates. {TOP_RATE}"
    return Answer([design.finding(Results(runs))], figure, caption, design.table(best))


def least_cost(curve: xr.Dataset, cost: str, goal: Goal, target: float) -> Range:
    """The least cost along `alpha` at which the mean passes the target, rounded outwards.

    A bill can fall as ᾱ rises, so the first tax to pass need not be the cheapest. The range runs
    from the cheapest tax that may pass to the cheapest that does, two standard errors further out.
    """
    critical = Range.of(goal.boundary(curve[goal.measure], target))
    if not critical.low < np.inf:
        return critical
    statistics, mean = spread(curve[cost]), spread(curve[goal.measure])["mean"]
    margin = 2 * statistics.se.fillna(0)
    may_pass = curve.alpha >= critical.low
    passes = (curve.alpha >= critical.high) & goal.passes(mean, target)
    low = float((statistics["mean"] - margin).where(may_pass).min())
    high = float((statistics["mean"] + margin).where(passes).fillna(np.inf).min())
    return Range(max(0, np.floor(1000 * low + 1e-6) / 1000), np.ceil(1000 * high - 1e-6) / 1000)


def _measures(runs: xr.Dataset, goal: Goal) -> xr.Dataset:
    return run_costs(runs).assign({goal.measure: goal.of(runs)}).reset_coords(drop=True).compute()


def _compared(
    measures: xr.Dataset, policy: str, against: str, cost: str, goal: Goal, target: float
) -> str:
    ours, theirs = (
        least_cost(measures.sel(policy=name), cost, goal, target) for name in (policy, against)
    )
    return (
        f"{policy.capitalize()} against {against}, by {COST_LABELS[cost]}: "
        f"{ours.versus(theirs)} ({ours}, against {theirs})."
    )


def _answer(
    measures: xr.Dataset,
    goal: Goal,
    in_words: Callable[[xr.Dataset, float], str],
    costs: list[str],
) -> Answer:
    """With a sentence and a row of panels for each value of any further parameter."""
    dims = [dim for dim in varied(measures) if dim not in ("policy", "alpha")]
    parts = [(labels, part) for _, labels, part in slices(measures, dims)]
    answers = [
        " ".join(_at(labels, in_words(part, target)) for labels, part in parts)
        for target in goal.targets
    ]
    draw = partial(draw_cost, along="alpha", measure=goal.measure, dotted=goal.targets)
    drawn = [
        (describe(labels), partial(draw, tables.means_of(part), cost))
        for labels, part in parts
        for cost in costs
    ]
    rows = [
        {"target": show(target)}
        | {name: show(value) for name, value in labels.items()}
        | {COST_LABELS[cost]: _cheapest(curve, cost, goal, target) for cost in costs}
        for target in goal.targets
        for _, labels, curve in slices(measures, [*dims, "policy"])
    ]
    return Answer(answers, arrange(drawn, columns=len(costs)), CAPTION, pd.DataFrame(rows))


def _at(labels: dict, words: str) -> str:
    return f"At {describe_values(labels)}, {words[0].lower()}{words[1:]}" if labels else words


def _cheapest(curve: xr.Dataset, cost: str, goal: Goal, target: float) -> str:
    words = str(least_cost(curve, cost, goal, target))
    rows = tables.frame(tables.means_of(curve))
    passing = rows[goal.passes(rows[goal.measure], target)]
    return words if passing.empty else f"{words}; {tables.least_cost(passing, cost, ['alpha'])}"
