import numpy as np
import xarray as xr

from analysis import beyond
from analysis.beyond import costs
from analysis.beyond.answer import Goal
from analysis.beyond.questions import CONTENT, QUESTIONS
from analysis.report.command import run_command
from analysis.report.summary.ranges import Range
from tests.stores import fill

ALPHA = [0, 0.1, 0.2, 0.3, 0.4]


def curves(**by_name):
    """Four nearly equal seeds of each curve along α."""
    return {
        name: xr.DataArray(
            np.add.outer(values, [-1e-5, 1e-5] * 2), {"alpha": ALPHA, "seed": range(4)}
        )
        for name, values in by_name.items()
    }


def test_an_answer_follows_the_runs_at_each_target():
    shapes = curves(
        early=[0.5, 0.92, 0.93, 0.94, 0.96],
        smooth=[0.5, 0.8, 0.96, 0.97, 0.98],
        never=[0.5, 0.8, 0.91, 0.92, 0.93],
    )
    levels = xr.DataArray([2, np.nan, 4], dims="alpha_levels", name="alpha_levels")
    runs = xr.concat(shapes.values(), levels).to_dataset(name="utility")
    runs["done"] = runs.utility.notnull()
    answer = QUESTIONS["tax_bands"].answer(runs, CONTENT)
    assert answer.by_target == [
        "Against the smooth tax's 0.1 to 0.2: less at k = 2; no clear difference at k = 4.",
        "Against the smooth tax's 0.1 to 0.2: more at k = 2, 4.",
    ]
    strict = answer.table[answer.table.target == "0.95"]
    assert list(strict["range"]) == ["0.3 to 0.4", "–", "0.1 to 0.2"]
    assert list(strict.remark) == ["", "never crosses", ""]


def test_ranges_that_touch_differ_but_equal_or_unknown_ones_do_not():
    assert Range(0, 0.1).versus(Range(0.1, 0.2)) == "less"
    for same in (Range(0, 0), Range(0.1, 0.2), Range(np.inf, np.inf)):
        assert same.versus(same) == "no clear difference"
    assert Range(np.nan, np.nan).versus(Range(0, 0.1)) == "too few runs"
    passed = curves(utility=[1, 1, 1, 1, 1])["utility"].isel(alpha=slice(1, None))
    assert str(Range.of(CONTENT.boundary(passed, 0.9))) == "at most 0.1"


def test_the_least_cost_need_not_be_that_of_the_first_tax_to_pass():
    utility = [0.5, 0.8, 0.92, 0.96, 0.85]
    runs = xr.Dataset(curves(utility=utility, bill=[0, 0.0905, 0.0805, 0.0505, 0.0405]))
    assert costs.least_cost(runs.isel(alpha=slice(4)), "bill", CONTENT, 0.9) == (0.05, 0.051)
    assert (
        costs.least_cost(runs, "bill", CONTENT, 0.9).high == 0.051
    )  # the cheaper tax does not pass
    assert str(costs.least_cost(runs.isel(alpha=slice(3)), "bill", CONTENT, 0.95)) == "out of reach"


def test_a_goal_in_which_less_is_better_is_passed_from_above():
    goal = Goal("largest_density", (0.7, 0.55))
    density = [0.9, 0.8, 0.6, 0.55, 0.5]
    runs = xr.Dataset(curves(largest_density=density, bill=[0, 0.0105, 0.0205, 0.0305, 0.0405]))
    assert Range.of(goal.boundary(runs.largest_density, 0.7)) == (0.1, 0.2)
    assert costs.least_cost(runs, "bill", goal, 0.7) == (0.01, 0.021)
    assert goal.where_passed(runs.largest_density, "alpha", 0.55) == (
        "passes at ᾱ = 0.4, and is too close to call at ᾱ = 0.3"
    )
    assert goal.where_passed(runs.largest_density, "alpha", 0.4) == "never passes"


def refusal(folder, capsys):
    assert run_command("beyond", "", beyond.write_beyond, [str(folder)]) == 2
    assert not (folder / "index.html").exists()
    return capsys.readouterr().err


def test_no_band_is_taken_for_the_smooth_tax(here, capsys):
    fill(here / "tax_bands.zarr", alpha=[0, 0.1], alpha_levels=[2, 3])
    assert "but it has no runs with model.alpha_levels=null" in refusal(here, capsys)


def test_centres_are_not_compared_with_a_half_that_was_never_run(here, capsys):
    shapes = {"policy": ["dynamic", "triangle"], "alpha_center": [0.4, 0.6]}
    fill(here / "tax_shape.zarr", alpha=[0, 0.1], **shapes)
    assert "but it has no runs with model.alpha_center=0.5" in refusal(here, capsys)


def test_the_variance_is_scaled_by_each_citys_own_population():
    coords = {"blocks": [2, 4], "alpha": [0, 0.1], "seed": range(6)}
    two_spikes = np.add.outer([[0.5, 0.9]] * 2, [-0.1, 0.1] * 3)
    runs = xr.DataArray(two_spikes, coords).to_dataset(name="utility")
    runs["done"] = runs.utility.notnull()
    runs["residents"] = 50 * runs.done * (xr.DataArray(range(4), dims="block") < runs.blocks)
    question = QUESTIONS["finite_size"]
    answer = question.answer(runs, question.goal)
    assert "which is 0.29 with 6 seeds" in answer.caption
    assert answer.by_target == [
        "At ᾱ = 0.1, with 2, 4 blocks, N times the variance is 1.00 ± 0.00, 2.00 ± 0.00. "
        "Binder's cumulant is 0.67 ± 0.00, 0.67 ± 0.00."
    ]
