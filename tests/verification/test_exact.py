from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from schelling.engines import tables
from schelling.policy import Policy
from schelling.simulation import simulate_batch
from tests.verification import exact, plain
from tests.verification.cases import (
    CASES,
    IN_TWO_GROUPS,
    MORE_PREFERENCES,
    ON_SHARES,
    WITH_INCENTIVES,
    WITH_NEARBY,
    Case,
    looking_nearby,
)
from tests.verification.harness import KERNELS

kernels = pytest.mark.parametrize("kernel", KERNELS)
GAINS = ["static", "dynamic", "tent utility", "capacity spread", "user's utility", "altruists"]
GAINS += ["two groups", "three groups, one larger", "groups and altruists"]
GAINS += ["a step on shares", "liking and dislike", "user's utility of both groups"]
GAINS += ["moving cost", "subsidy", "nearby"]
# So hot that half of all trials move someone, so one trial more or less shows.
HOT = Case({"policy": "static"}, bump=None, temperature=100)


def gains_agree(case, kernel):
    by_seed = (exact.gain_is_within(1e-8, case, kernel, seed) for seed in range(1000))
    verdicts = list(islice((verdict for verdict in by_seed if verdict is not None), 20))
    assert len(verdicts) == 20
    return all(verdicts)


def follows_its_draws(case, kernel, seeds, model=None):
    engine = kernel.partition(",")[0]
    return all(
        exact.history(kernel, model or case.model, seed) == exact.replay(case, engine, seed)[0]
        for seed in range(seeds)
    )


@kernels
@pytest.mark.parametrize("name", GAINS)
def test_the_gain_is_that_from_summing_over_residents(name, kernel):
    assert gains_agree(CASES[name], kernel)


@kernels
@pytest.mark.parametrize("trials", [1, 7, 8, 9, 100, 1000, 1001])
def test_a_step_makes_exactly_its_trials(trials, kernel):
    assert follows_its_draws(replace(HOT, trials=trials), kernel, seeds=12 if trials < 1000 else 4)


@kernels
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not case.leavers])
def test_every_decision_follows_from_the_draws(name, kernel):
    assert follows_its_draws(CASES[name], kernel, seeds=12)


@kernels
@pytest.mark.parametrize("name", IN_TWO_GROUPS)
def test_every_setting_works_with_groups(name, kernel):
    assert follows_its_draws(IN_TWO_GROUPS[name], kernel, seeds=6)


@kernels
@pytest.mark.parametrize("name", [*ON_SHARES, *MORE_PREFERENCES])
def test_every_setting_works_with_preferences_that_depend_on_other_groups(name, kernel):
    assert follows_its_draws((ON_SHARES | MORE_PREFERENCES)[name], kernel, seeds=4)


@pytest.mark.slow
@kernels
@pytest.mark.parametrize("cases", [WITH_INCENTIVES, WITH_NEARBY], ids=["incentives", "nearby"])
def test_every_setting_works_with_incentives_and_with_nearby(cases, kernel):
    assert [name for name, case in cases.items() if not follows_its_draws(case, kernel, 3)] == []


@pytest.mark.parametrize("engine", ["numpy", "numba"])
@pytest.mark.parametrize("name", ["subsidy", "subsidy, and nearby"])
def test_what_each_group_pays_and_receives_is_a_sum_over_its_residents(name, engine):
    case = replace((CASES | WITH_NEARBY)[name], trials=10, temperature=1)
    runs = simulate_batch([case.model], range(6), engine, "history")
    for seed, history in enumerate(runs["group_residents_history"][:, 0]):
        paid, received = np.zeros((2, case.groups))
        for time, counts in enumerate(map(tuple, history[:-1].reshape(case.steps, -1).tolist())):
            alpha = plain.cooperation(case, counts, time)
            for pair in np.flatnonzero(counts).tolist():
                without = [n - (p == pair) for p, n in enumerate(counts)]
                effect = case.total(counts) - case.total(without) - case.u(counts, pair)
                payment = case.has_policy_at(time) * case.payment(counts, pair)
                weight = counts[pair] / case.sizes[pair % case.groups] / case.steps
                paid[pair % case.groups] += weight * alpha[pair] * max(0, -effect)
                received[pair % case.groups] += weight * (alpha[pair] * max(0, effect) + payment)
        assert runs["group_paid"][seed, 0] == pytest.approx(paid)
        assert runs["group_received"][seed, 0] == pytest.approx(received)


@kernels
@pytest.mark.parametrize("setting", ["moving_cost", "subsidy", "nearby"])
def test_a_setting_that_is_slightly_too_high_is_caught(setting, kernel):
    case = replace(ON_SHARES["static, in two groups, on shares"], **{setting: 0.25})
    if case.nearby:
        case = replace(looking_nearby(case), nearby=0.25)
    assert gains_agree(case, kernel)
    too_high = case.settings | {setting: 0.25 * (1 + 1e-6)}
    assert not gains_agree(replace(case, settings=too_high), kernel)


@kernels
def test_a_mover_who_takes_another_groups_alpha_is_caught(kernel, monkeypatch):
    right = Policy.alpha

    def swapped(*arguments):
        alpha = right(*arguments)
        return alpha.reshape(-1, 2)[:, ::-1].reshape(alpha.shape)

    monkeypatch.setattr(Policy, "alpha", swapped)
    assert not gains_agree(CASES["two groups"], kernel)


@kernels
@pytest.mark.parametrize("error", [1e-2, 1e-6])
def test_an_externality_that_is_too_high_is_caught(kernel, error, monkeypatch):
    right = tables.externality
    monkeypatch.setattr(tables, "externality", lambda table: (1 + error) * right(table))
    assert not gains_agree(CASES["dynamic"], kernel)


@kernels
@pytest.mark.parametrize("made", [99, 101])
def test_one_trial_too_many_or_too_few_is_caught(kernel, made):
    case = replace(HOT, trials=100)
    assert not follows_its_draws(case, kernel, 12, replace(case.model, trials=made))
