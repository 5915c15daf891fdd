"""A sheet of a workbook gives what its CSV file would."""

import csv
import subprocess
import sys
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pytest

from runners import read_city
from runners.inputs.points import read_points
from schelling import City, SettingError
from tests.commands import ROOT

FILES = ROOT / "tests/runners/inputs/files"
COLUMNS = {"groups": ["a", "b"], "name": "code"}
TABLE = [["code", "a", "b"], ["01", 1200, 3], ["02", 5, 60]]
CITY = City(names=["01", "02"], groups={"a": [1200, 5], "b": [3, 60]})


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def read(book, **columns):
    book.save("t.xlsx")
    return read_city("t.xlsx", **(columns or COLUMNS))


def edited(old, new):
    workbook(Data=TABLE).save("plain.xlsx")
    with ZipFile("plain.xlsx") as plain, ZipFile("t.xlsx", "w", ZIP_DEFLATED) as changed:
        assert old in plain.read("xl/worksheets/sheet2.xml")
        for name in plain.namelist():
            part = plain.read(name)
            changed.writestr(name, part.replace(old, new) if "sheet2" in name else part)
    return "t.xlsx"


pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        *((name, {}) for name in ("clean", "footnotes", "two_headers", "commented_row")),
        *((name, {}) for name in ("subtotals", "last_block_blank", "zero_capacity", "long_form")),
        ("state_first", {"groups": ["owners", "renters"]}),
        ("blank_rows", {"groups": ["owners", "renters"]}),
        ("stacked_tables", {"groups": ["Owned", "Rented"]}),
        ("two_row_header", {"groups": ["Owned", "Rented"]}),
    ],
)
def test_a_sheet_gives_the_city_the_notices_and_the_refusals_of_its_csv(name, columns, capsys):
    def outcome(path, title):
        try:
            return read_city(path, **columns), capsys.readouterr().err.replace(title, "")
        except SettingError as error:
            return str(error).replace(title, "")

    def typed(cell):
        return int(cell) if cell.isdecimal() and cell == str(int(cell)) else cell or None

    file = FILES / f"{name}.csv"
    rows = csv.reader(file.read_text("utf-8").splitlines())
    workbook(Data=[list(map(typed, row)) for row in rows]).save("t.xlsx")
    assert outcome("t.xlsx", "t.xlsx, sheet 'Data'") == outcome(file, str(file))


def test_the_table_is_found_among_titles_notes_and_other_sheets():
    titled = [["Homes by tenure"], [], *([None, *row] for row in TABLE), [], ["Source: a census"]]
    titled[3] += [None, "revised"]
    legend = [["Variable", "Meaning"], ["code", "The area"], ["a", "Owners"], ["b", "Renters"]]
    assert read(workbook(Legend=legend, Data=titled, Areas=[["code", "km2"], ["01", 4]])) == CITY


def test_several_sheets_that_could_be_the_table_are_named():
    book = workbook(**{"2011": TABLE, "Notes": [["Invented"]], "2021": TABLE})
    book["2021"].sheet_state = "hidden"
    with pytest.raises(SettingError, match=r"could be the table: '2011', '2021' \(hidden\)\."):
        read(book)


def test_a_misnamed_column_gets_the_headings_of_the_likeliest_sheet():
    with pytest.raises(SettingError, match=r"sheet 'Data': no column is named 'c'.* 'a', 'b'"):
        read(workbook(Notes=[["Invented"]], Data=TABLE), groups=["a", "c"])


def test_a_code_keeps_the_zeros_of_its_format_but_no_format_rounds_a_count():
    book = workbook(Data=[TABLE[0], [1, 1200.0000000000002, 3], [2, "5", 60]])
    for cell in ("A2", "A3", "B2"):
        book["Data"][cell].number_format = "00"
    assert read(book) == CITY
    book["Data"]["B2"] = 70.251
    with pytest.raises(SettingError, match=r"row 2: a '70.251' is not a whole number"):
        read(book)


def test_a_formula_gives_its_saved_result():
    assert read_city(edited(b"<v>60</v>", b"<f>6*10</f><v>60</v>"), **COLUMNS) == CITY
    with pytest.raises(SettingError, match="row 3: b '' is not a whole number"):
        read_city(edited(b"<v>60</v>", b"<f>6*10</f><v/>"), **COLUMNS)


def test_a_sheet_that_understates_its_size_is_read_whole():
    assert read_city(edited(b'"A1:C3"', b'"A1:C2"'), **COLUMNS) == CITY


def test_points_can_come_from_a_sheet():
    workbook(Points=[["Plan"], ["alpha", "steps"], [0.125, 1200], [0.5, 3]]).save("t.xlsx")
    listing = read_points("t.xlsx", {})
    assert (list(listing.points.column("alpha")), listing.rows) == ([0.125, 0.5], [3, 4])


@pytest.mark.parametrize(
    ("addition", "times", "message"),
    [
        (b"<row", 1, "an Excel workbook that cannot be read"),
        (b"<row/>", 2**20, "too many rows"),
        (b"<c/><c></c>", 10**5, "too many columns"),
        pytest.param(b'<row r="999999999"/>', 1, "too many rows", marks=pytest.mark.slow),
        pytest.param(b" ", 251 * 10**6, "too large once unpacked", marks=pytest.mark.slow),
    ],
)
def test_a_damaged_or_huge_sheet_is_refused(addition, times, message):
    with pytest.raises(SettingError, match=message):
        read_city(edited(b"</sheetData>", addition * times + b"</sheetData>"), **COLUMNS)


@pytest.mark.slow
def test_a_csv_file_is_read_without_importing_openpyxl():
    program = (
        f"import sys, runners.sweep; runners.read_city({str(FILES / 'clean.csv')!r}); "
        "sys.exit('openpyxl' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)
