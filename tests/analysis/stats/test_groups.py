"""The measures of groups, on made-up cities with known answers and against plain sums."""

import math

import numpy as np
import pytest
import xarray as xr

import analysis
from analysis.stats.cost import run_costs
from analysis.stats.measures import MEASURES, available
from analysis.store.opening import open_store
from schelling.cost import COSTS
from tests.stores import fill

nan = np.nan
CITIES = {
    "mixed": [[2, 4, nan], [1, 2, nan], [0, 0, nan]],
    "apart": [[3, 0, nan], [0, 5, nan], [0, 1, nan]],
    "between": [[3, 1, nan], [1, 3, nan], [nan] * 3],
    "three": [[2, 1, 0], [0, 1, 1], [0, 0, 3]],
    "one": [[4, nan, nan], [2, nan, nan], [0, nan, nan]],
    "unfinished": [[1, 2, nan], [2, 1, nan], [0, 0, nan]],
}


def entropy(*shares):
    return -sum(share * math.log(share) for share in shares)


@pytest.mark.parametrize("chunks", [None, 2])
def test_the_indices_with_padding_and_empty_blocks(chunks):
    counts = ("seed", "block", "group"), list(CITIES.values())
    data = xr.Dataset({"group_residents": counts, "done": ("seed", [True] * 5 + [False])})
    indices = analysis.segregation(data.chunk(chunks) if chunks else data).compute()
    three = 1 - (3 * entropy(2 / 3, 1 / 3) + 2 * math.log(2)) / (8 * entropy(1 / 4, 1 / 4, 1 / 2))
    expected = {
        "group_dissimilarity": [0, 1, 0.5, 0.7, nan, nan],
        "theil": [0, 1, 1 - entropy(1 / 4, 3 / 4) / math.log(2), three, nan, nan],
        "isolation": [
            *([1 / 3, 2 / 3, nan], [1, 1, nan], [5 / 8, 5 / 8, nan], [2 / 3, 5 / 12, 7 / 8]),
            *([nan] * 3, [nan] * 3),
        ],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(indices[name], values, atol=1e-12)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """One, two and three groups, in cities of two sizes with unequal blocks and two utilities."""
    store = tmp_path_factory.mktemp("groups") / "s.zarr"
    axes = {"groups": [1, 2, 3], "blocks": [3, 4], "utility_shape": ["quadratic", "tent"]}
    fill(store, **axes, steps=[2, 3], density=0.7, capacity_spread=0.4, alpha=0.3)
    return open_store(store, lazy=False).load()


def test_a_lazy_store_gives_the_same(swept):
    for function in (analysis.group_utility, analysis.tax_bill):
        result = function(swept.chunk(block=3))
        assert result.chunks
        xr.testing.assert_allclose(result, function(swept))


def test_the_stored_utilities_and_bills_are_those_of_the_table(swept):
    older = swept.drop_vars([name for name in swept if "group_u" in name or "bill" in name])
    for function in (analysis.group_utility, analysis.tax_bill):
        xr.testing.assert_allclose(function(older), function(swept.drop_vars("utility_table")))


@pytest.mark.parametrize("name", ["theil", "worst_group_utility", "largest_density"])
def test_a_measures_history_ends_with_its_run(swept, name):
    history = MEASURES[name].history(swept).sel(steps=2)
    final = MEASURES[name].of(swept).sel(steps=2)
    xr.testing.assert_allclose(history.sel(time=2, drop=True), final)
    assert history.sel(time=3).isnull().all()
    assert MEASURES["mean_tax_bill"].history(swept) is None


def test_each_groups_utility_adds_up_to_the_citys(swept):
    for history, suffix in (False, ""), (True, "_history"):
        sizes = swept[f"group_residents{suffix}"].sum("block", min_count=1)
        utility = analysis.group_utility(swept, history=history)
        mean = (utility * sizes).sum("group", min_count=1) / sizes.sum("group", min_count=1)
        xr.testing.assert_allclose(mean, swept[f"utility{suffix}"])
        assert (utility.notnull() == sizes.notnull()).all()
    at_a_time = analysis.group_utility(swept.sel(time=1))
    xr.testing.assert_equal(at_a_time, utility.sel(time=1))


def test_the_worst_off_group_is_the_city_with_one_group(swept):
    worst, each = MEASURES["worst_group_utility"].of(swept), analysis.group_utility(swept)
    assert worst.sel(groups=1).equals(swept.utility.sel(groups=1))
    assert worst.sel(groups=3).equals(each.sel(groups=3).min("group"))


def test_the_costs_by_step_sum_over_pairs(swept):
    xr.testing.assert_allclose(run_costs(swept.drop_vars(COSTS)), run_costs(swept))


def test_a_selected_group_pays_its_own_bill(swept):
    runs = swept.sel(groups=2)
    sizes = runs.group_residents.sum("block")
    bills = [analysis.tax_bill(runs.sel(group=g)) * sizes.sel(group=g) for g in (0, 1)]
    xr.testing.assert_allclose(sum(bills) / sizes.sum("group"), analysis.tax_bill(runs))


def test_groups_whose_counts_were_dropped_are_not_taken_for_one(swept):
    for function in (analysis.group_utility, analysis.tax_bill, analysis.alpha_faced):
        with pytest.raises(ValueError, match="no group_residents"):
            function(swept.drop_dims("group"))


def test_a_store_without_groups_has_one(store):
    fill(store)
    runs = open_store(store)
    utility = analysis.group_utility(runs)
    assert utility.group.values.tolist() == [0]
    xr.testing.assert_allclose(utility.sel(group=0, drop=True), runs.utility)
    assert not analysis.segregation(runs, history=True).to_dataarray().count()
    assert not {"theil", "worst_group_utility"} & set(available(runs))


@pytest.mark.parametrize("theory", [analysis.equilibrium, analysis.large_city_limit])
def test_theory_does_not_answer_for_groups(swept, theory):
    with pytest.warns(UserWarning, match="one group"):
        utility = theory(swept.isel(blocks=1, utility_shape=0)).utility
    assert utility.notnull().values.ravel().tolist() == [True, False, False]


@pytest.mark.parametrize("name", MEASURES)
def test_a_measure_needs_only_what_it_declares_and_stays_within_its_values(swept, name):
    measure, runs = MEASURES[name], swept.compute()
    values = measure.of(runs[[*measure.reads, "done"]])
    assert (name in available(runs)) != measure.needs_places  # nobody here looks beyond a block
    assert values.dims == runs.utility.dims
    assert (values.notnull() == (runs.groups > measure.needs_groups)).all()
    assert measure.lowest <= values.min() <= values.max() <= measure.highest
