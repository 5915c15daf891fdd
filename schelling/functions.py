"""A user's own utility or tax function: found, named and checked before it is used."""

import pkgutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from schelling.checks import Rule, SettingError, choice


@dataclass(frozen=True)
class UserFunction:
    """Known by its name. Its `fingerprint`, the values at fixed points, shows if it has changed."""

    name: str
    function: Callable[[np.ndarray], Any] = field(compare=False, repr=False)
    fingerprint: tuple[float, ...] = field(default=(), compare=False, repr=False)

    def __str__(self) -> str:
        return self.name

    def matches(self, fingerprint: Sequence[float]) -> bool:
        """Not to the last bit, in which two machines' exp may differ."""
        return np.allclose(fingerprint, self.fingerprint, rtol=1e-12, atol=1e-14)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        points = x.flatten()
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(points.copy()))
        except Exception as error:
            raise SettingError(f"{self} raised {error!r} when given a NumPy array.") from error
        if values.shape != points.shape or values.dtype.kind not in "biuf":
            raise SettingError(f"{self} must return one real number for each that it is given.")
        if not np.isfinite(values).all():
            bad = np.argmin(np.isfinite(values))
            raise SettingError(f"{self}({points[bad]:g}) is {values[bad]}, not a finite number.")
        return values.astype(float).reshape(x.shape)


def _name(function: Any, built_in: Iterable[str]) -> str:
    name = getattr(function, "__name__", type(function).__name__)
    module = getattr(function, "__module__", None) or "__main__"
    return name if module == "__main__" and name.lower() not in built_in else f"{module}.{name}"


def _import(path: str) -> Any:
    try:
        function = pkgutil.resolve_name(path)
    except Exception as error:
        raise ValueError(f"Importing it gave {error!r}.") from None
    if not callable(function):
        raise ValueError("It is not a function.")
    return function


def name_or_function(
    built_in: Iterable[str],
    kind: str,
    points: np.ndarray,
    check: Callable[[np.ndarray], None] | None = None,
) -> Rule:
    """A built-in name, or a function or its dotted path. `check` judges its values at `points`."""
    names = choice(*built_in)

    def convert(value: Any) -> str | UserFunction:
        if isinstance(value, UserFunction):
            return value
        if callable(value):
            found = UserFunction(_name(value, built_in), value)
        elif isinstance(value, str) and "." in value:
            found = UserFunction(value.strip(), _import(value.strip()))
        else:
            return names.convert(value)
        values = found(points)
        if not np.allclose(found(points[40::-7]), values[40::-7], rtol=1e-12, atol=1e-15):
            raise ValueError("Each of its results must depend on its own argument alone.")
        if check:
            check(values)
        return UserFunction(found.name, found.function, tuple(values.tolist()))

    return Rule(f"{names.allowed}, or the dotted path of {kind} on arrays", convert)
