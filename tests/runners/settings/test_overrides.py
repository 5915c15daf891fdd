"""Values that hold a minus sign."""

import pytest

from runners.settings.compose import compose
from runners.settings.overrides import read_value
from schelling import SettingError


@pytest.mark.parametrize("text", ["span(-1,0,0.5)", "-1,-.5,0", "[−1,−0.5,0]", "range(-1,0.1,0.5)"])
def test_negative_numbers_can_be_listed_in_every_way(text):
    assert compose([f"model.liking={text}"])["model"]["liking"] == [-1, -0.5, 0]


def test_a_negative_decimal_with_a_comma_is_no_list():
    with pytest.raises(SettingError, match="ambiguous"):
        read_value("model.liking", "-0,5")
