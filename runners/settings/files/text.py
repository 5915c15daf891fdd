"""Reads a text file in whichever usual encoding it was saved."""

import codecs
import sys
from pathlib import Path

from schelling import SettingError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """The text, with no byte-order mark and with \\n ending each line."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SettingError(f"{path} cannot be read: {error.strerror}.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SettingError(f"{path} is a workbook or an archive. Save it as CSV or plain text.")
    try:
        text = _decode(data, path)
    except UnicodeDecodeError:
        raise SettingError(f"{path} is not text in a usual encoding. Save it as UTF-8.") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data:  # UTF-16 with no mark: the zeros are the high bytes of plain letters
        return data.decode("utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252")
        advice = "If its names come out wrong, save it as UTF-8."
        print(f"{path} is not UTF-8, so it was read as Windows-1252. {advice}", file=sys.stderr)
        return text
