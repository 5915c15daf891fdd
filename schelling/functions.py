"""A user's utility, bump or rule: imported, named and checked before it is used."""

import bisect
import copy
import inspect
import pkgutil
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from schelling.checks import Domain, SettingError, choice

NOT_ELEMENTWISE = "Each of its results must depend on its own argument alone."
DENSITIES = np.arange(1001) / 1000  # at which a rule is tried
STRETCH = 1024  # steps that a rule is tried at together, for one number of its fingerprint
RATE_ERROR = 1e-9
# Built-in names that came after release 1.0. Older stores may know a user's function by one.
ONCE_FREE = [("policy", "threshold"), ("utility_shape", "step")]


@dataclass(frozen=True)
class UserFunction:
    """A store knows it by its name, and by its `fingerprint`: its values at fixed points."""

    name: str
    function: Callable[..., Any] = field(hash=False, repr=False)  # which may be unhashable
    fingerprint: tuple[float, ...] = field(default=(), compare=False, repr=False)
    is_rule: ClassVar[bool] = False
    GIVEN: ClassVar[str] = "a NumPy array"  # its arguments, for a message

    def __str__(self) -> str:
        return self.name

    def matches(self, fingerprint: Sequence[float]) -> bool:
        ours = self.fingerprint
        return len(fingerprint) == len(ours) and are_close(fingerprint, ours)

    def covering(self, steps: int) -> "UserFunction":
        """The same function, checked and fingerprinted for runs of so many steps."""
        return self

    def __call__(self, x: np.ndarray, *rest: Any) -> np.ndarray:
        values = self.unchecked(x, *rest)
        if not np.isfinite(values).all():
            bad = np.argmin(np.isfinite(values))
            given = (a.flat[bad] if isinstance(a, np.ndarray) else a for a in (x, *rest))
            call = self._show_call(*given)
            raise SettingError(f"{call} is {values.flat[bad]}, not a finite number.")
        return values

    def unchecked(self, x: np.ndarray, *rest: Any) -> np.ndarray:
        """Its values, which need not be finite. It is given flat copies of the arrays."""
        if not x.size:  # on which np.vectorize fails
            return np.empty(x.shape)
        given = [a.flatten() if isinstance(a, np.ndarray) else a for a in (x, *rest)]
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(*given))
        except Exception as error:
            shown = self.GIVEN.format(*given)
            raise SettingError(f"{self} raised {error!r} when given {shown}.") from error
        if values.shape != (x.size,) or values.dtype.kind not in "biuf":
            raise SettingError(f"{self} must return one real number for each that it is given.")
        return values.astype(float).reshape(x.shape)

    def _show_call(self, *arguments: float) -> str:
        shown = (str(a) if isinstance(a, int) else f"{a:g}" for a in arguments)
        return f"{self}({', '.join(shown)})"


@dataclass(frozen=True)
class UserUtility(UserFunction):
    """A utility u(own, others, group), of two arrays of densities and a group's number."""

    GIVEN: ClassVar[str] = "two NumPy arrays and group={2}"

    def by_group(self, own: np.ndarray, others: Any, groups: int) -> np.ndarray:
        """By (…, group). It is not asked about a group that has nobody in the block: that is 0."""
        own, others, number = np.broadcast_arrays(own, others, np.arange(groups))
        values = np.zeros(own.shape)
        for group in range(groups):
            if (asked := (own > 0) & (number == group)).any():
                values[asked] = self(own[asked], others[asked], group)
        return values


@dataclass(frozen=True)
class UserRule(UserFunction):
    """A fixed rule f(density, time), tried at every step so that a change at any one shows.

    Its fingerprint is `MARK`, then a weighted mean of its values for each `STRETCH` of steps. It
    may fail at steps that no run asks for, as a list of rates does past its end.
    """

    failing_steps: tuple[int, ...] = field(default=(), compare=False, repr=False)
    is_rule: ClassVar[bool] = True
    GIVEN: ClassVar[str] = "a NumPy array and time={1}"
    MARK: ClassVar[float] = -1.0  # no bump's fingerprint starts with it

    def matches(self, fingerprint: Sequence[float]) -> bool:
        """Over the steps that both cover."""
        shared = min(len(fingerprint), len(self.fingerprint))
        return shared > 1 and are_close(fingerprint[:shared], self.fingerprint[:shared])

    def covering(self, steps: int) -> "UserRule":
        fingerprint, failing = list(self.fingerprint or [self.MARK]), list(self.failing_steps)
        for first in range(STRETCH * (len(fingerprint) - 1), steps, STRETCH):
            mean, failed = self._try_steps(range(first, first + STRETCH))
            fingerprint.append(mean)
            failing += failed
        return replace(self, fingerprint=tuple(fingerprint), failing_steps=tuple(failing))

    def check_steps(self, steps: range) -> None:
        """Raise its error at the first of these steps where it is known to fail."""
        index = bisect.bisect_left(self.failing_steps, steps.start)
        if index < len(self.failing_steps) and self.failing_steps[index] in steps:
            self.rates(DENSITIES, self.failing_steps[index])

    def rates(self, density: np.ndarray, time: int) -> np.ndarray:
        values = self(density, time)
        if values.min() >= 0 and values.max() <= 1:
            return values
        worst = np.abs(values - 0.5).argmax()
        if abs(values.flat[worst] - 0.5) > 0.5 + RATE_ERROR:
            call = self._show_call(density.flat[worst], time)
            raise SettingError(f"{call} is {values.flat[worst]:.10g}; a rule must stay in [0, 1].")
        return values.clip(0, 1)

    def _try_steps(self, steps: range) -> tuple[float, list[int]]:
        """The weighted mean of its values, and the steps at which it fails."""
        some = slice(700, None, -13)
        weights = irregular_weights(len(DENSITIES))
        total, failed = 0.0, []
        for time in steps:
            try:
                values = self.rates(DENSITIES, time)
            except SettingError:
                failed.append(time)
                continue
            if np.abs(self.rates(DENSITIES[some], time) - values[some]).max() > 1e-12:
                raise SettingError(
                    f"{self} differs between calls at time={time}. {NOT_ELEMENTWISE}"
                )
            total += (2 + np.sin(float(time) ** 2)) * (weights * values).mean()
        return float(total / len(steps)), failed


def irregular_weights(count: int) -> np.ndarray:
    """For a mean in which changes to several values do not cancel."""
    return 2 + np.sin(np.arange(count) ** 2.0)


def are_close(these: Any, those: Any) -> bool:
    """Not to the last bit, in which two machines' exp may differ."""
    return np.allclose(these, those, rtol=1e-12, atol=1e-14)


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


def _positional_arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled code may have no signature
        return []
    return [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]


def _warn_if_never_passed(candidate: UserFunction, *names: str) -> None:
    """For a function that gets one argument, but has defaults for those of a longer form."""
    later = _positional_arguments(candidate.function)[1:]
    if unused := [p.name for p in later if p.name in names and p.default is not p.empty]:
        warnings.warn(
            f"{candidate} will never be passed {' or '.join(unused)}, since only arguments with no "
            f"default are passed. To receive {' and '.join(names)}, give no default.",
            stacklevel=1,
        )


def _answers(candidate: UserFunction, *rest: Any) -> bool:
    """Whether it can be called with densities, and then these arguments."""
    try:
        with np.errstate(all="ignore"):
            candidate.function(DENSITIES.copy(), *map(copy.copy, rest))
    except Exception:
        return False
    return True


def _needs(candidate: UserFunction, *rest: Any) -> bool:
    """Whether it has required arguments for `rest` too, after its first.

    Calls decide where the signature misleads: a decorator may supply an argument that it still
    shows, and `np.vectorize` shows none.
    """
    required = sum(p.default is p.empty for p in _positional_arguments(candidate.function))
    takes_them = required == 1 + len(rest) or (required == 0 and _answers(candidate, *rest))
    return takes_them and not _answers(candidate)


def _checked_utility(candidate: UserFunction) -> UserUtility:
    """Tried for the first group, in a block of 40 cells."""
    utility = UserUtility(candidate.name, candidate.function)
    residents, strangers = np.tril_indices(41, -1)
    own, others = (residents - strangers) / 40, strangers / 40
    values, some = utility(own, others, 0), slice(700, None, -13)
    if not are_close(utility(own[some], others[some], 0), values[some]):
        raise ValueError(NOT_ELEMENTWISE)
    return replace(utility, fingerprint=tuple(values.tolist()))


def _checked_rule(candidate: UserFunction) -> UserRule:
    rule = UserRule(candidate.name, candidate.function).covering(STRETCH)
    if len(rule.failing_steps) == STRETCH:
        rule.check_steps(range(STRETCH))
    return rule


def name_or_function(
    built_in: Iterable[str],
    kind: str,
    points: np.ndarray,
    check: Callable[[np.ndarray], None] | None = None,
    *,
    rules: bool = False,
    utilities: bool = False,
) -> Domain:
    """A built-in name, or a function or its dotted path. `check` judges its values at `points`.

    With `rules`, a function of two arguments is taken for a `UserRule`. With `utilities`, one of
    three is taken for a `UserUtility`.
    """
    names = choice(*built_in)

    def convert(value: Any) -> str | UserFunction:
        if isinstance(value, UserFunction):
            return value
        if callable(value):
            candidate = UserFunction(_name(value, built_in), value)
        elif isinstance(value, str) and "." in value:
            candidate = UserFunction(value.strip(), _import(value.strip()))
        else:
            return names.convert(value)
        if rules and _needs(candidate, 0):
            return _checked_rule(candidate)
        if utilities and _needs(candidate, DENSITIES[::-1] / 2, 0):
            return _checked_utility(candidate)
        _warn_if_never_passed(candidate, *(["time"] if rules else ["others", "group"]))
        bare_name = candidate.name.removeprefix("__main__.")
        if callable(value) and bare_name.lower() in {name for _, name in ONCE_FREE} & set(built_in):
            candidate = replace(candidate, name=bare_name)
        values = candidate(points)
        if not np.allclose(candidate(points[40::-7]), values[40::-7], rtol=1e-12, atol=1e-15):
            raise ValueError(NOT_ELEMENTWISE)
        if check:
            check(values)
        return replace(candidate, fingerprint=tuple(values.tolist()))

    return Domain(f"{names.allowed}, or the dotted path of {kind} on arrays", convert)
