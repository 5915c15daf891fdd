"""A store's statistics, worked out once for both the terminal's summary and the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from analysis.colors import isolated
from analysis.reading.dataset import fixed_rules, matching
from analysis.report.summary import tables
from analysis.report.summary.mixing import MEASURE, Mixing
from analysis.report.summary.payments import Payments
from analysis.report.summary.study import Study
from analysis.stats.boundary import Criterion
from analysis.stats.cost import COST_LABELS
from analysis.stats.design import KEY, cheapest_tax, defining, records
from analysis.stats.distributions import spread
from analysis.stats.measures import MEASURES, available
from analysis.stats.outcomes import drift, separate_outcomes
from analysis.stats.policies import levers
from analysis.stats.sensitivity import recorded_sample, sensitivity
from analysis.store.provenance import invocations, recorded_settings

ALSO = (*COST_LABELS, "mean_paid", "mean_received", "relocated", "moran")
LOAD_BYTES = 2**24
TASK_BYTES = 2**22  # several chunks, since Dask's cost is by the task


def measured(dataset: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """Some of the `MEASURES` for each run."""
    values = {name: MEASURES[name].of(dataset).variable for name in names}
    return xr.Dataset(values, dataset.done.coords)


def improves(criterion: Criterion) -> bool:
    """Whether the good outcomes lie past the boundary, and not before it."""
    return criterion.direction == MEASURES[criterion.measure].improving


@dataclass
class Results:
    stored: xr.Dataset  # opened with lazy=False

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Small variables are in memory. The others are read a few chunks at a time."""

        def bounded(variable: xr.Variable) -> xr.Variable:
            if variable.nbytes < LOAD_BYTES:
                return variable.compute()
            chunks = dict(variable.encoding["preferred_chunks"])
            chunk_bytes = math.prod(chunks.values()) * variable.dtype.itemsize
            chunks[variable.dims[0]] *= max(1, TASK_BYTES // chunk_bytes)
            return variable.chunk(chunks)

        needed = self.stored
        if "mean_tax_bill" in needed:  # or else the costs come from these
            needed = needed.drop_vars(["alpha_history", "group_alpha_history"], errors="ignore")
        return needed.assign({name: bounded(v.variable) for name, v in needed.items()})

    @cached_property
    def criterion(self) -> Criterion:
        return Criterion.of(self.stored)

    @cached_property
    def boundary(self) -> xr.Dataset | None:
        """With the costs at each curve's first sampled value past the threshold, and as works_NAME
        those at `works_at`, the sampled value next to the boundary on its good side.

        It is None unless its parameter was swept. A design's candidates make no curves.
        """
        along = self.criterion.along
        if self.is_design or along not in self.stored.dims or self.stored[along].isnull().all():
            return None
        # Here and below, not on the caller's Dask workers, which may lack this disk.
        runs = self.runs[self.criterion.measure].compute(scheduler="synchronous")
        boundary = self.criterion.locate(runs)
        if not (self.has_costs and boundary.value.count()):
            return boundary
        works_at = boundary.bracket_high
        if not improves(self.criterion):
            works_at = boundary.bracket_low.where(boundary.bracket_low < boundary.bracket_high)

        def costs(place: xr.DataArray, prefix: str) -> dict[str, xr.Variable]:
            is_there = self.means[along].variable == place.variable
            return {
                prefix + name: self.means[name].variable.where(is_there).sum(along, min_count=1)
                for name in COST_LABELS
            }

        past = costs(boundary.bracket_high, "")
        return boundary.assign(past | {"works_at": works_at.variable} | costs(works_at, "works_"))

    @property
    def crosses(self) -> bool:
        """Whether any curve passes the threshold between two of the values sampled."""
        if (curves := self.boundary) is None:
            return False
        passes = curves.bracket_high.values > curves.bracket_low.values
        return bool(passes.any() or (curves.status.values == "crosses back").any())

    @property
    def asks_for_boundary(self) -> bool:
        return self.criterion != Criterion() or bool(
            self.settings.get("boundary", {}).get("search")
        )

    @property
    def shows_boundary(self) -> bool:
        return self.boundary is not None and (self.crosses or self.asks_for_boundary)

    @property
    def leads_with_boundary(self) -> bool:
        """With groups the question is their mixing, unless the user asked another."""
        return self.shows_boundary and (self.asks_for_boundary or not self.has_groups)

    @property
    def aim(self) -> tuple[str, float]:
        """The measure that the boundary or the search is about, and its threshold or target."""
        if self.latest_search is None:
            return self.criterion.measure, self.criterion.threshold
        design = defining(self.latest_search)["design"]
        return design["measure"], design["target"]

    def dotted(self, measure: str) -> list[float]:
        """Where a figure of this measure has a dotted line: at its threshold or target."""
        is_asked = self.is_design or self.asks_for_boundary or self.crosses
        return [self.aim[1]] if measure == self.aim[0] and is_asked else []

    @property
    def has_groups(self) -> bool:
        return "group" in self.stored.dims

    @cached_property
    def runs(self) -> xr.Dataset:
        """Each run's value of the measures that get figures, the main one first."""
        names = [self.aim[0], "utility"]
        if self.has_groups:
            names.insert(1 if names[0] != "utility" else 0, MEASURE)
        runs = measured(self.dataset, list(dict.fromkeys(names)))
        # U/N is stored, so it can stay on the disk if it is large.
        return runs.assign(runs.drop_vars("utility").compute(scheduler="synchronous"))

    @cached_property
    def means(self) -> xr.Dataset:
        """Those measures and the costs over the seeds, each with its standard error as NAME_se.

        It also has the payments, the share relocated and Moran's I, where the store does. Each of
        these, and each cost, is NaN unless every one of the seeds has it.
        """
        utility = spread(self.runs.utility)[["seeds", "sd"]].compute(scheduler="synchronous")
        means = utility.rename(sd="utility_sd").assign(tables.means_of(self.runs))
        others = [name for name in available(self.dataset) if name in ALSO and name not in means]
        return means.assign(tables.means_of(measured(self.dataset, others), means.seeds))

    @cached_property
    def utility_with_start(self) -> xr.Dataset:
        """Its means, and `utility_at_start` if there are histories."""
        means = self.means[["seeds", "utility", "utility_se"]]
        if "time" not in self.dataset.dims:
            return means
        start = MEASURES["utility"].of(self.dataset.isel(time=0)).drop_vars("time")
        return means.assign(tables.means_of(start.to_dataset(name="utility_at_start")))

    @cached_property
    def reported(self) -> xr.Dataset | None:
        """Every run or, after a design search, only the runs of the taxes that it chose."""
        if not self.is_design:
            return self.dataset
        return self._chosen() if KEY in self.stored.attrs else None

    @cached_property
    def mixing(self) -> Mixing | None:
        if not self.has_groups or self.reported is None:
            return None
        return Mixing(self.reported)

    @cached_property
    def payments(self) -> Payments | None:
        """With one group, a tax's costs say all that this would."""
        has_incentive = levers(self.stored)[["has_subsidy", "has_quota"]].to_dataarray().any()
        if self.reported is None or not (self.has_groups or has_incentive):
            return None
        return Payments(self.reported)

    @cached_property
    def study(self) -> Study | None:
        is_listed = self.settings.get("points") and not (self.is_design or self.asks_for_boundary)
        return Study.of(self.dataset) if is_listed else None

    @cached_property
    def outcomes(self) -> dict[str, xr.Dataset]:
        """For each measure of `runs`: where its runs are `separate`, or are still `drifting`."""
        if (runs := self.reported) is None or not self.means.seeds.any():
            return {}
        has_runs = runs.done.any("seed").compute(scheduler="synchronous")
        return {
            name: separate_outcomes(runs, name).assign(drift(runs, name)).assign(has_runs=has_runs)
            for name in map(str, self.runs)
        }

    def _chosen(self) -> xr.Dataset:
        """On the seeds that confirmed them, since they were lucky on the others."""
        dataset, best = self.dataset, cheapest_tax(self.stored)
        seeds = records(self.stored.attrs)[-1]["confirming_seeds"]
        done = dataset.done.variable.astype(bool) & dataset.seed.isin(seeds).variable
        for name in best.ranged:
            done = done & (dataset[name].variable == best[name].variable)
        for name in best.held:
            done = done & matching(dataset[name], best[name].item())
        used = {dim: done.any(set(done.dims) - {dim}).values for dim in ("point", "seed")}
        return dataset.assign(done=done).isel(used)

    @property
    def has_costs(self) -> bool:
        """The first release stored none, and they cannot be recovered without histories."""
        return "mean_tax_bill" in self.means and bool(self.means.mean_tax_bill.count())

    @property
    def settings(self) -> dict:
        return recorded_settings(self.stored)

    @cached_property
    def latest_search(self) -> dict | None:
        """The settings of the latest search for the cheapest tax, ended or not."""
        latest_first = (sweep["settings"] for sweep in reversed(invocations(self.stored)))
        return next((s for s in latest_first if s.get("design", {}).get("search")), None)

    @property
    def is_design(self) -> bool:
        """Whether the points include a search's candidates, most of them run on few seeds."""
        return self.latest_search is not None

    @cached_property
    def sensitivity(self) -> xr.Dataset | str | None:
        """A saltelli sample's Sobol indices, or else the reason why it has none."""
        if recorded_sample(self.stored).get("method") != "saltelli":
            return None
        try:
            return sensitivity(self.stored)
        except ValueError as error:
            return str(error)

    @cached_property
    def mixed_policies(self) -> str:
        """A caution if some policies are fixed rules and some are not, or else nothing."""
        policies = set(np.atleast_1d(self.stored.policy.values))
        fixed = fixed_rules(self.stored)
        if not 0 < len(fixed) < len(policies):
            return ""
        return (
            f"The tax level is the top rate under {' and '.join(map(isolated, fixed))}, but a mean "
            "rate under the other policies, so compare them by their costs."
        )
