import pytest

from runners import read_city
from schelling import City, SettingError
from tests.commands import ROOT

CLEAN = "name,capacity,residents\nCafé,1200,75\nPark,80,0\n"
CITY = City((1200, 80), (75, 0), ("Café", "Park"))


def read(tmp_path, content):
    (tmp_path / "city.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_city(tmp_path / "city.csv")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(own) for own in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", own) for own in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", own) for own in ("\r\n", "\r", "\n\n", ",,\n,,,,\n")),
        *(
            CLEAN.replace("1200", own)
            for own in ('"1,200"', '"1,200.00"', "1 200", "1'200", "1.2E+03")
        ),
        CLEAN.replace("75", "75.0"),
        CLEAN.replace("é", "e\u0301"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1200", "1,200").replace("75", "75,0"),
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
        (CLEAN.replace("80", "0"), "row 3: capacity '0'"),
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


def test_the_example_is_a_city():
    city = read_city(ROOT / "docs/city.csv")
    assert len(city.names) == len(city.residents) == 12
