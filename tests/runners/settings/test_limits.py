"""Settings that are too large are refused before Hydra works on them."""

import pytest

from runners.settings import limits
from runners.settings.compose import compose
from schelling import SettingError

ALIASES = "a0: &a0 [1, 2]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 10)
)
INTERPOLATIONS = "a0: [1, 2]\n" + "".join(
    f"a{i}: ['${{a{i - 1}}}', '${{a{i - 1}}}']\n" for i in range(1, 40)
)


def composed(folder, text):
    (folder / "experiment").mkdir(exist_ok=True)
    (folder / "experiment/mine.yaml").write_text(text, encoding="utf-8")
    return compose(["+experiment=mine"], folder)


TOO_LARGE = {
    "values": ("model: {alpha: [" + "0.5, " * 2_000_000 + "]}", "1,000,000 characters"),
    "points": ("points:\n" + "- {alpha: 0.1}\n" * 300_000, "list of points in a CSV file"),
    "aliases": (ALIASES, "25,000 keys and values, counting each alias"),
    "an alias inside itself": ("seeds: &seeds [*seeds]", "counting each alias"),
    "interpolations": (INTERPOLATIONS, "500,000 values"),
    "sweeper": ("hydra: {sweeper: {params: {seeds: '" + "1," * 25_000 + "1'}}}", "25,000 values"),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_a_file_past_a_limit_is_refused(tmp_path, case):
    text, message = TOO_LARGE[case]
    with pytest.raises(SettingError, match=message):
        composed(tmp_path, text)


def test_a_file_may_reach_the_limit_and_use_aliases(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WRITTEN", 103)  # three keys, and the list twice
    text = "model:\n  alpha: &levels [" + "0.5, " * 50 + "]\n  alpha_final: *levels\n"
    assert composed(tmp_path, text)["model"]["alpha_final"] == [0.5] * 50
    with pytest.raises(SettingError, match="103 keys and values"):
        composed(tmp_path, text.replace("[", "[0, "))


def test_spans_add_up(monkeypatch):
    monkeypatch.setattr(limits, "MAX_RESOLVED", 2000)
    assert len(compose(["model.alpha=span(0,1,0.001)"])["model"]["alpha"]) == 1001
    with pytest.raises(SettingError, match="2,000 values"):
        compose(["model.alpha=[span(0,1,0.001),span(0,1,0.001)]"])


def test_a_long_list_on_the_command_line_is_pointed_to_a_file():
    with pytest.raises(SettingError, match=r"points is too long.*CSV file"):
        compose(["points=[" + ",".join(["{alpha:0.1}"] * 13_000) + "]"])


def test_a_long_range_keeps_its_values_and_can_be_interpolated():
    settings = compose(["model.tax_start=range(0,5000)", "seeds=${model.tax_start}"])
    assert settings["model"]["tax_start"] == settings["seeds"] == list(range(5000))
