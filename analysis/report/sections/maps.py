"""Maps of a few of the runs."""

import math

import numpy as np
import xarray as xr

from analysis.colors import group_names, isolated
from analysis.figures.maps import is_intricate, map_grid
from analysis.figures.style import group_labels, labels_at
from analysis.reading.places import has_shapes
from analysis.reading.points import identifiers, varied
from analysis.report.page import Page
from analysis.report.sections.real_maps import before_and_after
from analysis.report.sections.view import View, squeezed
from analysis.report.summary import phrases
from analysis.report.summary.mixing import MEASURE, Mixing
from analysis.report.summary.results import Results
from analysis.stats.measures import MEASURES
from analysis.stats.policies import by_model
from schelling.model import TAX, affecting

MAX_MODELS, MAX_PAIRS = 3, 10**5
MOSTLY_APART = 0.5  # a dissimilarity of groups


def cities(page: Page, results: Results, view: View) -> None:
    """A typical run of each of a few models, or of the two that differ most in mixing."""
    mixing = results.mixing
    dataset = squeezed(mixing.runs) if mixing else view.dataset
    if has_shapes(dataset):
        return before_and_after(page, dataset, _full_names(dataset))
    dims = varied(dataset)
    places, text = np.flatnonzero(dataset.done.any("seed").transpose(*dims)).tolist(), ""
    if len(places) > MAX_MODELS:
        places, text = _contrast(mixing) if mixing else ([], "")
    if not places or dataset.sizes["block"] * dataset.sizes.get("group", 1) > MAX_PAIRS:
        return
    rows, is_large = [], is_intricate(dataset)
    for place in places:
        indices = np.unravel_index(place, [dataset.sizes[dim] for dim in dims])
        index = dict(zip(dims, map(int, indices), strict=True))
        run = _typical(dataset.isel(index))
        labels = labels_at(dataset, index) | {"seed": int(run.seed)}
        if "point" in labels:  # whose number says nothing
            model = phrases.models(by_model(dataset, identifiers(dataset)).loc[[place]], dataset)
            labels["words"] = model.words[place]
        rows.append([(labels | moment, run) for moment in _moments(run, is_large)])
    shown = [drawn for row in rows for drawn in row]
    columns = max(map(len, rows)) if len(shown) > len(rows) else len(rows)
    text += " The maps show one run of each model: the one with the median result."
    page.figure("city", "The city", text + _full_names(dataset), lambda: map_grid(shown, columns))


def _contrast(mixing: Mixing) -> tuple[list[int], str]:
    """Two models to set side by side, and why. If any two differ only in policy, these do."""
    rows = mixing.rows.dropna(subset=MEASURE)
    if rows.empty:
        return [], ""
    others = [name for name in identifiers(mixing.runs) if name not in ("point", *affecting(TAX))]
    ends = rows[MEASURE]
    alike = ends.groupby([rows[name] for name in others] or np.zeros(len(rows)), dropna=False)
    if alike.size().max() > 1:
        effect = (alike.transform("max") - ends)[alike.transform("size") > 1]
        ends = ends[alike.ngroup() == alike.ngroup()[effect.idxmax()]]
        text = "These two models differ only in their policy. Of all such pairs, this one differs "
        text += "most in how far apart the groups end."
    else:
        text = "These models end with the highest and the lowest dissimilarity of groups. "
        text += "They are different cities, so the maps do not show what a policy does."
    if ends.min() > MOSTLY_APART:
        text += " In both, the groups end mostly apart."
    return ends.sort_values(ascending=False, kind="stable").index[[0, -1]].tolist(), text


def _typical(runs: xr.Dataset) -> xr.Dataset:
    """The finished run with the median dissimilarity of groups or, with no groups, U/N."""
    ends = MEASURES[MEASURE if "group" in runs.dims else "utility"].of(runs).values
    done = np.flatnonzero(runs.done)
    return runs.isel(seed=done[ends[done].argsort(kind="stable")[(len(done) - 1) // 2]])


def _moments(run: xr.Dataset, is_large: bool) -> list[dict[str, int]]:
    """The start and the end, and for small maps two times between, if they were recorded."""
    if "utility_history" not in run:
        return [{}]
    steps = int(run.utility_history.count()) - 1
    shares = (0, 1) if is_large else (0, 1 / 8, 0.5, 1)
    return [{"time": time} for time in sorted({math.ceil(steps * share) for share in shares})]


def _full_names(dataset: xr.Dataset) -> str:
    """Those that a figure gives only by number. A browser has more room and more fonts."""
    if "group" not in dataset.dims:
        return ""
    pairs = enumerate(zip(group_names(dataset), group_labels(dataset), strict=True))
    named = [
        f"group {group} is “{isolated(name)}”" for group, (name, label) in pairs if name != label
    ]
    return f" In the figures, {'; '.join(named)}." if named else ""
