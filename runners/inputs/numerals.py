"""Numbers as a table's cells spell them. What is ambiguous raises a ValueError."""

import re
from decimal import Decimal

AMBIGUOUS = "is ambiguous: is the mark for thousands or decimals? Write it without."
GROUPED = re.compile(r"([1-9]\d{0,2}([,.'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
PLAIN = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,3})?")
ONE_MARK = re.compile(r"[1-9]\d{0,2}([.,])(\d{3})")
NO_VALUE = re.compile(
    r"#.*|n[./]?a\.?|nan|nil|null|none|unknown|missing|suppressed|tb[cd]|not \w+|no data", re.I
)


def is_numeral(cell: str) -> bool:
    """Whether the cell is meant as a number, valid or not."""
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][+-]?\d+)?%?", cell))


def read_count(cell: str, separator: str) -> Decimal | None:
    """Where a whole number is due, 1,200 is twelve hundred. None if the cell is no number."""
    if cell.isdecimal() and len(cell) < 40:
        return Decimal(cell)
    # With semicolons the comma is often the decimal mark, so 1,000 may mean 1.
    if (mark := ONE_MARK.fullmatch(cell)) and (
        mark[1] == "." or (separator == ";" and mark[2] == "000")
    ):
        raise ValueError(AMBIGUOUS)
    return _read(cell)


def read_real(cell: str, separator: str, thousands_allowed: bool) -> Decimal | None:
    """Where a fraction is allowed, 1,200 is 1.2 only if it cannot be twelve hundred."""
    if cell.endswith("%"):
        percent = read_real(cell[:-1].rstrip(), separator, thousands_allowed=False)
        return None if percent is None else percent / 100
    if mark := ONE_MARK.fullmatch(cell):
        if thousands_allowed and (mark[1] == "," or separator == ";"):
            raise ValueError(AMBIGUOUS)
        return Decimal(cell.replace(",", "."))
    return _read(cell)


def _read(cell: str) -> Decimal | None:
    if grouped := GROUPED.fullmatch(cell):
        cell = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    plain = cell.replace(",", ".")
    return Decimal(plain) if PLAIN.fullmatch(plain) else None
