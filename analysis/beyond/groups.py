"""What only a city of several groups can be asked."""

from functools import partial

import xarray as xr

from analysis.beyond.answer import ERROR_BARS, TOP_RATE, Answer, Goal, compared, means_table, only
from analysis.figures.curves import draw_cost, draw_means
from analysis.figures.panels import arrange
from analysis.figures.style import describe, plain, slices
from analysis.reading.points import describe_values, point_parameters
from analysis.report.summary import tables
from analysis.stats.cost import tax_bill
from analysis.stats.distributions import mean_over
from analysis.stats.groups import group_utility, segregation
from analysis.stats.measures import MEASURES

APART = "group_dissimilarity"
TAXED = 0.3  # an ᾱ at which both of the paper's policies mix two equal groups


def content(store: xr.Dataset, goal: Goal) -> Answer:
    """How far apart the groups live, under the taxes that pass each target."""
    runs = compared(only(store, groups=2), "alpha", "policy", "density")
    measures = xr.Dataset({APART: MEASURES[APART].of(runs).compute(), goal.measure: goal.of(runs)})
    parts = [(labels, tables.means_of(part)) for _, labels, part in slices(measures, ["density"])]

    def in_words(means: xr.Dataset, target: float) -> str:
        apart = means[APART].where(goal.passes(means[goal.measure], target))
        if not apart.count():
            return "no tax gets there"
        least, most = float(apart.min()), float(apart.max())
        return f"the taxes that get there leave it at {tables.interval(least, most, '.2f')}"

    answers = [
        "Mean group dissimilarity. "
        + " ".join(f"At {describe_values(at)}, {in_words(means, target)}." for at, means in parts)
        for target in goal.targets
    ]
    draw = partial(draw_cost, cost=APART, along="alpha", measure=goal.measure, dotted=goal.targets)
    figure = arrange([(describe(labels), partial(draw, means)) for labels, means in parts])
    for ax in figure.axes:
        ax.set_xlim(-0.03, 1.03)
    caption = f"Each line follows rising ᾱ. {ERROR_BARS}"
    return Answer(answers, figure, caption, means_table(measures))


def minority(store: xr.Dataset, goal: Goal) -> Answer:
    """Each group's utility and bill against the first one's share."""
    runs = only(store, groups=2)
    runs = compared(runs, "alpha", "group_share", "policy", history=True, alpha=[0, TAXED])
    runs = runs.sel(alpha=[0, TAXED])
    values = goal.of(runs)
    utility = group_utility(runs).compute()
    by_step = xr.concat([tax_bill(runs.sel(group=g)) for g in runs.group.values], runs.group)
    bills = mean_over(by_step, "time").compute()
    cases = {"With no tax": values.isel(policy=0).sel(alpha=0)} | {
        f"Under {policy} ᾱ = {TAXED}": values.sel(policy=policy, alpha=TAXED)
        for policy in runs.policy.values
    }
    answers = [
        " ".join(
            f"{case}, it {goal.where_passed(curve, 'group_share', target)}."
            for case, curve in cases.items()
        )
        for target in goal.targets
    ]
    paid = partial(draw_means, bills.sel(alpha=TAXED), "group_share", error="se")
    drawn = [
        ("utility with no tax", goal.curves(utility.sel(alpha=0), "group_share")),
        (f"utility at ᾱ = {TAXED}", goal.curves(utility.sel(alpha=TAXED), "group_share")),
        (f"tax bill at ᾱ = {TAXED}", paid),
    ]
    columns = {
        f"{title} of group {group}": by_group.sel(group=group, drop=True)
        for title, by_group in {"utility": utility, "bill": bills}.items()
        for group in runs.group.values
    }
    table = means_table(xr.Dataset({APART: MEASURES[APART].of(runs)}), **columns)
    caption = f"The share is that of group 0. {ERROR_BARS}"
    return Answer(answers, arrange(drawn, share_y=False), caption, table)


def lasting(store: xr.Dataset, goal: Goal) -> Answer:
    """Whether each point's tax passes after a tenth of the steps, and after all of them."""
    runs = compared(only(store, groups=2), "point", history=True)
    history = segregation(runs, history=True)[goal.measure].compute()
    last = int(history.time[-1])
    times = [last // 10, last]
    taxes = [
        (describe_values({name: tax[name].item() for name in point_parameters(runs)}), tax)
        for _, _, tax in slices(history, ["point"])
    ]

    def in_words(tax: xr.DataArray, target: float) -> str:
        return ", and ".join(f"{goal.verdict(tax.sel(time=t), target)} at step {t}" for t in times)

    answers = [
        " ".join(f"The tax {name} {in_words(tax, target)}." for name, tax in taxes)
        for target in goal.targets
    ]
    early, final = (history.sel(time=time, drop=True) for time in times)
    table = means_table(final.to_dataset(), **{f"at step {times[0]}": early})
    figure = arrange([(plain(name), goal.curves(tax, "time")) for name, tax in taxes])
    return Answer(answers, figure, f"Bands are two standard errors. {TOP_RATE}", table)
