"""What a store's results imply of each other. A mixture of two sweeps' files contradicts it."""

import functools
from collections.abc import Iterator

import numpy as np

from analysis.store.files import Region
from analysis.store.labels import Labels, steps_in, values_in
from analysis.store.root import Root
from schelling.city import nearest
from schelling.cost import CostTotals
from schelling.utility import externality

AGREEMENT = 1e-9  # two machines' exp may differ in the last bits, and α with it
TIME, BLOCK, GROUP = -3, -2, -1
ALL = slice(None)

Comparison = tuple[str, str, np.ndarray]  # two things, and where they contradict each other


def differ(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """NaN, which is padding or is not known, differs from nothing."""
    return np.abs(these - those) > AGREEMENT * np.maximum(1, np.abs(those))


def _total(values: np.ndarray, axis: int) -> np.ndarray:
    """Padding adds nothing, and padding alone stays NaN."""
    padding = np.isnan(values.take([0], axis))
    return np.where(padding, np.nan, np.nansum(values, axis, keepdims=True))


class Runs:
    """Those in a region. Every array is by (…, time, block, group), with length 1 if it lacks one.

    Histories are read a chunk's times at once, since one run's may be too long to hold whole.
    """

    def __init__(self, root: Root, labels: Labels, region: Region) -> None:
        self.root, self.labels = root, labels
        self.region = region | {"time": ALL, "block": ALL, "group": ALL}
        self.read = functools.lru_cache(8)(functools.partial(_read, root, self.region))
        self.capacity = self.read("block_capacity")
        self.table = root.arrays["utility_table"].along(
            region | {"block_size": ALL, "occupancy": ALL}
        )
        cells = _total(self.capacity, BLOCK)
        self.population = nearest(values_in(self.region, labels, "density") * cells)
        self.steps = steps_in(self.region, labels)
        self.periods: list[range] = []
        if self._by_pair("residents_history") in root.variables:
            history = root.arrays[self._by_pair("residents_history")]
            times, length = range(history.sizes["time"]), history.chunks["time"]
            self.periods = [times[start : start + length] for start in times[::length]]

    def _by_pair(self, name: str) -> str:
        return f"group_{name}" if f"group_{name}" in self.root.variables else name

    def _look_up(self, table: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """A table by (…, block_size, occupancy) at each count, and 0 where nobody lives."""
        rows = np.searchsorted(self.labels["block_size"].values, self.capacity)
        flat = table.reshape(*table.shape[:-2], -1)
        index = np.nan_to_num(rows * table.shape[-1] + counts).clip(0, flat.shape[-1] - 1)
        found = np.take_along_axis(flat, index.astype(int).reshape(*index.shape[:TIME], -1), -1)
        return np.where(counts > 0, found.reshape(counts.shape), 0)

    def costs(self) -> dict[str, np.ndarray]:
        """From the histories. With one group, they are bit for bit what the run gave."""
        effects, shape = np.abs(externality(self.table)), self.read("utility").shape
        final = self.read(self._by_pair("residents")).reshape(*shape, -1)
        totals = CostTotals(final.shape)
        for period in self.periods:
            counts = self.read(self._by_pair("residents_history"), period)
            alpha = np.nan_to_num(self.read(self._by_pair("alpha_history"), period))
            terms = np.nan_to_num(counts), alpha, self._look_up(effects, counts)
            for time in range(len(period)):
                totals.add(*(term[..., time, :, :].reshape(final.shape) for term in terms))
        with np.errstate(divide="ignore"):  # in runs that are not finished
            return totals.means(self.steps, self.population, np.isfinite(final).sum(axis=-1))

    def comparisons(self) -> Iterator[Comparison]:
        yield from self._at_one_time("residents", "utility", None)
        for period in self.periods:
            yield from self._at_one_time("residents_history", "utility_history", period)
            at_end = np.reshape(period, (-1, 1, 1)) == self.steps
            for name in ("utility", self._by_pair("residents")):
                history = self.read(f"{name}_history", period)
                yield f"{name}_history", name, at_end & differ(history, self.read(name))
            if (pairs := self._by_pair("alpha_history")) != "alpha_history":
                groups = values_in(self.region, self.labels, "groups")
                mean = _total(self.read(pairs, period), GROUP) / groups
                yield "alpha_history", pairs, differ(mean, self.read("alpha_history", period))
        for name, cost in self.costs().items() if self.periods else ():
            if name in self.root.variables:
                yield name, "the histories", differ(cost, self.read(name))

    def _at_one_time(self, counts: str, utility: str, period: range | None) -> Iterator[Comparison]:
        pairs = self._by_pair(counts)
        in_block, in_pair = self.read(counts, period), self.read(pairs, period)
        yield counts, "block_capacity", in_block > self.capacity
        yield counts, "the population", differ(_total(in_block, BLOCK), self.population)
        if pairs != counts:
            yield counts, pairs, differ(_total(in_pair, GROUP), in_block)
        utilities = np.nan_to_num(in_pair) * self._look_up(self.table, in_pair)
        mean = utilities.sum((BLOCK, GROUP), keepdims=True) / self.population
        yield utility, pairs, differ(mean, self.read(utility, period))


def _read(root: Root, region: Region, name: str, period: range | None = None) -> np.ndarray:
    times = {"time": slice(period.start, period.stop)} if period else {}
    return root.arrays[name].along(region | times)
