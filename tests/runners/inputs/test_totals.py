"""Rows that are no blocks: the whole city, a second header, a second table, and bad counts."""

import pandas as pd
import pytest

import analysis
from runners import read_city, run_sweep
from runners.inputs.points import read_points
from schelling import City, SettingError
from tests.commands import ROOT

FILES = ROOT / "tests/runners/inputs/files"
TENURES = ["owners", "renters"]
STATE = pd.read_csv(FILES / "state_first.csv", index_col="GEO_ID")
TRACTS = STATE[1:]


def with_their_sum(blocks, name="Westland"):
    return pd.concat([blocks, blocks[TENURES].sum().to_frame("sum").T.assign(NAME=name)])


def test_a_states_row_is_left_out_of_its_tracts(capsys):
    city = read_city(FILES / "state_first.csv", groups=TENURES, name="GEO_ID")
    assert (city.blocks, sum(city.residents), city.left_out) == (12, 1450, 0)
    dissimilarity = analysis.segregation(city).group_dissimilarity
    assert dissimilarity.values == pytest.approx(0.5324, abs=5e-5)
    assert "skipped row 2, which is the sum of all the others" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["Westland", "Total", "Tract 1", ""])
def test_the_label_of_the_whole_does_not_matter(name):
    table = with_their_sum(TRACTS[:10], name)
    assert read_city(table, groups=TENURES) == read_city(TRACTS[:10], groups=TENURES)


def test_a_total_that_was_added_below_the_state_and_its_tracts_hides_neither():
    assert read_city(with_their_sum(STATE, "Total"), groups=TENURES).blocks == 12


def test_any_two_columns_of_counts_show_the_whole():
    table = STATE.assign(all=STATE.owners + STATE.renters)
    assert read_city(table, groups={"everyone": TENURES}).blocks == 12
    assert read_city(table, groups="owners", total="all").blocks == 12
    assert read_city(table, groups="owners", capacity="all").blocks == 12


@pytest.mark.parametrize(
    "table",
    [
        with_their_sum(TRACTS[:9]),
        with_their_sum(TRACTS.assign(owners=5, renters=7)),
        STATE.assign(renters=STATE.renters + (STATE.NAME == "Westland")),
        STATE.assign(renters=0),
    ],
    ids=["few rows", "all alike", "off by one", "one column"],
)
def test_a_row_that_may_be_a_block_stays_with_a_notice(table, capsys):
    assert read_city(table, groups=TENURES).blocks == len(table)
    assert "It was read as a block" in capsys.readouterr().err


@pytest.mark.slow
def test_a_store_that_holds_the_whole_replays_but_its_table_cannot_extend_it(here, client):
    as_once_read = City(names=STATE.NAME.tolist(), groups=STATE[TENURES].to_dict("list"))
    model = {"vacancy": 0.1, "trials": 50, "steps": 1}
    quietly = {"client": client, "report": False}
    same = {"engine": "numpy", "output": "a.zarr", **quietly}
    first = run_sweep(model={**model, "city": as_once_read}, seeds=1, **same)
    assert run_sweep(replay="a.zarr", **quietly).group_residents.equals(first.group_residents)
    with pytest.raises(SettingError, match=r"the sum of all the others.*now left out"):
        run_sweep(model={**model, "city": STATE}, columns={"groups": TENURES}, seeds=2, **same)


@pytest.mark.parametrize(
    ("file", "name", "message"),
    [
        ("blank_rows", "area", "3 rows have a missing or bad count: row 3, row 5 and row 7.$"),
        ("stacked_tables", "Tenure", "several tables: row 12 repeats the header"),
        ("stacked_tables", None, "several tables: row 12 repeats the header"),
        ("two_row_header", "Tenure", "Row 6 may be part of the header. If so, delete it"),
        ("two_row_header", "Area", "row 6 .* may be part of the header. If so, put all"),
    ],
)
def test_a_table_is_refused_for_its_true_cause(file, name, message):
    groups = TENURES if file == "blank_rows" else ["Owned", "Rented"]
    with pytest.raises(SettingError, match=message):
        read_city(FILES / f"{file}.csv", groups=groups, name=name)


@pytest.mark.parametrize("mended", ["", "# Area,\n"])
def test_the_advice_on_a_second_header_row_works(tmp_path, mended):
    text = (FILES / "two_row_header.csv").read_text("utf-8").replace('"Area",\n', mended)
    (tmp_path / "t.csv").write_text(text, "utf-8")
    city = read_city(tmp_path / "t.csv", groups=["Owned", "Rented"], name="Tenure")
    assert city.residents == (105, 69, 74)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"capacity": [9, "x", 9], "residents": [1, 1, 10]}, "2 rows .*: row 2 and row 3"),
        ({"capacity": [0, 9, 0], "residents": [1, 1, 1]}, "2 rows .*: row 1 and row 3"),
        ({"capacity": [9, 9, 9], "name": ["", "A", ""]}, "2 rows .*: row 1 and row 3"),
        ({"capacity": [9, 9, 9], "name": ["A", "A", "A"]}, "2 rows .*: row 2 and row 3"),
    ],
)
def test_one_refusal_names_all_the_rows_with_a_fault(columns, message):
    with pytest.raises(SettingError, match=message):
        read_city(pd.DataFrame(columns))


def test_one_refusal_names_all_the_bad_points():
    with pytest.raises(SettingError, match="2 rows have a bad alpha: row 1 and row 3"):
        read_points([{"alpha": 2}, {"alpha": 0}, {"alpha": 2}], {})


def test_a_fractional_count_is_never_taken_for_thousands(tmp_path):
    table = pd.DataFrame({"owners": [70.251, 9.5], "renters": [35, 60]})
    table.to_csv(tmp_path / "t.csv")
    for source in (table, table[:1], tmp_path / "t.csv"):
        with pytest.raises(SettingError, match=r"'70.251' is not a whole number.* Round"):
            read_city(source, groups=TENURES)
    table[:1].to_csv(tmp_path / "t.csv")
    with pytest.raises(SettingError, match=r"ambiguous.* If it is for decimals, round it"):
        read_city(tmp_path / "t.csv", groups=TENURES)
