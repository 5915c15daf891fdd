"""Tells what a file is from its contents, since its name may not."""

import re
from io import BytesIO
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

EXPORT = "Save a table as CSV or .xlsx, and settings as plain text."
UNPACK = "Unpack it, and name the file inside."


class Kind(NamedTuple):
    name: str
    advice: str = EXPORT


WORKBOOK = Kind("an Excel workbook", "Settings go in a YAML file.")
STATA = Kind("a Stata file", WORKBOOK.advice)
PARQUET = Kind("a Parquet file", WORKBOOK.advice)
BY_START = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": STATA,
    rb"PAR1\x15": PARQUET,
    rb"\xd0\xcf\x11\xe0": Kind(
        "an Excel file of the old kind (.xls), a workbook with a password, or another Office file",
        "Save a table as CSV, or as .xlsx with no password.",
    ),
    rb"\x1f\x8b": Kind("compressed with gzip", f"{UNPACK} If it is R's data, use write.csv."),
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": Kind("an archive", UNPACK),
    rb".{257}ustar(\x00| {2}\x00)": Kind("a tar archive", UNPACK),
    rb"%PDF-": Kind("a PDF document"),
    rb"\$FL[23]": Kind("an SPSS file"),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": Kind("a SAS file"),
    rb"SQLite format 3\x00": Kind("an SQLite database or a GeoPackage"),
    rb"\x89HDF|CDF[\x01\x02\x05]": Kind("an HDF5 or NetCDF file"),
    rb"ARROW1\x00": Kind("a Feather file"),
    rb"\x93NUMPY|\x80[\x02-\x05]": Kind("a NumPy array or a Python pickle"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": Kind("an image"),
    rb"\{\\rtf": Kind("a rich text document"),
    rb"(?i:(\xef\xbb\xbf)?\s{0,99}<(!doctype html|html|\?xml))": Kind("a web page or XML"),
}
BY_MEMBER = {
    "xl/workbook.xml": WORKBOOK,
    "xl/workbook.bin": Kind("a binary Excel workbook (.xlsb)"),
    "content.xml": Kind("an OpenDocument file, such as .ods"),
    "word/document.xml": Kind("a Word document"),
    "Index/Document.iwa": Kind("a document of Apple's Numbers or Pages"),
}


def kind_of(data: bytes) -> Kind | None:
    """None for plain text, and for what we do not know."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return next((kind for start, kind in BY_START.items() if re.match(start, data, re.S)), None)
    try:
        members = ZipFile(BytesIO(data)).namelist()
    except (BadZipFile, ValueError, NotImplementedError):
        return Kind("a damaged workbook or zip archive", "Save it as CSV, or download it again.")
    known = (kind for member, kind in BY_MEMBER.items() if member in members)
    return next(known, Kind("a zip archive", UNPACK))
