"""What a store's results imply of each other. A mixture of two sweeps' files contradicts it."""

import functools
from collections.abc import Iterator

import numpy as np

from analysis.store import from_table
from analysis.store.files import Selection
from analysis.store.labels import Labels, steps_in, values_in
from analysis.store.root import Root
from schelling.city import nearest
from schelling.cost import CostTotals
from schelling.outputs import OUTPUTS

AGREEMENT = 1e-9  # two machines' exp may differ in the last bits, and α with it
TIME, BLOCK, GROUP = -3, -2, -1
ALL = slice(None)
BILLS = ("tax_bill_history", "group_tax_bill_history")
FROM_TABLE = ("utility", "group_utility", "utility_history", "group_utility_history", *BILLS)

Comparison = tuple[str, str, np.ndarray]  # two things, and where they contradict each other


def differ(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """NaN, which is padding or is not known, differs from nothing."""
    return np.abs(these - those) > AGREEMENT * np.maximum(1, np.abs(those))


def _total(values: np.ndarray, axis: int) -> np.ndarray:
    """Padding adds nothing, and padding alone stays NaN."""
    padding = np.isnan(values.take([0], axis))
    return np.where(padding, np.nan, np.nansum(values, axis, keepdims=True))


class Runs:
    """Some runs. Every array is by (…, time, block, group), with length 1 where it lacks one.

    A long history may not fit in memory, so histories are read one `period` of times at once.
    The period None stands for the final state.
    """

    def __init__(self, root: Root, labels: Labels, runs: Selection) -> None:
        self.root, self.labels = root, labels
        self.region = {**runs, "time": ALL, "block": ALL, "group": ALL}
        # The cache must not refer to `self`, or its arrays would outlast these runs.
        self.read = functools.lru_cache(16)(functools.partial(_read, root, self.region))
        by_size = {**runs, "time": ALL, "group": ALL, "block_size": ALL, "occupancy": ALL}
        self.table = root.arrays["utility_table"].along(by_size)
        self.steps = steps_in(self.region, labels)
        self.periods: list[range] = []
        if "residents_history" in root.variables:
            history = root.arrays[root.by_pair("residents_history")]
            times, length = range(history.sizes["time"]), history.chunks["time"]
            self.periods = [times[start : start + length] for start in times[::length]]

    def _counts(self, period: range | None) -> np.ndarray:
        return self.read(self.root.by_pair("residents_history" if period else "residents"), period)

    def _look_up(self, period: range | None, *, bills: bool) -> np.ndarray:
        """Each resident's utility, or else its bill at a tax rate of 1 unless it has a subsidy."""
        counts = self._counts(period).swapaxes(BLOCK, GROUP)
        capacity = self.read("block_capacity").swapaxes(BLOCK, GROUP)
        table = capacity, self.table, self.labels["block_size"].values
        if not bills:
            return from_table.utilities(counts, *table).swapaxes(BLOCK, GROUP)
        each = from_table.bills(counts, 1, *table).swapaxes(BLOCK, GROUP)
        return np.where(values_in(self.region, self.labels, "subsidy") > 0, np.nan, each)

    def worked_out(self, name: str, period: range | None) -> np.ndarray:
        """One of the outputs `FROM_TABLE`, summed in the same order as a run sums it."""
        counts, is_bill = self._counts(period), name in BILLS
        alpha = self.read(self.root.by_pair("alpha_history"), period) if is_bill else 1
        amounts = np.where(counts > 0, counts * alpha * self._look_up(period, bills=is_bill), 0)
        sums, residents = amounts.cumsum(BLOCK)[..., -1:, :], _total(counts, BLOCK)
        if "group" in OUTPUTS[name].dims:
            return sums / residents
        return sums.sum(GROUP, keepdims=True) / _total(residents, GROUP)

    def costs(self) -> dict[str, np.ndarray]:
        """From the histories. With one group, they are bit for bit what the run gave."""
        shape = self.read("utility").shape
        final = self._counts(None).reshape(*shape, -1)
        totals = CostTotals(final.shape)
        for period in self.periods:
            counts = self._counts(period)
            alpha = np.nan_to_num(self.read(self.root.by_pair("alpha_history"), period))
            terms = np.nan_to_num(counts), alpha, self._look_up(period, bills=True)
            for time in range(len(period)):
                totals.add(*(term[..., time, :, :].reshape(final.shape) for term in terms))
        return totals.means(self.steps, np.nansum(final, -1), np.isfinite(final).sum(axis=-1))

    def comparisons(self) -> Iterator[Comparison]:
        """Where `utility_table` is NaN, those that do not need it still apply."""
        stored, summed_bills = self.root.variables, np.zeros(1)
        yield from self._at_one_time(None)
        for period in self.periods:
            yield from self._at_one_time(period)
            at_end = np.reshape(period, (-1, 1, 1)) == self.steps
            for name in {"utility", "group_utility", self.root.by_pair("residents")} & {*stored}:
                history = self.read(f"{name}_history", period)
                yield f"{name}_history", name, at_end & differ(history, self.read(name))
            if (pairs := self.root.by_pair("alpha_history")) != "alpha_history":
                groups = values_in(self.region, self.labels, "groups")
                mean = _total(self.read(pairs, period), GROUP) / groups
                yield "alpha_history", pairs, differ(mean, self.read("alpha_history", period))
            if "tax_bill_history" in stored:
                was_run = np.reshape(period, (-1, 1, 1)) < self.steps
                bills = np.where(was_run, self.read("tax_bill_history", period), 0)
                summed_bills = summed_bills + bills.sum(TIME, keepdims=True)
        for name, cost in self.costs().items() if self.periods else ():
            if name in stored:
                yield name, "the histories", differ(cost, self.read(name))
        if "tax_bill_history" in stored:
            mean_bill = self.read("mean_tax_bill")
            yield "mean_tax_bill", "the histories", differ(summed_bills / self.steps, mean_bill)
        if "relocated" in stored:
            yield from self._of_payments_and_moves()

    def _of_payments_and_moves(self) -> Iterator[Comparison]:
        both = self.read("mean_paid") + self.read("mean_received")
        yield "mean_tax_bill", "what is paid and received", differ(both, self.read("mean_tax_bill"))
        final = self._counts(None)
        sizes = _total(final, BLOCK)
        for totals in ("mean_paid", "mean_received", "relocated"):
            if (name := f"group_{totals.removeprefix('mean_')}") in self.root.variables:
                mean = _total(self.read(name) * sizes, GROUP) / _total(sizes, GROUP)
                yield totals, name, differ(mean, self.read(totals))
        if self.periods:
            start, name = self._counts(self.periods[0]).take([0], TIME), "relocated"
            moved = _total(np.abs(final - start), BLOCK) / 2 / sizes
            yield name, "the histories", differ(moved, self.read(self.root.by_pair(name)))

    def _at_one_time(self, period: range | None) -> Iterator[Comparison]:
        counts = "residents_history" if period else "residents"
        pairs, capacity = self.root.by_pair(counts), self.read("block_capacity")
        in_block, in_pair = self.read(counts, period), self._counts(period)
        unrounded = values_in(self.region, self.labels, "density") * _total(capacity, BLOCK)
        yield counts, "block_capacity", in_block > capacity
        yield counts, "the population", differ(_total(in_block, BLOCK), nearest(unrounded))
        if pairs != counts:
            yield counts, pairs, differ(_total(in_pair, GROUP), in_block)
        for name in FROM_TABLE:
            if name in self.root.variables and ("time" in OUTPUTS[name].dims) == bool(period):
                values = self.read(name, period)
                yield name, pairs, differ(self.worked_out(name, period), values)
                if totals := OUTPUTS[name].totals:
                    mean = _total(values * _total(in_pair, BLOCK), GROUP) / _total(in_block, BLOCK)
                    yield totals, name, differ(mean, self.read(totals, period))


def _read(root: Root, region: Selection, name: str, period: range | None = None) -> np.ndarray:
    times = {"time": slice(period.start, period.stop)} if period else {}
    return root.arrays[name].along({**region, **times})
