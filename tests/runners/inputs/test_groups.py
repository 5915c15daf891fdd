"""Groups that add up several columns, the group of everybody else, and sums among columns."""

import pandas as pd
import pytest
import yaml

from runners import read_city, run_sweep
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from runners.sweep import main
from schelling import SettingError

AGES = pd.DataFrame({"all": [20, 50, 21], "a": [4, 35, 2], "b": [6, 10, 19], "c": [3, 1, 0]})
MAPPING = {"young": ["a", "b"], "old": "c"}
GROUPS = [("young", (10, 45, 21)), ("old", (3, 1, 0)), ("others", (7, 4, 0))]
TYPED = ["model.city=t.csv", "model.vacancy=0.1"]


@pytest.fixture
def experiments(here):
    AGES.to_csv("t.csv", index=False)
    (here / "experiment").mkdir()

    def write(**files):
        for name, text in files.items():
            (here / f"experiment/{name}.yaml").write_text(text, "utf-8")
        return here

    return write


def groups_of(overrides, folder=None, values=None):
    settings = check_settings(compose([*TYPED, *overrides], folder, values))
    return list(settings.grid.fixed["city"].groups.items())


def test_columns_are_added_up_and_everybody_else_is_a_last_group(capsys):
    city = read_city(AGES, groups=MAPPING, total="all")
    assert (list(city.groups.items()), city.residents) == (GROUPS, (20, 50, 21))
    assert read_city(AGES, groups="a", total="ALL").groups["others"] == (16, 15, 19)
    assert not capsys.readouterr().err


def test_if_the_groups_cover_everybody_there_are_no_others(capsys):
    table = AGES.assign(all=AGES.a + AGES.b)
    assert list(read_city(table, groups=["a", "b"], total="all").groups) == ["a", "b"]
    assert "'others' has nobody" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"total": "all"}, "needs columns.groups"),
        ({"groups": "b", "total": "a"}, "row 1 and row 3: .* more residents than 'a'.* 6 in 4"),
        ({"groups": "c", "total": "all", "capacity": "b"}, "row 1: all '20' .* from 0 to 6"),
        ({"groups": {"Others": "a"}, "total": "all"}, "has one already"),
        ({"groups": ["all", "a"], "total": "all"}, "one column twice"),
        ({"groups": {"x": ["a", "b"], "y": "A"}}, "one column twice"),
        ({"groups": {"x": []}}, "'x' has no column"),
        ({"groups": {1: "a", "1": "b"}}, "Two groups are named '1'"),
        ({"groups": {}}, "a list of headings, or a mapping"),
    ],
)
def test_groups_that_cannot_be_right_are_refused(columns, message):
    with pytest.raises(SettingError, match=message):
        read_city(AGES, **columns)


@pytest.mark.parametrize(
    "groups", [["all", "a", "b"], ["a", "b", "c", "all"], {"x": ["all", "a"], "y": "b"}]
)
def test_a_total_that_is_named_as_a_group_is_read_with_a_notice(capsys, groups):
    city = read_city(AGES.assign(all=AGES.a + AGES.b), groups=groups)
    assert sum(city.residents) == 152 + 4 * ("c" in groups)
    notice = capsys.readouterr().err
    assert "'all' is the sum of 'a' and 'b'" in notice
    assert "columns.total" in notice


def test_among_many_columns_a_group_that_is_a_total_gets_the_notice(capsys):
    ages = pd.DataFrame({f"age{age}": [age, 2 * age, 7] for age in range(30)})
    groups = {"all": "all", "young": ages.columns[:10], "old": ages.columns[10:]}
    read_city(ages.assign(all=ages.sum(axis=1)), groups=groups)
    assert "'all' is the sum of 'young' and 'old'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("{young:[a,b],old:c}", {"young": ["a", "b"], "old": ["c"]}),
        ("{ 2020 : [ a , b ] , no: c }", {"2020": ["a", "b"], "no": ["c"]}),
        ("{Männer:a,'x, y: z':\"b\",老人:[c]}", {"Männer": ["a"], "x, y: z": ["b"], "老人": ["c"]}),
        ("{x:E!!Total:!!5,y:['a], b',007]}", {"x": ["E!!Total:!!5"], "y": ["a], b", "007"]}),
    ],
)
def test_any_name_and_heading_can_be_typed(typed, expected):
    entries = compose([f"columns.groups={typed}"])["columns"]["groups"]
    assert entries == [{name: columns} for name, columns in expected.items()]


@pytest.mark.parametrize("typed", ["={a,b}", "={x:a,b}", "={x:[a,b}", "={x:a", "={}", ".x=a"])
def test_a_mapping_that_is_mistyped_is_refused_with_an_example(typed):
    with pytest.raises(SettingError, match=r"columns.groups=\{young:\[age_0_17"):
        compose([f"columns.groups{typed}"])


def test_a_later_mapping_replaces_an_earlier_one_whole(experiments):
    folder = experiments(
        first="columns:\n  total: all\n  groups: {young: [a, b], old: c}",
        second="defaults: [first, _self_]\ncolumns:\n  groups:\n    no: c\n    010: [a]",
    )
    assert groups_of(["+experiment=first"], folder) == GROUPS
    assert list(dict(groups_of(["+experiment=second"], folder))) == ["no", "010", "others"]
    only_old = [("old", (3, 1, 0)), ("others", (17, 49, 21))]
    assert groups_of(["+experiment=first", "columns.groups={old:c}"], folder) == only_old
    from_python = {"columns": {"groups": {"old": "c"}}}
    assert groups_of(["+experiment=first"], folder, from_python) == only_old


def test_the_printed_settings_give_the_same_groups_again(experiments, capsys):
    assert main([*TYPED, "columns.groups={young:[a,b],old:c}", "columns.total=all", "--cfg"]) == 0
    columns = yaml.safe_load(capsys.readouterr().out)["columns"]
    folder = experiments(again=yaml.safe_dump({"columns": columns}, sort_keys=False))
    assert groups_of(["+experiment=again"], folder) == GROUPS


@pytest.mark.slow
def test_a_store_keeps_the_groups_in_order_and_replays_them(here, client):
    model = {"city": AGES, "vacancy": 0.1, "trials": 50, "steps": 1}
    quietly = {"client": client, "report": False}
    columns = {"groups": MAPPING, "total": "all"}
    first = run_sweep(
        model=model, columns=columns, seeds=1, engine="numpy", output="a.zarr", **quietly
    )
    assert first.group.values.tolist() == ["young", "old", "others"]
    assert run_sweep(replay="a.zarr", **quietly).group_residents.equals(first.group_residents)
