"""One look for every figure, in Okabe and Ito's colours, which are safe for the colour-blind."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from analysis.dataset import show

Data = TypeVar("Data", xr.Dataset, xr.DataArray)

COLORS = ["#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777"]
MARKERS = "^osDvP*X"
DASHES = ["--", "-", ":", "-."]
POLICIES = ["static", "dynamic", "triangle"]
SYMBOLS = {
    "density": "ρ₀",
    "alpha": "ᾱ",
    "move_rate": "r",
    "trials": "M",
    "temperature": "T",
    "blocks": "Q",
    "capacity": "H",
    "utility_full": "m",
    "alpha_center": "c",
    "alpha_levels": "k",
    "altruists": "p",
    "capacity_spread": "s",
    "time": "t",
}
UTILITY = "utility per resident U/N"
LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, so that the report needs no display

    # Made outside the context, which would undo a notebook's set-up on the first figure.
    figure = plt.figure(figsize=(5.6, 3.2), layout="constrained")
    with mpl.rc_context(LOOK):
        return figure.add_subplot()


def plain(text: Any) -> str:
    """Keeps Matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def describe(point: Mapping[Any, Any]) -> str:
    """A legend entry or a title, such as: static, ᾱ = 0.1."""
    parts = [
        show(value) if dim == "policy" else f"{SYMBOLS.get(dim, dim)} = {show(value)}"
        for dim, value in point.items()
    ]
    return plain(", ".join(parts))


def ticks(dim: str, values: np.ndarray) -> list[str]:
    null = "smooth" if dim == "alpha_levels" else "null"
    return [plain(show(value)) if value == value else null for value in values.tolist()]


def axis_label(data: xr.Dataset | xr.DataArray, dim: str) -> str:
    return plain(data[dim].attrs.get("long_name", dim))


def slices(data: Data, dims: list[str]) -> Iterator[tuple[dict[str, int], dict[str, Any], Data]]:
    """The index, the labels and the data of each combination along `dims`."""
    for at in itertools.product(*(range(data.sizes[dim]) for dim in dims)):
        index = dict(zip(dims, at, strict=True))
        labels = {dim: data[dim].values.item(i) for dim, i in index.items()}
        yield index, labels, data.isel(index)


def lines(data: Data, *along: str) -> Iterator[tuple[Data, dict[str, Any]]]:
    """Each line's data and style. A policy has its own marker and dashes, and colour if free."""
    dims = [str(dim) for dim in data.dims if dim not in along]
    dims.sort(key=lambda dim: dim != "policy")
    others = [dim for dim in dims if dim != "policy"]
    policies = np.atleast_1d(data["policy"].values).tolist() if "policy" in data.coords else []
    known = POLICIES + [policy for policy in policies if policy not in POLICIES]
    for index, labels, line in slices(data, dims):
        if not any(own.count() for own in _variables(line)):
            continue  # it has no runs, so it needs no place in the legend
        kind = known.index(policies[index.get("policy", 0)]) if policies else 1
        shade = kind
        if others:
            shade = int(
                np.ravel_multi_index([index[d] for d in others], [data.sizes[d] for d in others])
            )
        style = {
            "color": COLORS[shade % len(COLORS)],
            "marker": MARKERS[(kind if "policy" in dims else shade) % len(MARKERS)],
            "linestyle": DASHES[kind % len(DASHES)],
            "markersize": 3.5,
            "linewidth": 1.1,
            "label": describe(labels),
        }
        yield line, style


def _variables(data: xr.Dataset | xr.DataArray) -> list[xr.Variable]:
    return [own.variable for own in (data.values() if isinstance(data, xr.Dataset) else [data])]


def positions(ax: Axes, data: xr.Dataset | xr.DataArray, dim: str) -> np.ndarray:
    """Where a dimension's values go along x: evenly if they are names or hold null."""
    values = data[dim].values
    ax.set_xlabel(axis_label(data, dim))
    if values.dtype.kind not in "if" or np.isnan(values).any():
        ax.set_xticks(range(len(values)), ticks(dim, values))
        return np.arange(len(values))
    if dim != "alpha" and 0 < 200 * values.min() <= values.max():
        ax.set_xscale("log")
    return values


def finish(ax: Axes, ylabel: str) -> Axes:
    ax.set_ylabel(ylabel)
    if ax.get_legend_handles_labels()[0]:
        alone = len(ax.figure.axes) == 1 and ax.figure.get_constrained_layout()
        beside: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if alone else {}
        ax.legend(fontsize=8, frameon=not alone, **beside)
    return ax
