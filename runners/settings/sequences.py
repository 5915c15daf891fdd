"""Evenly spaced values that come out as the decimals that were meant."""

import math
import re
from decimal import Decimal
from typing import Any

from schelling.checks import SettingError, number

MAX_SPAN = 100_000
SLACK = Decimal("1e-9")  # of a stride, so that three strides of 0.3333333333333333 make 1


def span(*given: Any) -> list[float]:
    """The resolver ${span:a,b,step}: from a to b inclusive."""
    shown = f"span({','.join(map(str, given))})"
    if len(given) != 3:
        raise SettingError(f"{shown} needs three numbers: start, stop and step.")
    for value in given:
        number(-math.inf).check(f"In {shown}, the value", value)
    start, stop, stride = (Decimal(str(value)) for value in given)
    if stride <= 0 or stop < start:
        raise SettingError(f"{shown} needs a step above 0, and a stop no less than its start.")
    return _spaced(shown, start, stride, math.floor((stop - start) / stride + SLACK) + 1)


def with_spans_interpolated(text: str) -> str:
    """span(a,b,step) as ${span:a,b,step}, which unlike a function can stand inside a list."""
    return re.sub(r"\bspan\s*\(([^()]*)\)", r"${span:\1}", text)


def exact_range(start: float, stop: float | None = None, step: float = 1) -> list[float]:
    """Hydra's range, which stops before `stop`. Its own counts in floats, and may not."""
    start, stop = (0, start) if stop is None else (start, stop)
    shown = f"range({start},{stop},{step})"
    first, end, stride = (Decimal(str(value)) for value in (start, stop, step))
    if not (first.is_finite() and end.is_finite() and stride.is_finite() and stride):
        raise SettingError(f"{shown} needs finite numbers, and a step other than 0.")
    return _spaced(shown, first, stride, math.ceil((end - first) / stride - SLACK))


def _spaced(shown: str, start: Decimal, stride: Decimal, count: int) -> list[float]:
    if count > MAX_SPAN:
        raise SettingError(f"{shown} is too long: the limit is {MAX_SPAN:,} values.")
    values = (start + i * stride for i in range(count))
    return [int(value) if value == int(value) else float(value) for value in values]
