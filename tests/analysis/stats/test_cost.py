import numpy as np
import xarray as xr

import analysis
from analysis.stats.cost import run_costs
from schelling.cost import COSTS
from tests.analysis.stats.test_distributions import same


def test_the_cost_of_a_policy_against_a_plain_sum(sweep, tmp_path):
    def hump(rho):
        return np.sin(3 * rho)

    axes = {"utility_shape": ["quadratic", hump], "capacity_spread": [0, 0.5], "blocks": [3, 4]}
    sweep(tmp_path / "s.zarr", **axes)
    sweep(tmp_path / "s.zarr", seeds=[5], **axes | {"blocks": 3})
    data = analysis.open_store(tmp_path / "s.zarr")
    bill, faced = analysis.tax_bill(data).compute(), analysis.alpha_faced(data).compute()
    index = {"utility_shape": 1, "capacity_spread": 1, "blocks": 0, "seed": 1, "time": 2}
    run = data.isel(index).dropna("block").compute()
    n, alpha, size = run.residents_history, run.alpha_history, run.block_capacity
    effect = (n - 1) * (hump(n / size) - hump((n - 1) / size))
    same(bill.isel(index), (n * alpha * abs(effect)).sum() / n.sum())
    same(faced.isel(index), (n * alpha).sum() / n.sum())
    assert (bill.notnull() == (data.done & (data.time < 3))).all()


def test_the_cost_at_the_papers_settings_matches_the_separate_implementation(sweep):
    """Its figures have two decimals, and 20 seeds here add an error of about 0.003."""
    paper = {"blocks": 25, "capacity": 100, "trials": 50_000, "steps": None, "temperature": 0.01}
    data = sweep(seeds=20, policy=["static", "dynamic"], alpha=[0.1, 0.5], **paper)
    bill, faced = (
        f(data).mean(["time", "seed"]) for f in (analysis.tax_bill, analysis.alpha_faced)
    )
    costs = [bill.loc["static", 0.5], bill.loc["dynamic", 0.1], faced.loc["dynamic", 0.1]]
    np.testing.assert_allclose(costs, [0.25, 0.08, 0.19], atol=0.015)


def test_an_old_stores_costs_come_from_its_histories(sweep):
    data = sweep(steps=[2, 4], tax_start=1, capacity_spread=0.5, blocks=[3, 4]).load()
    xr.testing.assert_allclose(run_costs(data.drop_vars(COSTS)), run_costs(data))
