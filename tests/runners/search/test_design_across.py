"""One tax for several cities, on made-up problems whose answers are known."""

import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from analysis import cheapest_tax
from analysis.figures.searches import draw_combinations
from analysis.report.summary import design
from analysis.stats.design import defining
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from schelling import SettingError
from tests.runners.search.test_design import LINE, PLANE, searched, slope
from tests.stores import defaults

SHORT = {"sd": 0.001, "seeds": 2}


def needing(alpha, density, steps=40):
    """It passes from alpha = density + steps/200, and costs more in a denser city."""
    return 0.95 + 0.2 * (alpha - density - steps / 200), alpha * density


def narrow(alpha, density, steps=40):
    """It passes within 0.1 of alpha = density."""
    return 1 - 0.5 * abs(alpha - density), alpha


def test_one_tax_serves_each_search_and_every_row_has_its_own_result():
    axes = {"density": [0.1, 0.3], "steps": [20, 60]}
    best, ending, asked = searched(needing, LINE, across=["density"], **SHORT, **axes)
    assert best.across == ["density"]
    np.testing.assert_allclose(best.alpha, [[0.4, 0.6]] * 2, atol=0.008)
    assert (best.alpha == best.alpha[0]).all()
    measure, cost = needing(best.alpha, best.density, best.steps)
    np.testing.assert_allclose(best["measure"], measure, atol=0.0004)
    np.testing.assert_allclose(best["cost"], cost)
    assert (best.status == "meets the target").all()
    fresh = [values for values, seed in asked if seed in ending.findings["confirming_seeds"]]
    assert (len(fresh), len(set(fresh))) == (400, 4)


def test_the_cost_is_the_mean_over_the_combinations():
    """Each city's own cost is least elsewhere, and the greater of the two is least at 0.53."""

    def bowls(alpha, density):
        return 1, 0.01 + density * (alpha - density) ** 2

    best, _, _ = searched(bowls, LINE, across=["density"], density=[0.2, 0.7], **SHORT)
    np.testing.assert_allclose(best.alpha, (0.2**2 + 0.7**2) / 0.9, atol=0.02)


def test_where_no_tax_passes_the_worst_combination_is_made_best_and_is_named():
    best, _, _ = searched(narrow, LINE, across=["density"], density=[0.2, 0.45, 0.6], **SHORT)
    np.testing.assert_allclose(best.alpha, 0.4, atol=0.02)
    missed = "misses the target, which no candidate reached"
    assert best.status.values.tolist() == [missed, "meets the target", missed]
    first_line = design.heading(best).splitlines()[0]
    assert first_line.startswith("No tax was confirmed to give mean U/N ≥ 0.95 at every")
    assert [f"ρ₀ = {density}" in first_line for density in best.density.values] == [1, 0, 1]

    worst_first = best.sortby("measure")
    assert design.frame(best).density.tolist() == worst_first.density.values.tolist()
    ax = draw_combinations(best, ax=Figure().add_subplot())
    marks = [bars.lines[0] for bars in ax.containers]
    assert [mark.get_xdata()[0] for mark in marks] == worst_first["measure"].values.tolist()
    assert [mark.get_marker() for mark in marks] == ["X", "X", "o"]
    assert ax.get_yticklabels()[2].get_text() == "ρ₀ = 0.45"


def test_a_heading_counts_the_searches_that_miss_and_warns_of_three_ranges():
    best, _, _ = searched(needing, LINE, density=[0.1, 0.9], max_runs=800, **SHORT)
    assert design.heading(best).startswith("In 1 of 2 searches, no tax was confirmed")
    assert design.heading(best.sel(density=[0.1])).startswith("The least mean α found")
    assert design.heading(best.sel(density=[0.9])).startswith("No tax was confirmed")
    assert "three ranges" not in " ".join(design.limits(best))
    best, _, _ = searched(lambda alpha, **_: slope(alpha), PLANE, max_runs=400, **SHORT)
    assert "9 of 36" in " ".join(design.limits(best))


def test_the_combinations_share_the_budget():
    options = {"across": ["density"], "density": [0.1, 0.2, 0.3], "max_runs": 1000}
    best, _, asked = searched(needing, LINE, **options, **SHORT)
    assert 800 < len(asked) <= 1000
    assert all("the budget ran out" in status for status in best.status.values)


def test_a_tax_for_other_combinations_is_not_shown_as_part_of_the_latest():
    def record(across, density):
        ending = searched(needing, LINE, across=across, density=density, max_runs=600, **SHORT)[1]
        return ending.findings | {"settings": defaults()}

    earlier = [record([], [0.4]), record(["density"], [0.2, 0.3])]
    attrs = {"design": json.dumps([*earlier, record(["density"], [0.1, 0.2])])}
    best = cheapest_tax(xr.Dataset(coords={"density": [0.1, 0.2, 0.3, 0.4]}, attrs=attrs))
    assert best.seeds.values.tolist() == [100, 100, 0, 0]


def test_a_selected_seed_or_point_changes_nothing_in_the_result():
    ending = searched(needing, LINE, density=[0.1], max_runs=300, **SHORT)[1]
    coords = {"density": [0.1], "seed": [0, 1], "point": [0, 1], "alpha": ("point", [0.2, 0.9])}
    attrs = {"design": json.dumps([ending.findings | {"settings": defaults()}])}
    stored = xr.Dataset(coords=coords, attrs=attrs)
    xr.testing.assert_identical(cheapest_tax(stored.isel(seed=0, point=0)), cheapest_tax(stored))


def resolved(*overrides):
    return check_settings(compose(["+experiment=robust_tax", *overrides])).resolved


def test_a_search_is_known_by_what_it_is_across_in_any_order():
    assert resolved("design.across=[steps,density,steps]") == resolved()
    assert defining(resolved("design.across=steps"))["design"]["across"] == ["steps"]
    older = dict(plain := resolved("design.across=null"))
    older["design"] = {key: value for key, value in plain["design"].items() if key != "across"}
    assert defining(older) == defining(plain) != defining(resolved())


@pytest.mark.parametrize("name", ["temperature", "alpha", "seed", "model.density", "3", "[steps]"])
def test_a_name_that_is_not_swept_is_refused(name):
    with pytest.raises(SettingError, match=r"not a swept parameter\. Swept here: density, steps"):
        resolved(f"design.across=[density,{name}]")


@pytest.mark.parametrize("measure", ["utility", "worst_group_utility"])
def test_a_utility_may_be_aimed_at_any_number(measure):
    aims = [f"{section}.measure={measure}" for section in ("boundary", "design")]
    checked = resolved(*aims, "boundary.threshold=2", "design.target=-3")
    assert (checked["boundary"]["threshold"], checked["design"]["target"]) == (2, -3)
