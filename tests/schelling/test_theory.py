import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from schelling import City, Model, SettingError, equilibrium, large_city_density
from tests.verification import master
from tests.verification.cases import CASES, skewed

STATIC = Model(policy="static")


@pytest.mark.parametrize(
    ("blocks", "capacity", "density", "alpha", "temperature", "exact"),
    [
        (4, 9, 0.33, 0.3, 0.2, "0.936606"),
        (6, 12, 0.25, 0, 0.15, "0.933182"),
        (5, 20, 0.42, 0.7, 0.3, "0.962900"),
        (25, 100, 0.3, 0, 0.01, "0.7497"),
        (25, 100, 0.3, 0.1, 0.01, "0.8675"),
        (25, 100, 0.3, 0.15, 0.01, "0.9372"),
        (25, 100, 0.3, 0.5, 0.01, "0.9947"),
    ],
)
def test_known_values_to_their_last_digit(blocks, capacity, density, alpha, temperature, exact):
    city = {"blocks": blocks, "capacity": capacity, "density": density}
    computed = equilibrium(replace(STATIC, **city, alpha=alpha, temperature=temperature))
    assert f"{computed.utility:.{len(exact) - 2}f}" == exact


@pytest.mark.parametrize("sizes", [(3, 7, 3, 5), (9,), (2, 9), (1, 1, 1, 1, 6)])
@pytest.mark.parametrize("population", [1, 4, 8])
def test_the_convolution_equals_a_sum_over_every_state(sizes, population):
    model = replace(STATIC, city=City(sizes), density=population / sum(sizes))
    model = replace(model, utility_shape=skewed, alpha=0.3, temperature=0.2)
    law, mean = np.zeros((len(sizes), max(sizes) + 1)), 0
    for state in itertools.product(*(range(size + 1) for size in sizes)):
        if sum(state) == population:
            blocks = list(zip(state, sizes, strict=True))
            total = sum(n * skewed(n / h) for n, h in blocks)
            link = sum(skewed(k / h) for n, h in blocks for k in range(1, n + 1))
            weight = math.prod(map(math.comb, sizes, state)) * math.exp(
                (0.3 * total + 0.7 * link) / 0.2
            )
            law[range(len(sizes)), state] += weight
            mean += weight * total / population
    computed = equilibrium(model)
    assert computed.law == pytest.approx(law / law[0].sum())
    assert computed.utility == pytest.approx(mean / law[0].sum())


def test_the_master_equation_tends_to_the_stationary_law():
    case = replace(CASES["T = 0, with ties"], temperature=0.5, steps=40)
    first = np.zeros(6)
    for state, p in master.final_law(case).items():
        first[state[0]] += p
    assert first == pytest.approx(equilibrium(case.model).law[0], abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "full", "alpha"),
    [
        ("quadratic", 0, 0),
        ("quadratic", 0, 0.4),
        ("tent", 0, 0.1),
        ("tent", 0.5, 0.2),
        ("tent", 0.5, 0.6),
        ("tent", 1, 0.2),
    ],
)
def test_a_large_cold_city_tends_to_the_limit(shape, full, alpha):
    model = replace(STATIC, utility_shape=shape, utility_full=full, alpha=alpha)
    law = equilibrium(replace(model, blocks=100, temperature=1e-4)).law[0]
    assert np.average(np.arange(11, 101), weights=law[11:]) / 100 == pytest.approx(
        large_city_density(model), abs=0.02
    )


def test_overcrowding_ends_where_grauwin_et_al_say():
    tent = replace(STATIC, utility_shape="tent", utility_full=0.25)
    assert large_city_density(replace(tent, alpha=0.4)) == 0.5
    assert 0.5 < large_city_density(replace(tent, alpha=0.399)) < 0.501
    assert large_city_density(replace(tent, density=0.9)) == 0.9


@pytest.mark.parametrize("change", [{"policy": "dynamic"}, {"altruists": 0.1}, {"temperature": 0}])
def test_models_with_no_exact_law_are_refused(change):
    with pytest.raises(SettingError, match="needs policy=static"):
        equilibrium(replace(STATIC, **change))


@pytest.mark.parametrize("theory", [equilibrium, large_city_density])
@pytest.mark.parametrize("window", [{"tax_start": 1}, {"tax_end": 0}, {"tax_end": 1000}])
def test_a_tax_window_is_refused(theory, window):
    with pytest.raises(SettingError, match="needs a steady tax"):
        theory(replace(STATIC, **window))
