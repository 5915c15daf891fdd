"""Ranges of parameters, and the samples of points that SciPy draws from them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from runners.grid import MAX_POINTS, Points, is_list
from schelling.checks import SettingError, suggestion
from schelling.model import PARAMETERS

METHODS = ("sobol", "latin", "saltelli")
NUMERIC = tuple(name for name, parameter in PARAMETERS.items() if parameter.domain.numeric)


@dataclass(frozen=True)
class Bounds:
    """One `ranges.NAME` setting."""

    low: float
    high: float
    log: bool = False

    @property
    def plain(self) -> list:
        """As it is written in the settings."""
        return [self.low, self.high, "log"] if self.log else [self.low, self.high]


def check_ranges(given: Mapping[str, Any]) -> dict[str, Bounds]:
    """In the order of the parameters, so that a sample does not depend on the order typed."""
    for name in given:
        if name not in NUMERIC:
            hint = "" if name in PARAMETERS else suggestion(str(name), NUMERIC)
            raise SettingError(
                f"ranges.{name} is not allowed: a range is for a numeric parameter. "
                + (hint or f"Those are {', '.join(NUMERIC)}.")
            )
    return {name: _bounds(name, given[name]) for name in NUMERIC if given.get(name) is not None}


def _bounds(name: str, given: Any) -> Bounds:
    key = f"ranges.{name}"
    items = list(given) if is_list(given) and not isinstance(given, set) else []
    log = len(items) == 3 and str(items[2]).strip().lower() == "log"
    if len(items) != (3 if log else 2) or None in items:
        raise SettingError(f"{key}={given} is not allowed: write [low, high] or [low, high, log].")
    low, high = (PARAMETERS[name].domain.check(f"In {key}, the end", end) for end in items[:2])
    if low >= high:
        raise SettingError(
            f"{key}={given} is not allowed: low must be below high. For one value, set "
            f"model.{name} and {key}=null."
        )
    if log and low <= 0:
        raise SettingError(f"{key}={given} is not allowed: a log range must start above 0.")
    return Bounds(low, high, log)


def scale(ranges: Mapping[str, Bounds], unit: ArrayLike) -> dict[str, list]:
    """Each parameter's checked values, from rows of the unit cube with a column for each range."""
    columns = {}
    for (name, bounds), shares in zip(ranges.items(), np.atleast_2d(unit).T, strict=True):
        domain = PARAMETERS[name].domain
        # A whole number n stands for all of [n, n + 1), so that the ends get their full share.
        low, high = bounds.low, bounds.high + 1 if domain.numeric is int else bounds.high
        values = low * (high / low) ** shares if bounds.log else low + shares * (high - low)
        values = np.floor(values) if domain.numeric is int else values
        inside = np.clip(values, bounds.low, bounds.high)
        columns[name] = [domain.check(f"model.{name}", value) for value in inside.tolist()]
    return columns


def corners(ranges: Mapping[str, Bounds]) -> Points:
    rows = itertools.product(*((bounds.low, bounds.high) for bounds in ranges.values()))
    return Points.of(dict(zip(ranges, zip(*rows, strict=True), strict=True)))


def draw(ranges: Mapping[str, Bounds], *, method: str, size: int, seed: int) -> Points:
    """A larger sobol or saltelli sample with the same seed starts with the smaller one's rows."""
    dimensions = len(ranges)
    if method == "saltelli":
        _check_saltelli(size, dimensions)
    from scipy.stats import qmc  # slow to import

    if method == "latin":
        unit = qmc.LatinHypercube(dimensions, rng=seed).random(size)
    elif method == "sobol":
        unit = qmc.Sobol(dimensions, rng=seed).random_base2((size - 1).bit_length())[:size]
    else:
        unit = _saltelli_rows(*np.hsplit(qmc.Sobol(2 * dimensions, rng=seed).random(size), 2))
    return Points.of(scale(ranges, unit))


def _check_saltelli(size: int, dimensions: int) -> None:
    if size < 2 or size.bit_count() != 1:
        raise SettingError(
            f"sample.size={size} is not allowed with saltelli: it must be a power of two from 2, "
            f"such as {2 ** size.bit_length()}."
        )
    if (rows := size * (dimensions + 2)) > MAX_POINTS:
        raise SettingError(
            f"sample.size={size} with {dimensions} ranges makes {rows:,} points; the limit is "
            f"{MAX_POINTS:,}."
        )


def _saltelli_rows(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For each base point j: A_j, B_j, then A_j with column i from B_j, for each i in turn."""
    dimensions = a.shape[1]
    from_b = np.vstack([np.zeros(dimensions), np.ones(dimensions), np.eye(dimensions)]) == 1
    return np.where(from_b, b[:, None], a[:, None]).reshape(-1, dimensions)
