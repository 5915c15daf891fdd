"""Holds the tuned loops to the plain one, run for run."""

import inspect
from dataclasses import replace
from unittest import mock

import numba
import numpy as np
import pytest

from schelling import City, Model, simulation
from schelling.engines import compiled, incentives, plain, tables


def random_batch(seed, with_incentives):
    """Models that share their draws. One alone takes the lone loop, and several the shared one."""
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    common = Model(
        city=City(tuple(rng.integers(3, 25, rng.integers(2, 8)).tolist())),
        density=rng.uniform(0.5, 0.85),
        groups=one_of(1, 2, 2, 3),
        altruists=one_of(0, 0, 0.3),
        turnover=one_of(0, 0.4, 1),
        move_rate=one_of(0.3, 1),
        temperature=one_of(0, 0.01, 0.2),
        utility_shape=one_of("quadratic", "tent", "step"),
        utility_of=one_of("density", "share"),
        trials=200,
        steps=4,
    )
    lanes = []
    for _ in range(one_of(1, 5)):
        settings = {
            "policy": one_of("static", "dynamic", "threshold"),
            "alpha": one_of(0, rng.random()),
            "wanted": one_of(0.5, 0.25, rng.uniform(0.1, 1)),
            "first_wanted": one_of(None, 0.3),
            "liking": one_of(0, 0, -0.5),
            "utility_full": one_of(0, 0.5),
            "tax_start": one_of(0, 1),
            "tax_end": one_of(None, 3),
        }
        if with_incentives:
            settings["moving_cost"] = one_of(0, 0.05)
            settings["subsidy"] = one_of(0, 0.3, 2)
            settings["quota"] = one_of(None, 0, 0.2)
        lanes.append(replace(common, **settings))
    return lanes


def is_alike(lanes):
    tuned = simulation.simulate_batch(lanes, [1, 2], "numba", "history")
    with mock.patch.object(simulation, "_engine", lambda *_: compiled.PlainEngine):
        stated = simulation.simulate_batch(lanes, [1, 2], "numba", "history")
    return all(np.array_equal(tuned[name], stated[name], equal_nan=True) for name in tuned)


def differing(batches, with_incentives):
    return [seed for seed in range(batches) if not is_alike(random_batch(seed, with_incentives))]


@pytest.mark.parametrize("with_incentives", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_tuned_loops_make_the_moves_that_the_plain_one_makes(with_incentives):
    assert differing(400 if with_incentives else 100, with_incentives) == []


def test_they_agree_where_a_trial_takes_two_draws():
    assert is_alike([Model(blocks=200, density=0.5, move_rate=1, steps=1, trials=5000)])


def test_an_error_in_the_tuned_loops_table_is_found(monkeypatch):
    """Here a resident counts itself among its neighbours."""
    monkeypatch.setattr(tables, "externality", lambda u: np.arange(len(u)) * np.diff(u, prepend=0))
    assert differing(20, with_incentives=False)


@pytest.mark.slow
@pytest.mark.parametrize("field", incentives.SETTINGS)
def test_an_error_in_an_incentive_is_found(monkeypatch, field):
    lay_out = incentives.lay_out

    def a_tenth_too_low(*arguments):
        records = lay_out(*arguments)
        records[field] *= 0.9
        return records

    monkeypatch.setattr(incentives, "lay_out", a_tenth_too_low)
    assert differing(20, with_incentives=True)


@pytest.mark.slow
def test_an_error_in_the_plain_loop_is_found(monkeypatch):
    right, source = "city.alpha[source, group]", inspect.getsource(plain)
    assert source.count(right) == 1
    exec(source.replace(right, "city.alpha[target, group]"), mistaken := {})
    monkeypatch.setattr(plain, "step", mistaken["step"])
    monkeypatch.setitem(
        compiled._KERNELS, (compiled._plain_step, ()), numba.njit(compiled._plain_step)
    )
    assert differing(20, with_incentives=False)
