"""Preferences, set starts, fading taxes and vacancies. `tests/verification` checks the moves."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from schelling import City, Model, SettingError, equilibrium, large_city_density, simulate
from schelling.engines import STREAMS
from schelling.preferences import Preferences
from tests.verification import chain
from tests.verification.cases import CASES, MORE_PREFERENCES, Case, parabola, wary

TINY = Model(blocks=4, capacity=10, density=0.5, trials=40, steps=5)
X = np.array([0, 0.15, 0.3, 0.65, 1])


@pytest.mark.parametrize(
    ("settings", "values"),
    [
        ({}, [1 - 9 / 49, 1 - 2.25 / 49, 1, 0.75, 0]),
        ({"utility_shape": "tent", "utility_full": 0.2}, [0, 0.5, 1, 0.6, 0.2]),
        ({"utility_shape": "tent", "wanted": 1}, X),
        ({"utility_shape": "step"}, [0, 0, 1, 1, 1]),
    ],
)
def test_the_shapes_peak_where_they_are_wanted(settings, values):
    curves = Model(**{"wanted": 0.3} | settings).preferences.curve(X)
    assert curves[:, 0] == pytest.approx(values)


def test_the_defaults_are_the_papers_to_the_last_bit():
    x = np.arange(98) / 97
    assert (Model().preferences.table(97) == 4 * x * (1 - x)).all()
    tent = Model(utility_shape="tent", utility_full=0.3).preferences.table(97)
    assert (tent == np.where(x <= 0.5, 2 * x, 0.3 + 2 * (1 - 0.3) * (1 - x))).all()


def test_a_step_allows_for_float_error():
    step = Preferences.of({"utility_shape": "step", "wanted": 0.1 * 3}, 1)
    assert step.table(10).tolist() == [0] * 3 + [1] * 8


@pytest.mark.parametrize(
    "settings", [{"utility_of": "share"}, {"first_liking": 1}, {"first_wanted": 0.2}]
)
def test_preferences_that_no_one_table_describes_have_none(settings):
    assert Model(groups=2, **settings).preferences.table(10) is None


@pytest.mark.parametrize("engine", STREAMS)
@pytest.mark.parametrize("name", [*MORE_PREFERENCES, "two groups"])
def test_utilities_and_bills_are_sums_over_residents(name, engine):
    case = replace((MORE_PREFERENCES | CASES)[name], trials=30)
    run, groups = simulate(case.model, engine=engine), case.groups
    for time, counts in enumerate(run.group_residents_history.reshape(case.steps + 1, -1).tolist()):
        utility, bill = np.zeros((2, groups))
        for pair in np.flatnonzero(counts):
            without = [n - (other == pair) for other, n in enumerate(counts)]
            effect = case.total(counts) - case.u(counts, pair) - case.total(without)
            alpha = run.group_alpha_history[time].flat[pair]
            utility[pair % groups] += counts[pair] * case.u(counts, pair)
            bill[pair % groups] += counts[pair] * alpha * abs(effect)
        close = {"abs": 1e-12, "nan_ok": True}
        assert run.group_utility_history[time] == pytest.approx(utility / case.sizes, **close)
        assert run.utility_history[time] == pytest.approx(utility.sum() / case.population, **close)
        assert run.group_tax_bill_history[time] == pytest.approx(bill / case.sizes, **close)
        assert run.tax_bill_history[time] == pytest.approx(bill.sum() / case.population, **close)
    assert (run.group_utility == run.group_utility_history[-1]).all()
    assert run.mean_tax_bill == pytest.approx(run.tax_bill_history[:-1].mean())


def test_a_named_shape_needs_no_table_of_two_counts():
    small = Model(blocks=2, groups=2, utility_of="share", utility_shape="step", trials=9, steps=1)
    simulate(replace(small, blocks=3))  # compiles
    tracemalloc.start()
    simulate(replace(small, capacity=20_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * 2 * 20_000


@pytest.mark.parametrize(
    "settings", [{"utility_shape": wary}, {"utility_shape": np.sqrt, "liking": 1}]
)
def test_a_users_function_past_the_limit_is_refused_at_once(settings):
    with pytest.raises(SettingError, match="the limit is 10,000,000"):
        Model(groups=2, capacity=3000, **settings)


@pytest.mark.parametrize("engine", STREAMS)
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda own, others, group: own * (1, 2)[group], "IndexError.*group=2"),
        (lambda own, others, group: own / others, "not a finite number"),
        (lambda own, others, group: own / (group - 1), r", 1\) is inf"),
        (lambda own, others, group: own - own.mean(), "its own argument alone"),
    ],
)
def test_a_users_utility_that_fails_is_refused(function, message, engine):
    with pytest.raises(SettingError, match=message):
        simulate(replace(TINY, groups=3, steps=0, utility_shape=function), engine=engine)


def test_the_equilibrium_serves_one_group_at_any_wanted_density():
    settings = {"policy": "static", "move_rate": 1, "wanted": 0.9, "first_wanted": 0.3, "liking": 2}
    case = Case(settings, movers=6, sizes=(6,), utility=lambda rho: parabola(rho, 0.3))
    assert equilibrium(case.model).utility == pytest.approx(chain.group_utilities(case)[0])


@pytest.mark.parametrize(
    ("result", "settings"),
    [
        *((result, {"utility_of": "share"}) for result in (equilibrium, large_city_density)),
        *((result, {"alpha_final": 0}) for result in (equilibrium, large_city_density)),
        (large_city_density, {"wanted": 0.4}),
        (large_city_density, {"utility_shape": "step"}),
    ],
)
def test_an_exact_result_that_does_not_hold_is_refused(result, settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        result(replace(TINY, policy="static", **settings))


def test_a_set_start_fills_the_blocks_in_order_and_group_by_group():
    run = simulate(replace(TINY, groups=2, start_density=0.75))
    assert run.group_residents_history[0].tolist() == [[8, 0], [2, 6], [0, 4], [0, 0]]
    unequal = replace(TINY, city=City((4, 20, 16)), start_density=0.6)
    assert simulate(unequal).residents_history[0].tolist() == [2, 12, 6]


def test_a_start_with_no_room_is_refused_with_the_least_that_has():
    with pytest.raises(SettingError, match=r"room for 16 residents.* at least 0\.45\.$"):
        replace(TINY, start_density=0.44)
    assert replace(TINY, start_density=0.45).start.ravel().tolist() == [5] * 4
    with pytest.raises(SettingError, match="since they are its start"):
        replace(TINY, city=City((9, 9), (4, 5)), start_density=0.9)


@pytest.mark.parametrize("policy", ["static", "dynamic", "triangle", "threshold"])
@pytest.mark.parametrize(
    ("window", "levels"),
    [
        ({}, [1, 0.75, 0.5, 0.25, 0]),
        ({"tax_start": 1, "tax_end": 4}, [0, 1, 0.5, 0, 0]),
        ({"tax_start": 2, "tax_end": 99}, [0, 0, 1, 0.5, 0]),
        ({"tax_start": 4}, [0, 0, 0, 0, 1]),
    ],
)
def test_a_tax_fades_over_the_taxed_steps_that_are_run(policy, window, levels):
    center = 0 if policy == "threshold" else 0.5
    model = replace(TINY, policy=policy, alpha=1, alpha_final=0, alpha_center=center, **window)
    alpha = simulate(model).alpha_history[:-1]
    assert alpha.mean(axis=1) == pytest.approx(levels, abs=1e-9)
    assert all(
        (rates == level).all() for rates, level in zip(alpha, levels, strict=True) if level % 1 == 0
    )


def test_a_tax_that_ends_where_it_starts_is_steady():
    steady, same = (simulate(replace(TINY, alpha=0.3, alpha_final=end)) for end in (None, 0.3))
    np.testing.assert_array_equal(steady.alpha_history, same.alpha_history)


def test_a_vacancy_gives_each_block_its_cells():
    counted = City(None, (104, 142, 99, 0, 9))
    assert Model(city=counted, vacancy=0.1).capacities.tolist() == [116, 158, 110, 1, 10]
    assert Model(city=City((50, 50), (7, 21)), vacancy=0.3).capacities.tolist() == [10, 30]
    with pytest.raises(SettingError, match=r"columns\.capacity.*model\.vacancy"):
        Model(city=counted)
    for city in None, City((5, 5)):
        with pytest.raises(SettingError, match="counts its residents"):
            Model(city=city, vacancy=0.1)
    with pytest.raises(SettingError, match=r"vacancy=0\.9999999999 gives .* the limit"):
        Model(city=counted, vacancy=1 - 1e-10)


@pytest.mark.parametrize(
    "function", [lambda x: max(x, 0.2), lambda own, others, group: max(own, 0.2)]
)
@pytest.mark.parametrize("record", ["history", "final"])
def test_a_function_of_single_numbers_works_once_it_is_vectorised(function, record):
    model = replace(TINY, groups=2, utility_shape=np.vectorize(function))
    on_arrays = replace(model, utility_shape=lambda x: np.maximum(x, 0.2))
    assert simulate(model, record=record).utility == simulate(on_arrays).utility
