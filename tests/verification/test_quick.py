from dataclasses import replace

import pytest

from schelling.model import PARAMETERS
from tests.verification import group_law, harness, master
from tests.verification.cases import CASES
from tests.verification.checks import checks
from tests.verification.mutants import MISTAKES

QUICK = checks(1)


@pytest.mark.parametrize("key", QUICK, ids="; ".join)
def test_agrees_with_its_reference(key):
    assert QUICK[key]() >= harness.LEVEL


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_wrong_model_is_rejected(mistake):
    assert harness.against_mistake(mistake) < harness.LEVEL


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
