"""The moving cost, turnover, the subsidy and the quota. `tests/verification` checks their laws."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from schelling import City, Model, SettingError, equilibrium, large_city_density, simulate
from schelling.engines import STREAMS
from schelling.simulation import simulate_batch
from schelling.theory import WITHOUT_A_LAW

engines = pytest.mark.parametrize("engine", STREAMS)
SORTED = Model(
    city=City((10, 10, 10), groups={"few": (6, 0, 0), "many": (0, 7, 7)}),
    utility_of="share",
    utility_shape="step",
    wanted=0.4,
    alpha=0,
    moving_cost=0.1,
    temperature=0,
    move_rate=1,
    trials=100,
    steps=4,
)


@engines
def test_content_residents_stay_unless_they_must_move(engine):
    assert simulate(SORTED, engine=engine).relocated == 0
    assert simulate(replace(SORTED, turnover=1, trials=1), engine=engine).relocated > 0


@engines
def test_an_altruist_bears_the_moving_cost_too(engine):
    assert simulate(replace(SORTED, altruists=1), engine=engine).relocated == 0


@engines
def test_a_subsidy_acts_and_is_paid_only_between_its_dates(engine):
    run = simulate(replace(SORTED, subsidy=50, tax_start=1, tax_end=3), engine=engine)
    n = run.group_residents_history
    assert (n[1] == n[0]).all()
    assert (n[2] != n[1]).any()
    shares = n / n.sum(axis=-1, keepdims=True).clip(1)
    received = (n * 50 * np.maximum(0, 1 - shares / [0.3, 0.7]))[1:3].sum(axis=(0, 1)) / 4
    assert received.sum() > 0
    assert run.group_received == pytest.approx(received / [6, 14])
    assert run.mean_tax_bill == pytest.approx(received.sum() / 20)
    assert run.tax_bill_history[[0, 3]].tolist() == [0, 0]
    assert run.mean_paid == 0


@engines
@pytest.mark.parametrize("shape", ["quadratic", lambda x: x], ids=["named", "the user's"])
def test_a_quota_on_one_group_limits_occupancy_even_for_those_who_must_move(engine, shape):
    model = Model(blocks=5, capacity=10, start_density=0.3, utility_shape=shape, quota=0.1)
    model = replace(model, turnover=1, move_rate=1, trials=100, steps=10)
    assert simulate(model, engine=engine).residents_history.max() == 4


@engines
def test_a_quota_never_bars_an_empty_block(engine):
    model = Model(city=City((2, 2, 2), (1, 0, 0)), quota=0, turnover=1, trials=1, steps=20)
    assert simulate(model, engine=engine).residents_history.any(axis=0).all()


def test_what_is_paid_and_what_is_received_add_up_to_the_bill():
    model = Model(blocks=6, capacity=20, density=0.8, groups=2, group_share=0.2, trials=300)
    run = simulate(replace(model, policy="static", alpha=0.3, steps=5))
    n = run.group_residents_history[:-1]
    e = (n - 1) * (4 * n / 20 * (1 - n / 20) - 4 * (n - 1) / 20 * (1 - (n - 1) / 20))
    sizes = np.array(model.group_sizes)
    for amounts, sign in (run.group_paid, -1), (run.group_received, 1):
        assert amounts == pytest.approx((n * 0.3 * np.maximum(0, sign * e)).sum((0, 1)) / 5 / sizes)
    assert run.mean_paid == pytest.approx(run.group_paid @ sizes / sizes.sum())
    assert run.mean_paid + run.mean_received == pytest.approx(run.mean_tax_bill)
    moved = np.abs(run.group_residents - n[0]).sum(axis=0) / 2
    assert run.group_relocated == pytest.approx(moved / sizes)
    assert run.relocated == pytest.approx(moved.sum() / sizes.sum())


def test_with_no_steps_nothing_is_paid_and_nobody_has_moved():
    run = simulate(replace(SORTED, steps=0, subsidy=1))
    assert np.isnan([run.mean_paid, run.mean_received, *run.group_paid]).all()
    assert run.relocated == 0


@engines
def test_a_run_is_the_same_alone_or_beside_other_incentives(engine):
    variants = [{"moving_cost": 0}, {}, {"subsidy": 3}, {"subsidy": 3, "tax_end": 1}, {"quota": 0}]
    common = replace(SORTED, turnover=0.5, altruists=0.2, temperature=0.1)
    batch = [replace(common, **variant) for variant in variants]
    together = simulate_batch(batch, [3, 4], engine, "history")
    for lane, model in enumerate(batch):
        for name, alone in asdict(simulate(model, seed=4, engine=engine)).items():
            np.testing.assert_array_equal(together[name][1, lane], alone)


@pytest.mark.parametrize("name", WITHOUT_A_LAW)
def test_bad_values_and_exact_results_are_refused(name):
    for value in -0.1, 101:
        with pytest.raises(SettingError, match=f"model.{name}={value} is not allowed"):
            Model(**{name: value})
    for exact in equilibrium, large_city_density:
        with pytest.raises(SettingError, match=f"does not hold with {name}=0.5"):
            exact(Model(policy="static", **{name: 0.5}))
