"""Compares policies by the least cost that reaches a target, rather than by their tax level."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from analysis.beyond.answer import ERROR_BARS, TOP_RATE, Answer, Goal, compared, only
from analysis.figures.curves import draw_cost
from analysis.figures.panels import arrange
from analysis.figures.searches import plot_design
from analysis.figures.style import describe, slices
from analysis.reading.dataset import setting, show
from analysis.reading.points import describe_values, varied
from analysis.report.summary import design, tables
from analysis.report.summary.ranges import Range
from analysis.report.summary.results import Results
from analysis.stats.cost import COST_LABELS, has_costs, run_costs
from analysis.stats.design import cheapest_tax, records
from analysis.stats.distributions import spread
from schelling import SettingError
from schelling.model import PARAMETERS, TAX

CAPTION = (
    f"Each line follows rising ᾱ. Costs are means over all steps. {ERROR_BARS} The table gives the "
    "least cost that reaches each target: its range, then the least sampled ± s.e., at its ᾱ."
)


def bill(store: xr.Dataset, goal: Goal) -> Answer:
    densities = ["density"] if "density" in store.dims else []
    runs = compared(store, "alpha", *densities, policy=["static", "dynamic"])

    def in_words(part: xr.Dataset, target: float) -> str:
        return _verdict(part, "dynamic", "static", "mean_tax_bill", goal, target)

    return _answer(_measures(runs, goal), goal, in_words, list(COST_LABELS))


def simple_rule(store: xr.Dataset, goal: Goal) -> Answer:
    runs = compared(store, "alpha", "alpha_center", policy=["dynamic", "threshold"])

    def in_words(part: xr.Dataset, target: float) -> str:
        verdicts = []
        for cost, label in COST_LABELS.items():
            fixed_rule, gaussian = (
                least_cost(part.sel(policy=name), cost, goal, target)
                for name in ("threshold", "dynamic")
            )
            verdicts.append(f"{label}: {fixed_rule.versus(gaussian)}")
        return f"{', '.join(verdicts)}."

    answer = _answer(_measures(runs, goal), goal, in_words, list(COST_LABELS))
    by_target = [f"Threshold against Gaussian. {words}" for words in answer.by_target]
    return replace(answer, by_target=by_target)


def altruists(untaxed: xr.Dataset, taxed: xr.Dataset, goal: Goal) -> Answer:
    """Altruists act as if α = 1, so their share is compared with the mean α that residents face."""
    untaxed = compared(only(untaxed, alpha=0), "altruists")
    taxed = compared(only(taxed, altruists=0), "alpha", "policy")
    for name, parameter in PARAMETERS.items():
        ours, theirs = (setting(runs, name).variable for runs in (untaxed, taxed))
        if parameter.affects != TAX and name != "altruists" and not ours.equals(theirs):
            raise SettingError(f"the two differ in model.{name}")
    cost = "mean_alpha_faced"

    def in_words(part: xr.Dataset, target: float) -> str:
        policies = taxed.policy.values[::-1]
        return " ".join(_verdict(part, "altruists", p, cost, goal, target) for p in policies)

    values = goal.of(untaxed).reset_coords(drop=True).rename(altruists="alpha")
    share = xr.Dataset({goal.measure: values, cost: values.alpha.where(values.notnull())})
    both = [_measures(taxed, goal)[[goal.measure, cost]], share.expand_dims(policy=["altruists"])]
    answer = _answer(xr.concat(both, "policy", join="outer"), goal, in_words, [cost])
    caption = f"The altruists' city has no tax, and its α faced is their share p. {CAPTION}"
    return replace(answer, caption=caption)


def searched(runs: xr.Dataset, goal: Goal) -> Answer:
    """What a search for the cheapest tax found, under each policy."""
    wanted = {"measure": goal.measure, "target": goal.targets[0], "cost": "mean_tax_bill"}
    if not any(wanted.items() <= last.items() for last in records(runs.attrs)[-1:]):
        settings = " ".join(f"design.{key}={value}" for key, value in wanted.items())
        raise SettingError(f"its latest finished search must have {settings}")
    best = cheapest_tax(runs)
    figure = arrange([("", partial(plot_design, runs))])
    caption = f"{design.heading(best)}. Small marks are the candidates. {TOP_RATE}"
    return Answer([design.finding(Results(runs))], figure, caption, design.table(best))


def least_cost(curve: xr.Dataset, cost: str, goal: Goal, target: float) -> Range:
    """The least cost along `alpha` at which the mean passes the target, rounded outwards.

    A bill can fall as ᾱ rises, so the first tax to pass need not be the cheapest. The range runs
    from the cheapest tax that may pass to the cheapest that does, widened by two standard errors.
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
    if not (has_costs(runs) and (run_costs(runs).notnull() | ~runs.done).to_dataarray().all()):
        raise SettingError("some of its runs are from a release that did not record their costs")
    return run_costs(runs).assign({goal.measure: goal.of(runs)}).reset_coords(drop=True).compute()


def _verdict(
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
    measures: xr.Dataset, goal: Goal, in_words: Callable[[xr.Dataset, float], str], costs: list[str]
) -> Answer:
    """Each value of any other swept parameter gets its own sentence and row of panels."""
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
