"""What each group pays, receives and gains under a policy, and how many of it have moved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading.dataset import finished
from analysis.reading.pairs import by_group
from analysis.report.summary import phrases, tables
from analysis.report.summary.mixing import short_name
from analysis.stats.groups import group_utility
from analysis.stats.policies import without_policy
from schelling.outputs import OUTPUTS

CAPTION = (
    "Payments are for a resident in a step, in units of utility. A gain is final utility less that "
    "with no policy, and leaves the payments out."
)
# Each column's title and format.
COLUMNS = {
    "gain": ("gains", "+z.3f"),
    "paid": ("pays", ".3f"),
    "received": ("receives", ".3f"),
    "relocated": ("moved", ".0%"),
    "relocated_without": ("moved with no policy", ".0%"),
}


@dataclass
class Payments:
    runs: xr.Dataset

    @cached_property
    def rows(self) -> pd.DataFrame:
        """One for each group of each model. What an older run lacks is NaN for its whole model."""
        runs, utility = self.runs, group_utility(self.runs).compute(scheduler="synchronous")

        def output(name: str) -> xr.DataArray:
            name = name if "group" in runs.dims else str(OUTPUTS[name].totals)
            values = finished(runs, name) if name in runs else xr.DataArray(np.nan)
            return values.broadcast_like(utility)

        stored = {name: output(f"group_{name}") for name in ("paid", "received", "relocated")}
        sizes = by_group(runs, "residents").sum("block", min_count=1)
        own = xr.Dataset({"residents": sizes, "utility": utility} | stored)
        paired = {
            "gain": utility - without_policy(utility, runs),
            "relocated_without": without_policy(stored["relocated"], runs),
        }
        means = tables.means_of(own, runs.done.sum("seed")).drop_vars("residents_se")
        rows = tables.frame(means.assign(tables.means_of(xr.Dataset(paired))), "group")
        return rows[rows.residents > 0]

    def table(self, most: int, place: int | None = None) -> pd.DataFrame:
        """The first `most` rows that have a policy, or those of the model at this `place`."""
        rows = self.rows[phrases.models(self.rows, self.runs).words != phrases.NO_POLICY]
        if place is not None:
            rows = rows[rows.index // self.runs.sizes.get("group", 1) == place]
        rows = rows.dropna(subset=["gain", "paid", "relocated"], how="all")[:most]
        table = tables.named(rows, self.runs)
        if "group" in self.runs.dims:
            table["group"] = [short_name(g) if isinstance(g, str) else str(g) for g in rows.group]
        for name, (title, style) in COLUMNS.items():
            if rows[name].count():
                table[title] = [tables.number(value, style) for value in rows[name]]
        return table
