"""What the pages of findings say, on the paper's city with a few seeds."""

import numpy as np
import pytest

from schelling import City, Model, equilibrium
from schelling.simulation import simulate_batch
from tests.verification.full_size import moran

pytestmark = pytest.mark.slow


def runs(*variants, seeds=5, **shared):
    """Each field of a run, by variant and seed."""
    models = [Model(**shared | variant) for variant in variants]
    batch = simulate_batch(models, range(seeds), "numba", "final")
    return {name: values.swapaxes(0, 1) for name, values in batch.items()}


def utilities(*variants, **shared):
    return runs(*variants, **shared)["utility"].mean(axis=1)


def test_a_centre_of_065_wins_at_09_and_loses_at_095():
    taxes = [{"alpha": a, "alpha_center": c} for a in (0.06, 0.2) for c in (0.5, 0.65)]
    half, higher, dearer_half, dearer_higher = utilities(*taxes, seeds=10)
    assert half < 0.9 < higher
    assert dearer_higher < 0.95 < dearer_half


def test_two_bands_win_at_09_and_lose_at_095():
    taxes = [{"alpha": a, "alpha_levels": k} for a in (0.08, 0.14) for k in (None, 2)]
    smooth, two, dearer_smooth, dearer_two = utilities(*taxes, seeds=40)
    assert smooth < 0.9 < two
    assert dearer_two < 0.95 < dearer_smooth


def test_altruists_beat_the_tax_as_a_mean_over_residents():
    taxed = runs({"alpha": 0.06})
    assert taxed["mean_alpha_faced"].mean() == pytest.approx(0.125, abs=0.01)
    assert taxed["utility"].mean() < 0.9 < utilities({"alpha": 0}, altruists=0.06)


def test_a_tax_reopens_the_blocks_of_an_overcrowded_city():
    crowded = City((100,) * 25, (94,) * 6 + (93,) * 2 + (0,) * 17)
    taxes = {"alpha": 0}, {"alpha": 0.1}, {"policy": "static", "alpha": 0.5}
    untaxed, dynamic, static = (runs(*taxes, city=crowded)["residents"] > 10).sum(axis=-1)
    assert np.all(untaxed <= 9)
    assert np.all(dynamic >= 10)
    assert np.all(static >= 11)


def test_a_half_full_city_needs_no_tax_only_because_it_is_trapped():
    untaxed = {"policy": "static", "alpha": 0}
    assert utilities(untaxed, density=0.5, seeds=3) > 0.9
    assert equilibrium(Model(**untaxed, density=0.5)).utility == pytest.approx(0.778, abs=0.001)
    sorted_out = City((100,) * 25, (74,) * 9 + (73,) * 8 + (0,) * 8)
    taxes = untaxed, {"policy": "static", "alpha": 0.3}, {"alpha": 0.1}
    assert utilities(*taxes, city=sorted_out, seeds=3) == pytest.approx(0.778, abs=0.002)


def test_the_papers_rule_prevents_what_it_does_not_cure():
    late = {"tax_start": 40}
    taxes = {}, late, late | {"policy": "threshold", "alpha": 1}
    prevented, too_late, cured = utilities(*taxes, steps=80)
    assert too_late < 0.8 < 0.88 < prevented
    assert cured > 0.98


def test_a_gain_outlasts_its_tax_unless_that_ends_early():
    early, late = utilities({"tax_end": 5}, {"tax_end": 20}, alpha=0.2, steps=200, seeds=3)
    assert early < 0.8 < 0.95 < late


def test_with_the_plain_tent_the_dynamic_policy_loses_at_095():
    taxes = {"policy": "dynamic"}, {"policy": "static"}
    dynamic, static = utilities(*taxes, alpha=0.66, utility_shape="tent", seeds=10)
    assert dynamic < 0.95 < static


def test_the_threshold_has_the_lower_bill_and_the_higher_alpha():
    both = runs({"alpha": 0.17}, {"policy": "threshold", "alpha": 1}, seeds=10)
    gaussian, threshold = ({name: both[name][rule].mean() for name in both} for rule in (0, 1))
    assert min(gaussian["utility"], threshold["utility"]) > 0.95
    assert threshold["mean_tax_bill"] < gaussian["mean_tax_bill"]
    assert threshold["mean_alpha_faced"] > gaussian["mean_alpha_faced"]
    assert threshold["mean_alpha"] > gaussian["mean_alpha"]


FULL = {"groups": 2, "density": 0.9}


def apart(batch):
    """Duncan's index of two groups, as a mean over the seeds."""
    shares = batch["group_residents"] / batch["group_residents"].sum(axis=-2, keepdims=True)
    return abs(shares[..., 0] - shares[..., 1]).sum(axis=-1).mean(axis=1) / 2


def test_in_a_full_city_the_aimed_tax_needs_more_budget_and_less_bill():
    taxes = {"policy": "static", "alpha": 0.18}, {"alpha": 0.18}, {"alpha": 0.26}
    batch = runs(*taxes, **FULL, seeds=8)
    static, same_budget, dynamic = batch["utility"].mean(axis=1)
    assert same_budget < 0.9 < 0.95 < min(static, dynamic)
    static_bill, _, dynamic_bill = batch["mean_tax_bill"].mean(axis=1)
    assert dynamic_bill < static_bill


def test_with_room_to_spare_the_aimed_tax_wins_and_leaves_the_groups_apart():
    taxes = {"policy": "static", "alpha": 0.3}, {"alpha": 0.3}, {"alpha": 1}
    batch = runs(*taxes, groups=2, density=0.6)
    static, dynamic, full_rate = batch["utility"].mean(axis=1)
    assert static < 0.9 < dynamic
    assert full_rate > 0.95
    assert apart(batch).min() > 0.5


def test_with_a_small_minority_the_tax_costs_much_and_lowers_its_utility():
    batch = runs({"alpha": 0}, {"alpha": 0.3}, **FULL, group_share=0.2, seeds=3)
    untaxed, taxed = batch["utility"].mean(axis=1)
    assert taxed == pytest.approx(untaxed, abs=0.005)
    assert batch["mean_tax_bill"][1].mean() > 0.3
    density = batch["group_residents"][..., 0] / 100
    untaxed, taxed = np.average(4 * density * (1 - density), weights=density, axis=(1, 2))
    assert taxed < untaxed - 0.02


def test_a_split_city_takes_a_higher_tax_than_a_mixed_one():
    taxes = [{"tax_start": 0}, {"tax_start": 40}, {"tax_start": 40, "alpha": 1}]
    batch = runs(*taxes, **FULL, policy="static", alpha=0.3, steps=160, seeds=3)
    prevented, too_late, cured = apart(batch)
    assert max(prevented, cured) < 0.25 < 0.4 < too_late


def test_a_weak_tax_can_be_lifted_where_a_strong_one_cannot():
    batch = runs({"alpha": 0.15}, {"alpha": 0.5}, **FULL, policy="static", tax_end=20, steps=160)
    weak, strong = apart(batch)
    assert weak < 0.4 < 0.7 < strong
    is_mixed = batch["group_residents"][0].min(axis=-1) > 30
    assert np.all(batch["residents"][0][is_mixed] >= 99)  # so nobody can move in
    assert is_mixed.sum(axis=1).min() >= 15


def test_the_cheapest_tax_found_keeps_two_groups_mixed():
    batch = runs({"alpha": 0.249, "alpha_center": 0.506}, **FULL, seeds=20)
    assert apart(batch) < 0.25
    assert batch["mean_tax_bill"].mean() < 0.015


SHARES = FULL | {"utility_of": "share", "policy": "static", "trials_per_cell": 4}


def test_small_blocks_tip_at_a_threshold_that_large_ones_bear():
    mild = SHARES | {"utility_shape": "step", "wanted": 0.3, "seeds": 3}
    small, large = (apart(runs({"alpha": 0}, **mild, capacity=cells)) for cells in (10, 100))
    assert large < 0.2 < 0.6 < small


def test_under_a_threshold_a_flat_tax_prevents_sorting_and_no_tax_cures_it():
    choosy = SHARES | {"utility_shape": "step", "wanted": 0.4, "capacity": 25, "seeds": 3}
    flat, aimed = apart(runs({}, {"policy": "dynamic"}, **choosy, alpha=0.05))
    assert flat < 0.3 < 0.8 < aimed
    assert apart(runs({"alpha": 1}, **choosy, start_density=0.9)) > 0.9


def test_a_liking_for_a_mix_sorts_a_city_only_if_the_majority_is_the_second_choice():
    tents = {"utility_full": 0}, {"utility_full": 0.75}
    even, lopsided = apart(runs(*tents, **SHARES, utility_shape="tent", alpha=0, seeds=3))
    assert even < 0.1 < 0.9 < lopsided


def test_at_a_density_of_04_a_high_tax_keeps_too_many_blocks_open():
    batch = runs({"alpha": 0.35}, {"alpha": 1}, policy="static", density=0.4, seeds=3)
    best, full_rate = batch["utility"].mean(axis=1)
    assert np.all(batch["residents"][1] > 10)
    assert full_rate == pytest.approx(4 * 0.4 * 0.6, abs=0.001)
    assert min(best, equilibrium(Model(policy="static", density=0.4, alpha=1)).utility) > 0.99


def test_a_moving_cost_takes_away_most_of_the_aimed_taxs_advantage():
    taxes = {"alpha": 0.1}, {"alpha": 0.2}, {"alpha": 0.35}, {"alpha": 0.5, "policy": "static"}
    papers, doubled, enough, static = utilities(*taxes, moving_cost=0.1, seeds=20)
    assert papers == pytest.approx(0.78, abs=0.03)
    assert doubled < 0.9 < min(enough, static)


def test_a_moving_cost_prevents_most_sorting_in_a_full_city():
    free, costly = apart(runs({}, {"moving_cost": 0.1}, **FULL, alpha=0))
    assert costly < 0.45 < 0.75 < free


def test_a_small_minority_receives_what_looks_like_its_bill():
    batch = runs({"alpha": 0.3}, **FULL, group_share=0.2, seeds=3)
    assert batch["group_paid"][0].mean(axis=0) == pytest.approx([0, 0.45], abs=0.01)
    assert batch["group_received"][0].mean(axis=0) == pytest.approx([0.17, 0], abs=0.01)


MILD = SHARES | {"utility_shape": "step", "wanted": 0.4, "alpha": 0, "trials_per_cell": 20}
STAYING = MILD | {"moving_cost": 0.1}


def test_a_mild_threshold_sorts_large_blocks_only_if_content_residents_move():
    wander, stay = apart(runs({}, {"moving_cost": 0.1}, **MILD))
    assert stay < 0.2 < 0.6 < wander
    untaxed, taxed = apart(runs({}, {"alpha": 0.05}, **STAYING, turnover=1, seeds=20))
    assert 0.25 < taxed < untaxed < 0.5
    assert apart(runs({"alpha": 1}, **STAYING, turnover=1, steps=400, seeds=3)) > 0.95


@pytest.mark.parametrize("capacity", [25, 100])
def test_a_subsidy_cures_a_sorted_city_and_a_quota_needs_turnover(capacity):
    city = STAYING | {"start_density": 0.9, "capacity": capacity}
    policies = {"alpha": 1}, {"quota": 0.1}, {"subsidy": 6}, {"subsidy": 3}
    batch = runs(*policies, **city)
    tax, quota, subsidy, half_measure = apart(batch)
    assert subsidy < 0.1 < 0.95 < min(tax, quota)
    assert half_measure == pytest.approx(1 / 3, abs=0.06)
    assert batch["utility"][3].mean() < 0.75
    assert batch["mean_received"][3].mean() > batch["mean_received"][2].mean()
    tax, quota, subsidy, _ = apart(runs(*policies, **city, turnover=1))
    assert max(quota, subsidy) < 0.15 < 0.95 < tax


@pytest.mark.parametrize("capacity", [25, 100])
def test_a_lifted_cure_lasts_only_without_turnover(capacity):
    city = STAYING | {"start_density": 0.9, "capacity": capacity, "tax_end": 40, "steps": 80}
    stayed, left = (apart(runs({"subsidy": 6}, **city, turnover=share)) for share in (0, 1))
    assert stayed < 0.2 < 0.25 < left


def test_districts_need_nearby_and_a_large_subsidy_can_backfire_in_them():
    city = STAYING | {"blocks": 100, "capacity": 25, "trials_per_cell": 4, "wanted": 0.45}
    city |= {"turnover": 1, "steps": 80, "tax_start": 40, "seeds": 3}
    cases = [{"nearby": 0}, {"nearby": 0.17}]
    cases += [{"nearby": 0.17, "subsidy": 6}, {"nearby": 1, "subsidy": 6}]
    batch = runs(*cases, {"nearby": 1, "quota": 0.05}, **city)
    scattered, districts, _, alternating, _ = (
        np.mean([moran(counts) for counts in by_seed]) for by_seed in batch["group_residents"]
    )
    assert alternating < -0.3 < -0.15 < scattered < 0.15 < 0.45 < districts
    *untouched, cured, backfired, with_quota = apart(batch)
    assert max(cured, with_quota) < 0.25 < 0.8 < min(*untouched, backfired)
