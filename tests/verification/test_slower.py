"""The quick verification's slower half: the NumPy engine, full-size cities and wrong models."""

import pytest

from tests.verification import harness
from tests.verification.checks import checks, is_fast
from tests.verification.mutants import MISTAKES

pytestmark = pytest.mark.slow
SLOWER = {key: check for key, check in checks(1).items() if not is_fast(*key)}


@pytest.mark.parametrize("key", SLOWER, ids="; ".join)
def test_agrees_with_its_reference(key):
    assert SLOWER[key]() >= harness.LEVEL


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_wrong_model_is_rejected(mistake):
    assert harness.against_mistake(mistake) < harness.LEVEL


@pytest.mark.parametrize(("setting", "stated"), [("temperature", "6.2%"), ("alpha", "3.4%")])
def test_the_smallest_error_that_is_caught_is_the_one_in_the_manual(setting, stated):
    assert f"{harness.smallest_error(setting, 1):.1%}" == stated
