"""A real city under several policies, each run under several preferences, as `my_city` does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from analysis.colors import group_names, isolated
from analysis.reading.dataset import built_in_shapes
from analysis.reading.points import identifiers
from analysis.report.summary import phrases, tables
from analysis.report.summary.phrases import NO_POLICY
from analysis.stats.policies import MAX_DRIFT, compared
from analysis.store.provenance import invocations, point_numbers, provenance

MAX_POLICIES, MAX_CASES = 8, 40
UNITS = (
    "A gain is the change in utility from no policy, where a content resident has 1. Payments are "
    "for each resident and step, in the same unit, and are no part of a gain."
)
WISHES = {
    "step": "at least {wanted}",
    "tent": "{wanted} is best, and 100% is worth {utility_full:g}",
    "quadratic": "{wanted} is best, on a smooth curve",
}
IN_WISH = ("utility_shape", "wanted", "utility_full")


@dataclass(frozen=True)
class Study:
    """A case is a preference, with any other assumption that the sweep varied."""

    rows: pd.DataFrame  # one for each `case` and policy in `words`, with means over the seeds
    by_group: pd.DataFrame  # the same, with a row for each `group`
    cases: str  # what to call them: "preferences", or "cases" if more than those differ

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Study | None":
        """That of the latest sweep's points, if they cross policies with preferences."""
        city, latest = provenance(dataset)["city"] or {}, invocations(dataset)[-1]
        if len(city.get("groups") or ()) < 2 or not latest.get("points"):
            return None
        dataset = dataset.sel(point=pd.unique(point_numbers(latest)))
        if dataset.done.size > 4 * MAX_POLICIES * MAX_CASES * dataset.sizes["seed"]:
            return None
        runs = compared(dataset)
        means = tables.means_of(runs).assign(seeds=runs.gain.count("seed").variable)
        rows = phrases.models(tables.with_runs(means.drop_dims("group")), dataset)
        if rows.empty:
            return None
        varied = [
            n
            for n in phrases.circumstances(identifiers(dataset))
            if rows[n].nunique(dropna=False) > 1
        ]
        others = [name for name in varied if name not in IN_WISH]
        named_shapes = built_in_shapes(dataset)
        cases = [_case(model, others, named_shapes) for model in rows.to_dict("records")]
        rows = rows.assign(case=cases).drop_duplicates(["case", "words"])
        policies = rows.words.nunique()
        rows = rows[rows.groupby("case").words.transform("size") == policies]
        is_small = 1 < policies <= MAX_POLICIES and 1 < rows.case.nunique() <= MAX_CASES
        if not (is_small and set(varied) & set(IN_WISH)):
            return None
        names = group_names(dataset)
        along_group = [name for name in means if "group" in means[name].dims]
        of_groups = [tables.frame(means[along_group].isel(group=g)) for g in range(len(names))]
        by_group = pd.concat(
            rows[["case", "words", "seeds"]].join(part[along_group]).assign(group=name)
            for name, part in zip(names, of_groups, strict=True)
        ).reset_index(drop=True)
        return cls(rows, by_group, "cases" if others else "preferences")

    @property
    def start(self) -> float:
        return float(self.rows.dissimilarity_at_start.iloc[0])

    @property
    def policies(self) -> list[str]:
        return [words for words in self.rows.words.unique() if words != NO_POLICY]

    @property
    def drift(self) -> pd.Series:
        """By case."""
        return self.rows[self.rows.words == NO_POLICY].set_index("case").drift

    @property
    def fits(self) -> pd.Series:
        return self.drift.abs() <= MAX_DRIFT

    def table(self) -> pd.DataFrame:
        """A column for each policy. A cell has the least and the greatest mean among the cases."""

        def spans(rows: pd.DataFrame, name: str, style: str = "z.2f") -> list[str]:
            return [_span(rows[name][rows.words == words], style) for words in columns]

        columns, rows = [NO_POLICY, *self.policies], self.rows
        groups = list(self.by_group.groupby("group", sort=False))
        lines = {"dissimilarity at the end": spans(rows, "dissimilarity")}
        lines["gain, all residents"] = spans(rows, "gain")
        for name, title in [("gain", "gain,"), ("paid", "paid by"), ("received", "received by")]:
            lines |= {f"{title} {isolated(g)}": spans(part, f"group_{name}") for g, part in groups}
        lines["council's outlay"] = spans(rows, "outlay")
        lines["share who must move"] = spans(rows, "relocated", ".0%")
        return pd.DataFrame(
            [[title, *cells] for title, cells in lines.items()], None, ["", *columns]
        )

    def fit_table(self) -> pd.DataFrame:
        """A row for each case: its drift, and the dissimilarity at which each policy ends."""
        drift = self.drift
        ends = self.rows.pivot(index="case", columns="words", values="dissimilarity").loc[
            drift.index
        ]
        misfit = np.where(drift > 0, "NO: it sorts", "NO: it mixes")
        return pd.DataFrame(
            {
                "own group's share of the block": drift.index,
                "drift": drift.map("{:+z.2f}".format),
                "near the census?": np.where(self.fits, "yes", misfit),
                **{
                    words: ends[words].map("{:.2f}".format) for words in [NO_POLICY, *self.policies]
                },
            }
        )


def _case(model: phrases.Settings, others: list[str], named_shapes: list[str]) -> str:
    shape = model["utility_shape"]
    wish = f"the function {isolated(shape)}"
    if shape in named_shapes:
        wish = WISHES[shape].format(**{**model, "wanted": f"{100 * model['wanted']:g}%"})
    return f"{wish} {phrases.when(model, others)}".rstrip()


def _span(values: pd.Series, style: str) -> str:
    low, high = (tables.number(value, style) for value in (values.min(), values.max()))
    return (
        "0"
        if not values.any() and values.notna().all()
        else low
        if low == high
        else f"{low} to {high}"
    )
