"""What became of the groups, in words and as tables, for the terminal and the page."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from analysis.colors import group_names
from analysis.reading.dataset import finished
from analysis.reading.points import identifiers, varied
from analysis.report.summary import tables
from analysis.stats.groups import group_utility
from analysis.stats.measures import MEASURES

MEASURE = "group_dissimilarity"
SCALE = "0 is evenly mixed, and 1 is wholly apart"
CAPTION = (
    "These are means over the seeds, ± their standard errors. The group dissimilarity says how far "
    f"the groups live apart: {SCALE}. Chance alone gives more than 0, especially in small blocks, "
    "so compare the end with the start. The utilities are those at the last step."
)
MAX_LISTED, MAX_NAME = 5, 40


@dataclass
class Mixing:
    runs: xr.Dataset  # with groups
    subject: str = "The groups"

    @cached_property
    def by_group(self) -> xr.Dataset:
        """Each group's size and mean utility. A group that a model lacks is NaN."""
        sizes = finished(self.runs, "group_residents").sum("block", min_count=1)
        return tables.means_of(
            xr.Dataset({"residents": sizes, "utility": group_utility(self.runs)})
        )

    @cached_property
    def rows(self) -> pd.DataFrame:
        """One for each model that has runs, under its place in the grid."""
        values = {name: MEASURES[name].of(self.runs) for name in (MEASURE, "utility")}
        if "time" in self.runs.dims:
            start = MEASURES[MEASURE].of(self.runs.isel(time=0))
            values = {f"{MEASURE}_at_start": start.drop_vars("time")} | values
        means = tables.means_of(xr.Dataset(values))
        return tables.with_runs(xr.Dataset({"seeds": self.runs.done.sum("seed")}).assign(means))

    @cached_property
    def utilities(self) -> pd.DataFrame:
        """A column for each group, by the same rows."""
        utility = self.by_group.utility.transpose(*varied(self.runs), "group")
        return pd.DataFrame(utility.values.reshape(-1, utility.sizes["group"]))

    def finding(self) -> str:
        """A line for the model that ends furthest apart, and one for the most mixed."""
        if (ends := self.rows[MEASURE].dropna()).empty:
            return ""
        extremes = {ends.idxmax(): "furthest apart", ends.idxmin(): "most mixed"}
        lines: list[str] = []
        for place, extreme in extremes.items():
            row = self.rows.loc[place]
            end = tables.with_error(row[MEASURE], row[f"{MEASURE}_se"])
            change = f"ends at {end}"
            if (start := row.get(f"{MEASURE}_at_start")) is not None:
                change = f"goes from {start:.3f} at the start to {end}"
            model = tables.which(row, self.runs)
            opening = f"{self.subject} end {extreme} with {model}. Their dissimilarity"
            if len(extremes) == 1:
                opening = f"{self.subject}' dissimilarity" + (f" with {model}" if model else "")
            scale = "" if lines else f" ({SCALE})"
            utility = tables.with_error(row.utility, row.utility_se)
            lines.append(f"{opening} {change}{scale}. U/N ends at {utility}: {self._each(place)}.")
        return "\n".join(lines)

    def _each(self, place: int) -> str:
        """Each group's utility in one model, or the least and the greatest of many."""
        names, utility = group_names(self.runs), self.utilities.loc[place].dropna()

        def one(group: int) -> str:
            name = " ".join(names[group].split())
            return f"{utility[group]:.3f} for {name[:MAX_NAME]}{'…' if name[MAX_NAME:] else ''}"

        if len(utility) > MAX_LISTED:
            return f"from {one(utility.idxmin())} to {one(utility.idxmax())}"
        return ", ".join(map(one, utility.index))

    def table(self, most: int) -> pd.DataFrame:
        rows, short = self.rows[:most], MEASURES[MEASURE].short
        titles = {f"{MEASURE}_at_start": f"{short} at the start", MEASURE: f"{short} at the end"}
        titles["utility"] = MEASURES["utility"].short
        columns = {title: tables.mean_column(rows, n) for n, title in titles.items() if n in rows}
        for group, name in enumerate(group_names(self.runs)):
            columns[f"utility of {name}"] = self.utilities[group][rows.index].map(tables.number)
        return tables.readable(rows[[*identifiers(self.runs), "seeds"]]).assign(**columns)

    def groups_csv(self) -> pd.DataFrame:
        """A row for each group of each model."""
        rows = tables.frame(self.by_group.drop_vars("residents_se"), "group")
        return rows[rows.residents > 0]
