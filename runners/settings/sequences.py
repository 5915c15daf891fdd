"""Evenly spaced values that come out as the decimals that were meant."""

import math
import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from schelling.checks import SettingError, number

MAX_SPAN = 100_000
SLACK = Decimal("1e-9")  # of a step, so that three steps of 0.3333333333333333 make 1


def span(*given: Any) -> list[float]:
    """${span:a,b,step}: from a to b inclusive."""
    shown = f"${{span:{','.join(map(str, given))}}}"
    if len(given) != 3:
        raise SettingError(f"{shown} needs three numbers: start, stop and step.")
    for value in given:
        number(0).check(f"In {shown}, the value", value)
    start, stop, step = (Decimal(str(value)) for value in given)
    if step == 0 or stop < start:
        raise SettingError(f"{shown} needs a step above 0, and a stop no less than its start.")
    return _steps(shown, start, step, math.floor((stop - start) / step + SLACK) + 1)


def exact_range(start: float, stop: float | None = None, step: float = 1) -> list[float]:
    """Hydra's range, which stops before `stop`. Its own counts in floats, and may not."""
    start, stop = (0, start) if stop is None else (start, stop)
    shown = f"range({start},{stop},{step})"
    first, end, stride = (Decimal(str(value)) for value in (start, stop, step))
    if not (first.is_finite() and end.is_finite() and stride.is_finite() and stride):
        raise SettingError(f"{shown} needs finite numbers, and a step other than 0.")
    return _steps(shown, first, stride, math.ceil((end - first) / stride - SLACK))


def _steps(shown: str, start: Decimal, step: Decimal, count: int) -> list[float]:
    if count > MAX_SPAN:
        raise SettingError(f"{shown} is too long: the limit is {MAX_SPAN:,} values.")
    values = (start + i * step for i in range(count))
    return [int(value) if value == int(value) else float(value) for value in values]


def without_float_error(values: Sequence) -> list:
    """Undo the error that np.arange gathers, which gives 2e-16 for 0 as it counts down.

    That is only done if every float is within such an error of a short decimal, so thirds and
    logarithmic steps stay as they are. So does a tiny number that was typed, such as 1e-20.
    """
    floats = [float(x) for x in values if isinstance(x, float) and math.isfinite(x)]
    scale = max([1.0, *map(abs, floats)])
    error = min(max(len(floats), 16) * sys.float_info.epsilon, 1e-11) * scale
    digits = 9 - math.floor(math.log10(scale))
    if any(abs(x - round(x, digits)) > error for x in floats):
        return list(values)
    typed = {x for x in floats if math.isclose(x, float(f"{x:.6g}"), rel_tol=1e-14)}
    meant = {x: round(x, digits) + 0.0 for x in floats if x not in typed}
    return [meant.get(x, x) if isinstance(x, float) else x for x in values]
