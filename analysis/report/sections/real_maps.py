"""A city's real map: at the start, and at the end with no policy and with one."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.figures.maps import changes, side_by_side
from analysis.reading.points import identifiers, varied
from analysis.report.page import Page
from analysis.report.summary import phrases
from analysis.stats import policies
from analysis.stats.measures import MEASURES
from analysis.store.provenance import provenance
from schelling.city.shapes import lack_of_geopandas


def before_and_after(page: Page, dataset: xr.Dataset, names: str) -> None:
    """`names` is a sentence on the groups' names, for the caption."""
    measure = "group_dissimilarity" if "group" in dataset.dims else "utility"
    dims = varied(dataset)
    values = MEASURES[measure].of(dataset).transpose(*dims, "seed")
    results = pd.DataFrame(values.values.reshape(-1, dataset.sizes["seed"]))  # by model and seed
    if results.isna().all(axis=None):
        return
    places, why = _choose(dataset, results * MEASURES[measure].sign)
    shared = results.loc[places].dropna(axis=1).iloc[-1].sort_values(kind="stable")
    seed = shared.index[(len(shared) - 1) // 2]

    models = phrases.models(policies.by_model(dataset, identifiers(dataset)), dataset)
    ends = {}
    for place in places:
        index = dict(zip(dims, np.unravel_index(place, values.shape[:-1]), strict=True))
        ends[models.words[place]] = run = dataset.isel(index | {"seed": seed})
    start = _start(run)
    shown = {} if start is None else {_title("At the start", start): start}
    shown |= {_title(f"At the end, with {policy}", end): end for policy, end in ends.items()}

    model, differing = models.loc[places[0]], phrases.circumstances(identifiers(dataset))
    is_tent = model.utility_shape == "tent"
    case = phrases.when(model, [name for name in differing if is_tent or name != "utility_full"])
    one_run = f"Each map shows one run{case and ', '}{case}. Another seed would give another map."
    text = f"{one_run}\n{why}The seed is {int(run.seed)}, which gives the median result.{names}"
    if start is None:
        text += " The start is not shown, since it needs record=history."
    if lack := lack_of_geopandas():
        text = f"Each map shows one run, with its blocks as tiles. {lack}\n{text}"
    else:
        text += " Large blocks fill the map, but they may hold few of the residents."
    page.figure("city", "The city", text, lambda: side_by_side(shown))
    if start is not None and not lack:
        changed = {f"From the start to the end, with {policy}": end for policy, end in ends.items()}
        text = "Each map compares the end of one run with its start. The runs are those above."
        if "group" in dataset.dims:
            text += " A block is hatched if it is empty at either time."
        page.figure("change", "What changed", text, lambda: changes(start, changed))


def _choose(dataset: xr.Dataset, scores: pd.DataFrame) -> tuple[list[int], str]:
    """A model with no policy and the best of its twins with one, or else one model. And why."""
    means = scores.mean(axis=1).dropna()
    has_policy = policies.has_policy(dataset).values.ravel()
    free, others = (means[has_policy[means.index] == flag] for flag in (False, True))
    cases = np.zeros(len(scores), int)
    if not (alike := policies.circumstances(dataset)).empty:
        cases = alike.groupby(list(alike), dropna=False, sort=False).ngroup().to_numpy()
    best = "the lowest mean dissimilarity" if "group" in dataset.dims else "the highest mean U/N"
    if len(others):
        free = free[np.isin(cases[free.index], cases[others.index])]

    why = ""
    if len(set(cases[free.index])) > 1:
        why = "This is the first of the cases that were run. "
        if "group" in dataset.dims and (drift := _drift(dataset, free)).notna().any():
            free = free[drift.sort_values(kind="stable").index]
            why = "Of the cases that were run, this one stays nearest to the start with no policy. "
    if others.empty:
        return [free.index[0]], why
    for place in free.index:
        twins = others[cases[others.index] == cases[place]]
        twins = twins[(scores.loc[twins.index] + scores.loc[place]).notna().any(axis=1)]
        if len(twins) > 1:
            why += f"Of its {len(twins):,} policies, this one ends with {best}. "
        if len(twins):  # on a seed that both have
            return [place, twins.idxmax()], why
    return [means.idxmax()], f"This model ends with {best}. " if len(means) > 1 else ""


def _drift(dataset: xr.Dataset, scores: pd.Series) -> pd.Series:
    """How far these models end from the start. Their score is minus their dissimilarity."""
    start = policies.start_dissimilarity(dataset).transpose(*varied(dataset), "seed")
    by_model = pd.DataFrame(start.values.reshape(-1, dataset.sizes["seed"])).mean(axis=1)
    return abs(scores + by_model[scores.index])


def _start(run: xr.Dataset) -> xr.Dataset | None:
    """The run as if it had ended at once, if its history or its city tells how it started."""
    if "time" in run.dims:
        return run.isel(time=0)
    if not (city := provenance(run)["city"])["residents"]:
        return None
    start = run.assign(residents=("block", np.array(city["residents"])))
    if "group" not in run.dims:
        return start
    if not city.get("groups"):
        return None
    return start.assign(group_residents=(("group", "block"), list(city["groups"].values())))


def _title(when: str, run: xr.Dataset) -> str:
    if "group" not in run.dims:
        return when
    measures = {"dissimilarity": "group_dissimilarity", "Moran's I": "moran"}
    values = {label: float(MEASURES[name].of(run)) for label, name in measures.items()}
    known = [f"{label} {value:.2f}" for label, value in values.items() if np.isfinite(value)]
    return f"{when}\n{', '.join(known).replace('-', '−')}"
