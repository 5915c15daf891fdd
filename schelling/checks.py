"""What values a setting allows, and the error for one that it does not."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

MISSPELT = 0.8  # the least likeness of a typo to its word: aplha has this to alpha


class SettingError(ValueError):
    """Input that is refused: a ValueError whose message names the cause.

    Examples
    --------
    >>> from schelling import Model, SettingError
    >>> try:
    ...     Model(alpha=2)
    ... except SettingError as error:
    ...     print(error)
    model.alpha=2 is not allowed: it must be a number in [0, 1].
    """

    exit_code = 2


@dataclass(frozen=True)
class Domain:
    """The values that a setting may take.

    `allowed` says them in words. `convert` gives a value its one canonical form, or raises
    ValueError. `numeric` is int or float if the values are numbers, and perhaps null.
    """

    allowed: str
    convert: Callable[[Any], Any]
    numeric: type | None = None

    def check(self, name: str, value: Any) -> Any:
        try:
            return self.convert(value)
        except ValueError as error:
            shown = repr(value) if isinstance(value, str) else reprlib.repr(value)
            message = f"{name}={shown} is not allowed: it must be {self.allowed}. {error}"
            raise SettingError(message.strip()) from None


def likely_meant(word: str, known: Iterable[str]) -> str | None:
    """A name that the word misspells, or else the only name that holds the word."""
    word, known = word.lower(), list(known)
    close = difflib.get_close_matches(word, known, 1, MISSPELT)
    close = close or [name for name in known if word in name.split("_")]
    return close[0] if len(close) == 1 else None


def suggestion(word: str, known: Iterable[str]) -> str:
    return f"Did you mean {name}?" if (name := likely_meant(word, known)) else ""


def _decimal(value: Any) -> Decimal:
    """Going through the text reads "5e4" and a float32 0.1 as they were meant."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal | str):
        raise ValueError
    try:
        exact = Decimal(str(value).replace("−", "-"))  # the minus sign of a printed page
    except ArithmeticError:
        hint = "Write a decimal as 0.5, and a list as [1, 2]." if "," in str(value) else ""
        raise ValueError(hint) from None
    if not exact.is_finite():
        raise ValueError
    return exact


def number(low: float, high: float = math.inf, *, ends: str = "[]") -> Domain:
    """A real number. `ends` says which bounds are included, as in interval notation."""

    def convert(value: Any) -> float:
        x = float(_decimal(value)) + 0.0  # no -0.0
        tidy = float(f"{x:.12g}")
        if math.isclose(x, tidy, rel_tol=1e-14):  # 0.1 * 3 is 0.3, while 1 / 3 stays as it is
            x = tidy
        above = x >= low if ends[0] == "[" else x > low
        below = x <= high if ends[1] == "]" else x < high
        if not (above and below and math.isfinite(x)):
            raise ValueError
        return x

    if low == -math.inf and high == math.inf:
        return Domain("a number", convert, float)
    if high == math.inf:
        return Domain(
            f"a number {'of at least' if ends[0] == '[' else 'above'} {low:g}", convert, float
        )
    return Domain(f"a number in {ends[0]}{low:g}, {high:g}{ends[1]}", convert, float)


def whole(low: int, high: int) -> Domain:
    def convert(value: Any) -> int:
        exact = _decimal(value)
        if not low <= exact <= high or exact != int(exact):
            raise ValueError
        return int(exact)

    return Domain(f"a whole number from {low} to {high:,}", convert, int)


def choice(*names: str) -> Domain:
    def convert(value: Any) -> str:
        name = str(value).strip().lower()
        if name not in names:
            raise ValueError(suggestion(name, names))
        return name

    return Domain(f"one of {', '.join(names)}", convert)


def optional(domain: Domain) -> Domain:
    return Domain(
        f"null or {domain.allowed}",
        lambda v: None if v is None else domain.convert(v),
        domain.numeric,
    )
