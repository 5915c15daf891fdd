"""What it takes to pass a threshold, as a range that can be quoted and compared."""

from typing import Any, NamedTuple

import numpy as np

from analysis.report.summary import tables


class Range(NamedTuple):
    """Both ends are infinite if nothing sampled passes the threshold."""

    low: float
    high: float

    @classmethod
    def of(cls, curve: Any) -> "Range":
        """From one curve that `Criterion.locate` gave, as a Dataset or as a row of its frame."""
        if curve.status == "never crosses":
            return cls(np.inf, np.inf)
        if curve.status == "starts above" or curve.status == "starts below":
            return cls(-np.inf, float(curve.first_sampled))
        return cls(float(curve.range_low), float(curve.range_high))

    def __str__(self) -> str:
        if np.isnan(self.low):
            return "too few runs"
        return "out of reach" if self.low == np.inf else tables.interval(*self, ".10g")

    def is_below(self, other: "Range") -> bool:
        return self.high <= other.low and self.low < other.high

    def versus(self, other: "Range") -> str:
        if np.isnan([*self, *other]).any():
            return "too few runs"
        if self.is_below(other):
            return "less"
        return "more" if other.is_below(self) else "no clear difference"
