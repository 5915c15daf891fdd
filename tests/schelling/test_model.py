import numpy as np
import pytest

from schelling import City, Model, SettingError


def test_the_defaults_are_the_papers_city():
    model = Model()
    assert (model.cells, model.population, model.movers, model.duration) == (2500, 750, 75, 40)


def test_nearest_rounds_halves_up_despite_float_error():
    assert Model(blocks=1, capacity=50, density=0.29).population == 15
    assert Model(blocks=1, capacity=100, density=0.5, move_rate=0.29).movers == 15
    assert Model(move_rate=1e-5).movers == 1


@pytest.mark.parametrize(("rate", "steps"), [(0.3, 14), (1 / 3, 12), (1 / 49, 196), (1, 4)])
def test_the_default_number_of_steps(rate, steps):
    assert Model(move_rate=rate).duration == steps


def test_trials_per_cell_scale_with_the_city():
    assert Model(trials_per_cell=20).trials_per_step == Model().trials_per_step == 50_000
    assert Model(trials_per_cell=20, blocks=100).trials_per_step == 200_000
    assert Model(trials_per_cell=0.29, city=City((20, 30))).trials_per_step == 15
    assert Model(trials_per_cell=1e-9).trials_per_step == 1


def test_capacities_spread_evenly_with_halves_away_from_zero():
    assert Model(blocks=5, capacity=10, capacity_spread=0.5).capacities.tolist() == [
        5,
        7,
        10,
        13,
        15,
    ]


def test_values_take_one_canonical_form():
    loose = Model(
        policy=" Static", trials="5e4", alpha=0.1 * 3, density=np.float32(0.1), blocks=25.0
    )
    assert loose == Model(policy="static", alpha=0.3, density=0.1)
    assert Model(alpha=1 / 3).alpha == 1 / 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alpha": 1.5}, r"model.alpha=1.5 .* \[0, 1\]"),
        ({"alpha": True}, "model.alpha=True"),
        ({"alpha": "0,5"}, "Write a decimal as 0.5"),
        ({"temperature": float("nan")}, "model.temperature=nan"),
        ({"temperature": "1e999"}, "model.temperature"),
        ({"trials": 2.5}, "whole number"),
        ({"policy": "dinamic"}, "Did you mean dynamic"),
        ({"density": 0.0001}, "at least one resident"),
        ({"density": 0.9999}, "one vacant cell"),
        ({"move_rate": 1e-300}, "steps, the limit"),
        ({"blocks": 10**6, "capacity": 10**6}, "the limit is 100,000,000"),
        ({"capacity_spread": 0.5, "blocks": 1}, "one block"),
        ({"capacity_spread": 0.5, "city": City((5, 6))}, "a city file"),
        ({"capacity_spread": 0.96, "capacity": 10}, "leaves a block no cell"),
        ({"city": City((5, 6), (0, 0))}, "model.city puts 0 residents"),
        ({"utility_shape": "no_such_module.u"}, "No module named"),
        ({"utility_shape": "math.pi"}, "not a function"),
        ({"utility_shape": "math.sqrt"}, "when given a NumPy array"),
        ({"utility_shape": np.log}, r"log\(0\) is -inf"),
        ({"utility_shape": lambda rho: 1.0}, "one real number for each"),
        ({"utility_shape": lambda rho: rho + 1j}, "one real number for each"),
        ({"utility_shape": lambda rho: rho / rho.max()}, "its own argument alone"),
        ({"policy": lambda x: 2 / (1 + x * x)}, r"f\(0\) = 1"),
        ({"trials_per_cell": 20, "trials": 100}, "sets the number of trials twice"),
        ({"trials_per_cell": 0}, "model.trials_per_cell=0"),
        ({"tax_start": -1}, "model.tax_start=-1"),
        ({"tax_end": 2.5}, "model.tax_end=2.5"),
        ({"policy": np.cos}, "must fall with"),
        ({"policy": lambda x: 0.5 + 0.5 / (1 + x * x)}, "must fall to 0"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(SettingError, match=message):
        Model(**settings)
