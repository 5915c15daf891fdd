"""The opening paragraphs, on made-up runs whose answers are known."""

import json

import numpy as np
import pytest
import xarray as xr

from analysis.report import terminal
from analysis.report.finding import paragraphs
from analysis.report.summary import tables
from analysis.report.summary.results import Results

TENTHS = np.arange(11) / 10
CHANCE = np.array([-1, 1, -1, 1])


def made_up(ends, *, start=0.5, bills=0, scatter=0.001, boundary=None, **settings):
    """Four seeds about each final U/N. Each list among the settings is a dimension, in order."""
    dims = [name for name, value in settings.items() if isinstance(value, list)]
    coords = {"policy": "static", "density": 0.3} | settings | {"seed": range(4), "time": [0, 1]}
    end = xr.DataArray(np.add.outer(ends, scatter * CHANCE), dims=[*dims, "seed"])
    bill = 0 * end + xr.DataArray(np.broadcast_to(bills, np.shape(ends)), dims=dims)
    variables = dict.fromkeys(["mean_tax_bill", "mean_alpha_faced", "mean_alpha"], bill)
    variables |= {"utility": end, "done": end.notnull(), "block_capacity": ("block", [100] * 25)}
    variables["utility_history"] = xr.concat([0 * end + start, end], "time").transpose(..., "time")
    recorded = {"invocations": [{"settings": {"boundary": boundary or {}}}]}
    return Results(xr.Dataset(variables, coords, {"provenance": json.dumps(recorded)}))


def test_a_policy_that_only_slows_a_decline_is_not_called_a_cure():
    first, second = paragraphs(
        made_up([0.1, 0.3, 0.302], start=0.8, bills=[0, 0.02, 0.06], alpha=[0, 0.1, 0.3])
    )
    assert first == (
        "Nothing that was tried stops residents from growing less content. Their mean utility "
        "starts at 0.80 and ends at 0.30 at best, against 0.10 with no policy."
    )
    assert "tie for the best result, a flat tax of 0.1 has the lowest bill: 0.020," in second


@pytest.mark.parametrize(
    ("ends", "scatter", "said"),
    [
        ([0.5, 0.6, 0.8], 0.001, "A subsidy of 6 leaves residents most content."),
        ([0.5, 0.795, 0.8], 0.001, "Two policies tie for leaving residents most content: a sub"),
        ([0.5, 0.75, 0.8], 0.05, "Two policies tie"),
        ([0.795, 0.6, 0.8], 0.001, "Nothing that was tried leaves residents clearly more content"),
        ([0.8, 0.6, 0.7], 0.001, "Every policy tried leaves residents less content than doing"),
    ],
)
def test_a_winner_is_named_only_if_it_beats_the_others_and_no_policy(ends, scatter, said):
    results = made_up(ends, scatter=scatter, alpha=0, subsidy=[0, 2, 6])
    assert paragraphs(results)[0].startswith(said)


def test_a_policy_is_set_beside_no_policy_in_its_own_city():
    """The tax has the best result of all, at density 0.5, where no tax gives that too."""
    results = made_up([[0.55, 0.8], [0.85, 0.851]], density=[0.2, 0.5], alpha=[0, 0.1])
    assert paragraphs(results)[0] == (
        "A tax can leave residents much more content than doing nothing only when the city is 20% "
        "full. Where a policy helps most, their mean utility starts at 0.50 and ends at 0.80, "
        "against 0.55 with no policy."
    )


@pytest.mark.parametrize(
    ("other", "said"),
    [(0.7, "A policy helps most when"), (0.798, "One case in which a policy helps most is when")],
)
def test_no_case_is_said_to_gain_most_in_a_tie(other, said):
    results = made_up([[0.5, 0.8], [0.5, other]], density=[0.2, 0.5], alpha=[0, 0.1])
    assert paragraphs(results)[1].startswith(f"{said} the city is 20% full.")


def test_cities_that_tie_go_by_what_they_share():
    results = made_up([[0.2, 0.6], [0.201, 0.8]], alpha=0, density=[0.2, 0.5], moving_cost=[0, 0.1])
    assert paragraphs(results) == [
        "With no policy, residents grow less content in 2 of the 4 cases tried. Their mean utility "
        "starts at 0.50 and ends between 0.20 and 0.80.",
        "Residents end most content when the city is 50% full and the moving cost is 0.1. "
        "Residents end least content when moving is free.",
    ]


def test_a_cost_is_given_where_the_policy_still_works():
    results = made_up(
        [[1, 0.5, 0.5], [1, 1, 0.5], [1, 1, 1]],
        bills=[[0, 0, 0], [0.001, 0.012, 0.176], [0.1, 0.2, 0.3]],
        boundary={"along": "wanted", "direction": "falling"},
        alpha=[0, 0.05, 1],
        wanted=[0.3, 0.4, 0.45],
        groups=2,
    )
    first, second = paragraphs(results)
    assert first == (
        "With no policy, residents end discontented once residents want 30% to 40% of their block "
        "to be their own group. With a flat tax of 0.05, that takes 40% to 45%. With a flat tax of "
        "1, residents end content at every value tried for the mix that residents want."
    )
    assert second.endswith("want 40% of their block to be their own group, for a bill of 0.012.")
    saved = tables.boundary_csv(results.boundary).iloc[1]
    assert (saved.bracket_high, saved.mean_tax_bill) == (0.45, 0.176)
    assert (saved.works_at, saved.works_mean_tax_bill) == (0.4, 0.012)


def two_taxes(flat, aimed, alpha=TENTHS, bills=0.1):
    """U/N passes 0.9 at these levels, given for the densities 0.1 and 0.3."""
    ends = 0.9 + 0.1 * (np.array(alpha) - np.array([flat, aimed])[..., None])
    settings = {"policy": ["static", "dynamic"], "density": [0.1, 0.3], "alpha": list(alpha)}
    return made_up(ends, bills=bills, scatter=1e-5, **settings)


def test_the_papers_question_is_answered_in_the_papers_city():
    bills = np.array([[0.19, 0.2], [0.18, 0.07]])[..., None]
    assert paragraphs(two_taxes([0.25, 0.55], [0.05, 0.11], bills=bills)) == [
        "When the city is 30% full, a tax aimed at half-full blocks keeps residents content at "
        "about a fifth of the level of a flat tax (0.11 against 0.55).",
        "The aimed tax's level is lower in both cases that need a tax, but it need not cost less. "
        "Its bill is 0.070 against 0.200 when the city is 30% full, and 0.180 against 0.190 when "
        "the city is 10% full.",
    ]


@pytest.mark.parametrize(
    ("aimed", "alpha", "said"),
    [
        (0.75, TENTHS, "a higher level than a flat tax (0.7 to 0.8 against 0.5 to"),
        (0.52, TENTHS, "no clearly lower level than a flat tax"),
        (0.11, [0, 0.2, 1], "a lower level than a flat tax (0 to 0.2 against 0.2 to 1)"),
    ],
)
def test_a_fraction_is_given_only_if_the_runs_support_it(aimed, alpha, said):
    assert said in paragraphs(two_taxes([0.55, 0.55], [aimed, aimed], alpha))[0]


def test_many_curves_count_those_that_need_no_tax_and_those_that_none_helps():
    levels, alpha = np.array([-1, 0.15, 0.35, 0.45, 2]), np.arange(11) / 10
    ends = 0.9 + 0.1 * (alpha - levels[:, None])
    results = made_up(ends, scatter=1e-5, density=[0.1, 0.2, 0.3, 0.4, 0.5], alpha=list(alpha))
    first, second = paragraphs(results)
    assert first.endswith(
        "3 of the 5 cases tried, residents end content once the tax level is 0.1 to 0.5."
    )
    assert "In 1 of the 5 cases, residents end content even at the lowest" in second
    assert "In 1 of the 5 cases, residents end discontented at every value" in second


def test_utility_may_lie_outside_0_to_1():
    results = made_up([-3, 1.5, 4], boundary={"threshold": 2}, alpha=[0, 0.5, 1])
    first, second = paragraphs(results)
    assert first.endswith("once the tax level is 0.5 to 1.")
    assert "mean utility ends above 2" in second


def test_a_threshold_that_every_run_passes_is_not_mentioned_unless_it_was_asked_about():
    for boundary, is_said in [({}, False), ({"search": True}, True), ({"threshold": 0.8}, True)]:
        results = made_up([0.95, 0.96, 0.97], boundary=boundary, alpha=[0, 0.5, 1])
        assert ("Critical" in terminal.summarize(results)) == is_said
        assert bool(results.dotted("utility")) == is_said
