import pytest

from runners.settings.keys import check_keys
from schelling import SettingError
from tests.runners.inputs.test_points import DEFAULTS


@pytest.mark.parametrize(
    ("key", "offered"),
    [
        *((f"model.{name}", None) for name in ("start", "threshold", "size", "speed", "alpha_end")),
        ("model.wantd", "model.wanted"),
        ("model.final", "model.alpha_final"),
        ("model.seed", "seeds"),
        ("capacity", "model.capacity"),
        ("groups", "model.groups"),
        ("columns.group", "columns.groups"),
        ("columns.vacancy", "model.vacancy"),
    ],
)
def test_an_unknown_key_is_offered_a_likely_one_or_none(key, offered):
    section, _, name = key.rpartition(".")
    with pytest.raises(SettingError) as refusal:
        check_keys(DEFAULTS | ({section: {name: 1}} if section else {name: 1}))
    assert str(refusal.value).partition("Did you mean ")[2] == (f"{offered}?" if offered else "")
