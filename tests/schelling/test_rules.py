"""Fixed rules, and how a user's rule is told from a bump, checked and fingerprinted."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from analysis.cautions import jump_at_full_tax
from schelling import Model, SettingError, simulate
from schelling.policy import is_fixed_rule

SMALL = Model(blocks=6, capacity=20, trials=300, steps=4, temperature=0.05, alpha=1)


def checked(function):
    return Model(policy=function, steps=0).policy


def until(density, time, end=37, least=0.5):
    return (density >= least) * (time < end)


def bump(x, power):
    return 1 / (1 + np.abs(x) ** power)


@functools.wraps(bump)
def decorated(x):
    return bump(x, 2)


def test_a_users_rule_gives_what_the_same_built_in_one_does():
    rule = replace(SMALL, alpha=0.7, policy=functools.partial(until, end=2, least=0.35))
    threshold = replace(rule, policy="threshold", alpha_center=0.35, tax_end=2)
    np.testing.assert_array_equal(simulate(rule).alpha_history, simulate(threshold).alpha_history)
    assert set(simulate(rule).alpha_history[0]) == {0, 0.7}


def test_a_fixed_rule_at_its_top_rate_is_not_static_and_has_no_budget():
    threshold = replace(SMALL, policy="threshold", alpha_center=0.1 * 3)
    run = simulate(replace(threshold, alpha_levels=2, alpha_average="residents"))
    assert (run.alpha_history[:-1] == (run.residents_history[:-1] >= 6)).all()
    assert 0 < run.mean_alpha < 1


@pytest.mark.parametrize(
    ("policy", "fixed"),
    [
        ("static", False),
        ("threshold", True),
        (until, True),
        (functools.partial(until, end=3), True),
        (lambda x, power=2: bump(x, power), False),
        (lambda x, *more: bump(x, 2), False),
        (functools.partial(bump, power=2), False),
        (decorated, False),
        (np.vectorize(lambda x: max(0.0, 1 - abs(x))), False),
        (lambda *arguments: until(*arguments), True),
        (np.logical_not, False),
    ],
)
def test_only_two_required_arguments_make_a_rule(policy, fixed):
    assert is_fixed_rule(checked(policy)) == fixed


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda density, time: 2 * density, r"\(1, 0\) is 2; a rule must stay in \[0, 1\]"),
        (lambda density, time: density * time / 38, r"\(1, 39\) is 1.026"),
        (lambda density, time: density / density, r"\(0, 0\) is nan"),
        (lambda density, time: 1.0, "one real number for each"),
        (lambda density, time: 1 if density > 0.5 else 0, "when given a NumPy array"),
        (lambda density, time: density * [1, 0][time], "IndexError.* time=2"),
        (lambda density, time: (density > density.mean()) * (time > 30), "own argument alone"),
    ],
)
def test_a_bad_rule_is_refused_before_it_runs(rule, message):
    with pytest.raises(SettingError, match=f"model.policy.*{message}"):
        Model(policy=rule)


def test_a_rule_need_only_hold_while_it_is_in_force():
    ramp = checked(lambda density, time: density * (time - 1) / 2)
    assert simulate(replace(SMALL, policy=ramp, steps=9, tax_start=1, tax_end=4)).mean_alpha > 0
    for window in {"tax_end": 4}, {"tax_start": 1}:
        with pytest.raises(SettingError, match="must stay in"):
            replace(SMALL, policy=ramp, steps=9, **window)


def test_a_rule_that_fails_late_never_gives_a_result():
    late = replace(SMALL, policy=lambda density, time: density + (time == 1100), trials=1)
    with pytest.raises(SettingError, match="1100"):
        simulate(replace(late, steps=1200))
    with pytest.raises(SettingError, match="1100"):
        replace(late, policy=late.policy.covering(1200), steps=1200)


@pytest.mark.parametrize(
    "changed",
    [
        functools.partial(until, end=38),
        functools.partial(until, least=0.501),
        lambda density, time: (density > 0.5) * (time < 37),
        lambda density, time: until(density, time) | (time == 500) & (density == 0.25),
        lambda density, time: until(density, time - 1) * (time > 0),
        decorated,
    ],
)
def test_a_change_at_any_step_or_density_shows(changed):
    before, after = checked(until), checked(changed)
    assert not after.matches(before.fingerprint)
    assert not before.matches(after.fingerprint)


def test_a_fingerprint_grows_with_the_run():
    before, after = (checked(functools.partial(until, end=end)) for end in (1500, 1501))
    assert before.covering(2000).matches(before.fingerprint)
    assert before.matches(before.covering(2000).fingerprint)
    assert not after.covering(2000).matches(before.covering(2000).fingerprint)


@pytest.mark.parametrize(
    ("policy", "jumps"),
    [
        (lambda x: (x >= 0) * bump(x, 2), True),
        (lambda x: (x <= 0) * bump(x, 2), True),
        (lambda x: abs(x) <= 1, False),
        ("triangle", False),
        (until, False),
    ],
)
def test_a_one_sided_bump_is_said_to_jump_at_the_full_budget(policy, jumps):
    assert bool(jump_at_full_tax(checked(policy))) == jumps
