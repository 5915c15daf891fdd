"""Reads a text file in whichever usual encoding it was saved."""

import codecs
import re
import sys
from pathlib import Path

from runners.inputs.formats.kinds import EXPORT, kind_of
from runners.inputs.table import MAX_BYTES
from schelling import SettingError

SAMPLE = 4000  # bytes that tell text from other data
CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")  # not NUL, with which some exports pad their text
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    data = read_bytes(path)
    try:
        return decode(data, path)
    except ValueError as error:
        raise SettingError(f"{path}: {error}") from None


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:  # a pipe has no size, so its reading is bounded too
            too_large = (
                path.stat().st_size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES
            )
    except OSError as error:
        if re.search(r"\.[A-Za-z]{3},", str(path)):
            raise SettingError(
                f"{path} looks like a list of files, but a sweep takes one city and one file of "
                "points. Run a sweep for each file, each with its own name."
            ) from None
        raise SettingError(f"{path} cannot be read: {error.strerror}.") from None
    if too_large:
        raise SettingError(
            f"{path} is too large: the limit is {MAX_BYTES // 10**6} MB. Save it without the "
            "columns that are not used, such as a geometry."
        )
    return data


def decode(data: bytes, path: Path) -> str:
    """The text, with no byte-order mark and with \\n ending each line."""
    if kind := kind_of(data):
        raise ValueError(f"it is {kind.name}, not plain text. {kind.advice}")
    encoding = _encoding(data)
    start = data[:SAMPLE].decode(encoding, "replace")
    if len(CONTROL.findall(start)) > 1 + len(start) / 100 or set(start) == {"\0"}:
        raise ValueError(f"it is a binary file of a kind that we do not know. {EXPORT}")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError("it is not text in a usual encoding. Save it as UTF-8.") from None
        text = _decode_damaged(data, path)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 with no mark, the zeros are the high bytes of plain letters, so all on one side.
    even, odd = data[:SAMPLE:2].count(0), data[1:SAMPLE:2].count(0)
    if data[:40].count(0) > 2 and max(even, odd) > 3 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decode_damaged(data: bytes, path: Path) -> str:
    """A file can be UTF-8 but for a few bytes, as when a GIS program cuts a letter in two."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(text) - len(text.encode("utf-8", "ignore").decode("utf-8"))
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * stray <= beyond_ascii:
        text = re.sub("[\udc80-\udcff]+", _as_windows_1252, text)
        notice = "has bytes that are not UTF-8, which were read as Windows-1252."
    else:
        text = data.decode("cp1252", "replace")
        notice = "is not UTF-8, so it was read as Windows-1252."
    advice = "If its names come out wrong, save it as UTF-8."
    print(f"Notice: {path} {notice} {advice}", file=sys.stderr)
    return text


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
