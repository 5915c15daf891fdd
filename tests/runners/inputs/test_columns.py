"""Tables whose columns the user names, and the mistakes that downloads and joins leave in one."""

from decimal import Decimal

import pandas as pd
import pytest

from analysis.store.provenance import parse
from runners import read_city, run_sweep
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from runners.sweep import main
from schelling import City, Model, SettingError
from tests.commands import ROOT
from tests.runners.inputs.test_points import checked

INPUTS = ROOT / "tests/runners/inputs/files"
CENSUS = ROOT / "docs/as_downloaded.csv"
TENURES = {"owners": (61, 110, 21, 0), "renters": (43, 32, 78, 0)}
CODES = ("09001010100", "09001010200", "09001010300", "09001990000")
COLUMNS = {"groups": ["owners", "renters"], "name": "GEOID"}


@pytest.fixture
def read(tmp_path):
    def read_lines(lines, **columns):
        (tmp_path / "t.csv").write_text(lines.replace("/", "\n"), "utf-8")
        return read_city(tmp_path / "t.csv", **columns)

    return read_lines


def test_a_census_table_is_read_unedited_and_without_a_notice(capsys):
    city = read_city(CENSUS, **COLUMNS)
    assert city == City(names=CODES, groups=TENURES)
    assert Model(city=city, vacancy=0.1).capacities.tolist() == [116, 158, 110, 1]
    assert not capsys.readouterr().err
    with pytest.raises(SettingError, match=r"columns\.capacity.*model\.vacancy"):
        Model(city=city)


@pytest.mark.parametrize(
    ("name", "first"), [("name", "Alder"), ("NAME", "Tract 101, Elm County"), ("geoid", CODES[0])]
)
def test_an_exact_heading_wins_and_otherwise_case_does_not_matter(name, first):
    city = read_city(CENSUS, groups=["RENTERS", "Owners"], name=name)
    assert (city.names[0], list(city.groups)) == (first, ["renters", "owners"])


def test_a_named_capacity_leaves_out_blocks_without_cells():
    city = read_city(CENSUS, groups="owners", capacity="households")
    assert city == City(
        (104, 142, 99), None, ("Alder", "Birch", "Cedar"), {"owners": (61, 110, 21)}
    )
    assert City(**city.plain()).left_out == 1


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "columns.groups.*columns.capacity.*'GEOID', 'NAME'"),
        ({"groups": ["owners", "tenants"]}, "no column is named 'tenants'.*'renters_moe'"),
        (COLUMNS | {"name": "Name"}, "several columns are named 'Name'"),
        ({"groups": ["owners", "OWNERS"]}, "names one column twice"),
        (COLUMNS | {"capacity": "owners"}, "names one column twice"),
        ({"groups": {"owners", "renters"}}, "the order of the groups matters"),
        ({"groups": []}, "a list of headings"),
        ({"groups": ["owners", "NAME"]}, "row 2: NAME 'Tract 101, Elm County' is not a whole"),
        ({"groups": ["owners"], "capacity": "renters"}, "row 2: owners '61' .* from 0 to 43"),
    ],
)
def test_columns_that_cannot_be_right_are_refused(columns, message):
    with pytest.raises(SettingError, match=message):
        read_city(CENSUS, **columns)


def test_the_headings_are_listed_even_if_none_was_named_rightly(read):
    with pytest.raises(SettingError, match=r"The headings are 'ward', 'old', 'young'\."):
        read("Our town/ward,old,young/A,1,2", groups=["x", "y"])


def test_named_columns_are_taken_at_the_users_word(read, capsys):
    headings = ["residents_total", "2020", "a_moe", "residents_x", "residents_y"]
    city = read(f"{','.join(headings)},resident,names/3,1,2,5,6,,/9,4,5,1,1,,", groups=headings)
    assert list(city.groups) == ["total", "2020", "a_moe", "x", "y"]
    assert not capsys.readouterr().err


def test_a_row_of_totals_is_still_refused(read):
    with pytest.raises(SettingError, match="row 5 looks like a total"):
        read("ward,a,b/A,5,1/B,0,0/C,7,2/All wards,12,3", groups=["a", "b"])


def test_either_of_a_censuss_two_headers_can_be_named(read):
    label = "Estimate!!Total:!!Not Hispanic or Latino:!!White alone:!!5 to 9 years"
    table = f"GEO_ID,B1E,B1M/Geography,{label},Margin of Error/01,5,2/02,9,3"
    assert read(table, groups=["B1E"], name="GEO_ID") == City(
        None, None, ["01", "02"], {"B1E": (5, 9)}
    )
    assert read(table, groups=[label]).groups == {label: (5, 9)}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("survey_margins", "'residents_ownersM' and 'residents_rentersM' .*columns.groups"),
        ("long_form", "rows 2 and 3 .* '09001010100'.* groups go in columns.*columns.groups"),
        ("repeated_rows", "rows 3 and 4 .* '09001010200'.*columns.name"),
    ],
)
def test_a_table_that_would_count_wrongly_is_refused(name, message):
    with pytest.raises(SettingError, match=message):
        read_city(INPUTS / f"{name}.csv")


@pytest.mark.parametrize("other", ["a_moe", "b_MOE", "a_pct", "pct_b", "aM", "a_share", "a se"])
def test_a_margin_or_a_percentage_is_no_group(read, other):
    with pytest.raises(SettingError, match=f"'residents_{other}' may hold margins"):
        read(f"residents_a,residents_{other}/5,1")


@pytest.mark.parametrize("names", ["ageF ageM", "e m", "top_10_percent rest", "flat_share house"])
def test_a_group_that_only_resembles_a_margin_is_read(read, capsys, names):
    city = read("residents_{},residents_{}/5,1".format(*names.split()))
    assert list(city.groups) == names.split()
    assert not capsys.readouterr().err


def test_the_two_copies_that_a_join_leaves_are_read_with_a_notice(read, capsys):
    assert list(read_city(INPUTS / "joined_twice.csv").groups) == ["x", "y"]
    notice = capsys.readouterr().err
    assert all(words in notice for words in ("'residents_x' and 'residents_y'", "columns.groups"))
    for pair in [("left", "right"), ("old_x", "old_y"), ("old", "old_right"), ("old", "old.1")]:
        assert tuple(read("residents_{},residents_{}/5,1".format(*pair)).groups) == pair
        assert "left by a join" in capsys.readouterr().err


def test_a_group_with_nobody_is_left_out_unless_it_is_the_first(capsys):
    table = INPUTS / "empty_group.csv"
    assert list(read_city(table).groups) == ["owners", "renters"]
    assert "'boats' has nobody" in capsys.readouterr().err
    alone = read_city(table, groups=["residents_owners", "residents_boats"])
    assert Model(city=alone, groups=2).group_sizes == (1924,)
    with pytest.raises(SettingError, match=r"the first group, 'boats'.*first_wanted"):
        read_city(table, groups=["residents_boats", "residents_owners"])


def test_a_frames_columns_are_named_as_a_files_are():
    frame = pd.read_csv(CENSUS, dtype={"GEOID": str})
    decimals = frame.assign(owners=[Decimal(f"{count}.000") for count in TENURES["owners"]])
    for table in (frame, frame.set_index("GEOID"), frame.set_axis([7, 5, 3, 1]), decimals):
        assert read_city(table, **COLUMNS) == City(names=CODES, groups=TENURES)
    years = pd.DataFrame({2010: [1, 2], 2020: [3, 5]})
    assert read_city(years, groups=years.columns).groups == {"2010": (1, 2), "2020": (3, 5)}


@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [3, 1, 2]])
def test_a_frames_repeated_code_is_found_even_after_a_filter(rows):
    with pytest.raises(SettingError, match="rows 2 and 3 both have the GEOID '9001010200'"):
        read_city(pd.read_csv(INPUTS / "repeated_rows.csv").iloc[rows])


def test_another_librarys_frame_is_refused_with_the_way_to_convert_it():
    class Foreign:
        columns = ("capacity", "alpha")

    for settings in ({"model": {"city": Foreign()}}, {"points": Foreign()}):
        with pytest.raises(SettingError, match=r"to_pandas\(\).*compute\(\)"):
            checked(**settings)


def test_series_must_agree_on_the_order_of_their_blocks():
    cells, people = pd.Series({"A": 10, "B": 30}), pd.Series({"B": 9, "A": 2})
    for keywords in ({"residents": people}, {"groups": {"old": people}}):
        with pytest.raises(SettingError, match="indexes that differ"):
            City(cells, **keywords)
    assert City(cells, people[cells.index], pd.Series(["a", "b"])).residents == (2, 9)


ODD = ["007", "1e3", "true", "no", "two words", "Männer", "a: b", "x, y"]


def test_any_heading_can_be_named_on_the_command_line_and_in_a_file(here):
    pd.DataFrame([["01", *range(1, 9)]], columns=["010", *ODD]).to_csv("t.csv", index=False)
    listed = "[007, 1e3,true,no,two words,Männer,'a: b',\"x, y\"]"
    (here / "experiment").mkdir()
    (here / "experiment/mine.yaml").write_text(f"columns:\n name: 010\n groups: {listed}", "utf-8")
    for typed in (["+experiment=mine"], ["columns.name=010", f"columns.groups={listed}"]):
        settings = check_settings(compose([*typed, "model.city=t.csv", "model.vacancy=0.1"], here))
        city = settings.grid.fixed["city"]
        assert (list(city.groups), city.names) == (ODD, ("01",))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["columns.name=GEOID"], "there is no table to read"),
        ([f"model.city={CENSUS}", "columns.groups=owners,renters"], "model.vacancy=0.1"),
        (["model.city=a.csv,b.csv"], "a sweep takes one city"),
    ],
)
def test_a_sweep_without_one_whole_city_is_refused(here, capsys, arguments, message):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


def test_vacancy_is_swept_and_a_replay_needs_no_table(here, client, capsys):
    table = pd.read_csv(CENSUS, dtype={"GEOID": str}).assign(capacity=[120, 150, 100, 0])
    table.to_csv("t.csv", index=False)
    model = {"city": "t.csv", "vacancy": [0.1, 0.5, None], "trials": 50, "steps": 1}
    quietly = {"client": client, "report": False}
    first = run_sweep(
        model=model, columns=COLUMNS, seeds=1, engine="numpy", output="a.zarr", **quietly
    )
    assert first.block_capacity.values.tolist() == [
        [116, 158, 110],
        [208, 284, 198],
        [120, 150, 100],
    ]
    assert "3 blocks, 370 to 690 cells" in capsys.readouterr().out
    (here / "t.csv").unlink()
    again = run_sweep(replay="a.zarr", **quietly)
    assert again.group_residents.equals(first.group_residents)
    assert parse(again.attrs)["city"]["left_out"] == 1
