"""Stata and Parquet files, the binary files that are refused, and the limits on a table."""

import bz2
import gzip
import sys
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

from runners import read_city
from runners.inputs.points import read_points
from runners.settings.compose import compose
from schelling import City, SettingError

FRAME = pd.DataFrame({"code": ["01", "Zoë"], "a": [1200.0, 5.0], "b": [3, 60]})
COLUMNS = {"groups": ["a", "b"], "name": "code"}
CITY = City(names=["01", "Zoë"], groups={"a": [1200, 5], "b": [3, 60]})
NOISE = np.random.default_rng(0).bytes(3000)

pytestmark = pytest.mark.usefixtures("here")


def zipped(member):
    with ZipFile(packed := BytesIO(), "w") as archive:
        archive.writestr(member, "capacity\n5\n")
    return packed.getvalue()


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_a_stata_file_is_read_whatever_its_name(version):
    FRAME.to_stata("t.csv", version=version, write_index=False)
    assert read_city("t.csv", **COLUMNS) == CITY


def test_a_labelled_value_in_stata_is_no_count():
    FRAME.to_stata("t.dta", value_labels={"b": {60: "withheld"}})
    with pytest.raises(SettingError, match="counted from 1: row 2: b 'withheld' is not a whole"):
        read_city("t.dta", **COLUMNS)
    FRAME.to_stata("t.dta", value_labels={"b": {60: "withheld", 3: "withheld"}})
    with pytest.raises(SettingError, match="two values have the same label"):
        read_city("t.dta", **COLUMNS)
    assert read_city("t.dta", groups="a").residents == (1200, 5)
    with pytest.raises(SettingError, match="no column is named 'c'"):
        read_city("t.dta", groups="c")


def test_points_can_come_from_stata():
    points = pd.DataFrame({"alpha": np.float32([0.1, 0.3]), "steps": [5, 7]})
    points.to_stata("p.dta")
    assert list(read_points("p.dta", {}).points.column("alpha")) == [0.1, 0.3]


def test_a_stata_file_that_was_cut_short_is_refused():
    pd.concat([FRAME] * 50).to_stata("t.dta", version=114)
    Path("t.dta").write_bytes(Path("t.dta").read_bytes()[:-220])
    with pytest.raises(SettingError, match="a Stata file that cannot be read"):
        read_city("t.dta", groups=["a", "b"])


def test_parquet_without_its_package_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    Path("t.parquet").write_bytes(b"PAR1\x15\x04" + NOISE + b"PAR1")
    with pytest.raises(SettingError, match="pip install pyarrow"):
        read_city("t.parquet")


@pytest.mark.slow
def test_parquet_is_read_within_the_limits_on_what_it_unpacks_to():
    arrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    for frame in (FRAME, FRAME.set_index("code")):
        frame.to_parquet("t.parquet")
        assert read_city("t.parquet", **COLUMNS) == CITY
    pd.DataFrame({"capacity": np.ones(10**6 + 1, int)}).to_parquet("t.parquet")
    with pytest.raises(SettingError, match="too many rows"):
        read_city("t.parquet")
    notes = arrow.DictionaryArray.from_arrays([0] * 1000, ["x" * 10**6])
    table = arrow.table({"capacity": [5] * 1000, "notes": notes})
    parquet.write_table(table, "t.parquet", store_schema=False)
    with pytest.raises(SettingError, match="too large once unpacked"):
        read_city("t.parquet")


BINARY = {
    "old kind": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500),
    "OpenDocument": zipped("content.xml"),
    "a zip archive": zipped("city.csv"),
    "damaged workbook": zipped("xl/workbook.xml")[:60],
    "gzip": gzip.compress(b"capacity\n5\n"),
    "an archive": bz2.compress(b"capacity\n5\n"),
    "SPSS": b"$FL2@(#) IBM SPSS STATISTICS" + NOISE,
    "PDF": b"%PDF-1.7\n1 0 obj\n",
    "a web page": b"\n<!DOCTYPE html>\n<title>Not found</title>",
    "a binary file": NOISE,
    "a binary file of": b"\x03\x7c\x01\x01\x02\0\0\0a\0\x15\0" + bytes(20) + b"capacity\0\0\0N",
}


@pytest.mark.parametrize("cause", BINARY)
def test_a_binary_file_is_refused_for_what_it_is(cause, here, capsys):
    file = here / "experiment/mine.yaml"
    file.parent.mkdir()
    file.write_bytes(BINARY[cause])
    for read in (
        lambda: read_city(file, groups=["a", "b"]),
        lambda: read_points(file, {}),
        lambda: compose(["+experiment=mine"], here),
    ):
        with pytest.raises(SettingError, match=f"it is .*{cause}"):
            read()
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("pieces", "message"),
    [
        ([("capacity", 1), (",x", 30_000), ("\n5", 1)], "20,000 columns"),
        ([("Our town\ncapacity", 1), (";x", 30_000), ("\n5", 1)], "20,000 columns"),
        ([("capacity,alpha\n5", 1), (",", 30_000)], "20,000 columns"),
        ([("capacity,alpha\n5,0", 1), ("\r\n", 3_000_001)], "3,000,000 lines"),
        ([("capacity,alpha", 1), (",", 19_000), ("\n5,0", 6000)], "100,000,000 cells"),
    ],
)
def test_a_table_past_a_limit_is_refused(pieces, message):
    Path("t.csv").write_bytes("".join(text * times for text, times in pieces).encode())
    for read in (read_city, lambda path: read_points(path, {})):
        with pytest.raises(SettingError, match=message):
            read("t.csv")


def test_a_frame_has_the_limits_of_a_file():
    with pytest.raises(SettingError, match="20,000 columns"):
        read_city(pd.DataFrame(np.ones((1, 30_000))))


def test_the_commas_of_a_geometry_are_no_columns():
    Path("t.tsv").write_text(f"capacity\tshape\n5\tPOLYGON(({'0 0,' * 30_000}))\n", "utf-8")
    assert read_city("t.tsv").capacity == (5,)
