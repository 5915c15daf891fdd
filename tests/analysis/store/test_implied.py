"""What utility_table cannot tell: a subsidy's payments, and what residents see nearby."""

import pytest
import xarray as xr

import analysis
from tests.stores import command, fill

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    store = tmp_path_factory.mktemp("policies") / "s.zarr"
    axes = {"groups": [1, 2], "subsidy": [0, 2], "nearby": [0, 0.5], "steps": [0, 3]}
    fill(store, **axes, density=0.6, alpha=0.3, quota=0.2, turnover=0.5, seeds=1)
    return store


@pytest.fixture(scope="module")
def stored(path):
    return analysis.open_store(path, lazy=False).load()


def test_a_sound_store_passes_the_check(path, stored):
    assert command("check", path) == 0
    has_table = stored.utility_table.notnull().any(["block_size", "occupancy"])
    assert has_table.values.tolist() == [True, False]


def test_the_whole_citys_bill_includes_the_subsidy(stored):
    bills = analysis.tax_bill(stored).sel(steps=3).mean("time")
    xr.testing.assert_allclose(bills.variable, stored.mean_tax_bill.sel(steps=3).variable)
    assert analysis.tax_bill(stored.sel(time=3)).isnull().all()


@pytest.mark.parametrize("drop", [False, True])
def test_the_bill_of_some_blocks_is_refused_with_a_subsidy(stored, drop):
    some = stored.sel(nearby=0).isel(block=[0, 1])
    with pytest.raises(ValueError, match="With a subsidy"):
        analysis.tax_bill(some.sel(subsidy=2, drop=drop))
    assert analysis.tax_bill(some.sel(subsidy=0, steps=3, time=0)).notnull().all()
    assert analysis.group_utility(some.sel(subsidy=2, groups=2)).notnull().all()


@pytest.mark.parametrize("measure", [analysis.tax_bill, analysis.group_utility])
def test_some_blocks_are_refused_where_residents_look_beyond_them(stored, measure):
    with pytest.raises(ValueError, match="only for the whole city"):
        measure(stored.sel(subsidy=0).isel(block=[0, 1]))
