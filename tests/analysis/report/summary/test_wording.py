"""The summary's sentences, on made-up runs whose answers are known."""

import json

import numpy as np
import pytest
import xarray as xr

from analysis.reading.points import describe_model
from analysis.report.summary import notices, preferences, tables, wording
from analysis.report.summary.results import Results
from analysis.stats.outcomes import DRIFT_RULE, SEPARATE_RULE

NOISE = np.random.default_rng(0).normal(0, 0.002, (21, 20))  # by time and seed


def curve(along, means, **boundary):
    """Two seeds about each mean U/N, given by the parameter's value."""
    utility = np.add.outer(list(means.values()), [-0.001, 0.001])
    data = xr.Dataset({"utility": ((along, "seed"), utility)}, {along: list(means), "seed": [0, 1]})
    recorded = {"invocations": [{"settings": {"boundary": {"along": along, **boundary}}}]}
    return Results(
        data.assign(done=data.utility.notnull()).assign_attrs(provenance=json.dumps(recorded))
    )


@pytest.mark.parametrize(
    ("along", "means", "advice"),
    [
        ("alpha", {0: 0.5, 1: 0.6}, ""),
        ("alpha", {0: 0.95, 0.5: 0.96}, ""),
        ("alpha", {0: 0.5, 0.5: 0.6}, "add values of model.alpha above 0.5."),
        ("alpha", {0.5: 0.95, 1: 0.96}, "add values of model.alpha below 0.5."),
        ("alpha", {0: 0.5, 1: 0.96}, "boundary.search=true."),
        ("blocks", {1: 0.95, 9: 0.96}, ""),
        ("wanted", {0.5: 0.5, 1: 0.6}, ""),
    ],
)
def test_more_values_are_advised_only_where_there_are_any(along, means, advice):
    said = wording.how_to_sharpen(curve(along, means))
    assert said.endswith(advice) if advice else not said


def test_a_reduction_says_that_aiming_made_it_worse():
    static, dynamic = ({0: 0, 0.2: 0, 0.4: high, 0.6: 1} for high in (1, 0))
    both = [curve("alpha", means).stored for means in (static, dynamic)]
    results = Results(xr.concat(both, "policy").assign_coords(policy=["static", "dynamic"]))
    saving = results.criterion.reduction(results.dataset)
    assert tables.reduction_table(saving).estimate.item() == "53% worse"  # 0.58 against 0.38
    assert "made it worse in 1 of 1" in wording.reduction_caption(results, saving)


@pytest.mark.parametrize(
    ("values", "fixed", "said"),
    [
        ({"density": 0.2}, {}, "no tax, ρ₀ = 0.2"),
        ({"alpha_final": np.nan}, {}, "no tax"),
        ({}, {"alpha_final": 0.3}, "static, ᾱ = 0"),
        ({"alpha_final": 0.3}, {}, "static, ᾱ = 0, final ᾱ = 0.3"),
        ({"start_density": np.nan}, {}, "no tax, a random start"),
        ({"subsidy": 3}, {}, "subsidy = 3"),
        ({}, {"subsidy": 3}, "static, ᾱ = 0"),
        ({"subsidy": 0, "quota": 0.1}, {}, "quota = 0.1"),
        ({"subsidy": 0, "quota": np.nan}, {}, "no policy"),
    ],
)
def test_a_run_is_called_untaxed_only_if_it_is(values, fixed, said):
    assert describe_model({"policy": "static", "alpha": 0} | values, xr.Dataset({}, fixed)) == said


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"utility_full": 0.5, "liking": 1}, ""),
        ({"wanted": 0.3, "first_wanted": 0.5}, ""),
        ({"first_wanted": 0.3}, "A resident is happiest when the density of its block is 0.3,"),
        ({"utility_shape": "tent", "utility_full": 0.5}, "and to 0.5 where that is 1."),
        (
            {
                "groups": 2,
                "utility_of": "share",
                "utility_shape": "step",
                "wanted": [0.2, 0.4, 0.6],
            },
            "share of the block's residents is at least a set amount (from 0.2 to 0.6), and 0",
        ),
        (
            {"utility_shape": ("point", ["step", "tent"]), "wanted": ("point", [0.2, 0.7])},
            "block is at least 0.2, and 0 otherwise. With the tent shape, a resident is happiest "
            "when the density of its block is 0.7.",
        ),
        ({"nearby": 0.17}, "counts the adjacent blocks too, at a weight of 0.17."),
        ({"groups": 2, "first_wanted": 0.2}, "The first group wants 0.2 instead."),
        ({"groups": 2, "liking": -1, "first_liking": 1}, "weight of -1, or 1 in the first group."),
        ({"utility_shape": ["quadratic", "step"]}, "With the step shape, a resident has utility 1"),
    ],
)
def test_preferences_are_said_unless_they_are_the_papers(settings, said):
    words = preferences.in_words(xr.Dataset({}, settings))
    assert said in words if said else not words


@pytest.mark.parametrize(
    ("joint", "said"),
    [(["step"], "step."), ([], "step of the density of its block.")],
)
def test_a_users_function_is_only_named_even_if_it_is_called_step(joint, said):
    recorded = json.dumps({"functions": {"utility_shape=step": []}, "joint_utilities": joint})
    data = xr.Dataset({}, {"utility_shape": "step"}, {"provenance": recorded})
    assert preferences.in_words(data) == f"A resident's utility is the function {said}"


def misleading(*histories, record="history"):
    """The notices on one model for each history of U/N."""
    history = xr.DataArray([0.5 + NOISE + one for one in histories], dims=["alpha", "time", "seed"])
    coords = {"alpha": np.arange(len(histories)) / 10, "seed": range(20), "time": range(21)}
    data = xr.Dataset({"utility_history": history}, coords | {"density": 0.3, "policy": "static"})
    data = data.assign_coords(move_rate=0.1, steps=20)
    data = data.assign(utility=history[:, -1], done=history[:, -1] > 0)
    data["block_capacity"] = ("block", [100] * 25)
    return notices.for_report(Results(data if record == "history" else data.drop_dims("time")))


def test_each_way_that_a_mean_misleads_gets_one_line():
    split, falling = np.resize([0.3, 0, 0, 0], 20), -0.01 * np.arange(21)[:, None]
    assert not misleading(0, 0.1)
    outcomes, drift = misleading(split, split / 2, falling, 0)
    assert outcomes.startswith(
        "In 2 of the 4 models, mean U/N hides two separate outcomes.\n"
        "With no policy, 25% of the runs end near 0.80"
    )
    assert drift.startswith("In 1 of the 4 models, mean U/N is still changing at the end")
    assert "\nIt fell by 0.020 in the last tenth of the steps with a flat tax of 0.2." in drift
    assert outcomes.endswith(SEPARATE_RULE)
    assert drift.endswith(DRIFT_RULE)
    assert misleading(split, split / 2, falling, 0, record="final") == [outcomes]
