from dataclasses import replace

import numpy as np
import pytest

from schelling.model import PARAMETERS
from schelling.preferences import Preferences
from tests.verification import chain, group_law, harness, master
from tests.verification.cases import CASES
from tests.verification.checks import checks, is_fast

QUICK = {key: check for key, check in checks(1).items() if is_fast(*key)}


@pytest.mark.parametrize("key", QUICK, ids="; ".join)
def test_agrees_with_its_reference(key):
    assert QUICK[key]() >= harness.LEVEL


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("mean over densities", "alpha_average"),
        ("mean over residents", "alpha_average"),
        ("tent utility", "utility_shape"),
        ("tent utility", "utility_full"),
        ("triangle, off centre", "alpha_center"),
        ("tax bands", "alpha_levels"),
        ("altruists", "altruists"),
        ("capacity spread", "capacity_spread"),
        ("user's utility", "utility_shape"),
        ("user's tax", "policy"),
        ("threshold", "policy"),
        ("threshold", "alpha_center"),
        ("user's rule", "policy"),
        ("tax window", "tax_start"),
        ("tax window", "tax_end"),
        ("three groups, one larger", "group_share"),
        ("groups and altruists", "altruists"),
        ("fading tax", "alpha_final"),
        ("a step on shares", "utility_of"),
        ("a step on shares", "wanted"),
        ("a tent on shares, from a sorted start", "start_density"),
        ("a tent on shares, from a sorted start", "first_wanted"),
        ("liking and dislike", "liking"),
        ("liking and dislike", "first_liking"),
        ("moving cost", "moving_cost"),
        ("turnover", "turnover"),
        ("subsidy", "subsidy"),
        ("quota, with turnover", "quota"),
        ("nearby", "nearby"),
    ],
)
def test_a_setting_that_was_ignored_would_be_noticed(name, setting):
    case = CASES[name]
    ignored = replace(case.model, **{setting: PARAMETERS[setting].default})
    seen = harness.outcomes(harness.sample("numba", ignored, case.runs))
    assert harness.fit(seen, master.final_law(case)) < harness.LEVEL


def test_the_exact_law_with_groups_is_that_of_a_separate_implementation():
    for model, utility in group_law.CITIES.items():
        assert group_law.stationary(model)[0] == pytest.approx(utility, abs=5e-7)


@pytest.mark.parametrize("name", chain.CITIES)
def test_the_markov_chain_is_that_of_a_separate_implementation(name):
    case, utility, by_group = chain.CITIES[name]
    solved = chain.group_utilities(case)
    assert solved == pytest.approx(by_group, abs=5e-7)
    assert solved @ case.sizes / case.population == pytest.approx(utility, abs=5e-7)


def test_the_markov_chain_rejects_an_engine_that_leaves_the_other_groups_out(monkeypatch):
    def on_own_group(self, counts, capacities):
        fewer = [counts - (np.arange(2) == group) * (counts > 0) for group in range(2)]
        before = np.stack([self.utility(fewer[g], capacities)[..., g] for g in range(2)], axis=-1)
        return (counts - 1) * (self.utility(counts, capacities) - before)

    monkeypatch.setattr(Preferences, "externality", on_own_group)
    assert harness.against_chain("a tent on shares", "numpy") < harness.LEVEL
