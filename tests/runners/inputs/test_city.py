import io
import re

import numpy as np
import pandas as pd
import pytest

from runners import read_city, run_sweep
from runners.inputs.table import MAX_BYTES
from schelling import City, SettingError
from tests.commands import ROOT

INPUTS = ROOT / "tests/runners/inputs/files"
CLEAN = "name,capacity,residents\nCafé,1200,75\nPark,80,0\n"
CITY = City((1200, 80), (75, 0), ("Café", "Park"))


def read(tmp_path, content):
    (tmp_path / "city.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_city(tmp_path / "city.csv")


@pytest.mark.windows
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n,,,,\n")),
        *(
            CLEAN.replace("1200", spelling)
            for spelling in ('"1,200"', '"1,200.00"', "1 200", "1'200", "1.2E+03")
        ),
        CLEAN.replace("75", "75.0"),
        CLEAN.replace("é", "é\0\0"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("é", "e\u0301"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1200", "1,200"),
        CLEAN.replace(",", ";").replace("75", "75,0"),
        *(mark + CLEAN for mark in ("# ", "#", "# name,residents,capacity\n# A,1,2\n")),
        "Capacity\n# Made by us\n# " + CLEAN,
        'Capacity\n"Our town, 2026",,\n\n' + CLEAN,
        "Notes,RESIDENTS,Name, Capacity \nold,75,Café,1200\n,0,Park,80",
    ],
    ids=lambda _: "",
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == CITY


def test_only_capacity_is_needed(tmp_path):
    assert read(tmp_path, "capacity\n1,200\n80\n") == City((1200, 80))
    assert read(tmp_path, "name,capacity,residents\n,5,\n,6\n") == City((5, 6))


def test_what_only_resembles_a_total_or_a_split_number_is_read(tmp_path):
    assert read(tmp_path, "capacity,area\n10,200\n20,350\n30,100") == City((10, 20, 30))


@pytest.mark.parametrize("name", ["Bron", "Date", "Source", "#4", "Ward B: the old mill and quay."])
def test_a_last_block_whose_name_resembles_a_note_is_read(tmp_path, name):
    assert read(tmp_path, f"name,capacity\nA,5\n\n{name},7") == City((5, 7), None, ("A", name))


def test_names_stay_text(tmp_path):
    assert read(tmp_path, "name,capacity\n007,5\nNA,6\n=A1,7").names == ("007", "NA", "=A1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1200", "1.200"), "row 2: capacity '1.200' is ambiguous"),
        ("name;capacity\nA;1,000", "row 2: capacity '1,000' is ambiguous"),
        (CLEAN.replace("1200", "1,200"), "row 2 has more cells"),
        ("name,capacity,notes\nA,80,\nB,1,200,", "row 3 has more cells"),
        (CLEAN.replace("80", "80.5"), "row 3: capacity '80.5' is not a whole number"),
        (CLEAN.replace("1200", "0"), "row 2: capacity '0' leaves no room"),
        ("capacity\n0\n0", "no block has any cells"),
        *((CLEAN + last, "row 4: capacity") for last in ("Mill Lane", "Mill,,3", "Mill,n/a,n/a")),
        *((CLEAN + "\n" + last, "row 5: capacity") for last in ("Old Mill Lane,x,x", "Mill,8O,")),
        (CLEAN + "Source: us\nMill,5,1", "row 4: capacity"),
        (CLEAN.replace("1200,75", "n/a,n/a"), "row 2: capacity"),
        (CLEAN.replace("1200", "many"), "row 2: capacity"),
        ("name,capacity\nWard 1,many\nWard 2,80", "row 2: capacity"),
        ("capacity\n5\n12O", "row 3: capacity"),
        (CLEAN.replace(",0", ",81"), "row 3: residents '81' is not a whole number from 0 to 80"),
        (CLEAN.replace(",0", ","), "row 3: residents ''"),
        (CLEAN.replace("Park", "Café"), "rows 2 and 3 are both named 'Café'"),
        (CLEAN.replace("Park", ""), "row 3 has no name"),
        (CLEAN.replace("Park", '"Park'), "quotation marks"),
        (CLEAN.replace("residents", "resident"), "meant as residents"),
        (CLEAN.replace("name", "Capacity"), "two columns are named capacity"),
        (CLEAN + "Total,1280,75", "row 4 looks like a total"),
        (CLEAN + "Subtotal,1000,75", "row 4 looks like a total"),
        ("capacity\n5\n6\n7\n\n18", "row 6 looks like a total"),
        ("name,capacity,notes\nA,1,200,\nB,2,500,", "row 2 has more cells"),
        ("capacity,residents,notes\n2400,1,200\n800,300", "row 2 has more cells"),
        (CLEAN.replace("residents", "Residents (2020)"), "meant as residents"),
        ("size\n5", "no header row has a column named capacity"),
        ("", "no header row"),
        ("capacity\n", "no rows below"),
        (b"PK\x03\x04", "Save it as CSV"),
    ],
    ids=lambda _: "",
)
def test_a_bad_value_is_named_with_its_row(tmp_path, content, message):
    with pytest.raises(SettingError, match=message):
        read(tmp_path, content)


def test_the_examples_are_cities(capsys):
    city = read_city(ROOT / "docs/city.csv")
    assert len(city.names) == len(city.residents) == 12
    assert list(read_city(ROOT / "docs/town.csv").groups) == ["locals", "newcomers"]
    assert not capsys.readouterr().err


def rows_named(text):
    return [int(row) for row in re.findall(r"\brow (\d+)", text)]


@pytest.mark.parametrize(
    ("name", "capacity", "noticed"),
    [
        ("clean", (120, 80, 60, 140), []),
        ("county_first", (400, 120, 80, 60, 140), [2]),
        ("two_headers", (120, 80), [2]),
        ("footnotes", (120, 80), [9, 10]),
        ("zero_capacity", (120, 80), [3, 5]),
        ("category_total", (120, 80, 70), []),
        ("commented_row", (120, 80), [3]),
    ],
)
def test_a_statistics_offices_file_is_read_with_a_notice(capsys, name, capacity, noticed):
    assert read_city(INPUTS / f"{name}.csv").capacity == capacity
    assert rows_named(capsys.readouterr().err) == noticed


@pytest.mark.parametrize(
    ("content", "noticed"),
    [
        (CLEAN.replace("\n", "\n,dwellings,(persons)\n---,---,---\n", 1), [2, 3]),
        (CLEAN.replace("Park", "name,capacity,residents\nPark"), [3]),
        (CLEAN + "Source: ONS, 2021, table 4, revised", [4]),
        (CLEAN + "Date:,2021\nMore", [4, 5]),
        (CLEAN + "Notes\n1,Counts are provisional", [4, 5]),
        (CLEAN + "* provisional,,", [4]),
        (CLEAN + "Figures are rounded to protect privacy,,", [4]),
        (CLEAN + "U.S. Census Bureau, 2020 Census.", [4]),
        (CLEAN + "\n\nCrown Copyright", [6]),
        (CLEAN.replace("\n", "\nWard,Wohnungen,Einwohner\n", 1), [2]),
        (CLEAN.replace("\n", "\n# Mill,5,1\n", 1) + "#\n## Lake,7,2", [2, 5, 6]),
        (CLEAN + "Alle Angaben ohne Gewähr.,,", [4]),
        (CLEAN + "Figures rounded to the nearest five,,", [4]),
        (CLEAN + "For small areas, counts were adjusted.", [4]),
        (CLEAN + "Reference period: 2021,,\nx,suppressed,", [4, 5]),
        (CLEAN + "\nOffice for National Statistics", [5]),
        (CLEAN + "Lake,0.0,-\n,0,", [4, 5]),
    ],
)
def test_what_is_not_a_block_is_skipped_with_a_notice(tmp_path, capsys, content, noticed):
    assert read(tmp_path, content) == CITY
    assert rows_named(capsys.readouterr().err) == noticed


@pytest.mark.parametrize(
    ("rows", "refused"),
    [
        (
            (INPUTS / "subtotals.csv").read_text("utf-8").partition("\n")[2].replace("\n", "/"),
            [4, 7],
        ),
        ("All wards,205,70/A,120,40/B,80,35", [2]),
        ("A,1234,411/B,873,290/C,655,207/Elm (total),2800,900", [5]),
        ("A,120,40/B,80,30/North_total,200,70/C,55,20/D,33,9", [4]),
        (
            "A,120,40/C,61,20/B,80,30/D,33,9/Total N,200,70/Total S,94,29/Total all,294,99",
            [6, 7, 8],
        ),
        ("N total,200,70/A,120,40/B,80,30/S total,61,20/C,61,20", [2, 5]),
        ("A,120,40/Total,7,1/B,80,30", [3]),
    ],
)
def test_a_row_whose_label_and_numbers_say_total_is_refused(tmp_path, rows, refused):
    with pytest.raises(SettingError, match="total") as refusal:
        read(tmp_path, "name,capacity,residents\n" + rows.replace("/", "\n"))
    assert rows_named(str(refusal.value)) == refused


@pytest.mark.parametrize(
    "content",
    ["ward,capacity\nA,5\nB,6\nTotal,90", "name,level,capacity\nA,ward,5\nB,ward,6\nElm,total,11"],
)
def test_a_total_is_known_by_a_label_in_another_column(tmp_path, content):
    with pytest.raises(SettingError, match="row 4 looks like a total"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("rows", "noticed"),
    [
        ("A,120,40/B,80,30/C,60,20/Elm,265,90", [5]),
        ("North,205,70/A,120,40/B,80,30/South,95,30/C,60,20/D,35,10", [2, 5]),
        ("State,294,99/North,200,70/A,120,40/B,80,30/South,94,29/C,61,20/D,33,9", [2, 3, 6]),
        ("A,120,40/B,80,30/North,200,70/C,55,20/D,33,9", [4]),
        ("A,120,40/B,80,30/Total Oil Wharf,70,10", [4]),
        ("A,120,40/B,80,30/All Saints,70,10/Totalia,33,3", []),
        ("A,100,30/B,100,30/C,100,30/D,100,30", []),
        ("A,100,30/B,100,30", []),
    ],
)
def test_a_row_that_may_be_a_total_is_read_with_a_notice(tmp_path, capsys, rows, noticed):
    city = read(tmp_path, "name,capacity,residents\n" + rows.replace("/", "\n"))
    assert len(city.capacity) == rows.count("/") + 1
    assert rows_named(capsys.readouterr().err) == noticed


@pytest.mark.parametrize("largest", [100, 3000])
def test_a_large_ordinary_city_gets_no_notice(tmp_path, capsys, largest):
    capacity = np.random.default_rng(0).integers(20, largest, 3000)
    rows = (f"{cells},{cells // 3}" for cells in capacity)
    assert read(tmp_path, "\n".join(["capacity,residents", *rows])).capacity == tuple(capacity)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    "cell",
    [
        b'"POLYGON ((' + b"1.5 2.5, " * 50_000 + b'))"',
        *(b"Total", b"capacity", b'"two\nlines, ""quoted"""', b'"Old" mill', b"5' 3\"", b"a\0b"),
        "cut sh\u00f6".encode()[:-1],
    ],
    ids=lambda _: "",
)
def test_a_column_that_is_not_used_may_hold_anything(tmp_path, cell):
    content = "name,,capacity,residents\nCafé,@,1200,75\nPark,,80,0\n".encode()
    assert read(tmp_path, content.replace(b"@", cell)) == CITY


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "city.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(SettingError, match="the limit is 250 MB"):
        read_city(tmp_path / "city.csv")


@pytest.mark.parametrize(
    ("name", "row"), [("decimal_commas", 2), ("last_block_blank", 4), ("first_block_withheld", 2)]
)
def test_a_file_that_would_give_a_wrong_city_is_refused(name, row):
    with pytest.raises(SettingError) as refusal:
        read_city(INPUTS / f"{name}.csv")
    named = rows_named(str(refusal.value))
    assert named == ([2, 2, 3, 4] if name == "decimal_commas" else [row])


@pytest.mark.parametrize(
    "block",
    [
        *(f"Riverside,{gap},{gap}" for gap in ("withheld", "closed", "(D)", "[c]", "---", "")),
        *("Riverside,confidential,redacted", "Riverside,no dwellings,no residents"),
        *("Riverside,about 120 homes,some people", "Riverside,withheld,", "Ward,withheld,withheld"),
        *("St Mary the Virgin,,", "St Mary the Virgin", "St Mary the Virgin,secret,secret"),
        *("Land between the railway line and the river,,", "Land north of Mill Rd.,,"),
        *("Martin Luther King Jr.,,", "Ward 3: Riverside,,", '"Tract 9, Elm County, Utopia",,'),
    ],
)
def test_a_block_without_numbers_is_refused_wherever_it_stands(tmp_path, block):
    header, *blocks = CLEAN.splitlines()
    for place in range(3):
        with pytest.raises(SettingError, match=f"row {place + 2}: capacity"):
            read(tmp_path, "\n".join([header, *blocks[:place], block, *blocks[place:]]))


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (CLEAN + "\nSt Mary the Virgin,,", 5),
        (CLEAN + "# checked\nMill,,", 5),
        (CLEAN + "* provisional\nMill,withheld,withheld", 4),
        ("name,capacity\nNorth: Abbey,5\nSouth: Mill,", 3),
        ("name,capacity\nRiverside,closed\nAbbey,5", 2),
        ("capacity,residents\nclosed,closed\n5,1", 2),
        ("capacity,name\n5,Abbey\n(D),Mill", 3),
        ("capacity\n5\n*", 3),
        (CLEAN.replace("\n", "\nname,residents,capacity\n", 1), 2),
    ],
)
def test_a_row_in_doubt_is_refused(tmp_path, content, row):
    with pytest.raises(SettingError, match=f"row {row}: capacity"):
        read(tmp_path, content)


@pytest.mark.parametrize("separator", ";\t,")
@pytest.mark.parametrize(
    "evidence", ["75,0", "0,125", "-3,1415", "1234,567", "1.234,567", "12,5 %", "1,5E-3", "2 500"]
)
def test_a_comma_is_not_for_thousands_where_another_cell_says_so(tmp_path, separator, evidence):
    content = f'capacity|area\n"1,200"|\n80|"{evidence}"'.replace("|", separator)
    with pytest.raises(SettingError, match="row 2: capacity '1,200' is ambiguous beside"):
        read(tmp_path, content)


@pytest.mark.parametrize("other", ["2,500", "1,250,000", "1.5", "52.1,13.4", "Tract 1,2", "1,2,3"])
def test_other_commas_leave_it_for_thousands(tmp_path, other):
    assert read(tmp_path, f"capacity\tnote\n1,200\t{other}") == City((1200,))


def test_the_header_that_numpy_writes_is_read_whole():
    assert read_city(INPUTS / "savetxt_header.csv") == City((120, 80), (40, 20), ("1", "2"))


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ((INPUTS / "other_heading.csv").read_bytes(), "not used: 'Total residents'. With no resid"),
        ("ward,,capacity,residents,\nA,x,5,,", "not used: 'ward', column 2, 'residents'."),
        ("capacity,residents,residents_a,residents_b\n9,3,1,2", "read without groups"),
        ("capacity,residents\n5,1\n,\n7,2\n,", "skipped row 3, as empty"),
        ("name,capacity\nA,5\n#B,7", "read row 3: a comment starts with # and a space"),
        ("name;capacity\nA;41,372", "41,372 is read as a mark for thousands"),
    ],
    ids=lambda _: "",
)
def test_what_may_not_be_meant_gets_a_notice(tmp_path, capsys, content, notice):
    assert read(tmp_path, content).groups is None
    assert notice in capsys.readouterr().err


GROUPS = "name,capacity,residents_Zoë,residents_all other\nCafé,2400,1100,75\nPark,80,0,31\n"
TOWN = City((2400, 80), None, ("Café", "Park"), {"Zoë": (1100, 0), "all other": (75, 31)})


@pytest.mark.parametrize(
    "content",
    [
        GROUPS,
        GROUPS.encode("utf-16"),
        GROUPS.encode("cp1252"),
        GROUPS.replace(",", ";").replace("residents", "RESIDENTS").replace("1100", "1 100"),
        GROUPS.replace("1100", '"1,100"').replace("ë", "e\u0308"),
        "Our town\n# " + GROUPS.replace("\n", "\n,homes,persons,persons\n", 1) + "Source: us",
        GROUPS + "Lake,0,0,0",
    ],
    ids=lambda _: "",
)
def test_groups_keep_their_names_and_order_in_any_form_of_file(tmp_path, content):
    assert read(tmp_path, content) == TOWN


def with_column(heading, *cells):
    return "\n".join(map("{},{}".format, GROUPS.splitlines(), [heading, *cells]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GROUPS.replace(",0,", ",50,"), "row 3: the groups together .* 81 in 80 cells"),
        (GROUPS.replace(",0,", ",,"), "row 3: residents_Zoë '' is not a whole number"),
        (GROUPS.replace("1100", "1,100"), "row 2 has more cells"),
        (GROUPS + "Lake,0,0,4", "row 4: capacity '0' leaves no room"),
        (GROUPS + "Both wards (total),2480,1100,106", "row 4 looks like a total"),
        *(
            (with_column(f"residents_{name}", 1, 2), r"named like a total.*City\(groups=")
            for name in ("total", "ALL", "Total population", "all_2020")
        ),
        (with_column("residents_2020", 1, 2), r"named for a year.*City\(groups="),
        (with_column("residents_x", 1175, 31), r"'residents_x' is the sum of .*City\(groups="),
        (
            "capacity,residents_a,residents_b,residents_c,residents_d\n20,5,9,2,3\n20,8,1,7,1",
            "'residents_a' is the sum of 'residents_c' and 'residents_d'",
        ),
        (with_column("residents_zoë", 1, 2), "two columns are named residents_zoë"),
        *((with_column(typo, 1, 2), "meant as resid") for typo in ("resident_x", "Residents x")),
        ("capacity,residents_a\n5,1", "Groups need two or more"),
        ("capacity" + "".join(f",residents_g{n}" for n in range(21)), "the limit is 20"),
    ],
    ids=lambda _: "",
)
def test_groups_that_cannot_be_right_are_refused(tmp_path, content, message):
    with pytest.raises(SettingError, match=message):
        read(tmp_path, content)


def test_a_group_may_equal_another_or_be_their_sum_in_some_rows(tmp_path):
    for counts in [(75, 31), (1175, 30)]:
        assert read(tmp_path, with_column("residents_x", *counts)).groups["x"] == counts


class Shape:
    def __str__(self):
        raise AssertionError("A geometry's text can be larger than memory.")

    __repr__ = __str__


FRAME = pd.read_csv(io.StringIO(GROUPS))
NUMBERS = dict.fromkeys(FRAME.columns[1:])
PIVOT = [("capacity", ""), ("residents", "Zoë"), ("residents", "all other")]


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        *(FRAME.astype(dict.fromkeys(NUMBERS, kind)) for kind in ("float32", "Int64", "str")),
        FRAME.astype("category").set_axis([7, 3]),
        FRAME.reindex([0, 5, 1]),
        FRAME.set_index("name"),
        FRAME.set_index("name").rename_axis("ward"),
        FRAME.set_index(["capacity", "name"]),
        FRAME.set_index("name").set_axis(pd.MultiIndex.from_tuples(PIVOT), axis=1),
        FRAME.join(pd.DataFrame({2020: [1.5, None], "geometry": [Shape(), Shape()]})),
        pd.read_csv(io.StringIO("# " + GROUPS + "Lake,0,,\nSource: us,,,")),
    ],
    ids=lambda _: "",
)
def test_a_frame_is_read_as_its_file_is(frame):
    columns = list(frame.columns)
    assert read_city(frame) == TOWN
    assert list(frame.columns) == columns


@pytest.mark.parametrize(
    ("index", "names"),
    [
        ([0, 1], None),
        ([1, 0], ("1", "0")),
        ([6061022001.0, 2.5], ("6061022001", "2.5")),
        (pd.MultiIndex.from_tuples([("Elm", 1), ("Oak", 1)]), ("Elm, 1", "Oak, 1")),
    ],
)
def test_a_frames_index_gives_the_names_unless_it_only_counts(index, names):
    assert read_city(pd.DataFrame({"capacity": [5, 7]}, index=index)).names == names


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.assign(capacity=[2400, None]).convert_dtypes(), "row 2: capacity ''"),
        (pd.DataFrame({"capacity": [5, np.nan, 7]}), "row 2: capacity ''"),
        (FRAME.assign(capacity=[2400, 80.5]), "row 2: capacity '80.5'"),
        (FRAME.assign(capacity=[np.inf, 80]), "row 1: capacity 'inf'"),
        (FRAME.assign(capacity=True), "row 1: capacity 'True'"),
        (FRAME.assign(name=["Café", None]), "row 2 has no name"),
        (pd.DataFrame({"capacity": [5, 6, 11]}, ["A", "B", "All"]), "row 3 looks like a total"),
        (FRAME.iloc[:0], "no rows"),
        (pd.DataFrame([[5, 1]]), "has a column named capacity"),
        (FRAME.capacity, "a CSV file or a pandas DataFrame"),
    ],
    ids=lambda _: "",
)
def test_a_bad_frame_is_refused_with_its_row(frame, message):
    with pytest.raises(SettingError, match=message):
        read_city(frame)


def test_a_sweep_takes_a_frame_and_labels_its_results_by_name(client):
    frame = FRAME.set_index("name").assign(geometry=[Shape(), Shape()])
    dataset = run_sweep(model={"city": frame, "steps": 0}, seeds=1, client=client)
    counts = dataset.group_residents.sel(seed=0).to_pandas()
    assert counts.to_dict() == {
        "Zoë": {"Café": 1100, "Park": 0},
        "all other": {"Café": 75, "Park": 31},
    }
