"""The report on one store."""

import functools
import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from analysis import figures
from analysis.boundary import CAVEAT, reduction
from analysis.dataset import swept
from analysis.figures.panels import panels
from analysis.figures.phase import phase_diagrams
from analysis.report import tables
from analysis.report.comparison import ABOUT, compare
from analysis.report.page import MAX_ROWS, Page, new_page

MAX_PANELS, MAX_LINES, MAX_POINTS = 9, 8, 200
LOAD_BYTES = 2**24
MAX_THEORY_TERMS = 3e8  # about three seconds


def write_report(dataset: xr.Dataset, folder: Path, boundary: xr.Dataset | None) -> Path:
    """Whatever a store supports. Open it with lazy=False, and give its `tables.boundary_of`."""
    dataset = dataset.assign({name: _bounded(own.variable) for name, own in dataset.items()})
    done, total = int(dataset.done.sum().compute(scheduler="synchronous")), dataset.done.size
    lead = f"{done:,} of the grid's {total:,} runs are done."
    if done < total:
        lead += " The rest are unfinished or were not asked for. Each point uses the seeds it has."
    with new_page(folder, f"Schelling city: {dataset.attrs['name']}", lead) as page:
        if boundary is not None:
            _boundary(page, dataset, boundary)
        if done:
            _figures(page, dataset)
            if len(comparison := compare([dataset])):
                page.table("Beside the paper", ABOUT, comparison, comparison=comparison)
            summary = tables.summary_table(dataset)
            text = "Means over seeds at the last step. A run has settled if U/N no longer drifts."
            page.table(
                "Every point", text, tables.readable(summary[: MAX_ROWS + 1]), summary=summary
            )
        page.table("Settings", "", tables.settings_table(dataset))
        page.table("Provenance", "", tables.invocations_table(dataset))
    return page.index


def _bounded(variable: xr.Variable) -> xr.Variable:
    """In memory if it is small. Otherwise it is read a chunk at a time, as it is stored."""
    if variable.nbytes < LOAD_BYTES:
        return variable.compute()
    return variable.chunk(variable.encoding["preferred_chunks"])


def _boundary(page: Page, dataset: xr.Dataset, boundary: xr.Dataset) -> None:
    rows = tables.frame(boundary)[[*swept(boundary), "alpha_c", "low", "high"]]
    text = f"Where mean U/N first rises above 0.9, with its 95% interval. {CAVEAT}"
    page.table("Critical α", text, tables.boundary_table(boundary), critical_alpha=rows)
    if "policy" in dataset.dims and {"static", "dynamic"} <= set(dataset.policy.values):
        found = reduction(dataset, resamples=tables.resamples_for(dataset))
        text = "How much lower the dynamic policy's critical α is than the static one's."
        page.table("Reduction", text, tables.reduction_table(found))


def _thin(dataset: xr.Dataset, most: dict[str, int]) -> xr.Dataset:
    """At most so many values along each dimension, evenly spaced."""
    long = {dim: n for dim, n in most.items() if dataset.sizes[dim] > n}
    return dataset.isel(
        {d: np.linspace(0, dataset.sizes[d] - 1, n).round().astype(int) for d, n in long.items()}
    )


def _figures(page: Page, whole: xr.Dataset) -> None:
    """One parameter goes along x, one makes the lines, and the rest make panels."""
    whole = whole.isel({dim: 0 for dim in swept(whole) if whole.sizes[dim] == 1})
    dims = sorted(swept(whole), key=lambda dim: (dim != "alpha", whole[dim].dtype.kind not in "if"))
    x = dims[0] if dims else None
    hue = ["policy"] if "policy" in dims[1:] else dims[1:2]
    rest = [dim for dim in dims[1:] if dim not in hue]
    most, room = dict.fromkeys(dims[:1], MAX_POINTS) | dict.fromkeys(hue, MAX_LINES), MAX_PANELS
    for dim in rest:
        most[dim] = min(whole.sizes[dim], room)
        room //= most[dim]
    dataset = _thin(whole, most)

    def add(name: str, title: str, text: str, figure: Figure, drawn: xr.Dataset = dataset) -> None:
        cut = [dim for dim in dims if drawn.sizes[dim] < whole.sizes[dim]]
        note = f" Only some values of {', '.join(cut)} are drawn." if cut else ""
        page.figure(name, title, text + note, figure)

    if x == "alpha" and len(dims) > 1:
        y = next((dim for dim in dims[1:] if dim != "policy"), "policy")
        text = "Blue is the high-utility phase. Circles mark critical α, and bars its 95% interval."
        by = [dim for dim in dims[1:] if dim != y]
        add("phase_diagram", "Phase diagram", text, phase_diagrams(dataset, y, by))
    if x:
        text = "Means over seeds, with bars of one standard deviation. The dotted line is at 0.9."
        add(
            "curves",
            "Final utility",
            text,
            panels(functools.partial(figures.plot_curves, x=x), dataset, rest),
        )
    few = _few(dataset, x, hue)
    if "utility_history" in dataset:
        text = "Means over seeds, in bands of one standard deviation."
        add("history", "Utility over time", text, panels(figures.plot_history, few, rest), few)
    text = "The blocks of all seeds, at the last step."
    add("densities", "Block densities", text, panels(figures.plot_densities, few, rest), few)
    text = "Runs split between whole numbers of blocks, which an error bar hides."
    text += " A mark's area is its share of the seeds." if x else ""
    plot = functools.partial(figures.plot_split, x=x)
    add("split", "Occupied blocks", text, panels(plot, dataset, rest, share_y=False))
    if x == "alpha" and _has_exact_law(dataset):
        text = "Where the static runs differ from the exact line, they are not in equilibrium."
        by = [dim for dim in dims[1:] if dim != "policy"]
        add("equilibrium", "True equilibrium", text, panels(figures.plot_equilibrium, dataset, by))
    if x == "alpha" and "alpha_history" in dataset and not rest:
        text = "Small numbers give ᾱ. The bill is averaged over time and seeds."
        add("tax_bill", "Cost of the policy", text, panels(figures.plot_tax_bill, dataset, []))


def _few(dataset: xr.Dataset, x: str | None, hue: list[str]) -> xr.Dataset:
    """Few enough values for each to be a line: those that the paper shows, if they are here."""
    if x == "alpha" and dataset.sizes[x] > 4 and {0.1, 0.5, 0.9} <= set(dataset.alpha.values):
        dataset = dataset.sel(alpha=[0.1, 0.5, 0.9])
    return _thin(dataset, {x: 4} | {dim: 4 if dim == "policy" else 2 for dim in hue} if x else {})


def _has_exact_law(dataset: xr.Dataset) -> bool:
    """Whether the static policy has one here that is quick to compute, in a few panels."""
    cells = float(dataset.block_capacity.sum("block").max())
    curves = math.prod(
        dataset.sizes[dim] for dim in swept(dataset) if dim not in ("policy", "alpha")
    )
    terms = curves * dataset.sizes["alpha"] * cells**2 * float(dataset.density.max())
    exact = ((dataset.altruists == 0) & (dataset.temperature > 0)).any()
    quick = terms * (1 if dataset.sizes["block_size"] == 1 else 3) <= MAX_THEORY_TERMS
    return bool("static" in dataset.policy.values and exact and quick and curves <= MAX_PANELS)
