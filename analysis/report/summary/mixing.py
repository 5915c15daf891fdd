"""What became of the groups, in words and as tables, for the terminal and the page."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from analysis.colors import group_names, isolated
from analysis.reading.points import varied
from analysis.report.summary import phrases, tables
from analysis.stats.groups import group_utility
from analysis.stats.measures import MEASURES
from analysis.stats.policies import start_dissimilarity

MEASURE = "group_dissimilarity"
MAX_LISTED, MAX_NAME = 5, 40


@dataclass
class Mixing:
    runs: xr.Dataset  # with groups

    @cached_property
    def rows(self) -> pd.DataFrame:
        """One for each model that has runs, under its place in the grid."""
        values = {name: MEASURES[name].of(self.runs) for name in (MEASURE, "utility")}
        start = start_dissimilarity(self.runs).compute(scheduler="synchronous")
        if "time" in self.runs.dims or start.count():
            values = {f"{MEASURE}_at_start": start} | values
        means = tables.means_of(xr.Dataset(values))
        return tables.with_runs(xr.Dataset({"seeds": self.runs.done.sum("seed")}).assign(means))

    @cached_property
    def utilities(self) -> pd.DataFrame:
        """A column for each group, by the same rows."""
        means = tables.means_of(group_utility(self.runs).to_dataset(name="utility"))
        utility = means.utility.transpose(*varied(self.runs), "group")
        return pd.DataFrame(utility.values.reshape(-1, utility.sizes["group"]))

    def utility_of_each(self, place: int) -> str:
        """Each group's in one model, or the least and the greatest of many."""
        names, utility = group_names(self.runs), self.utilities.loc[place].dropna()

        def one(group: int) -> str:
            return f"{utility[group]:.3f} for {short_name(names[group])}"

        if len(utility) > MAX_LISTED:
            return f"Mean utility ends between {one(utility.idxmin())} and {one(utility.idxmax())}."
        return f"Mean utility ends at {phrases.listed(map(one, utility.index))}."

    def table(self, most: int) -> pd.DataFrame:
        rows = self.rows[:most]
        titles = {MEASURE: "dissimilarity at the end", f"{MEASURE}_at_start": "at the start"}
        titles["utility"] = MEASURES["utility"].short
        columns = {title: tables.mean_column(rows, n) for n, title in titles.items() if n in rows}
        for group, name in enumerate(group_names(self.runs)):
            utility = self.utilities[group][rows.index]
            columns[f"utility of {isolated(name)}"] = [*map(tables.number, utility)]
        return tables.named(rows, self.runs).assign(**columns, seeds=rows.seeds).drop_duplicates()


def short_name(group: str) -> str:
    """On one line, and safe to set in a sentence."""
    name = " ".join(group.split())
    return isolated(f"{name[:MAX_NAME]}{'…' if name[MAX_NAME:] else ''}")
