"""Numbers as a table's cells spell them. What is ambiguous raises a ValueError."""

import re
from dataclasses import dataclass
from decimal import Decimal

GROUPED = re.compile(r"([1-9]\d{0,2}([,.'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
PLAIN = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,3})?")
ONE_MARK = re.compile(r"[1-9]\d{0,2}([.,])(\d{3})")
FRACTION = re.compile(r"\d*\.(?!0*$)(\d\d?|\d{4,})")  # whose point cannot be for thousands
NO_VALUE = re.compile(
    r"#.*|n[./]?a\.?|nan|nil|null|none|unknown|missing|tb[cd]|(not|no(?! of)|too)( \w+){1,2}"
    r"|\W?(\w+ )?(withheld|suppressed|confidential|redacted)\W?",
    re.I,
)
# A number that shows that its file has no commas between thousands: 1,5 or 1.200,5 or 1 200.
DECIMAL_COMMA = re.compile(
    r"[-+−(€]?\s?(\d*,(\d\d?|\d{4,})|(0|\d{4,}|\d{1,3}([.'’\s]\d{3})+),\d+)(?![\d,.])"
    r"|\d{1,3}((['’\s]\d{3})+|(\.\d{3}){2,})$"
)


class Stored(str):
    """The text of a number that its source holds as a number, so that its point is decimal."""


def is_numeral(cell: str) -> bool:
    """Whether the cell is meant as a number, valid or not."""
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][+-]?\d+)?%?", cell))


@dataclass(frozen=True)
class Notation:
    """What a table shows of how it writes numbers."""

    semicolons: bool  # with which the comma is often the decimal mark
    decimal_comma: str | None  # a cell that shows that it is
    fractions: bool  # where whole numbers are due

    def count(self, cell: str) -> Decimal | None:
        """Where a whole number is due, 1,200 is twelve hundred. None if the cell is no number."""
        if cell.isdecimal() and len(cell) < 40:
            return Decimal(cell)
        mark, decimal = ONE_MARK.fullmatch(cell), self.fractions or isinstance(cell, Stored)
        if mark and mark[1] == "." and decimal and mark[2] != "000":
            return Decimal(cell)
        if mark and (
            mark[1] == "." or self.decimal_comma or (self.semicolons and mark[2] == "000")
        ):
            raise self._ambiguous("If it is for decimals, round it: a count is a whole number.")
        return _read(cell)

    def real(self, cell: str, thousands_allowed: bool) -> Decimal | None:
        """Where a fraction is allowed, 1,200 is 1.2 only if it cannot be twelve hundred."""
        if cell.endswith("%"):
            percent = self.real(cell[:-1].rstrip(), thousands_allowed=False)
            return None if percent is None else percent / 100
        if mark := ONE_MARK.fullmatch(cell):
            if thousands_allowed and (mark[1] == "," or self.semicolons or self.decimal_comma):
                raise self._ambiguous("If it is for decimals, add a final 0.")
            return Decimal(cell.replace(",", "."))
        return _read(cell)

    def _ambiguous(self, if_decimal: str) -> ValueError:
        beside = f" beside {self.decimal_comma[:40]!r}" if self.decimal_comma else ""
        return ValueError(
            f"is ambiguous{beside}. If the mark is for thousands, write it without. {if_decimal}"
        )


def _read(cell: str) -> Decimal | None:
    if grouped := GROUPED.fullmatch(cell):
        cell = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    plain = cell.replace(",", ".").replace("−", "-")
    return Decimal(plain) if PLAIN.fullmatch(plain) else None
