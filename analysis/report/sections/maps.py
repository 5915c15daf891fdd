"""Maps of a few of the runs."""

import math

import numpy as np
import xarray as xr

from analysis.colors import group_names
from analysis.figures.maps import is_intricate, map_grid
from analysis.figures.style import group_labels, labels_at
from analysis.report.page import Page
from analysis.report.sections.view import View, squeezed
from analysis.report.summary.results import Results
from analysis.stats.points import varied

MAX_MODELS, MAX_PAIRS = 3, 10**5


def cities(page: Page, results: Results, view: View) -> None:
    """The first finished run of each of a few models, or of the two extremes of mixing."""
    mixing = results.mixing
    dataset = squeezed(mixing.runs) if mixing else view.dataset
    dims = varied(dataset)
    places = np.flatnonzero(dataset.done.any("seed").transpose(*dims)).tolist()
    text = "One run of each model; other seeds differ."
    if len(places) == 1:
        text = "One run; other seeds differ."
    elif len(places) > MAX_MODELS:
        places = mixing.extremes if mixing else []
        text = "One run each of the models that end furthest apart and most mixed."
    if not places or dataset.sizes["block"] * dataset.sizes.get("group", 1) > MAX_PAIRS:
        return
    rows, is_large = [], is_intricate(dataset)
    for place in places:
        indices = np.unravel_index(place, [dataset.sizes[dim] for dim in dims])
        index = dict(zip(dims, map(int, indices), strict=True))
        runs = dataset.isel(index)
        run = runs.isel(seed=int(runs.done.values.argmax()))
        labels = labels_at(dataset, index) | {"seed": int(run.seed)}
        rows.append([(labels | moment, run) for moment in _moments(run, is_large)])
    shown = [drawn for row in rows for drawn in row]
    columns = max(map(len, rows)) if len(shown) > len(rows) else len(rows)
    page.figure("city", "The city", text + _full_names(dataset), lambda: map_grid(shown, columns))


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
    named = [f"group {group} is “{name}”" for group, (name, label) in pairs if name != label]
    return f" In the figures, {'; '.join(named)}." if named else ""
