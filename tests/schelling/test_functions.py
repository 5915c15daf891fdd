"""How a user's function is told apart by its arguments."""

import pytest

from schelling import Model


def test_arguments_that_a_default_keeps_from_being_passed_get_a_warning():
    def utility(own, others=0, group=0):
        return 4 * own * (1 - own) - others

    def rule(density, time=0):
        return 1 / (1 + density**2 + time)

    with pytest.warns(UserWarning, match="utility will never be passed others or group"):
        assert not Model(groups=2, utility_shape=utility).preferences.is_coupled
    with pytest.warns(UserWarning, match="rule will never be passed time"):
        assert not Model(policy=rule).policy.is_rule


def test_other_defaults_get_no_warning():
    def curve(x, height=4):
        return height * x * (1 - x)

    assert Model(utility_shape=curve).utility_shape.fingerprint[500] == 1
